package engine

import (
	"cmp"
	"context"
	"errors"
	"math/cmplx"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/result"
)

// LargeFactor is the size in bytes from which the pages of a factorization are
// worth planning for.
const LargeFactor = 8 << 20

// Method is an iteration, as the engine drives it.
type Method interface {
	// Ready reports whether, by the method's own estimate, its iterates are worth
	// measuring.
	Ready() bool
	// Step advances, and calls Run.Report. A fault.ErrNotConverged says why it cannot.
	Step(ctx context.Context) error
	// Verify estimates the errors of the iterates, while the factorizations are at hand.
	// It may find that the method is not ready after all.
	Verify(ctx context.Context) error
	// Iterate returns the solution of a task so far.
	Iterate(task int) (Iterate, error)
	// Tighten asks more of a task whose solution has been judged, and reports
	// whether further steps can help.
	Tighten(task int, sol *result.Solution) bool
	// State returns the arrays to resume a task from. The engine takes them over.
	// The function rest computes what compression has cut off, or nil.
	State(task int, rest func() *result.Solution) map[string]*mat.Dense
	// Layout names the tall ones among those arrays.
	Layout() map[string]Tall
}

// Iterate is a solution as a method holds it.
type Iterate struct {
	X lowrank.Sum
	// Remaining is the residual that further steps are still meant to remove.
	Remaining float64
	// The norm of the error, in the caller's units: what further steps would remove,
	// and what they would not. Until it is Verified, the first may be far too low.
	Truncation, Rounding float64
	Verified             bool

	// Repeat, if set, lets compression destroy the blocks of X to save memory. Should the one
	// solution that it can then form fall short, Repeat starts the task again, and is not set a second time.
	Repeat func()

	// Measure is set for an equation that is not the task's own, because it is not linear. It
	// stands in for Run.Compress, and sets the Gain in the caller's units. It also returns a
	// function for the residual that one rounding error in each term can cause.
	Measure func(x lowrank.Sum, goal lowrank.Goal, sol *result.Solution) (lowrank.Outcome, func() float64)
}

// Run is one call of an iterative solver.
type Run struct {
	Settings
	Pool  *parallel.Pool
	Cache *Cache
	Tasks []*Task

	started, saved time.Time
	sizes          map[oriented]stability.Sizes
}

// oriented names a pencil of the run, or its transpose.
type oriented struct {
	source int
	trans  bool
}

// Sizes returns those of a side's pencil, which it measures once. Only that first call is unsafe
// for concurrent use.
func (r *Run) Sizes(s Side) stability.Sizes {
	key := oriented{s.Source, s.Trans}
	if _, known := r.sizes[key]; !known {
		if r.sizes == nil {
			r.sizes = map[oriented]stability.Sizes{}
		}
		r.sizes[key] = stability.SizesOf(r.Pool, s.Pencil)
	}
	return r.sizes[key]
}

// Solve drives a method until the solutions that it returns meet the tolerance, or
// until it can do no more. With an error, the solutions are nil or the best so far.
func (r *Run) Solve(ctx context.Context, m Method) ([]*result.Solution, error) {
	defer r.Cache.Release()
	solutions, errs := make([]*result.Solution, len(r.Tasks)), make([]error, len(r.Tasks))
	spent := make([]*spending, len(r.Tasks))
	for {
		stop := r.Advance(ctx, m)
		if stop == nil || errors.Is(stop, fault.ErrNotConverged) {
			r.collect()
			stop = cmp.Or(m.Verify(ctx), stop)
		}
		if stop == nil && !m.Ready() {
			continue
		}
		if r.leavesNothing(ctx, stop) {
			return make([]*result.Solution, len(r.Tasks)), stop
		}
		r.reclaim()
		r.Pool.For(len(solutions), func(i int) {
			if spent[i] == nil {
				solutions[i], spent[i], errs[i] = r.solution(m, i, r.Resumable, stop == nil)
			}
		})
		if err := cmp.Or(errs...); err != nil {
			return make([]*result.Solution, len(r.Tasks)), err
		}
		again := false
		for i, sol := range solutions {
			if spent[i] != nil && spent[i].short {
				spent[i].repeat()
				solutions[i], spent[i], again = nil, nil, true
			} else {
				again = stop == nil && sol.Status != result.Converged && m.Tighten(i, sol) || again
			}
		}
		if !again {
			return solutions, r.conclude(ctx, solutions, stop)
		}
	}
}

