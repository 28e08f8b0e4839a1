package radi

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/result"
)

// The iteration stabilizes the modes that the cost sees. One that it does not see stays as it
// is, and X converges to a solution that does not stabilize. This file makes sure of the
// closed loop.
//
// The probe is a few random columns that take each step along with W. The feedback leaves an
// unseen mode alone, and no step shrinks a mode that does not decay. So if the probe vanishes
// there is no such mode, which has cost next to nothing. Otherwise search.go looks for
// the modes, and reflects them.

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

	startedOver bool
}

func (it *iteration) definite() bool { return positive(it.signs) && positive(it.weight) }

// newProbe returns nil for an indefinite equation, whose closed loop can be unstable in other ways.
func (it *iteration) newProbe() *mat.Dense {
	if !it.definite() {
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
		return it.startOver(ctx, fault.Errorf(fault.ErrNotConverged, "the iteration diverges"))
	case it.stable:
	case now.residual() > it.overgrown:
		it.overgrown = math.Inf(1)
		return it.startOver(ctx, nil)
	case it.steps >= it.nextSearch && !it.reached() && now.residual() > stalled*it.log[len(it.log)/2].Residual:
		it.nextSearch = math.MaxInt
		return it.search(ctx)
	}
	return nil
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
