package engine

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
)

// What a residual hides of the error lies at the ends of the spectrum: a mode adds
// to X its share of the residual over its rate of decay. This file solves with A and
// with E, which show those ends.

// SolveA returns A⁻¹b for a side, or A⁻ᵀb with trans, to the given relative residual.
// If A is singular to working precision, it solves with the nearest shift that is not.
func (r *Run) SolveA(ctx context.Context, s Side, b *mat.Dense, trans bool, tol float64, budget Budget) (*mat.Dense, error) {
	// The first shift beside a typical eigenvalue, and its growth from one try to the next.
	const leastNudge, nudgeGrowth = 1e-18, 100
	if trans {
		s.Pencil, s.Trans = operator.Transpose(s.Pencil), !s.Trans
	}
	if x, err := r.solveWithoutFactoring(ctx, s, b, tol); x != nil || err != nil {
		return x, err
	}
	if budget.Spare && !r.Cache.Has(Key{Source: s.Source}) {
		r.Cache.Release()
	}
	x, err := r.solveAt(ctx, s, 0, b, tol, budget)
	if !errors.Is(err, fault.ErrSingular) {
		return x, err
	}
	typical := r.Sizes(s).Typical()
	for nudge := leastNudge; nudge < 1 && errors.Is(err, fault.ErrSingular); nudge *= nudgeGrowth {
		x, err = r.solveAt(ctx, s, complex(-nudge*typical, 0), b, tol, budget)
	}
	return x, err
}

func (r *Run) solveAt(ctx context.Context, s Side, σ complex128, b *mat.Dense, tol float64, budget Budget) (*mat.Dense, error) {
	key := Key{s.Source, σ}
	if err := r.Cache.Prepare(ctx, []Key{key}, nil, budget); err != nil {
		return nil, err
	}
	f, err := r.Cache.Get(key)
	if err != nil {
		return nil, err
	}
	n, w := b.Dims()
	x := mat.NewDense(n, w, memory.Filled(r.Pool, n*w, 0.0))
	return x, inexact.Within(f, tol).Solve(x, nil, b, s.Trans)
}

// solveWithoutFactoring runs the generalized conjugate residual method on A x = b,
// preconditioned by the real shift at hand that is nearest to 0. It treats b as one
// long vector, and returns nil if it would take too long.
func (r *Run) solveWithoutFactoring(ctx context.Context, s Side, b *mat.Dense, tol float64) (*mat.Dense, error) {
	// The pace is judged from the first steps on, and tends to quicken by this much.
	const trialSteps, optimism = 2, 1.5
	const digitsPerStep = 1 // Even a shift near the least eigenvalue seldom gains more.
	maxSteps := r.stepsPerFactorization(s, dense.Width(b))
	keys := slices.DeleteFunc(r.Cache.Keys(), func(key Key) bool {
		return key.Source != s.Source || imag(key.Shift) != 0 || cmplx.IsInf(key.Shift)
	})
	start := dense.Of(b).Frobenius()
	if len(keys) == 0 || !(start > 0) || r.Cache.Traits[s.Source].Iterative {
		return nil, nil
	}
	key := slices.MinFunc(keys, func(a, b Key) int { return cmp.Compare(cmplx.Abs(a.Shift), cmplx.Abs(b.Shift)) })
	f, _ := r.Cache.Get(key)
	if key.Shift == 0 {
		return arnoldi.Solve(f, 0, b, s.Trans)
	}
	if float64(maxSteps)*digitsPerStep < -math.Log10(tol) {
		return nil, nil
	}
	dot := func(x, y *mat.Dense) float64 { return dense.Inner(r.Pool, x, y) }
	x, left := memory.Dense(b.Dims()), dense.Join(b)
	var directions, images []*mat.Dense // The images under A are orthogonal.
	var squares []float64
	for step := 1; step <= maxSteps; step++ {
		direction := memory.RawDense(b.Dims())
		if err := cmp.Or(ctx.Err(), f.Solve(direction, nil, left, s.Trans)); err != nil {
			return nil, err
		}
		image := dense.Apply(s.MulA, direction, false)
		for k := range images {
			along := dot(image, images[k]) / squares[k]
			dense.AddScaled(r.Pool, image, -along, images[k])
			dense.AddScaled(r.Pool, direction, -along, directions[k])
		}
		directions, images, squares = append(directions, direction), append(images, image), append(squares, dot(image, image))
		along := dot(left, image) / squares[step-1]
		dense.AddScaled(r.Pool, x, along, direction)
		dense.AddScaled(r.Pool, left, -along, image)
		reached := dense.FrobeniusOn(r.Pool, left) / start
		if reached <= tol {
			return x, nil
		}
		if step >= trialSteps && !(math.Pow(reached, optimism*float64(maxSteps)/float64(step)) <= tol) {
			break
		}
	}
	return nil, nil
}

// stepsPerFactorization returns how many solves are worth a factorization. A caller who
// lists the shifts has chosen the factorizations too, and gets no other if it can be helped.
func (r *Run) stepsPerFactorization(s Side, columns int) int {
	const most = 24 // Beyond these, keeping the images orthogonal costs more than the solves.
	t := r.Cache.Traits[s.Source]
	if len(r.Shifts) > 0 || t.FactorCost <= 0 || t.SolveCost <= 0 {
		return most
	}
	return int(min(most, t.FactorCost/(t.SolveCost+float64(columns-1)*t.ColumnCost)))
}

// SolveE returns E⁻¹b for a side, to within a modest factor, or nil if the pencil has
// not been prepared for that.
func (r *Run) SolveE(ctx context.Context, s Side, b *mat.Dense, budget Budget) (*mat.Dense, error) {
	const modest = 1e-3 // The residual that a solve by iteration may leave.
	p, ok := r.Cache.Pencils[s.Source].(Prepared)
	switch {
	case r.Cache.Traits[s.Source].IdentityE:
		return b, nil
	case !ok:
		return nil, nil
	case p.DiagonalOfE() != nil:
		return dense.ScaledRows(b, p.DiagonalOfE(), -1), nil
	}
	x, err := r.solveAt(ctx, s, cmplx.Inf(), b, modest, budget)
	if errors.Is(err, fault.ErrSingular) {
		return nil, nil
	}
	return x, err
}

// LeastDamping returns how lightly damped a mode of a task may be, as far as the entries
// tell. Such a mode adds to X that much more than a solve with A shows. In a Sylvester
// equation it does so only if both sides have one.
func (r *Run) LeastDamping(t *Task) (damping float64) {
	for _, s := range t.Side {
		p, ok := r.Cache.Pencils[s.Source].(Prepared)
		if !ok {
			return 1
		}
		damping = max(damping, p.LeastDamping())
	}
	return damping
}
