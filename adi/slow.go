package adi

import (
	"context"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/stability"
)

// slowShifts returns steps for a mode that decays far more slowly than any shift so far, if
// that is why the last round has gained nothing. A survey closes in on such a mode by a
// digit a round at best, while inverse iteration finds it at once.
func (it *iteration) slowShifts(ctx context.Context) ([]complex128, error) {
	const (
		stalled      = 0.9  // A round that leaves between this much of the residual and all of it.
		farBelow     = 0.01 // Nearer modes are the planner's.
		visits       = 2    // The rate is good to some digits, and each visit gains twice as many.
		barelyDamped = 1e-6 // A survey resolves no more than this share of an eigenvalue.
		oscillating  = 0.5  // Of a slow one in a stiff model, it may resolve only the frequency.
		tol          = 1e-8 // Of the solves: the mode is then nearly all of the residual.
		// A search can cost two factorizations. Most solves end within so many steps, even
		// those of a flow, whose residual stalls until it has been carried out.
		firstSearch = 50
	)
	before, now := it.planned, it.residual()
	it.planned = now
	if !(stalled*before < now && stalled*now < before) || it.steps < max(firstSearch, it.nextSearch) || it.Projection {
		return nil, nil
	}
	it.nextSearch = it.steps + (it.steps-it.resumed)/2 // Unless it finds something.
	defer it.dropUnused()
	var shifts []complex128
	_, sides := it.active()
	for _, s := range sides {
		if σ := it.planner.Sharpest(); -real(σ) < oscillating*cmplx.Abs(σ) {
			nearest := real(σ) * farBelow
			if -real(σ) < barelyDamped*cmplx.Abs(σ) {
				nearest = real(σ) / 2
			}
			it.Cache.MakeRoom(engine.Key{Source: s.Source, Shift: σ}, it.budget())
			if λ, found := stability.Eigenvalue(ctx, s.Pencil, σ); found && real(λ) < 0 && real(λ) > nearest {
				shifts, it.nextSearch = append(shifts, slices.Repeat([]complex128{λ}, visits)...), 0
			}
		}
		v, err := it.solveA(ctx, s, s.w, tol)
		if err != nil {
			return nil, ctx.Err()
		}
		slower, err := it.solveA(ctx, s, dense.Apply(s.MulE, v, false), tol)
		if err != nil {
			return nil, ctx.Err()
		}
		if rate := dense.Of(v).Frobenius() / dense.Of(slower).Frobenius(); rate > 0 && rate < farBelow*it.planner.Slowest() {
			shifts, it.nextSearch = append(shifts, slices.Repeat([]complex128{complex(-rate, 0)}, visits)...), 0
		}
	}
	return shifts, nil
}

// dropUnused releases the factorizations at 0 and ∞, which are no use as shifts.
func (it *iteration) dropUnused() {
	it.Cache.KeepOnly(slices.DeleteFunc(it.Cache.Keys(), func(key engine.Key) bool { return !it.planner.Used(key.Shift) })...)
}
