package mateq

import (
	"context"
	"errors"
	"slices"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// iterate solves the problems by an iterative method.
func (j *job) iterate(ctx context.Context, method Method, maxSteps int) ([]*Solution, error) {
	p := j.problems[0]
	sides, err := p.Pencils(ctx, j.pool, j.maps, j.opt.MaxMemory)
	if err != nil {
		return nil, err
	}
	opt := j.settings(method, maxSteps)
	var solutions []*Solution
	if opt.Shifts, opt.RightShifts, err = j.shiftLists(ctx, method, sides); err == nil {
		solutions, err = j.runMethod(ctx, method, sides, opt)
	}
	switch {
	case j.opt.Resume != nil && method == ADI && spoilt(solutions, err, j.opt.Tol):
		j.notice("the solution to resume has errors that no further step removes, so the solve started afresh")
		j.opt.Resume = nil
		return j.iterate(ctx, method, maxSteps)
	case errors.Is(err, fault.ErrUnstable):
		return nil, j.maps[0].Restate(err)
	case j.doubtful(solutions) && (err == nil || j.hasAlternatives(ctx, err)):
		if failure := j.checkEdge(ctx); failure != nil {
			return nil, failure
		}
	}
	return solutions, err
}

// spoilt reports whether an iteration has run to its end with too large an error.
func spoilt(solutions []*Solution, err error, tol float64) bool {
	return (err == nil || errors.Is(err, engine.ErrPrecision)) && solutions != nil && solutions[0] != nil && solutions[0].ErrorEstimate > engine.ErrorPerTol*max(tol, DefaultTol)
}

// doubtful reports whether a Gramian is so poor that it may not exist. On a mode
// at the edge of stability, X grows until rounding seems to explain the residual.
func (j *job) doubtful(solutions []*Solution) bool {
	return j.problems[0].NeedsStability() && slices.ContainsFunc(solutions, func(sol *Solution) bool {
		return sol == nil || sol.Status != result.Converged && (sol.Residual > DefaultTol || sol.ErrorEstimate > engine.ErrorPerTol*DefaultTol)
	})
}

func (j *job) settings(method Method, maxSteps int) *engine.Settings {
	s := engine.As[engine.Settings](&j.opt)
	s.MaxSteps, s.Projection, s.Extended = maxSteps, j.opt.Strategy == Projection, method == ExtendedKrylov
	if s.Checkpoint != nil {
		s.Checkpoint = func(sol *Solution) error {
			sol, err := j.deliver(j.problems[0], sol)
			if err != nil {
				return err
			}
			return j.opt.Checkpoint(sol)
		}
	}
	return s
}

func (j *job) runMethod(ctx context.Context, method Method, sides [2]operator.Pencil, s *engine.Settings) ([]*Solution, error) {
	first := j.problems[0]
	if method == ADI && len(j.problems) == 2 {
		p, q, err := adi.Gramians(ctx, sides[0], first.U, j.problems[1].U, engine.As[adi.Options](s))
		return []*Solution{p, q}, err
	}
	return j.each(func(p *problem) (*Solution, error) {
		left, u := sides[0], p.U
		if p != first {
			left = sides[1]
		}
		if j.maps[0].Negate {
			u = operand.Times(-1, u)
		}
		switch {
		case method == ADI && p.Form == system.Lyapunov:
			return adi.Lyapunov(ctx, left, u, p.Sigma, engine.As[adi.Options](s))
		case method == ADI:
			return adi.Sylvester(ctx, left, sides[1], u, p.V, engine.As[adi.Options](s))
		case p.Form == system.Lyapunov:
			return krylov.Lyapunov(ctx, left, u, p.Sigma, engine.As[krylov.Options](s))
		}
		return krylov.Sylvester(ctx, left, sides[1], u, p.V, engine.As[krylov.Options](s))
	})
}

// interrupted marks solutions as those of a cancelled solve.
func interrupted(solutions []*Solution) []*Solution {
	for _, sol := range solutions {
		if sol != nil {
			sol.Status = result.Interrupted
		}
	}
	return solutions
}
