package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// The files NAME-unfinished.mat in testdata/release are never to be regenerated:
// every later version must go on from them. Commit 2f26d7a wrote each by the command
// below, with --method and --max-steps. Beside them are the models; scaled.mat is
// fem.mat with its equations multiplied by 1e-3 to 1e3, which leaves X as it is.
func TestUnfinishedResultsOfTheReleaseResume(t *testing.T) {
	for _, c := range []struct {
		name, command, method string
		steps                 int
		residual              float64
		sameSolution          string // A command that is easier for the dense method, if any.
	}{
		{"adi", "lyapunov convdiff.mat", "adi", 8, 0.178, ""},
		{"transposed", "lyapunov convdiff.mat --transpose", "adi", 8, 0.278, ""},
		{"sylvester", "sylvester pair.mat", "adi", 6, 0.176, ""},
		{"rational", "lyapunov convdiff.mat", "rational-krylov", 6, 0.112, ""},
		{"extended", "lyapunov convdiff.mat", "extended-krylov", 4, 0.408, ""},
		{"discrete", "lyapunov discrete.mat --discrete", "adi", 4, 0.0809, ""},
		{"signs", "lyapunov signs.mat", "adi", 4, 0.0186, ""},
		{"scaled", "lyapunov scaled.mat", "adi", 4, 0.0432, "lyapunov fem.mat"},
	} {
		t.Run(c.name, func(t *testing.T) {
			folder := t.TempDir()
			if err := os.CopyFS(folder, os.DirFS(filepath.Join("testdata", "release"))); err != nil {
				t.Fatal(err)
			}
			t.Chdir(folder)
			stored := c.name + "-unfinished.mat"
			resume := c.command + " --resume " + stored

			// With no step left to take, a fresh start would have the residual 1.
			got := invokeJSON(t, 3, fmt.Sprint(resume, " --max-steps ", c.steps))
			if got.number("steps") != float64(c.steps) || !(got.number("residual") < 1.3*c.residual) {
				t.Errorf("with no further step: %v", got)
			}

			got = invokeJSON(t, 0, resume+" -o resumed.mat")
			if got["status"] != "converged" || got["method"] != c.method || got["resumed_steps"] != float64(c.steps) || len(got["notices"].([]any)) > 0 {
				t.Errorf("resumed: %v", got)
			}
			before, after := load(t, stored)["mateq_history"], load(t, "resumed.mat")["mateq_history"]
			rows, cols := before.Dims()
			if !mat.Equal(before, mat.DenseCopyOf(after).Slice(0, rows, 0, cols)) {
				t.Error("the history does not start with the stored steps")
			}

			invoke(t, 0, cmp.Or(c.sameSolution, c.command)+" --method dense -o dense.mat")
			want, miss := solutionIn(t, "dense.mat"), solutionIn(t, "resumed.mat")
			miss.Sub(miss, want)
			if relative := mat.Norm(miss, 2) / mat.Norm(want, 2); !(relative < 1e-6) {
				t.Errorf("X is off by %.2g", relative)
			}
		})
	}
}

// solutionIn multiplies out the factors in a result file.
func solutionIn(t *testing.T, path string) *mat.Dense {
	t.Helper()
	var x mat.Dense
	switch f := load(t, path); {
	case f["L"] != nil:
		x.Mul(f["L"], f["R"].T())
	case f["D"] != nil:
		x.Product(f["Z"], f["D"], f["Z"].T())
	default:
		x.Mul(f["Z"], f["Z"].T())
	}
	return &x
}
