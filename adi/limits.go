package adi

import (
	"math"
	"math/cmplx"
	"sort"

	"github.com/mateq/mateq/fault"
)

const (
	// Beyond defaultSteps, factors are too wide to be called low-rank.
	defaultSteps = 2500
	// From patience steps on, a run ends if its recent pace would need more than
	// pessimism times the limit. The pace often quickens as isolated modes run out.
	patience  = 600
	pessimism = 1.5
)

// allow returns an error if the iteration should not take the step. It shortens a
// double step that would pass the caller's limit, unless the shifts are the caller's.
func (r *run) allow(st *step) error {
	taken, residual := r.steps-r.resumed, r.residual()
	switch {
	case r.MaxSteps > 0 && r.steps+st.count <= r.MaxSteps:
		return nil
	case r.MaxSteps > r.steps && len(r.Shifts) == 0:
		*st = sameShift(complex(-cmplx.Abs(st.shifts[0][0]), 0))
		return nil
	case r.MaxSteps > 0:
		return fault.Errorf(fault.ErrNotConverged, "the limit of %d steps is reached with the residual at %.2g, above the tolerance %.2g",
			r.MaxSteps, residual, r.Tol)
	case taken < patience:
		return nil
	}
	needed := float64(taken) + r.stepsLeft()
	if taken < defaultSteps && needed <= pessimism*defaultSteps {
		return nil
	}
	cause := "the solution has no low rank at this tolerance, as happens with very light damping"
	if len(r.Shifts) > 0 {
		cause = "the shifts do not suit the system, or its solution has no low rank"
	}
	if math.IsInf(needed, 0) {
		return fault.Errorf(fault.ErrNotConverged, "the residual has stalled at %.2g after %d steps: %s", residual, r.steps, cause)
	}
	return fault.Errorf(fault.ErrNotConverged, "the residual is %.2g after %d steps, and at this pace %.2g would take about %.0f: %s; loosen the tolerance, or set a higher step limit",
		residual, r.steps, r.Tol, 100*math.Ceil(needed/100), cause)
}

// stepsLeft extrapolates the pace of the later half of the run to the tolerance.
func (r *run) stepsLeft() float64 {
	log := r.planner.log
	earlier := log[sort.Search(len(log), func(i int) bool { return log[i].Steps >= (r.steps+r.resumed)/2 })]
	pace := math.Log(earlier.Residual/r.residual()) / float64(r.steps-earlier.Steps)
	return math.Log(r.residual()/r.Tol) / max(0, pace)
}
