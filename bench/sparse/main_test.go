package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestCheckTellsWrongFromRight(t *testing.T) {
	p, err := load(subject{Model: "convdiff2d", Size: 6})
	if err != nil {
		t.Fatal(err)
	}
	m := mat.DenseCopyOf(p.a)
	for i := range 36 {
		m.Set(i, i, m.At(i, i)+shift)
	}
	var x mat.Dense
	if err := x.Solve(m, p.b); err != nil {
		t.Fatal(err)
	}
	if _, err := p.check(&x); err != nil {
		t.Error(err)
	}
	for _, factor := range []float64{1 + 1e-8, math.NaN()} {
		x.Set(1, 0, factor*x.At(1, 0))
		if _, err := p.check(&x); err == nil {
			t.Errorf("an entry that is off by a factor of %v passed", factor)
		}
	}
}

func TestRunOnSmallModels(t *testing.T) {
	if err := (&bench{ctx: t.Context(), work: t.TempDir()}).compile(); err != nil {
		t.Skip(err)
	}
	out := t.TempDir()
	if err := (&bench{repeat: 1}).run([]subject{{Model: "convdiff2d", Size: 20}, {Model: "heat3d", Size: 8}}, out); err != nil {
		t.Fatal(err)
	}
	var rows []row
	if text, err := os.ReadFile(filepath.Join(out, "sparse.json")); err != nil || json.Unmarshal(text, &rows) != nil || len(rows) != 2 {
		t.Fatalf("sparse.json: %v\n%s", err, text)
	}
	for _, r := range rows {
		factor, solve := math.Inf(1), math.Inf(1)
		for _, peer := range r.Peers {
			factor, solve = min(factor, peer.Factor/r.Mateq.Factor), min(solve, peer.Solve/r.Mateq.Solve)
		}
		if r.FactorSpeedup != factor || r.SolveSpeedup != solve || !(factor > 0 && solve > 0) {
			t.Errorf("%s: speedups %g and %g, want %g and %g", r.Model, r.FactorSpeedup, r.SolveSpeedup, factor, solve)
		}
		for ours, theirs := range map[string]string{"minimum_degree": "amd", "nested_dissection": "metis"} {
			if r.Entries[ours] == 0 || 100*r.Entries[ours] > 115*r.Entries[theirs] {
				t.Errorf("%s: entries %v", r.Model, r.Entries)
			}
		}
	}
}
