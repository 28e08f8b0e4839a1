package cli

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestKindsOfModel(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, want := range map[string]struct {
		kind  string
		index float64
	}{"stokes2d": {"descriptor", 2}, "membrane": {"second-order", 0}, "fem2d": {"generalized", 0}, "heat3d": {"standard", 0}} {
		invoke(t, 0, "generate "+name+" --size 6 -o model.mat")
		if r := invokeJSON(t, 0, "info model.mat"); r["kind"] != want.kind || r.number("index") != want.index {
			t.Errorf("%s is %v of index %v", name, r["kind"], r["index"])
		}
		for _, command := range []string{"lyapunov model.mat -o z.mat", "check model.mat z.mat", "cross-gramian model.mat -o x.mat", "check model.mat x.mat", "hsv model.mat"} {
			if r := invokeJSON(t, 0, command); r.number("index") != want.index {
				t.Errorf("%s: %s reports the index %v", name, command, r["index"])
			}
		}
	}
}

func TestDampingIsDOrE(t *testing.T) {
	t.Chdir(t.TempDir())
	one := func(v float64) mat.Matrix { return mat.NewDense(1, 1, []float64{v}) }
	// For 2 q″ + 3 q′ + 5 q = u, the squared H2 norm is 1/30 for the position and 1/12 for the speed.
	save(t, "d.mat", matrices{"M": one(2), "D": one(3), "K": one(5), "B": one(1), "C": one(1)})
	save(t, "e.mat", matrices{"M": one(2), "E": one(3), "K": one(5), "B": one(1), "Cv": one(1), "D": one(7)})
	for command, want := range map[string]float64{
		"hsv d.mat": 1.0 / 30, "hsv e.mat": 1.0 / 12, "hsv -M d.mat -K d.mat -D d.mat -B d.mat --cv d.mat:C": 1.0 / 12, "hsv d.mat -K d.mat:M": 1.0 / 12,
	} {
		if got := invokeJSON(t, 0, command).number("h2_norm"); math.Abs(got*got/want-1) > 1e-12 {
			t.Errorf("%s: the squared H2 norm is %v, want %v", command, got*got, want)
		}
	}
	invoke(t, 0, "reduce e.mat --order 2 -o small.mat")
	if got := load(t, "small.mat")["D"].At(0, 0); got != 7 {
		t.Errorf("the feedthrough is %v", got)
	}
	invoke(t, 2, "hsv d.mat -A d.mat:K -M d.mat")
}

func TestGrowingResponseGetsAnE(t *testing.T) {
	t.Chdir(t.TempDir())
	// H(s) = 1/(s + 1) + 2 + 3s.
	save(t, "model.mat", matrices{
		"A": mat.NewDense(3, 3, []float64{-1, 0, 0, 0, 1, 0, 0, 0, 1}), "E": mat.NewDense(3, 3, []float64{1, 0, 0, 0, 0, 0, 0, 1, 0}),
		"B": mat.NewDense(3, 1, []float64{1, -1, 0}), "C": mat.NewDense(1, 3, []float64{1, 2, 3}),
	})
	r := invokeJSON(t, 0, "reduce model.mat --order 1 -o small.mat")
	small := load(t, "small.mat")
	if r.number("order") != 1 || small["E"] == nil || small["D"].At(0, 0) != 2 || small["C"].At(0, 2) != 3 {
		t.Errorf("got the order %v and the model %v", r["order"], small)
	}
	invoke(t, 4, "compare model.mat --ranks 1")
}
