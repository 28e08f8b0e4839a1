package adi_test

import (
	"testing"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/internal/fixture/residual"
	"github.com/mateq/mateq/operator"
)

// priced is a pencil that says what a factorization costs, counted in solves.
type priced struct {
	operator.Pencil
	solves float64
}

func (p priced) Traits() operator.Traits {
	const solve = 1e-2 // In seconds: so long that the rest of a step does not count.
	return operator.Traits{IdentityE: true, FactorCost: p.solves * solve, SolveCost: solve, ColumnCost: solve}
}

func TestDearFactorizationsAreTradedForSteps(t *testing.T) {
	m := generate("convdiff2d", 40)
	var steps, factorizations [2]int
	for i, solves := range []float64{0.01, 30} {
		sol, err := adi.Lyapunov(t.Context(), priced{pencil(m.A, nil), solves}, m.B, nil, nil)
		confirm(t, residual.Lyapunov(m.A, nil, m.B, nil), sol, err, 1e-10)
		steps[i], factorizations[i] = sol.Stats.Steps, sol.Stats.Factorizations
	}
	if 2*factorizations[1] > factorizations[0] {
		t.Errorf("cheap: %d factorizations and %d steps; dear: %d and %d", factorizations[0], steps[0], factorizations[1], steps[1])
	}
}

// With the costs that a sparse pencil states, this model takes 4 factorizations.
// A plan for the fewest steps takes about 20.
func TestSparsePencilIsFactoredFewTimes(t *testing.T) {
	skipIfShort(t)
	m := generate("convdiff2d", 100)
	sol, err := adi.Lyapunov(t.Context(), pencil(m.A, nil), m.B, nil, nil)
	confirm(t, residual.Lyapunov(m.A, nil, m.B, nil), sol, err, 1e-10)
	if sol.Stats.Factorizations > 8 {
		t.Errorf("%d factorizations for %d steps", sol.Stats.Factorizations, sol.Stats.Steps)
	}
}
