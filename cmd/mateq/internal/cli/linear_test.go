package cli

import (
	"bytes"
	"context"
	"os"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

func TestReportNamesTheSolver(t *testing.T) {
	inNewFolder(t)
	for command, want := range map[string]any{
		"lyapunov model.mat --method adi":                 direct,
		"lyapunov model.mat --method adi --solver Direct": direct,
		"hsv model.mat --method adi --solver auto":        direct,
		"shifts model.mat --solver direct":                direct,
		"lyapunov model.mat --solver iterative":           iterative,
		"hsv model.mat --solver iterative":                iterative,
		"shifts model.mat --solver iterative":             iterative,
		"lyapunov model.mat --method dense":               nil,
	} {
		report := invokeJSON(t, 0, command)
		if got, found := report["solver"]; !found || got != want || report["ranks"] != nil {
			t.Errorf("%s: solver %v on %v ranks, want %v and no ranks", command, got, report["ranks"], want)
		}
	}
	mustContain(t, invoke(t, exitInput, "lyapunov model.mat --solver mumps").stderr, "auto", "direct")
}

func TestBatchOnAClusterUsesItsSolver(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	inNewFolder(t)
	var pencils atomic.Int32
	cluster := &Cluster{"spread", 5, func(ctx context.Context, a, e *sparse.CSR, threads int) (operator.Pencil, error) {
		pencils.Add(1)
		return newDirect(ctx, a, e, threads)
	}}
	const jobs = `lyapunov model.mat --method adi -o usual.mat
lyapunov model.mat --method adi -o own.mat --solver spread
lyapunov --help
`
	if err := os.WriteFile("jobs.txt", []byte(jobs), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		flags, usual string
		pencils      int32
	}{{"", "spread", 2}, {"--solver direct", direct, 1}} {
		pencils.Store(0)
		var out bytes.Buffer
		exit := cluster.Main(&Signals{Context: t.Context()}, "", words(t, "batch jobs.txt -o "+c.usual+" "+c.flags), &out, &out)
		if exit != exitInput || pencils.Load() != c.pencils {
			t.Errorf("batch %s: exit %d with %d pencils, want %d with %d\n%s", c.flags, exit, pencils.Load(), exitInput, c.pencils, &out)
		}
		for job, want := range map[string]string{"usual": c.usual, "own": "spread"} {
			text, err := os.ReadFile(c.usual + "/" + job + ".json")
			if err != nil {
				t.Fatal(err)
			}
			if report := decode(t, string(text)); report["solver"] != want || report["ranks"] != 5.0 {
				t.Errorf("batch %s: the job %s reports %s", c.flags, job, text)
			}
		}
	}
}
