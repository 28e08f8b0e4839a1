package adi

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/adi/internal/shiftplan"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// iterationShare is the part of the tolerance at which the iteration stops; the
// rest is for compression.
const iterationShare = 0.6

// iteration is ADI as an engine.Method. Its tasks take the same steps.
type iteration struct {
	*engine.Run
	tasks          []*task
	steps, resumed int
	log            []result.Progress // The worst residual after each step of this call.

	planner  *shiftplan.Planner
	schedule *schedule // Of the caller's shifts.
	coming   []step
	once     bool // Only the factorizations of the coming steps are worth their storage.

	// The next step at which a mode that looks unstable is worth a test, and the wait
	// after that. Each false alarm doubles the wait.
	nextTest, testWait int
}

// task is one equation under way.
type task struct {
	*engine.Task
	parts     []*part
	x         lowrank.Sum
	tightened int
}

func newIteration(run *engine.Run) (*iteration, error) {
	it := &iteration{Run: run, planner: shiftplan.New(run)}
	for _, given := range run.Tasks {
		t := &task{Task: given}
		err := t.start(run)
		if err == nil && run.Resume != nil {
			err = it.resume(t)
		}
		if err != nil {
			return nil, err
		}
		for _, p := range t.parts {
			p.goal = iterationShare * run.Tol * t.RightSideSize
			p.measure(run.Pool)
		}
		it.tasks = append(it.tasks, t)
	}
	if len(run.Shifts) > 0 {
		it.schedule = newSchedule(run.Shifts, run.RightShifts, it.steps)
	}
	return it, nil
}

// start splits the right-hand side into parts.
func (t *task) start(run *engine.Run) error {
	factors := [][]*mat.Dense{t.Factors[:t.Sides()]}
	if t.Sigma != nil {
		positive, negative, err := splitBySign(run.Pool, t.Factors[0], t.Sigma)
		if err != nil {
			return err
		}
		factors = [][]*mat.Dense{{positive}, {negative}}
	}
	for i := range t.Sides() {
		t.x.Sketchers[i] = lowrank.NewSketcher(t.Side[i].Dim(), expectedBlocks*dense.Width(t.Factors[0]))
	}
	for k, ws := range factors {
		p := &part{x: &t.x, sign: float64(1 - 2*k)}
		for i, w := range ws {
			s := &side{Side: t.Side[i], role: i, identityE: run.Cache.Traits[t.Side[i].Source].IdentityE, sketcher: t.x.Sketchers[i]}
			s.reset(run.Pool, w)
			p.sides = append(p.sides, s)
		}
		t.parts = append(t.parts, p)
	}
	return nil
}

// splitBySign returns P and N with B Σ Bᵀ = P Pᵀ − N Nᵀ and PᵀN = 0. Either may be nil.
func splitBySign(pool *parallel.Pool, b, sigma *mat.Dense) (positive, negative *mat.Dense, err error) {
	q, r := dense.QR(pool, b)
	values, vectors, err := lapack.SymEigen(kernel.Product(nil, product(r, sigma), false, r, true), true, nil)
	if err != nil {
		return nil, nil, err
	}
	vectors.Apply(func(_, j int, v float64) float64 { return v * math.Sqrt(math.Abs(values[j])) }, vectors)
	split, _ := slices.BinarySearch(values, 0)
	if split > 0 {
		negative = kernel.Product(pool, q, false, dense.Columns(vectors, 0, split), false)
	}
	if split < len(values) {
		positive = kernel.Product(pool, q, false, dense.Columns(vectors, split, len(values)), false)
	}
	return positive, negative, nil
}

func (t *task) done() bool {
	return t.RightSideSize == 0 || !slices.ContainsFunc(t.parts, func(p *part) bool { return !p.done() })
}

// residual returns the iteration's own estimate of the relative residual.
func (t *task) residual() (worst float64) {
	for _, p := range t.parts {
		worst = max(worst, p.norm())
	}
	return worst / cmp.Or(t.RightSideSize, math.Inf(1))
}

func (it *iteration) residual() (worst float64) {
	for _, t := range it.tasks {
		worst = max(worst, t.residual())
	}
	return worst
}

// active returns the parts that are still iterated, and their sides.
func (it *iteration) active() (parts []*part, sides []*side) {
	for _, t := range it.tasks {
		for _, p := range t.parts {
			if !p.done() && !t.done() {
				parts, sides = append(parts, p), append(sides, p.sides...)
			}
		}
	}
	return parts, sides
}

func (it *iteration) Ready() bool {
	return !slices.ContainsFunc(it.tasks, func(t *task) bool { return !t.done() })
}

// record measures the residuals after a step, and reports them.
func (it *iteration) record(ctx context.Context, st step) error {
	it.steps += st.count
	it.planner.Record(st.shifts[0][0])
	residuals := slices.Repeat([]float64{-1}, len(it.tasks))
	for i, t := range it.tasks {
		if t.done() {
			continue
		}
		for _, p := range t.parts {
			if !p.done() {
				p.measure(it.Pool)
			}
		}
		residuals[i], t.Stats.Shifts = t.residual(), append(t.Stats.Shifts, st.shifts[0][:st.count]...)
		if !t.Lyapunov {
			t.Stats.RightShifts = append(t.Stats.RightShifts, st.shifts[1][:st.count]...)
		}
	}
	it.log = append(it.log, result.Progress{Steps: it.steps, Residual: it.residual()})
	it.Report(it.steps, residuals...)
	return it.checkDivergence(ctx)
}

func (it *iteration) Iterate(task int) (engine.Iterate, error) {
	t := it.tasks[task]
	if t.done() {
		return engine.Iterate{X: t.x}, nil
	}
	return engine.Iterate{X: t.x, Remaining: t.residual()}, nil
}

// Tighten lowers the goal of a task that has only just missed the tolerance.
func (it *iteration) Tighten(task int, sol *result.Solution) bool {
	// Twice by this factor leaves the iteration's own residual no part to speak of.
	const factor, times = 1.0 / 8, 2
	t := it.tasks[task]
	if t.tightened == times || !(sol.Residual < it.Tol+2*t.residual()) {
		return false
	}
	t.tightened++
	for _, p := range t.parts {
		p.tighten(it.Pool, factor)
	}
	return true
}
