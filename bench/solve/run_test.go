package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/mateq/mateq/matfile"
	"gonum.org/v1/gonum/mat"
)

func testBench(t *testing.T) *bench {
	if exec.Command(python(), "-c", "import scipy").Run() != nil {
		t.Skipf("%s has no SciPy", python())
	}
	return &bench{ctx: t.Context(), threads: 1, repeat: 1, limit: time.Minute, source: ".", work: t.TempDir()}
}

func TestBaselineSolves(t *testing.T) {
	b := testBench(t)
	b.peers, b.setting = []string{baseline}, "8 COLAMD"
	drivers, err := b.findPeers()
	if err != nil {
		t.Fatal(err)
	}
	problems, err := b.problems("convdiff2d:30")
	if err != nil {
		t.Fatal(err)
	}
	if o := b.timePeer(peers[baseline], drivers[baseline], problems[0]); !o.finished() || o.Residual > tolerance || o.Rank != o.Steps {
		t.Errorf("got %+v", o)
	}
}

// With A = −I and B = diag(1, ε), X is BBᵀ/2, and its first column alone leaves a residual of ε².
func TestCheckAgainstClosedForm(t *testing.T) {
	const ε = 1e-3
	b := testBench(t)
	p, err := b.store("diagonal", []matfile.Variable{
		{Name: "A", Matrix: mat.NewDense(2, 2, []float64{-1, 0, 0, -1})},
		{Name: "B", Matrix: mat.NewDense(2, 2, []float64{1, 0, 0, ε})},
	})
	if err != nil {
		t.Fatal(err)
	}
	check := func(z *mat.Dense, flags ...string) (o outcome) {
		if err := matfile.Write(b.resultPath(), []matfile.Variable{{Name: "Z", Matrix: z}}); err != nil {
			t.Fatal(err)
		}
		if err := b.check(p, &o, flags...); err != nil {
			t.Fatal(err)
		}
		return o
	}
	if o := check(mat.NewDense(2, 1, []float64{1 / math.Sqrt2, 0})); math.Abs(o.Residual-ε*ε) > 1e-14 {
		t.Errorf("residual %g, want %g", o.Residual, ε*ε)
	}
	exact := mat.NewDense(2, 2, []float64{0.5, 0.5, ε / 2, -ε / 2})
	for tol, want := range map[string]int{"1e-5": 1, "1e-7": 2} {
		if o := check(exact, "--least-rank", tol); o.Rank != want {
			t.Errorf("least rank for %s is %d, want %d", tol, o.Rank, want)
		}
	}
}

func TestDriversThatDoNotFinish(t *testing.T) {
	b := testBench(t)
	script := func(text string) driver { return driver{program: []string{python(), "-c", text}} }
	slow := script("import time; print('ready', flush=True); time.sleep(60)")
	if got := b.once(slow, problem{}, 50*time.Millisecond, true).time(); got != "over 0.05 s" {
		t.Errorf("a slow driver: %q", got)
	}
	if o := b.once(script("print('ready'); exit(1)"), problem{}, time.Minute, true); o.Error == "" || o.Over {
		t.Errorf("a failing driver: %+v", o)
	}
}

// Each driver claims a time that grows with the number of runs before it.
func TestCommitsRunInTurn(t *testing.T) {
	const script = `
import json, sys, scipy.io
log, name, weight, _, result = sys.argv[1:6]
with open(log, "a") as f:
    f.write(name)
scipy.io.savemat(result, {"Z": [[0.5]]})
print("ready")
print(json.dumps({"seconds": float(weight) * len(open(log).read())}), flush=True)
sys.stdin.read()`
	b := testBench(t)
	b.repeat = 3
	p, err := b.store("scalar", []matfile.Variable{
		{Name: "A", Matrix: mat.NewDense(1, 1, []float64{-1})},
		{Name: "B", Matrix: mat.NewDense(1, 1, []float64{1})},
	})
	if err != nil {
		t.Fatal(err)
	}
	log := filepath.Join(b.work, "log")
	claiming := func(name, weight string) driver {
		return driver{program: []string{python(), "-c", script, log, name, weight}}
	}
	c := b.inTurn(claiming("N", "0.75"), claiming("T", "0.5"), job{"lyapunov", p})
	if order, _ := os.ReadFile(log); string(order) != "NTTNNT" {
		t.Errorf("the order was %s", order)
	}
	if c.TimeRatio != 2 || c.BestRatio != 0.75 || math.Abs(c.Now.Residual-0.5) > 1e-12 {
		t.Errorf("got %+v", c)
	}
}
