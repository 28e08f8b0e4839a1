package krylov

import (
	"cmp"
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/krylov/internal/fixedpoint"
	"github.com/mateq/mateq/operator"
)

// Solves in one wave start from the same vector, so they can run in parallel.
// The conditioning of a wave worsens with its width.
const waveWidth = 4

// factored is a factorization with its shift.
type factored struct {
	operator.Factorization
	σ complex128
}

// target is a basis that a sweep builds.
type target struct {
	*arnoldi.Basis
	b         *mat.Dense
	trans     bool
	direction int // Which of a point's directions applies, if b has several columns.
}

// interpolate builds bases of span{(A + σE)⁻¹ b d} over the points, with one
// factorization of each for all targets.
func interpolate(ctx context.Context, c *engine.Cache, points []fixedpoint.Point, targets ...target) error {
	defer c.Release()
	p, order := c.Pencils[0], len(shiftsOf(points))
	// Points far apart give well-conditioned waves.
	sorted, waves := byModulus(points), (len(points)+waveWidth-1)/waveWidth
	var queue []fixedpoint.Point
	var coming []engine.Key
	for first := range waves {
		for i := first; i < len(sorted); i += waves {
			queue, coming = append(queue, sorted[i]), append(coming, engine.Key{Shift: sorted[i].Shift})
		}
	}
	budget := engine.Budget{Reserved: c.PencilBytes() + 8*int64(p.Dim())*int64(len(targets)*(order+4*waveWidth)), Batch: c.Pool.Threads()}
	for _, t := range targets {
		t.Reserve(order + 2)
	}
	for len(queue) > 0 {
		c.KeepOnly(coming...)
		if err := c.Prepare(ctx, coming[:1], coming, budget); err != nil {
			return err
		}
		var wave []factored
		for _, key := range coming[:min(waveWidth, len(coming))] {
			if !c.Has(key) {
				break
			}
			f, err := c.Get(key)
			if errors.Is(err, fault.ErrSingular) {
				return cmp.Or(stability.Confirm(ctx, p, 0-key.Shift, false), fixedpoint.ErrBreakdown)
			} else if err != nil {
				return err
			}
			wave = append(wave, factored{f, key.Shift})
		}
		errs := make([]error, len(targets))
		c.Pool.For(len(targets), func(i int) { errs[i] = targets[i].extend(c, wave, queue) })
		if err := cmp.Or(errs...); err != nil {
			return err
		}
		queue, coming = queue[len(wave):], coming[len(wave):]
	}
	return nil
}

// extend solves at the points of a wave in parallel and adds the results.
func (t target) extend(c *engine.Cache, wave []factored, points []fixedpoint.Point) error {
	fromLast := func() *mat.Dense {
		return dense.Apply(c.Pencils[0].MulE, t.Columns(t.Len()-1, t.Len()), t.trans)
	}
	// With one column, rational Arnoldi spans the same space, and keeps its accuracy.
	single, source := t.b.RawMatrix().Cols == 1, t.b
	if single && t.Len() > 0 {
		source = fromLast()
	}
	blocks, errs := make([]*mat.Dense, len(wave)), make([]error, len(wave))
	c.Pool.For(len(wave), func(i int) {
		if single {
			blocks[i], errs[i] = arnoldi.Solve(wave[i], wave[i].σ, source, t.trans)
		} else {
			blocks[i], errs[i] = t.solveAlong(wave[i], points[i].Directions[t.direction])
		}
	})
	if err := cmp.Or(errs...); err != nil {
		return err
	}
	for i, e := range wave {
		before, want := t.Len(), arnoldi.Steps(e.σ)
		if t.Add(blocks[i]) == want {
			continue
		}
		// The space already interpolates here, as it does at a repeated point.
		// A higher derivative takes the place of the value.
		if t.Truncate(before); before == 0 {
			return fixedpoint.ErrBreakdown
		}
		w, err := arnoldi.Solve(e, e.σ, fromLast(), t.trans)
		if err != nil {
			return err
		}
		if t.Add(w) < want {
			return fixedpoint.ErrBreakdown
		}
	}
	return nil
}

// solveAlong returns (A + σE)⁻¹ b d, in real and imaginary parts if σ is complex.
func (t target) solveAlong(e factored, d []complex128) (*mat.Dense, error) {
	parts := mat.NewDense(len(d), arnoldi.Steps(e.σ), nil)
	parts.Apply(func(i, j int, _ float64) float64 { return [2]float64{real(d[i]), imag(d[i])}[j] }, parts)
	x, err := arnoldi.Solve(e, e.σ, kernel.Product(nil, t.b, false, parts, false), t.trans)
	if err != nil || arnoldi.Steps(e.σ) == 1 {
		return x, err
	}
	// The columns of x are Re and Im of the solutions for Re d and Im d.
	return kernel.Product(nil, x, false, mat.NewDense(4, 2, []float64{1, 0, 0, 1, 0, 1, -1, 0}), false), nil
}
