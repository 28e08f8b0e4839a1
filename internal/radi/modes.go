package radi

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/modes"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/riccati"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// The iteration stabilizes the modes that the cost sees. One that it does not see stays as it
// is, and X converges to a solution that does not stabilize. This file makes sure of the
// closed loop.
//
// The probe is a few random columns that take each step along with W. The feedback leaves an
// unseen mode alone, and no step shrinks a mode that does not decay. So if the probe vanishes
// there is no such mode, which has cost next to nothing. Otherwise package modes searches the
// closed loop, and a step with H = 0 reflects what it finds.

const (
	probeColumns = 2
	// A mode has the share 1 of the squared length of each column. That it has less than this
	// of both together happens once in 20,000 times.
	probeGoal = 1e-4
)

// watch is what is known of the stability of the closed loop.
type watch struct {
	stable    bool // The probe has vanished, or a search has been made.
	probed    bool // It was the probe, so the shifts have come near every mode.
	probeGain float64

	least    norms // The least of each norm so far.
	probeLog engine.Log
	deadline int // The step from which the probe must keep up a pace.

	suspects   []complex128 // Ritz values of the last survey that may be unstable.
	nextSearch int          // The step from which a stall is worth a search.
	overgrown  float64      // The residual at which growth is.
}

// newProbe returns nil for an indefinite equation, whose closed loop can be unstable in other ways.
func (it *iteration) newProbe() *mat.Dense {
	if !positive(it.signs) || !positive(it.weight) {
		return nil
	}
	return descriptor.Of(it.side.Pencil).Equations(dense.Random(it.side.Dim(), probeColumns))
}

// openWatch starts the watch from the present state.
func (it *iteration) openWatch() {
	const (
		patience = 100 // Steps; most runs are over by then.
		// A seen mode grows in W until the feedback takes hold. By this much, B can hardly reach it.
		overgrowth = 1e18
	)
	it.least, it.deadline, it.nextSearch, it.overgrown = it.norms, it.steps+patience, it.steps+patience, overgrowth*it.first
}

// Ready reports whether the residual is small and the closed loop stable.
func (it *iteration) Ready() bool { return it.reached() && it.stable }

func (it *iteration) needsSearch() bool {
	return it.reached() && (it.probes == 0 || it.norms.residual() == 0 || it.MaxSteps > 0 && it.steps >= it.MaxSteps)
}

// review looks at the probe and the residual after a step.
func (it *iteration) review(ctx context.Context) error {
	const (
		// A probe that has grown so much more than W holds a mode that W lacks.
		outgrown = 1e4
		// Once W is done, the probe gets this many steps before its pace is judged.
		grace    = 24
		diverged = 1e60
		stalled  = 0.1 // The later half of the run has left more than this of the residual.
	)
	now := it.norms
	it.least.probe, it.least.active = min(it.least.probe, now.probe), min(it.least.active, now.active)
	if it.reached() {
		it.deadline = min(it.deadline, it.steps+grace)
	}
	it.probeLog = append(it.probeLog, result.Progress{Steps: it.steps, Residual: now.probe})
	switch {
	case it.probes == 0:
	case now.probe <= probeGoal:
		it.stable, it.probed = true, true
		it.dropProbe()
	case it.steps >= it.deadline && it.probeDrags() || !(now.probe/it.least.probe <= outgrown*now.active/it.least.active):
		it.dropProbe()
		it.coming = nil
	}
	switch {
	case !(now.residual() < diverged*it.first):
		return fault.Errorf(fault.ErrNotConverged, "the iteration diverges")
	case now.residual() > it.overgrown:
		it.overgrown = math.Inf(1)
	case it.steps >= it.nextSearch && !it.reached() && now.residual() > stalled*it.log[len(it.log)/2].Residual:
		it.nextSearch = math.MaxInt
	default:
		return nil
	}
	return it.search(ctx)
}

// probeDrags reports whether the probe would more than double the run. It has all modes in it,
// and so is slow where some are lightly damped or do not decay.
func (it *iteration) probeDrags() bool {
	left := it.probeLog.StepsLeft(it.resumed, it.norms.probe, math.Log(it.norms.probe/probeGoal))
	if it.reached() {
		return !(left <= float64(it.steps-it.resumed))
	}
	return !(left <= float64(it.steps-it.resumed)+it.stepsLeft())
}

func (it *iteration) dropProbe() {
	p, q := it.width(), it.width()+it.probes
	if q == p {
		return
	}
	drop := func(m *mat.Dense) *mat.Dense {
		w, _, l := it.parts(m)
		return dense.Join(w, l)
	}
	it.state, it.sketch = drop(it.state), drop(it.sketch)
	it.probes, it.norms.probe, it.carried.σ = 0, 0, 0
	for i, b := range it.recent {
		it.recent[i] = b.columns(0, p)
	}
}

// singular returns the error for a shift at which no solve succeeds.
func (it *iteration) singular(ctx context.Context) error {
	if err := it.search(ctx); err != nil {
		return err
	}
	return fault.Errorf(fault.ErrNotConverged, "%w: a shifted matrix cannot be factored", engine.ErrPrecision)
}

