package krylov

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// Parts of Y this small beside its norm are rounding error.
const negligible = dense.Eps / 4

// Iterate lifts the best solution of a projected equation.
func (g *galerkin) Iterate(int) (engine.Iterate, error) {
	stats := &g.eq.Stats
	stats.Steps, stats.Factorizations = g.steps(), g.Cache.Made
	if !g.Extended {
		if stats.Shifts = g.left().shifts(); !g.eq.Lyapunov {
			stats.RightShifts = g.right().shifts()
		}
	}
	if g.best == nil {
		return engine.Iterate{}, nil
	}
	x, err := g.lifted(g.best)
	out := engine.Iterate{X: lowrank.Sum{Terms: []lowrank.Term{lowrank.TermOf(x)}}, Truncation: g.best.truncation, Rounding: g.best.rounding, Verified: g.best.verified}
	if !out.Verified && err == nil {
		out.Truncation = g.best.residual * g.eq.InCallerUnits(x).RoughNorm(g.Pool)
	}
	return out, err
}

// lifted returns an iterate in factors.
func (g *galerkin) lifted(it *iterate) (equation.Product, error) {
	var sol result.Solution
	lift := g.liftSylvester
	if g.eq.Lyapunov {
		lift = g.liftLyapunov
	}
	err := lift(it, &sol)
	return equation.Factored(&sol), err
}

// liftLyapunov sets Z, and D if there is a Σ. Without one, X must be positive
// semidefinite, so the negative part that an unstable projection gives is dropped.
func (g *galerkin) liftLyapunov(it *iterate, sol *result.Solution) error {
	values, vectors, err := lapack.SymEigen(it.y, true, g.lapack())
	if err != nil {
		return err
	}
	var signs []float64
	var order []int
	for j := len(values) - 1; j >= 0; j-- {
		if v := values[j]; (v > 0 || g.eq.Sigma != nil) && math.Abs(v) > g.cutoff()*max(-values[0], values[len(values)-1]) {
			order, signs = append(order, j), append(signs, math.Copysign(1, v))
		}
	}
	sol.Z, sol.Rank = g.left().lift(it.left, vectors, values, order), len(order)
	if g.eq.Sigma != nil {
		sol.D = mat.NewDense(max(1, len(signs)), max(1, len(signs)), nil)
		for j, sign := range signs {
			sol.D.Set(j, j, sign)
		}
	}
	return nil
}

func (g *galerkin) liftSylvester(it *iterate, sol *result.Solution) error {
	u, values, v, err := lapack.SVD(it.y, true, g.lapack())
	if err != nil {
		return err
	}
	var order []int
	for j, value := range values {
		if value > g.cutoff()*values[0] {
			order = append(order, j)
		}
	}
	sol.L, sol.R = g.left().lift(it.left, u, values, order), g.right().lift(it.right, v, values, order)
	sol.Rank = len(order)
	return nil
}

func (g *galerkin) cutoff() float64 {
	if g.Uncompressed {
		return 0
	}
	return negligible
}

// lift returns Q T times the chosen vectors, each scaled by the root of its
// value. With none chosen it returns a column of zeros.
func (s *side) lift(r *arnoldi.Reduced, vectors *mat.Dense, values []float64, chosen []int) *mat.Dense {
	if len(chosen) == 0 {
		return mat.NewDense(s.Pencil.Dim(), 1, nil)
	}
	y := mat.NewDense(vectors.RawMatrix().Rows, len(chosen), nil)
	y.Apply(func(i, j int, _ float64) float64 {
		return vectors.At(i, chosen[j]) * math.Sqrt(math.Abs(values[chosen[j]]))
	}, y)
	return s.Lift(r.Coordinates(y))
}
