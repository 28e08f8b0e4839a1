package cli

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// Order 1 keeps the slow pole, and cuts a resonance three decades above it.
func TestErrorShowsWhatWasCut(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "model.mat", matrices{"A": mat.NewDense(3, 3, []float64{-1, 0, 0, 0, -2, 1000, 0, -1000, -2}),
		"B": mat.NewDense(3, 1, []float64{1, 1, 0}), "C": mat.NewDense(1, 3, []float64{10, 10, 0})})
	near := func(got, want float64) bool { return math.Abs(got/want-1) < 1e-3 }
	if got := invokeJSON(t, 0, "reduce model.mat --order 1 -o small.mat --plot bode.svg"); !near(got.number("sampled_error"), 2.5) {
		t.Errorf("reduce gives %v", got)
	}
	mustContain(t, readText(t, "bode.svg"), "magnitude (dB)", "phase (degrees)")
	mustContain(t, invoke(t, 0, "reduce model.mat --order 1 --frequencies 1,2000").stdout, "at least 2.5")
	if got := invokeJSON(t, 0, "reduce model.mat --order 1 --frequencies 0.1,10"); got.number("sampled_error") > 1e-3 || got.number("sampled_error_frequency") > 10 {
		t.Errorf("below the resonance, reduce gives %v", got)
	}
	got := invokeJSON(t, 0, "norm model.mat small.mat -o norms.mat")
	if !near(got.number("hinf_norm"), 2.5) || !near(got.number("hinf_frequency"), 1000) || !near(load(t, "norms.mat")["h2_norm"].At(0, 0), math.Sqrt(12.5)) {
		t.Errorf("norm gives %v", got)
	}
	for _, flags := range []string{"--frequencies 10,1", "--frequencies 0,1", "--frequencies 5", "--discrete --frequencies 4,5", "--match ac", "--method irka --match dc"} {
		invoke(t, 2, "reduce model.mat --order 1 "+flags)
	}
}

func TestKeepUnstable(t *testing.T) {
	t.Chdir(t.TempDir())
	b := mat.NewDense(5, 1, []float64{1, 0, 1, 1, 1})
	save(t, "model.mat", matrices{"B": b, "C": b.T(),
		"A": mat.NewDense(5, 5, []float64{1, 2, 0, 0, 0, -2, 1, 0, 0, 0, 0, 0, -1, 0, 0, 0, 0, 0, -10, 0, 0, 0, 0, 0, -100})})
	for _, command := range []string{"hsv model.mat", "reduce model.mat --order 3"} {
		mustContain(t, invoke(t, 4, command).stderr, "--keep-unstable")
		poles := invokeJSON(t, 0, command+" --keep-unstable")["unstable_poles"].([]any)
		if pole := poles[0].([]any); len(poles) != 2 || math.Hypot(pole[0].(float64)-1, math.Abs(pole[1].(float64))-2) > 1e-12 {
			t.Errorf("%s finds the poles %v", command, poles)
		}
	}
	mustContain(t, invoke(t, 2, "reduce model.mat --order 1 --keep-unstable").stderr, "2 poles")
	bound := invokeJSON(t, 0, "reduce model.mat --order 3 --keep-unstable --match dc --bases -o small.mat").number("error_bound")
	small := load(t, "small.mat")
	var identity, state, gain mat.Dense
	identity.Mul(small["W"].T(), small["V"])
	if err := state.Solve(small["A"], small["B"]); err != nil {
		t.Fatal(err)
	}
	gain.Mul(small["C"], &state)
	if got := small["D"].At(0, 0) - gain.At(0, 0); math.Abs(got-0.91) > 1e-13 || !mat.EqualApprox(&identity, mat.NewDiagDense(3, []float64{1, 1, 1}), 1e-13) {
		t.Errorf("the steady-state gain is %v, and Wᵀ V is %v", got, identity)
	}
	invoke(t, 4, "norm model.mat")
	if got := invokeJSON(t, 0, "norm model.mat small.mat").number("hinf_norm"); got > bound || got < bound/2 {
		t.Errorf("the error is %g, and its bound %g", got, bound)
	}
}