// Advance takes steps until the method is ready, or says why it stopped.
func (r *Run) Advance(ctx context.Context, m Method) error {
	for !m.Ready() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := m.Step(ctx); err != nil {
			return err
		}
		if err := r.checkpoint(m); err != nil {
			return err
		}
	}
	return nil
}

// leavesNothing reports whether an error that has ended the steps comes without a
// solution: there is none, or the work has not begun.
func (r *Run) leavesNothing(ctx context.Context, stop error) bool {
	if stop == nil || ctx.Err() != nil || errors.Is(stop, fault.ErrNotConverged) {
		return false
	}
	begun := slices.ContainsFunc(r.Tasks, func(t *Task) bool { return len(t.Stats.History) > 0 })
	return !begun || errors.Is(stop, fault.ErrUnstable) || errors.Is(stop, fault.ErrSingular) || errors.Is(stop, fault.ErrOverflow)
}

// Report notes the steps so far, and the method's own estimate of each task's
// residual. A task that took no part in the last step has a negative one.
func (r *Run) Report(steps int, residuals ...float64) {
	for i, t := range r.Tasks {
		if !(residuals[i] < 0) {
			t.Stats.Steps, t.Stats.Factorizations = steps, r.Cache.Made
			t.Stats.History = append(t.Stats.History, result.Progress{Steps: steps, Factorizations: r.Cache.Made, Residual: residuals[i]})
		}
	}
	if r.Progress != nil {
		r.Progress(result.Progress{Steps: steps, Factorizations: r.Cache.Made, Residual: slices.Max(residuals)})
	}
}

// Fit returns the shift for the step after the given number, within the limit on
// steps. A conjugate pair that does not fit becomes a real shift, unless the caller
// has chosen it. Fit reports false if no step is left.
func (r *Run) Fit(steps, count int, σ complex128, chosen bool) (shift complex128, fitting int, ok bool) {
	switch {
	case r.MaxSteps == 0 || steps+count <= r.MaxSteps:
		return σ, count, true
	case steps < r.MaxSteps && !chosen:
		return complex(-cmplx.Abs(σ), 0), 1, true
	}
	return σ, 0, false
}

// ErrStepLimit is wrapped by the error of a run that the caller's limit has ended.
var ErrStepLimit = errors.New("the limit")

// StepLimit returns that error.
func (r *Run) StepLimit() error {
	return fault.Errorf(fault.ErrNotConverged, "%w of %d steps is reached", ErrStepLimit, r.MaxSteps)
}

// Singular returns the error for a matrix that could not be factored. That may
// show an eigenvalue at −σ, or only a lack of precision.
func (r *Run) Singular(ctx context.Context, key Key) error {
	r.Cache.Release()
	if err := stability.Confirm(ctx, r.Cache.Pencils[key.Source], 0-key.Shift, false); err != nil {
		return err
	}
	return fault.Errorf(fault.ErrNotConverged, "%w: a shifted matrix cannot be factored", ErrPrecision)
}

func (r *Run) checkpoint(m Method) error {
	if r.Checkpoint == nil || time.Since(r.saved) < r.CheckpointEvery || m.Ready() {
		return nil
	}
	sol, _, err := r.solution(m, 0, true, false)
	if err != nil {
		return err
	}
	sol.Status = result.Interrupted
	err = r.Checkpoint(sol)
	r.saved = time.Now()
	return err
}

// reclaim lets the next phase of a large solve reuse the pages of the last.
func (r *Run) reclaim() {
	r.Cache.Release()
	r.collect()
}

// collect does so, and keeps the factorizations.
func (r *Run) collect() {
	size := r.Cache.Traits[0].FactorBytes
	if r.Cache.Traits[0].Iterative {
		size = r.Cache.Traits[0].HeldBytes // Building the hierarchy leaves as much garbage.
	}
	if size > LargeFactor {
		memory.Reclaim(size)
	}
}

// conclude settles the statuses, and returns the error that goes with them.
func (r *Run) conclude(ctx context.Context, solutions []*result.Solution, stop error) (err error) {
	for _, sol := range solutions {
		switch {
		case sol.Status != result.NotConverged:
		case stop == nil || errors.Is(stop, fault.ErrNotConverged):
			err = Failure(sol, r.Tol, stop)
		case errors.Is(stop, ctx.Err()):
			sol.Status, err = result.Interrupted, stop
		default:
			err = stop
		}
	}
	return err
}
