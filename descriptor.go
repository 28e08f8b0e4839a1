package mateq

import (
	"cmp"
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/result"
)

// With a singular E, the methods solve the equation whose right-hand side has been projected
// on the finite modes. This file holds what the front door does before and after them.

// anyE runs work on the problems as they are, and again on projected ones if their E proves to
// be singular. So a nonsingular E is checked just once, by the solver that it goes to.
func anyE[T any](ctx context.Context, j *job, work func(context.Context) (T, error)) (out T, err error) {
	first, opt := j.problems[0], j.opt
	if first.Left.Split == nil {
		out, err = work(ctx)
		if first.Form == system.Sylvester || !errors.Is(err, system.ErrDescriptor) {
			return out, err
		}
	}
	j.opt, j.notices = opt, nil
	if failure := j.project(ctx); failure != nil || first.Left.Split == nil {
		return out, cmp.Or(failure, imprecise("its E cannot be told from a singular one"))
	}
	return work(ctx)
}

// project brings the problems into their projected form, if E is singular.
func (j *job) project(ctx context.Context) error {
	pair, err := system.Separate(ctx, j.pool, j.problems[0].Left, j.opt.MaxMemory)
	split := pair.Split
	for i := 0; i < len(j.problems) && err == nil && split != nil; i, split = i+1, split.T() {
		j.problems[i].Project(split)
	}
	return err
}

// addDoubts adds to the error of a solution those of the projections: of its right-hand side,
// and its own part in the infinite modes, which a residual may not show.
func (j *job) addDoubts(p *problem, sol *Solution) error {
	split := p.Left.Split
	if split == nil {
		return nil
	}
	doubt := p.Doubt + split.Defect
	switch {
	case sol.Z != nil:
		doubt += 2 * split.Stray(sol.Z)
	case sol.L != nil:
		doubt += split.Stray(kernel.Product(j.pool, sol.L, false, dense.R(j.pool, dense.Join(sol.R)), true)) +
			p.Right.Split.T().Stray(kernel.Product(j.pool, sol.R, false, dense.R(j.pool, dense.Join(sol.L)), true))
	default:
		doubt += 2 * split.Stray(sol.X)
	}
	sol.Stats.Index, sol.ErrorEstimate = split.Index, sol.ErrorEstimate+doubt
	if sol.Status == result.NotConverged || sol.Status == result.Interrupted || sol.ErrorEstimate <= engine.ErrorPerTol*j.opt.Tol {
		return nil
	}
	engine.Judge(j.pool, p.Products(j.pool), sol, j.opt.Tol)
	return engine.Failure(sol, j.opt.Tol, nil)
}

// zeroSolution is that of a system with no finite eigenvalues.
func (p *problem) zeroSolution() *Solution {
	sol, n := p.emptySolution(), p.Left.Dim()
	sol.Notices = []string{"the system has no finite eigenvalues, so X is zero"}
	for _, m := range []*mat.Dense{sol.Z, sol.L, sol.R} {
		if m != nil {
			m.ReuseAs(n, 1)
		}
	}
	if sol.X != nil {
		sol.X.ReuseAs(n, n)
	} else if sol.D != nil {
		sol.D = mat.NewDense(1, 1, []float64{1})
	}
	return sol
}
