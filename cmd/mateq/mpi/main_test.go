//go:build mpi

package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/matfile"
)

// generate moves to a new folder with models such as "heat3d --size 8", each in a
// MAT file of its name.
func generate(t *testing.T, models ...string) {
	t.Chdir(t.TempDir())
	for _, model := range models {
		run(t, alone, 0, fmt.Sprintf("generate %s -o %s.mat", model, strings.Fields(model)[0]))
	}
}

func write(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

// essence returns a result's Hankel singular values, or its X times fixed vectors.
func essence(t *testing.T, path string) mat.Matrix {
	t.Helper()
	file, err := matfile.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	variable := func(name string) mat.Matrix {
		m, err := file.Matrix(name)
		if err != nil {
			t.Fatal(err)
		}
		return m
	}
	left, right := "Z", "Z"
	if slices.Contains(file.Names(), "hsv") {
		return mat.NewVecDense(5, mat.DenseCopyOf(variable("hsv")).RawMatrix().Data[:5])
	} else if slices.Contains(file.Names(), "L") {
		left, right = "L", "R"
	}
	n, _ := variable(right).Dims()
	var inner, product mat.Dense
	inner.Mul(variable(right).T(), dense.Random(n, 4))
	product.Mul(variable(left), &inner)
	return &product
}

func mustAgree(t *testing.T, path, reference string) {
	t.Helper()
	const tolerance = 1e-6 // The error that a converged result may have.
	var difference mat.Dense
	want := essence(t, reference)
	difference.Sub(essence(t, path), want)
	if off := mat.Norm(&difference, 2) / mat.Norm(want, 2); !(off < tolerance) {
		t.Errorf("%s is off by %g", path, off)
	}
}

// The jobs run as batches, which also tests those.
func TestResultsAgreeWithTheDefaultSolver(t *testing.T) {
	generate(t, "heat3d --size 8", "convdiff2d --size 20", "fem2d --size 16 --set inputs=2", "fom", "heat2d-discrete --size 16")
	jobs := []string{
		"lyapunov heat3d.mat --method adi",
		"lyapunov fom.mat --method adi",
		"lyapunov convdiff2d.mat --method adi --transpose",
		"lyapunov convdiff2d.mat --method rational-krylov",
		"lyapunov fem2d.mat --method extended-krylov",
		"lyapunov heat2d-discrete.mat --method adi --discrete",
		"sylvester -A heat3d.mat:A -B convdiff2d.mat:A -U heat3d.mat:B -V convdiff2d.mat:B --method adi",
		"cross-gramian convdiff2d.mat --method adi",
		"hsv fem2d.mat --method adi",
	}
	list := ""
	for k, job := range jobs {
		list += fmt.Sprintf("%s -o %d.mat\n", job, k)
	}
	write(t, "jobs.txt", list)
	run(t, alone, 0, "batch jobs.txt -o direct --solver direct")
	for ranks := 1; ranks <= 3; ranks++ {
		run(t, ranks, 0, fmt.Sprint("batch jobs.txt -o ", ranks))
		for k := range jobs {
			mustAgree(t, fmt.Sprintf("%d/%d.mat", ranks, k), fmt.Sprintf("direct/%d.mat", k))
			if text, _ := os.ReadFile(fmt.Sprintf("%d/%d.json", ranks, k)); !strings.Contains(string(text), `"solver":"mumps"`) {
				t.Errorf("%s on %d ranks reports %s", jobs[k], ranks, text)
			}
		}
	}
}

func TestChoiceOfSolver(t *testing.T) {
	generate(t, "heat3d --size 6")
	if r := run(t, alone, 0, "lyapunov heat3d.mat --method adi"); r.Solver != "mumps" || len(r.Notices) != 0 {
		t.Errorf("without mpirun: %+v", r)
	}
	if r := run(t, 2, 0, "lyapunov heat3d.mat --method adi --solver direct"); r.Solver != "direct" || len(r.Notices) != 1 {
		t.Errorf("with an idle rank: %+v", r)
	}
}

func TestFailuresEndEveryRank(t *testing.T) {
	generate(t, "heat3d --size 20")
	write(t, "unstable.txt", "2 1\n0 -1\n")
	write(t, "b.txt", "1\n1\n")
	for command, exit := range map[string]int{
		"lyapunov missing.mat":                                       2,
		"lyapunov heat3d.mat --max-memory 5M":                        1,
		"lyapunov -A unstable.txt -B b.txt --method adi --shifts=-2": 4,
	} {
		if r := run(t, 3, exit, command); r.Status != "failed" || r.Error == "" {
			t.Errorf("%s: %+v", command, r)
		}
	}
}

// With these poor shifts the solve goes on until it is disturbed.
const slowSolve = "lyapunov convdiff2d.mat --method adi --shifts=-1e8,-2e8+1e8i --max-steps 100000 --checkpoint-every 50ms"

func TestStoppedSolvesResume(t *testing.T) {
	generate(t, "convdiff2d --size 60")
	run(t, alone, 0, "lyapunov convdiff2d.mat --solver direct -o direct.mat")
	for _, c := range []struct {
		name string
		rank int
		sig  syscall.Signal
	}{
		{"warning to mpirun", launcher, syscall.SIGUSR1},
		{"rank 0 stopped", 0, syscall.SIGINT},
		{"rank 1 stopped", 1, syscall.SIGTERM},
		{"rank 0 killed", 0, syscall.SIGKILL},
		{"rank 1 killed", 1, syscall.SIGKILL},
	} {
		t.Run(c.name, func(t *testing.T) {
			path := t.TempDir() + "/z.mat"
			j := start(t, 2, slowSolve+" -o "+path)
			await(t, "a checkpoint", func() bool {
				_, err := os.Stat(path)
				return err == nil
			})
			j.signal(c.rank, c.sig)
			if c.sig == syscall.SIGKILL {
				if exit := j.wait(); exit != 128+int(c.sig) {
					t.Errorf("exit %d\n%s", exit, &j.stderr)
				}
			} else if r := j.finish(128 + int(c.sig)); r.Status != "interrupted" || r.Steps == 0 {
				t.Errorf("%+v", r)
			}
			// The file does not depend on the number of ranks.
			if r := run(t, alone, 0, "lyapunov convdiff2d.mat --resume "+path+" -o "+path); r.Resumed == 0 {
				t.Errorf("%+v", r)
			}
			mustAgree(t, path, "direct.mat")
		})
	}
}

// A rank that is frozen stands for a factorization that takes hours.
func TestASignalDoesNotWaitForTheOtherRanks(t *testing.T) {
	generate(t, "convdiff2d --size 60")
	j := start(t, 2, slowSolve+" -o z.mat")
	await(t, "a checkpoint", func() bool {
		_, err := os.Stat("z.mat")
		return err == nil
	})
	j.signal(1, syscall.SIGSTOP)
	j.signal(0, syscall.SIGUSR1)
	stopped := j.finish(128 + int(syscall.SIGUSR1))
	if r := run(t, alone, 0, "lyapunov convdiff2d.mat --resume z.mat"); r.Resumed != stopped.Steps || r.Resumed == 0 {
		t.Errorf("stopped after %d steps, and resumed after %d", stopped.Steps, r.Resumed)
	}
}

func TestMemoryPerRankFalls(t *testing.T) {
	generate(t, "heat3d --size 36")
	var largest [4]int
	for ranks := 1; ranks <= 3; ranks++ {
		j := start(t, ranks, "lyapunov heat3d.mat --method adi --shifts=-30,-300,-3000 --tol 1e-4")
		peaks := make([]int, ranks)
		await(t, "the end of the solve", func() (ended bool) {
			for rank := range peaks {
				peaks[rank] = max(peaks[rank], j.peakKB(rank)>>10)
			}
			return peaks[0] > 0 && j.peakKB(0) == 0
		})
		j.finish(0)
		t.Logf("MB on each rank: %v", peaks)
		largest[ranks] = slices.Max(peaks)
	}
	// Rank 0 also holds the model and the solution, which do not shrink.
	if largest[2] > largest[1]*9/10 || largest[3] > largest[1]*8/10 {
		t.Errorf("the largest rank takes %v MB", largest[1:])
	}
}
