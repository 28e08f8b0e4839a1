package mateq

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/result"
)

// job is one call of the package. Its methods work in the problems' units.
type job struct {
	// problems holds one equation, or the two of a pair of Gramians.
	problems []*problem
	opt      Options
	pool     *parallel.Pool

	// maps lead from the two sides' pencils to those that the iteration sees.
	maps [2]system.Map

	start       time.Time
	fingerprint string
	notices     []string
}

func newJob(opt *Options, read func() ([]*problem, error)) (j *job, err error) {
	j = &job{start: time.Now()}
	if j.opt, err = opt.complete(); err != nil {
		return nil, err
	}
	if j.problems, err = read(); err != nil {
		return nil, err
	}
	j.pool = parallel.New(j.opt.Threads)
	plain := system.For(j.problems[0].Discrete)
	j.maps = [2]system.Map{plain, plain}
	return j, nil
}

// solve returns a solution for each problem, or nil.
func solve(ctx context.Context, opt *Options, read func() ([]*problem, error)) ([]*Solution, error) {
	j, err := newJob(opt, read)
	if err != nil {
		return nil, err
	}
	if j.opt.Resumable || j.opt.Resume != nil {
		j.fingerprint = j.problems[0].Fingerprint()
	}
	solutions, err := anyE(ctx, j, j.run)
	if err != nil && ctx.Err() == nil {
		err = j.explain(ctx, err)
	}
	if slices.Contains(solutions, nil) {
		return nil, err
	}
	for i, sol := range solutions {
		err = cmp.Or(err, j.addDoubts(j.problems[i], sol))
		var failure error
		if solutions[i], failure = j.deliver(j.problems[i], sol); failure != nil {
			return nil, failure
		}
	}
	return solutions, err
}

func (j *job) run(ctx context.Context) ([]*Solution, error) {
	p := j.problems[0]
	switch {
	case p.Y != nil && cmp.Or(j.opt.Method, Dense) != Dense:
		return nil, badInput("the %s method needs a factored right-hand side; a full Y takes the dense method", j.opt.Method)
	case p.Form == system.Lyapunov && len(j.opt.RightShifts) > 0:
		return nil, badInput("a Lyapunov equation takes one list of shifts, and none for the right side")
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case p.Empty():
		return j.each(func(p *problem) (*Solution, error) { return p.emptySolution(), nil })
	case p.Left.Split != nil && p.Left.Split.Finite == 0:
		return j.each(func(p *problem) (*Solution, error) { return p.zeroSolution(), nil })
	case p.NeedsStability() && !p.Discrete && p.Left.A.Max == 0:
		if err := system.CheckE(ctx, j.pool, p.Left); err != nil {
			return nil, err
		}
		return nil, &fault.UnstableError{Advice: zeroMatrix}
	}
	if j.opt.Resume != nil {
		if err := j.prepareResume(); err != nil {
			return nil, err
		}
	}
	ctx = j.withSolver(ctx)
	switch j.opt.Method {
	case "":
		return j.automatic(ctx)
	case Dense:
		return j.direct(ctx)
	}
	return j.iterateParted(ctx, j.opt.Method, j.opt.MaxSteps)
}

// each solves the problems in turn. It goes on after one that has not converged.
func (j *job) each(solve func(*problem) (*Solution, error)) (solutions []*Solution, first error) {
	for _, p := range j.problems {
		sol, err := solve(p)
		if sol == nil {
			return nil, err
		}
		solutions, first = append(solutions, sol), cmp.Or(first, err)
	}
	return solutions, first
}

// sideBySide is each, with the problems solved at the same time if there is room for that.
func (j *job) sideBySide(room bool, solve func(*problem) (*Solution, error)) ([]*Solution, error) {
	if !room {
		return j.each(solve)
	}
	solutions, errs := make([]*Solution, len(j.problems)), make([]error, len(j.problems))
	j.pool.For(len(j.problems), func(i int) { solutions[i], errs[i] = solve(j.problems[i]) })
	if at := slices.Index(solutions, nil); at >= 0 {
		return nil, errs[at]
	}
	return solutions, cmp.Or(errs...)
}

func (j *job) notice(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); text != "" && !slices.Contains(j.notices, text) {
		j.notices = append(j.notices, text)
	}
}

// deliver returns sol as the caller is to see it.
func (j *job) deliver(p *problem, sol *Solution) (out *Solution, err error) {
	if out = sol; !p.Empty() {
		if out, err = p.Convert(sol, system.Outward); err != nil {
			return nil, err
		}
	}
	out.Notices = slices.Concat(j.notices, sol.Notices)
	if len(sol.Stats.Shifts) > 0 && j.moved() {
		notice := "the eigenvalues of both sides were moved into the stable region, which leaves X as it is; the shifts refer to the moved ones"
		if sol.Gain != nil {
			notice = "A has an eigenvalue at −1, so the iteration ran on −A and −B, which leaves X and the gain as they are; the shifts refer to that system"
		}
		out.Notices = append(out.Notices, notice)
	}
	out.Stats.Elapsed = time.Since(j.start)
	if j.opt.Resumable {
		j.seal(out)
	}
	return out, nil
}

func (p *problem) emptySolution() *Solution {
	sol := &Solution{Status: result.Converged, Stats: result.Stats{Method: string(Dense)}}
	switch {
	case p.Y != nil:
		sol.X = &mat.Dense{}
	case p.Form != system.Lyapunov:
		sol.L, sol.R = &mat.Dense{}, &mat.Dense{}
	case p.Sigma != nil:
		sol.Z, sol.D = &mat.Dense{}, &mat.Dense{}
	default:
		sol.Z = &mat.Dense{}
	}
	return sol
}
