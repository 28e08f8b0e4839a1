package adi

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/operand"
)

// hiddenError estimates the error that lies in modes which no shift has come near. A
// pair of modes adds w t / (λ + μ) to X, which is at most the product of w/λ and t, or
// of w and t/μ. So one solve with A and one with E show it on either side.
func (it *iteration) hiddenError(ctx context.Context, t *task, p *part) (float64, error) {
	factors := p.sample()
	if factors == nil {
		return 0, nil
	}
	// A mode that the solve with A misses has less than this share of W. It is then
	// within the goal even if it is as slow as float64 can tell from rest.
	const loosest, tightest = 1e-2, 1e-8
	tol := math.Sqrt(t.ErrorGoal * t.ownSize * dense.Eps * t.operator / p.norm())
	var slow, fast, times [2]float64
	for i, s := range p.sides {
		v, err := it.solveA(ctx, s, factors[i], min(max(tol, tightest), loosest))
		if errors.Is(err, fault.ErrSingular) {
			return math.Inf(1), nil
		} else if err != nil {
			return 0, err
		}
		u, err := it.SolveE(ctx, s.Side, factors[i], it.budget())
		if err != nil {
			return 0, err
		}
		length := dense.FrobeniusOn(it.Pool, v)
		if length == 0 {
			return 0, nil
		}
		if u == nil {
			u = operand.Times(length/dense.Of(s.timesE(v)).Frobenius(), factors[i])
		}
		slow[i], fast[i], times[i] = s.StateNorm(v), s.StateNorm(u), length/dense.FrobeniusOn(it.Pool, u)
	}
	last := len(p.sides) - 1
	// The caller's units may hide the states that W is in, and show those that it flows to.
	return max(min(slow[0]*fast[last], fast[0]*slow[last])/2, slow[0]*slow[last]/(times[0]+times[last])), nil
}

// solveA returns A⁻¹b for columns like those of W, to the given relative residual. The blocks
// of X span a rational Krylov space of them, which as a rule holds that solution already. Only
// what the true residual shows to be missing is solved for.
func (it *iteration) solveA(ctx context.Context, s *side, b *mat.Dense, tol float64) (*mat.Dense, error) {
	const solvesSaved = 2
	seconds := math.Inf(1)
	if traits := it.Cache.Traits[s.Source]; traits.SolveCost > 0 {
		seconds = traits.FactorCost + solvesSaved*(traits.SolveCost+float64(dense.Width(b)-1)*traits.ColumnCost)
	}
	x := s.task.x.SolveInSpan(it.Pool, s.role, b, seconds)
	if x == nil {
		return it.SolveA(ctx, s.Side, b, false, tol, it.budget())
	}
	excess := s.work(b)
	s.MulA(excess, x, false)
	dense.AddScaled(it.Pool, excess, -1, b)
	reached := dense.FrobeniusOn(it.Pool, excess) / dense.FrobeniusOn(it.Pool, b)
	if reached <= tol {
		return x, nil
	}
	if !(reached < 1) {
		return it.SolveA(ctx, s.Side, b, false, tol, it.budget())
	}
	correction, err := it.SolveA(ctx, s.Side, excess, false, tol/reached, it.budget())
	if err == nil {
		dense.AddScaled(it.Pool, x, -1, correction)
	}
	return x, err
}

// sample returns the residual factors, or a few random mixtures of their columns, or
// nil if they are zero. With two sides, each pair of columns is made equally large. They must not be changed.
func (p *part) sample() (factors []*mat.Dense) {
	const mixtures = 4 // With these, the chance to see a tenth of a mode or less is 2%.
	for _, s := range p.sides {
		w := s.w
		if len(s.parked) > 0 {
			w = s.whole()
		}
		factors = append(factors, w)
	}
	if factors[0] == nil || !(p.norm() > 0) {
		return nil
	}
	if len(factors) == 2 {
		left, right := dense.ColumnNorms(factors[0]), dense.ColumnNorms(factors[1])
		factors[0] = dense.ScaledColumns(dense.ScaledColumns(factors[0], left, -0.5), right, 0.5)
		factors[1] = dense.ScaledColumns(dense.ScaledColumns(factors[1], right, -0.5), left, 0.5)
	}
	for i, w := range factors {
		if dense.Width(w) > mixtures {
			factors[i] = product(w, operand.Times(1/math.Sqrt(mixtures), dense.Random(dense.Width(w), mixtures)))
		}
	}
	return factors
}
