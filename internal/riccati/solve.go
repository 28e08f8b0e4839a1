package riccati

import (
	"cmp"
	"context"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
)

// Solution is a solution whose closed loop has been found stable.
type Solution struct {
	X, K  dense.View
	Error float64 // An estimate of ‖X̃ − X‖₂ / ‖X‖₂.
	Schur string  // The source of the closed loop's Schur form.
}

// Solve returns the stabilizing solution, with an error below the goal if any of its methods
// reaches that. If the equation is shown to have none, the error is an *Obstacle.
//
// E must be nonsingular, and in continuous time R too.
func (eq *Equation) Solve(ctx context.Context, goal float64) (*Solution, error) {
	var best *Solution
	rough := matrix{} // The latest start, in the caller's units.
	try := func(u units, start func(*Equation) (matrix, error)) bool {
		in := eq.in(u)
		x, err := start(in)
		if err != nil {
			return ctx.Err() != nil
		}
		rough = scaled(x, u.rows, u.rows)
		if sol, _ := in.refine(ctx, x, u, goal); sol != nil && (best == nil || sol.Error < best.Error) {
			best = sol
		}
		return best != nil && best.Error <= goal || ctx.Err() != nil
	}
	doubling := func(offset float64) func(*Equation) (matrix, error) {
		return func(in *Equation) (matrix, error) { return in.double(ctx, offset) }
	}
	subspace := func(in *Equation) (matrix, error) { return in.bySubspace(ctx) }

	// In balanced units X is not far from 1, and an offset need only stand clear of rounding.
	const offset = 0x1p-10
	even := eq.balance()
	done := try(even, doubling(0)) || try(even, doubling(offset))
	// From this order on, the QZ form takes so long that a mode in the way is looked for first.
	const slowQZ = 200
	if !done && best == nil && eq.A.Rows >= slowQZ {
		if err := eq.in(even).obstructingMode(ctx); err != nil {
			return nil, err
		}
	}
	if done || try(even, subspace) || !rough.Empty() && rough.MaxAbs() > 0 && try(eq.unitsFor(rough), subspace) {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return best, nil
	}
	if best != nil && best.Error <= engine.UsefulError {
		return best, nil
	}
	if err := cmp.Or(eq.in(even).findObstacle(ctx), ctx.Err()); err != nil {
		return nil, err
	}
	if best != nil {
		return best, nil
	}
	return nil, errUndecided
}

var errUndecided = fault.Errorf(fault.ErrNotConverged, "no stabilizing solution was found, though none is ruled out: %w", engine.ErrPrecision)
