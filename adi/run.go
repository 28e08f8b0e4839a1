package adi

import (
	"cmp"
	"context"
	"errors"
	"math"
	"reflect"
	"time"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

const (
	defaultTol = 1e-10
	// iterationShare is the part of the tolerance at which the iteration stops; the
	// rest is for compression.
	iterationShare = 0.6
	// hopelessGrowth is a rise of the residual that leaves no digit of the solution.
	hopelessGrowth = 1e30
)

// run is one call: its equations take the same steps and share factorizations.
type run struct {
	Options
	store
	pool           *parallel.Pool
	equations      []*equation
	steps, resumed int
	started, saved time.Time
	planner        planner
}

func solve(ctx context.Context, opt *Options, equations ...lowrank.Equation) ([]*result.Solution, error) {
	solutions := make([]*result.Solution, len(equations))
	r, err := newRun(ctx, opt, equations)
	if err != nil {
		return solutions, err
	}
	defer r.releaseAll()
	for attempt := 0; ; attempt++ {
		err = r.iterate(ctx)
		if errors.Is(err, fault.ErrUnstable) || err != nil && r.steps == 0 && ctx.Err() == nil && !errors.Is(err, fault.ErrNotConverged) {
			return make([]*result.Solution, len(equations)), err
		}
		r.reclaim()
		r.pool.For(len(solutions), func(i int) { solutions[i] = r.solution(r.equations[i], r.Resumable) })
		if err != nil || attempt == 2 || !r.tighten(solutions) {
			break
		}
	}
	return solutions, r.conclude(ctx, solutions, err)
}

func newRun(ctx context.Context, opt *Options, equations []lowrank.Equation) (*run, error) {
	r := &run{started: time.Now(), saved: time.Now()}
	if opt != nil {
		r.Options = *opt
	}
	if err := r.check(equations); err != nil {
		return nil, err
	}
	if r.Tol == 0 {
		r.Tol = defaultTol
	}
	r.pool = parallel.New(r.Threads)
	first := equations[0]
	r.caches = []*cache{{pencil: first.Left}}
	if first.Right != nil && !(reflect.ValueOf(first.Left).Comparable() && first.Left == first.Right) {
		r.caches = append(r.caches, &cache{pencil: first.Right})
	}
	errs := make([]error, len(r.caches))
	r.pool.For(len(errs), func(i int) { errs[i] = r.caches[i].analyse(ctx) })
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	r.reclaim()
	return r, r.start(equations)
}

func (r *run) start(equations []lowrank.Equation) error {
	for i, given := range equations {
		eq := &equation{Equation: given, stats: result.Stats{Method: "adi"}}
		left, right := r.caches[0], r.caches[len(r.caches)-1]
		eq.Left, eq.U = left.pencil, left.order.enter(eq.U)
		eq.Orders = [2][]int32{left.order, right.order}
		if i == 1 {
			eq.Left = operator.Transpose(eq.Left)
		}
		sides := []side{{pencil: eq.Left, factors: left, trans: i == 1}}
		if eq.Right != nil {
			eq.Right, eq.V = right.pencil, right.order.enter(eq.V)
			sides = append(sides, side{pencil: operator.Transpose(eq.Right), factors: right, trans: true, role: 1})
		}
		err := eq.start(r.pool, sides)
		if err == nil && r.Resume != nil {
			err = eq.resume(r.pool, r.Resume)
			r.steps, r.resumed, r.made = eq.stats.Steps, eq.stats.Steps, eq.stats.Factorizations
		}
		if err != nil {
			return err
		}
		for _, p := range eq.parts {
			p.goal = iterationShare * r.Tol * eq.rhsNorm
			p.measure(r.pool)
		}
		r.equations = append(r.equations, eq)
	}
	return nil
}

// track is a side that is still iterated.
type track struct {
	*side
	part *part
}

func (r *run) tracks() []track {
	var tracks []track
	for _, eq := range r.equations {
		for _, p := range eq.parts {
			for _, s := range p.sides {
				if !p.done() {
					tracks = append(tracks, track{s, p})
				}
			}
		}
	}
	return tracks
}

// iterate takes steps until every part is done, or says why it stopped.
func (r *run) iterate(ctx context.Context) error {
	var coming []step
	for len(r.tracks()) > 0 {
		err := ctx.Err()
		if err == nil && len(coming) == 0 {
			coming, err = r.plan(ctx)
		}
		if err == nil {
			err = r.allow(&coming[0])
		}
		if err == nil {
			err = r.prepare(ctx, coming)
		}
		if err == nil {
			err = r.take(coming[0])
		}
		if err == nil {
			err = r.report()
		}
		if err != nil {
			return err
		}
		if coming = coming[1:]; !(r.residual() < hopelessGrowth) {
			if _, _, err := r.survey(ctx); err != nil {
				return err
			}
			return fault.Errorf(fault.ErrUnstable, "the iteration diverges: the system is unstable, or the shifts do not suit it")
		}
	}
	return nil
}

// take advances all sides together, and then adds their blocks to the solutions.
func (r *run) take(st step) error {
	if weights, _ := st.coefficients(0); weights[0] == 0 {
		return inputError("the shifts %v and %v cancel", st.shifts[0][0], st.shifts[1][0])
	}
	tracks := r.tracks()
	blocks, errs := make([][]lowrank.Block, len(tracks)), make([]error, len(tracks))
	r.pool.For(len(tracks), func(i int) { blocks[i], errs[i] = tracks[i].advance(r.pool, st) })
	if err := errors.Join(errs...); err != nil {
		return err
	}
	r.steps += st.count
	r.planner.used = append(r.planner.used, st.shifts[0][0])
	for _, eq := range r.equations {
		if eq.done() {
			continue
		}
		for _, p := range eq.parts {
			if !p.done() {
				eq.record(st, p, blocks[:len(p.sides)])
				blocks = blocks[len(p.sides):]
				p.measure(r.pool)
			}
		}
		s := &eq.stats
		s.Steps, s.Factorizations, s.Shifts = r.steps, r.made, append(s.Shifts, st.shifts[0][:st.count]...)
		if eq.Right != nil {
			s.RightShifts = append(s.RightShifts, st.shifts[1][:st.count]...)
		}
		s.History = append(s.History, result.Progress{Steps: r.steps, Factorizations: r.made, Residual: eq.residual()})
	}
	r.planner.log = append(r.planner.log, result.Progress{Steps: r.steps, Factorizations: r.made, Residual: r.residual()})
	return nil
}

func (r *run) residual() float64 {
	worst := 0.0
	for _, eq := range r.equations {
		worst = max(worst, eq.residual())
	}
	return worst
}

func (r *run) report() error {
	if r.Progress != nil {
		r.Progress(r.planner.log[len(r.planner.log)-1])
	}
	if r.Checkpoint == nil || time.Since(r.saved) < r.CheckpointEvery || len(r.tracks()) == 0 || !(r.residual() < hopelessGrowth) {
		return nil
	}
	sol := r.solution(r.equations[0], true)
	sol.Status = result.Interrupted
	err := r.Checkpoint(sol)
	r.saved = time.Now()
	return err
}

func (r *run) solution(eq *equation, resumable bool) *result.Solution {
	sol := eq.solution(r.pool, r.Tol, !r.Uncompressed, resumable)
	sol.Stats.Elapsed = time.Since(r.started)
	return sol
}

// reclaim lets the next phase of a large solve reuse the pages of the last.
func (r *run) reclaim() {
	r.releaseAll()
	if size := r.caches[0].traits.FactorBytes; size > largeFactor {
		memory.Reclaim(size)
	}
}

// tighten lowers the goal of each equation that has only just missed the
// tolerance, and reports whether there was any.
func (r *run) tighten(solutions []*result.Solution) (any bool) {
	for i, eq := range r.equations {
		if missed := solutions[i].Residual; r.Tol < missed && missed < r.Tol+2*eq.residual() {
			for _, p := range eq.parts {
				p.tighten(r.pool, 1.0/8)
			}
			any = true
		}
	}
	return any
}

// conclude settles the statuses, and returns the error that goes with them.
func (r *run) conclude(ctx context.Context, solutions []*result.Solution, stop error) error {
	var err error
	for i, sol := range solutions {
		// Only an iteration that has done its part can blame rounding.
		switch blameless := r.equations[i].done() || sol.Residual > 10*r.equations[i].residual(); {
		case sol.Status == result.Converged, sol.Status == result.RoundingLimited && blameless:
		case stop != nil && errors.Is(stop, ctx.Err()):
			sol.Status, err = result.Interrupted, stop
		case stop != nil:
			sol.Status, err = result.NotConverged, stop
		case math.IsNaN(sol.Residual):
			sol.Status, err = result.NotConverged, fault.Errorf(fault.ErrOverflow, "the solution is too large for float64")
		default:
			sol.Status, err = result.NotConverged, fault.Errorf(fault.ErrNotConverged,
				"rounding errors in the iteration have left the residual at %.2g, above the tolerance %.2g", sol.Residual, r.Tol)
		}
	}
	return err
}
