package engine

import (
	"math"
	"sort"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/result"
)

const (
	// Beyond defaultSteps, factors are too wide to be called low-rank.
	defaultSteps = 2500
	// From patience steps on, a run ends if its recent pace would need more than
	// pessimism times the limit. The pace often quickens as isolated modes run out.
	patience  = 600
	pessimism = 1.5
)

// Log holds a method's residual after each step since it was started or resumed.
type Log []result.Progress

// StepsLeft extrapolates the pace of the later half of the log, which starts after the given
// step. The demand is the logarithm of the reduction of the residual that is still wanted.
func (l Log) StepsLeft(start int, residual, demand float64) float64 {
	steps := l[len(l)-1].Steps
	earlier := l[sort.Search(len(l), func(i int) bool { return l[i].Steps >= (steps+start)/2 })]
	pace := math.Log(earlier.Residual/residual) / float64(steps-earlier.Steps)
	return demand / max(0, pace)
}

// Prospects returns an error if a run with no limit from the caller should give up. It was
// started or resumed after the step start.
func (r *Run) Prospects(steps, start int, stepsLeft func() float64) error {
	taken := steps - start
	if r.MaxSteps > 0 || taken < patience {
		return nil
	}
	needed := float64(taken) + stepsLeft()
	if taken < defaultSteps && needed <= pessimism*defaultSteps {
		return nil
	}
	cause := "the solution has no low rank at this tolerance, as happens with very light damping"
	if len(r.Shifts) > 0 {
		cause = "the shifts do not suit the system, or its solution has no low rank"
	}
	if math.IsInf(needed, 0) {
		return fault.Errorf(fault.ErrNotConverged, "the iteration has stalled after %d steps: %s", steps, cause)
	}
	return fault.Errorf(fault.ErrNotConverged, "at the pace of its %d steps, the iteration would take about %.0f: %s; loosen the tolerance, or set a higher step limit",
		steps, 100*math.Ceil(needed/100), cause)
}
