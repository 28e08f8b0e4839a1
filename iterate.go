package mateq

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/pencil"
	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// operators returns the pencils of the two sides, under the given maps.
func (j *job) operators(ctx context.Context, maps [2]pencil.Map) (sides [2]operator.Pencil, err error) {
	p := j.problems[0]
	var errs [2]error
	j.pool.For(len(p.sides()), func(i int) {
		sides[i], errs[i] = pencil.Sparse(ctx, j.pool, p.sides()[i], maps[i], j.opt.MaxMemory)
	})
	if err = cmp.Or(errs[0], errs[1]); err == nil && p.form == crossGramian {
		sides[1] = sides[0]
	} else if err == nil && p.form == lyapunov {
		sides[1] = operator.Transpose(sides[0])
	}
	return sides, err
}

// iterate solves the problems by an iterative method.
func (j *job) iterate(ctx context.Context, method Method, maxSteps int) ([]*Solution, error) {
	sides, err := j.operators(ctx, j.maps)
	if err != nil {
		return nil, err
	}
	opt := j.iterationOptions(maxSteps)
	var solutions []*Solution
	if opt.Shifts, opt.RightShifts, err = j.shiftLists(ctx, sides); err == nil {
		solutions, err = j.runMethod(ctx, method, sides, opt)
	}
	switch {
	case errors.Is(err, fault.ErrUnstable):
		return nil, j.maps[0].Restate(err)
	case j.doubtful(solutions) && (err == nil || j.hasAlternatives(ctx, solutions, err)):
		if failure := pencil.CheckMarginal(ctx, j.pool, sides[0], j.maps[0]); errors.Is(failure, fault.ErrUnstable) {
			return nil, failure
		}
	}
	return solutions, err
}

// doubtful reports whether a Gramian is so poor that it may not exist. On a mode
// at the edge of stability, X grows until rounding seems to explain the residual.
func (j *job) doubtful(solutions []*Solution) bool {
	return j.problems[0].needsStability() && slices.ContainsFunc(solutions, func(sol *Solution) bool {
		return sol != nil && sol.Residual > max(j.opt.Tol, DefaultTol)
	})
}

func (j *job) iterationOptions(maxSteps int) *adi.Options {
	o := &j.opt
	opt := &adi.Options{
		Tol: o.Tol, MaxSteps: maxSteps, Threads: o.Threads, MaxMemory: o.MaxMemory,
		Projection: o.Strategy == Projection, Uncompressed: o.Uncompressed,
		Progress: o.Progress, Resumable: o.Resumable, Resume: o.Resume,
	}
	if o.Checkpoint != nil {
		opt.CheckpointEvery = o.CheckpointEvery
		opt.Checkpoint = func(sol *Solution) error {
			sol, err := j.deliver(j.problems[0], sol)
			if err != nil {
				return err
			}
			return o.Checkpoint(sol)
		}
	}
	return opt
}

func (j *job) runMethod(ctx context.Context, method Method, sides [2]operator.Pencil, opt *adi.Options) ([]*Solution, error) {
	first := j.problems[0]
	if method == ADI && len(j.problems) == 2 {
		p, q, err := adi.Gramians(ctx, sides[0], first.u, j.problems[1].u, opt)
		return []*Solution{p, q}, err
	}
	projected := &krylov.Options{
		Tol: opt.Tol, MaxSteps: opt.MaxSteps, Threads: opt.Threads, MaxMemory: opt.MaxMemory,
		Shifts: opt.Shifts, RightShifts: opt.RightShifts, Extended: method == ExtendedKrylov, Uncompressed: opt.Uncompressed,
		Progress: opt.Progress, Resumable: opt.Resumable, Resume: opt.Resume,
		CheckpointEvery: opt.CheckpointEvery, Checkpoint: opt.Checkpoint,
	}
	return j.each(func(p *problem) (*Solution, error) {
		left, u := sides[0], p.u
		if p != first {
			left = sides[1]
		}
		if j.maps[0].Negate {
			u = operand.Times(-1, u)
		}
		switch {
		case method == ADI && p.form == lyapunov:
			return adi.Lyapunov(ctx, left, u, p.sigma, opt)
		case method == ADI:
			return adi.Sylvester(ctx, left, sides[1], u, p.v, opt)
		case p.form == lyapunov:
			return krylov.Lyapunov(ctx, left, u, p.sigma, projected)
		}
		return krylov.Sylvester(ctx, left, sides[1], u, p.v, projected)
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
