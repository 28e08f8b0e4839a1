package cli

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/fixture"
)

// For A = −diag(1, 2) and B = Cᵀ = (1, 1)ᵀ both Gramians are [1/2 1/3; 1/3 1/4].
func TestHankelValuesAndTruncation(t *testing.T) {
	t.Chdir(t.TempDir())
	b := mat.NewDense(2, 1, []float64{1, 1})
	save(t, "model.mat", matrices{"A": mat.NewDiagDense(2, []float64{-1, -2}), "B": b, "C": b.T()})
	want := []float64{(9 + math.Sqrt(73)) / 24, (9 - math.Sqrt(73)) / 24}
	near := func(got any, want float64) bool { return math.Abs(got.(float64)-want) < 1e-10 }

	got := invokeJSON(t, 0, "hsv model.mat -o hsv.mat --plot hsv.svg")
	for k, value := range want {
		if !near(got["hsv"].([]any)[k], value) || !near(load(t, "hsv.mat")["hsv"].At(k, 0), value) {
			t.Errorf("value %d is not %g in %v, or in the file", k+1, value, got)
		}
	}
	if !near(got["h2_norm"], math.Sqrt(17.0/12)) {
		t.Errorf("the H2 norm is %v", got["h2_norm"])
	}
	mustContain(t, readText(t, "hsv.svg"), "Hankel singular value")

	got = invokeJSON(t, 0, "reduce model.mat --method bt --max-error 0.1 -o small.mat --plot small.svg")
	if got["order"] != 1.0 || math.Abs(got.number("error_bound")/(2*want[1])-1) > 1e-6 || got.number("sampled_error") > got.number("error_bound") {
		t.Errorf("truncation gives %v", got)
	}
	mustContain(t, readText(t, "small.svg"), "full model", "reduced model", "error bound")
	if small := load(t, "small.mat"); len(small) != 4 || !near(invokeJSON(t, 0, "hsv small.mat")["hsv"].([]any)[0], want[0]) {
		t.Errorf("the reduced model is %v", small)
	}
}

func TestIRKA(t *testing.T) {
	t.Chdir(t.TempDir())
	invoke(t, 0, "generate heat3d --size 7 -o model.mat")
	full := invokeJSON(t, 0, "hsv model.mat").number("h2_norm")
	invoke(t, 0, "reduce model.mat --method irka --order 4 -o small.mat")
	if small := invokeJSON(t, 0, "hsv small.mat"); small["n"] != 4.0 || math.Abs(small.number("h2_norm")/full-1) > 1e-3 {
		t.Errorf("the H2 norm is %g, and that of the reduced model %v", full, small["h2_norm"])
	}
	invoke(t, 0, "generate convdiff2d --size 15 -o model.mat")
	if got := invokeJSON(t, 3, "reduce model.mat --method irka --order 2 --tol 0.5 --max-sweeps 1 -o rough.mat"); got["status"] != "not-converged" || len(load(t, "rough.mat")) != 4 {
		t.Errorf("one sweep gives %v", got)
	}
}

func TestCompareGivesThePublishedRow(t *testing.T) {
	model := fixture.Path(t, "models/CDplayer.mat")
	t.Chdir(t.TempDir())
	row := invokeJSON(t, 0, "compare '"+model+"' --column 2 --ranks 4 --plot table.svg")["rows"].([]any)[0].(map[string]any)
	for key, want := range map[string]float64{"rank": 4, "best": 3.20e-4, "extended_krylov": 6.71e-1, "pseudo_h2": 3.20e-4} {
		if math.Abs(row[key].(float64)/want-1) > 0.02 {
			t.Errorf("%s is %v, want %g", key, row[key], want)
		}
	}
	if !(row["penzl"].(float64) > row["best"].(float64)) {
		t.Errorf("penzl is %v", row["penzl"])
	}
	mustContain(t, readText(t, "table.svg"), "pseudo-H2")
}
