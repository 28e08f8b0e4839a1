package adi

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/shiftplan"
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
	log            engine.Log // The worst residual after each step of this call.

	planner  *shiftplan.Planner
	schedule *schedule // Of the caller's shifts.
	coming   []step
	once     bool // Only the factorizations of the coming steps are worth their storage.

	// The next step at which a mode that looks unstable is worth a test, and the wait
	// after that. Each false alarm doubles the wait.
	nextTest, testWait int
	planned            float64 // The residual at the start of the round.
	nextSearch         int     // The step from which a stall is worth a search for a slow mode.
}

// task is one equation under way.
type task struct {
	*engine.Task
	parts []*part
	x     lowrank.Sum
	ledger
	tightened int
	repeated  bool // Its steps have been taken again, since compression had spent their blocks.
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
		t.aim(run)
		it.tasks = append(it.tasks, t)
	}
	if len(run.Shifts) > 0 {
		it.schedule = newSchedule(run.Shifts, run.RightShifts, it.steps)
	}
	return it, nil
}

// start splits the right-hand side into parts.
func (t *task) start(run *engine.Run) error {
	t.parts, t.x = nil, lowrank.Sum{}
	t.open(run)
	factors := [][]*mat.Dense{t.Factors[:t.Sides()]}
	if t.Sigma != nil {
		positive, negative, err := splitBySign(run.Pool, t.Factors[0], t.Sigma, t.Rescaled())
		if err != nil {
			return err
		}
		factors = [][]*mat.Dense{{positive}, {negative}}
	}
	for i := range t.Sides() {
		t.x.Sketchers[i] = lowrank.NewSketcher(t.Side[i].Dim(), expectedBlocks*dense.Width(t.Factors[0]))
	}
	for k, ws := range factors {
		p := &part{sign: float64(1 - 2*k)}
		for i, w := range ws {
			s := &side{Side: t.Side[i], role: i, task: t, sketcher: t.x.Sketchers[i]}
			s.source, s.identityE = run.Cache.Pencils[s.Source], run.Cache.Traits[s.Source].IdentityE
			s.reset(run.Pool, w)
			p.sides = append(p.sides, s)
		}
		t.parts = append(t.parts, p)
	}
	return nil
}

// aim sets the first goals. Directions that are set aside before a step must leave room
// for the error that a weak input may have.
func (t *task) aim(run *engine.Run) {
	for _, p := range t.parts {
		p.goal = min(iterationShare*run.Tol, t.ErrorGoal) * t.RightSideSize
		p.measure(run.Pool)
	}
}

// splitBySign returns P and N with B Σ Bᵀ = P Pᵀ − N Nᵀ. Either may be nil. With
// PᵀN = 0 no terms cancel later; but that costs the small rows their digits, so it is
// left out if the rows are uneven.
func splitBySign(pool *parallel.Pool, b, sigma *mat.Dense, uneven bool) (positive, negative *mat.Dense, err error) {
	q, r := b, dense.Identity(dense.Width(b)).Dense()
	if !uneven {
		q, r = dense.QR(pool, b)
	}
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

// norm returns the norm of the residual, in the iteration's units.
func (t *task) norm() (worst float64) {
	for _, p := range t.parts {
		worst = max(worst, p.norm())
	}
	return worst
}

// residual returns the iteration's own estimate of the caller's relative residual.
func (t *task) residual() (worst float64) {
	if !t.Rescaled() || t.RightSideSize == 0 {
		return t.norm() / cmp.Or(t.RightSideSize, math.Inf(1))
	}
	for _, p := range t.parts {
		if w := p.sides[0].whole(); w != nil {
			worst = max(worst, t.GivenResidual(nil, w, p.sides[len(p.sides)-1].whole()))
		}
	}
	return worst
}

// residual returns the worst relative residual, in the iteration's units.
func (it *iteration) residual() (worst float64) {
	for _, t := range it.tasks {
		if !t.done() {
			worst = max(worst, t.norm()/t.RightSideSize)
		}
	}
	return worst
}

// active returns the parts that are still iterated.
func (t *task) active() []*part {
	if t.done() {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(t.parts), (*part).done)
}

// active returns those of all tasks, and their sides.
func (it *iteration) active() (parts []*part, sides []*side) {
	for _, t := range it.tasks {
		for _, p := range t.active() {
			parts, sides = append(parts, p), append(sides, p.sides...)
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
	out := engine.Iterate{X: t.x, Truncation: t.truncation, Rounding: t.roundingError(), Verified: t.verified}
	if !t.verified {
		out.Truncation = t.gain * t.norm()
	}
	out.Truncation += t.gapError() // It is not rounding, and so no excuse.
	if !t.done() {
		out.Remaining = t.residual()
	}
	// Stored factors are not ours to destroy. Nor is it wise where rounding may call for a second try.
	const roundingShare = 0.25 // Of the tolerance.
	rounding := dense.Eps * t.operator * t.ownSize / t.RightSideSize
	if it.Resume == nil && !t.repeated && rounding < roundingShare*it.Tol && (it.MaxSteps == 0 || it.MaxSteps > 3*it.steps) {
		out.Repeat = func() {
			t.repeated = true
			t.Notices = append(t.Notices, "the steps were taken twice, since the first solution, formed in place to save memory, fell short")
			it.restart(t)
		}
	}
	return out, nil
}

// Tighten lowers the goal of a task that has only just missed the tolerance, or whose X
// has turned out smaller than its terms, so that the truncation error counts for more.
func (it *iteration) Tighten(task int, sol *result.Solution) bool {
	// A few times by this factor leaves the iteration's own residual no part to speak of.
	const step, times = 1.0 / 8, 3
	t, factor := it.tasks[task], 1.0
	if it.Tol < sol.Residual && sol.Residual < it.Tol+2*t.residual() {
		factor = step
	}
	if allowed := engine.ErrorPerTol * it.Tol; sol.ErrorEstimate > allowed && t.truncation > step*t.roundingError() {
		factor = step * min(1, allowed/sol.ErrorEstimate)
	}
	if t.tightened == times || !(factor < 1) || !(factor*t.norm() > leastResidual*t.RightSideSize) {
		return it.startCarefully(t, sol)
	}
	t.tightened++
	t.tighten(it.Pool, factor)
	return true
}

// startCarefully starts a task again with refined solves, if the rounding of plain ones
// has spoilt its solution. It reports whether it has.
func (it *iteration) startCarefully(t *task, sol *result.Solution) bool {
	_, able := it.Cache.Pencils[t.Side[0].Source].(precise.Pencil)
	spoilt := sol.Status == result.NotConverged || sol.ErrorEstimate > engine.ErrorPerTol*max(it.Tol, engine.DefaultTol)
	if !able || !spoilt || !t.unrefined || !it.restart(t) {
		return false
	}
	t.careful = true
	return true
}

// restart takes a task back to X = 0, and reports whether it could.
func (it *iteration) restart(t *task) bool {
	if t.start(it.Run) != nil {
		return false
	}
	it.planner, it.coming, it.resumed, it.log = shiftplan.New(it.Run), nil, it.steps, nil
	t.aim(it.Run)
	return true
}

// tighten sets the goal below the present residual by the given factor.
func (t *task) tighten(pool *parallel.Pool, factor float64) {
	goal := factor * t.norm()
	for _, p := range t.parts {
		p.tighten(pool, goal)
	}
}
