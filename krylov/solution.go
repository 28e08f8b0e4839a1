package krylov

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// Parts of Y this small beside its norm are rounding error.
const negligible = dense.Eps / 4

func (g *galerkin) method() string {
	if g.opt.Extended {
		return "extended-krylov"
	}
	return "rational-krylov"
}

// conclude lifts the best iterate to a solution, with its true residual.
func (g *galerkin) conclude(resumable bool) (*result.Solution, error) {
	sol := &result.Solution{Notices: slices.Clone(g.notices), Stats: result.Stats{
		Method: g.method(), Steps: g.steps(), Factorizations: g.factors.made, History: slices.Clone(g.history),
	}}
	if !g.opt.Extended {
		if sol.Stats.Shifts = g.left().shifts(); !g.isLyapunov() {
			sol.Stats.RightShifts = g.right().shifts()
		}
	}
	lift := g.liftSylvester
	if g.isLyapunov() {
		lift = g.liftLyapunov
	}
	if err := lift(sol); err != nil {
		return nil, err
	}
	if g.opt.Uncompressed {
		g.eq.Assess(g.pool, sol, g.opt.Tol)
	} else {
		g.eq.Finish(g.pool, sol, g.opt.Tol)
	}
	for i, m := range []*mat.Dense{cmp.Or(sol.Z, sol.L), sol.R}[:len(g.sides)] {
		if dense.Of(m).Ldexp(g.sides[i].exponent + g.sigmaExponent); !(dense.Of(m).MaxAbs() <= math.MaxFloat64) {
			return nil, fault.Errorf(fault.ErrOverflow, "the factors of the solution overflow")
		}
	}
	if resumable {
		sol.State = g.state()
	}
	sol.Stats.Elapsed = time.Since(g.started)
	return sol, nil
}

// liftLyapunov sets Z, and D if there is a Σ. Without one, X must be positive
// semidefinite, so the negative part that an unstable projection gives is dropped.
func (g *galerkin) liftLyapunov(sol *result.Solution) error {
	var values []float64
	var vectors *mat.Dense
	var reduced *arnoldi.Reduced
	if g.best != nil {
		var err error
		if values, vectors, err = lapack.SymEigen(g.best.y, true, g.lapack()); err != nil {
			return err
		}
		reduced = g.best.left
	}
	var signs []float64
	var order []int
	for j := len(values) - 1; j >= 0; j-- {
		if v := values[j]; (v > 0 || g.eq.Sigma != nil) && math.Abs(v) > g.cutoff()*max(-values[0], values[len(values)-1]) {
			order, signs = append(order, j), append(signs, math.Copysign(1, v))
		}
	}
	sol.Z, sol.Rank = g.left().lift(reduced, vectors, values, order), len(order)
	if g.eq.Sigma != nil {
		sol.D = mat.NewDense(max(1, len(signs)), max(1, len(signs)), nil)
		for j, sign := range signs {
			sol.D.Set(j, j, sign)
		}
	}
	return nil
}

func (g *galerkin) liftSylvester(sol *result.Solution) error {
	it := cmp.Or(g.best, &iterate{})
	var u, v *mat.Dense
	var values []float64
	if it.y != nil {
		var err error
		if u, values, v, err = lapack.SVD(it.y, true, g.lapack()); err != nil {
			return err
		}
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
	if g.opt.Uncompressed {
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