// search finds the modes of the closed loop that do not decay, and stabilizes them. One on the
// edge is left to further steps, unless there are to be none.
func (it *iteration) search(ctx context.Context) error {
	it.dropProbe()
	it.Cache.Release()
	it.coming, it.carried.σ = nil, 0
	_, _, l := it.parts(it.state)
	loop, err := it.closedLoop(l)
	if err != nil {
		return errBreakdown
	}
	opt := modes.Options{Threads: it.Threads, Suspects: it.suspects}
	if it.MaxMemory > 0 {
		opt.MaxMemory = max(1, it.MaxMemory-it.factorBytes())
	}
	set, err := modes.Unstable(ctx, loop, opt)
	if errors.Is(err, fault.ErrUnstable) || errors.Is(err, fault.ErrSingular) { // These are no facts about the equation.
		return fault.Errorf(fault.ErrNotConverged, "the search for unstable modes in the closed loop has failed: %v", err)
	} else if err != nil {
		return err
	}
	if len(set.Values) > 0 {
		if err := it.stabilize(ctx, set); err != nil {
			return err
		}
	}
	if it.stable = it.reached(); it.stable && !set.Complete {
		it.task.Notices = append(it.task.Notices, Unproven)
	}
	return nil
}

// closedLoop returns the pencil (F − L Bᵀ, G).
func (it *iteration) closedLoop(l *mat.Dense) (operator.Pencil, error) {
	loop, err := operator.NewLowRank(it.side.Pencil, operand.Times(-1, l), it.b)
	return withSplit{loop, descriptor.Of(it.side.Pencil)}, err
}

// withSplit is a closed loop, which has the finite modes of the open one.
type withSplit struct {
	*operator.LowRank
	split *descriptor.Split
}

func (p withSplit) Split() *descriptor.Split { return p.split }

// Unproven is the notice for a search that was left in doubt.
const Unproven = "the search for unstable modes in the closed loop could not cover them all, as happens with very light damping; one that the cost does not see may have been missed"

// stabilize reflects the unstable ones among some modes of the closed loop.
func (it *iteration) stabilize(ctx context.Context, set *modes.Set) error {
	// A search gives a subspace to about this accuracy, and an eigenvalue on the edge likewise.
	const noise = 1e-13
	v, r := dense.QR(it.Pool, set.V)
	λ, err := dense.Solve(nil, transposed(r), transposed(mul(r, set.A))) // Λᵀ, in that basis.
	if err != nil {
		return errBreakdown
	}
	typical := stability.TypicalSize(it.side)
	edge := func(μ complex128) bool { return real(μ) <= noise*(typical+cmplx.Abs(μ)) }
	reach := dense.ScaledColumns(kernel.Product(it.Pool, v, true, it.b, false), dense.ColumnNorms(it.b), -1)
	size := max(length(λ), math.Sqrt(noise)*typical)
	reach.Scale(size, reach)
	for _, μ := range set.Values {
		if edge(μ) {
			μ = riccati.OnEdge(μ, false)
		}
		if imag(μ) >= 0 && riccati.Reach(dense.Of(λ), dense.Identity(dense.Width(λ)), dense.Of(reach), μ) <= noise*(size+typical) {
			return &riccati.Obstacle{Cause: riccati.Unreachable, Eigenvalue: μ}
		}
	}
	if at := slices.IndexFunc(set.Values, edge); at >= 0 && it.reached() {
		μ := set.Values[at]
		return &riccati.Obstacle{Cause: riccati.Unseen, Eigenvalue: complex(0, math.Abs(imag(μ)))}
	} else if at >= 0 {
		_, basis, err := lapack.Subspaces(λ.T(), nil, func(μ complex128) bool { return !edge(μ) }, false, nil)
		if err != nil || dense.Width(basis) == 0 {
			return err
		}
		basis, _ = dense.QR(nil, basis)
		v, λ = kernel.Product(it.Pool, v, false, basis, false), tmul(basis, mul(λ, basis))
	}
	return it.reflect(ctx, v, λ)
}

// reflect takes the step for an invariant subspace V of the closed loop, given Λᵀ. It leaves W as
// it is, and takes each eigenvalue to its mirror image.
func (it *iteration) reflect(ctx context.Context, v, λt *mat.Dense) error {
	p, m, k := it.width(), len(it.weight), dense.Width(v)
	bv := kernel.Product(it.Pool, it.b, true, v, false)
	negated := mat.DenseCopyOf(λt)
	negated.Scale(-1, negated)
	form, err := lapack.NewSchur(ctx, negated, nil, nil)
	var y squares
	for j := 0; j < m && err == nil; j++ {
		var z *mat.Dense
		if z, _, err = lapack.LyapunovFactor(ctx, form, rows(bv, j, j+1).T(), nil); err == nil {
			y.rows, y.signs = join(y.rows, z), append(y.signs, slices.Repeat(it.weight[j:j+1], k)...)
		}
	}
	if err != nil {
		return errors.Join(ctx.Err(), errBreakdown)
	}
	right := mat.NewDense(p+m, k, nil)
	rows(right, p, p+m).Copy(bv)
	w, err := inverse(squares{transposed(y.rows), y.signs}, right, slices.Concat(it.signs, it.weight))
	if err != nil {
		return err
	}
	z := kernel.Product(it.Pool, v, false, w.scaling, false)
	fz, gz := precise.Images(it.Cache.Pencils[it.side.Source], z, it.side.Trans)
	sketches := block{it.sketcher.Apply(it.Pool, fz), it.sketcher.Apply(it.Pool, gz), mul(bv, w.scaling)}
	update := it.spread(w.update, k)
	it.bookReflection(z, form.Eigenvalues(), mat.Cond(w.scaling, 2))
	it.add(term{z, w.signs, sketches})
	it.advance(gz, sketches.g, update)
	it.measure()
	return nil
}
