package mateq

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/result"
)

// iterateParted is iterate for any problem. The iterations need stable pencils,
// and a Sylvester equation does not, so where one fails on such an equation, the
// eigenvalues are moved and it runs again.
func (j *job) iterateParted(ctx context.Context, method Method, maxSteps int) ([]*Solution, error) {
	p := j.problems[0]
	movable := p.Form == system.Sylvester && !j.opt.listsShifts()
	if movable && j.opt.Resume == nil && !p.Discrete && system.LooksNegated(p.Left) && system.LooksNegated(p.Right) {
		j.maps[0].Negate, j.maps[1].Negate = true, true
	}
	solutions, err := j.iterate(ctx, method, maxSteps)
	if !movable || !j.hasAlternatives(ctx, err) {
		return solutions, err
	}
	sides, failure := p.Pencils(ctx, j.pool, [2]system.Map{system.For(false), system.For(false)}, j.opt.MaxMemory)
	if failure != nil {
		return solutions, failure
	}
	maps, found, failure := system.Part(ctx, j.pool, sides, p.Discrete)
	if ctx.Err() != nil {
		return interrupted(solutions), ctx.Err()
	}
	if failure == nil && found && maps != j.maps {
		j.maps, j.opt.Resume = maps, nil
		solutions, err = j.iterate(ctx, method, maxSteps)
	}
	// The spectra are blamed only if a side has proved unstable.
	if !errors.Is(err, fault.ErrUnstable) && (found || method == ADI) {
		return solutions, err
	}
	if solutions == nil || solutions[0] == nil {
		solutions = []*Solution{{
			L: mat.NewDense(p.Left.Dim(), 1, nil), R: mat.NewDense(p.Right.Dim(), 1, nil),
			Residual: 1, ErrorEstimate: 1, Status: result.NotConverged, Stats: result.Stats{Method: string(method)},
		}}
	}
	divide := "no vertical line parts the eigenvalues of A from those of −B"
	if p.Discrete {
		divide = "no circle about 0 parts the eigenvalues of A from the reciprocals of B's"
	}
	return solutions, fault.Errorf(fault.ErrNotConverged,
		"%s cannot converge: %s, so the solution is unlikely to have a low rank; only the dense method solves such an equation", method, divide)
}

// moved reports whether the iteration sees other eigenvalues than the equation
// itself implies.
func (j *job) moved() bool { return j.maps[0] != system.For(j.problems[0].Discrete) }
