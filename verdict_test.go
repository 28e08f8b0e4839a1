package mateq_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/result"
)

// The equations here are perfectly conditioned and solved by X = b bᵀ, so that
// (1 + δ) X has both the residual and the error δ. Rounding excuses a δ of a few
// ε, but not one of a thousand.
func TestRoundingExcusesOnlyAFewRoundings(t *testing.T) {
	const ε, n = 0x1p-52, 4
	b, opt := ones(n), &mateq.Options{Tol: ε / 100}
	a := filled(n, n, func(i, j int) float64 {
		if i == j {
			return -0.5
		}
		return 0
	})
	for δ, want := range map[float64]result.Status{4 * ε: result.RoundingLimited, 1000 * ε: result.NotConverged} {
		all := func(cols int, v float64) *mat.Dense { return filled(n, cols, func(int, int) float64 { return v }) }
		for name, c := range map[string]struct {
			eq  checker
			sol mateq.Solution
		}{
			"Z":       {mateq.LyapunovEq{A: a, B: b}, mateq.Solution{Z: all(1, math.Sqrt(1+δ))}},
			"X":       {mateq.LyapunovEq{A: a, Y: all(n, 1)}, mateq.Solution{X: all(n, 1+δ), Stats: result.Stats{Method: "dense"}}},
			"L and R": {mateq.SylvesterEq{A: a, B: a, U: b, V: b}, mateq.Solution{L: all(1, 1+δ), R: b}},
		} {
			if residual, status, err := c.eq.Check(&c.sol, opt); err != nil || status != want {
				t.Errorf("%s, off by %.2g: %s at the residual %.2g (error %v), want %s", name, δ, status, residual, err, want)
			}
		}
	}
}
