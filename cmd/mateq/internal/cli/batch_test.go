package cli

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// jobField returns one field of each job in a batch's report.
func jobField(report object, key string) string {
	var values []string
	for _, job := range report["jobs"].([]any) {
		values = append(values, fmt.Sprint(job.(map[string]any)[key]))
	}
	return strings.Join(values, " ")
}

func TestBatch(t *testing.T) {
	inNewFolder(t)
	invoke(t, 0, "generate heat3d --size 4 -o 'my model.mat'")
	const jobs = `# Good and bad jobs.
lyapunov model.mat -o p.npz --plot plots/p.svg
lyapunov absent.mat
lyapunov "my model.mat" --transpose  # A comment.
lyapunov 'unclosed
hsv model.mat -o p.npz
batch jobs -o again
lyapunov model.mat --tol
lyapunov model.mat --method adi --max-steps 2
convert model.mat copy.npz
check model.mat out/p.npz
`
	expect := func(report object, key, want string) {
		t.Helper()
		if got := jobField(report, key); got != want {
			t.Errorf("%s: got %s, want %s", key, got, want)
		}
	}
	writeText(t, "jobs", jobs)
	first := invokeJSON(t, 2, "batch jobs -o out")
	expect(first, "exit", "0 2 0 2 2 2 2 3 0 0")
	names := strings.Fields(jobField(first, "name"))
	for i, status := range strings.Fields(jobField(first, "status")) {
		if got := decode(t, readText(t, filepath.Join("out", names[i]+".json")))["status"]; got != status {
			t.Errorf("%s is %s in the table, and %v in its report", names[i], status, got)
		}
	}
	invoke(t, 0, "check 'my model.mat' out/"+names[2]+".mat")
	mustContain(t, readText(t, "out/plots/p.svg"), "residual")
	mustContain(t, readText(t, "out/summary.tsv"), "line\tname\tstatus", "\tnot-converged\t3\t", "absent.mat", "lines 2 and 6")

	// Moving lines changes nothing. A changed input or a lost result does.
	writeText(t, "jobs", "info\n"+jobs)
	invoke(t, 0, "generate heat3d --size 5 -o 'my model.mat'")
	os.Remove("out/copy.npz")
	expect(invokeJSON(t, 2, "batch jobs -o out"), "action", "ran skipped ran ran ran ran ran ran skipped ran skipped")

	writeText(t, "jobs", "lyapunov model.mat -o p.npz --tol 1e-3\n")
	expect(invokeJSON(t, 0, "batch jobs -o out"), "action", "ran")

	writeText(t, "jobs", "# Nothing.\n")
	invoke(t, 2, "batch jobs -o out")
	invoke(t, 2, "batch jobs")
}

// Each job must run exactly once, whether the processes share by Slurm's array
// or, as two plain batches do, by locks.
func TestBatchesShareAFolder(t *testing.T) {
	for name, tasks := range map[string][]string{"array": {"1", "2", "9"}, "plain": {"", ""}} {
		t.Run(name, func(t *testing.T) {
			if name == "plain" && os.PathSeparator != '/' {
				t.Skip("there are no locks on this system")
			}
			inNewFolder(t)
			const jobs = 5
			writeText(t, "jobs", strings.Repeat("lyapunov model.mat\n", jobs))
			reports := make(chan string)
			for _, task := range tasks {
				child := exec.Command(os.Args[0], "batch", "jobs", "-o", "out", "--json")
				child.Env = append(os.Environ(), "SLURM_ARRAY_TASK_ID="+task, "SLURM_ARRAY_TASK_MIN=1", "SLURM_ARRAY_TASK_MAX=9", "SLURM_ARRAY_TASK_COUNT=3")
				go func() {
					out, _ := child.Output()
					reports <- string(out)
				}()
			}
			var actions []string
			for range tasks {
				actions = append(actions, strings.Fields(jobField(decode(t, <-reports), "action"))...)
			}
			if name == "plain" {
				actions = slices.DeleteFunc(actions, func(action string) bool { return action == "skipped" })
			}
			results, _ := filepath.Glob("out/*.mat")
			if summary := readText(t, "out/summary.tsv"); len(actions) != jobs || len(results) != jobs || strings.Count(summary, "\tconverged\t") != jobs {
				t.Errorf("the actions are %v, the results %v, and the summary is\n%s", actions, results, summary)
			}
		})
	}
}
