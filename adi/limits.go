package adi

import (
	"context"
	"errors"
	"math"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
)

const (
	// hopelessGrowth is a rise of the residual that leaves no digit of the solution.
	hopelessGrowth = 1e30
	// A solve with this relative error after refinement spoils the residual factor for good.
	hopelessSolve = 0.1
	// A shift that has waited behind this many others is not coming back.
	maxKept = 48
)

// demand returns the logarithm of the reduction that is still wanted.
func (it *iteration) demand() float64 {
	excess := 0.0
	parts, _ := it.active()
	for _, p := range parts {
		excess = max(excess, p.norm()/p.goal)
	}
	return math.Log(max(1, iterationShare*excess))
}

func (it *iteration) stepsLeft() float64 {
	return it.log.StepsLeft(it.resumed, it.residual(), it.demand())
}

func (it *iteration) diverged() bool { return !(it.residual() < hopelessGrowth) }

// checkDivergence ends a run that has diverged, and names an eigenvalue if one is the cause.
func (it *iteration) checkDivergence(ctx context.Context) error {
	if !it.diverged() {
		return nil
	}
	if _, err := it.survey(ctx); err != nil {
		return err
	}
	for _, t := range it.tasks { // X = 0 is better than what the steps have made.
		if err := t.start(it.Run); err != nil {
			return err
		}
		t.aim(it.Run)
	}
	return fault.Errorf(fault.ErrNotConverged, "the iteration diverges: the shifts do not suit the system, or it has an unstable mode that could not be found")
}

func (it *iteration) budget() engine.Budget {
	held, _ := it.bytes(0)
	return engine.Budget{Reserved: held, Batch: it.Pool.Threads(), MaxKept: max(maxKept, 2*len(it.Shifts)), Spare: it.once && len(it.tasks) == 1 && it.tasks[0].Lyapunov}
}

// checkMemory takes the error of the cache. It also asks for room to form the result,
// once the factorizations are gone, and states an amount that should see the solve
// through, not just its next step.
func (it *iteration) checkMemory(err error) error {
	const usualSteps = 60
	held, output := it.bytes(0)
	var factors int64
	if short, ok := errors.AsType[*fault.MemoryError](err); ok {
		factors = short.Needed - held
	} else if it.MaxMemory == 0 || held+output <= it.MaxMemory {
		return err
	}
	held, output = it.bytes(max(usualSteps-it.steps, it.steps/2))
	return &fault.MemoryError{Needed: held + max(factors, output), Limit: it.MaxMemory}
}

// bytes estimates the storage of the pencils with the solution after some more
// steps, and that of the compressed solution.
func (it *iteration) bytes(steps int) (held, output int64) {
	const residualCopies = 6 // W, two new blocks, E times one, and a solve's work.
	held = it.Cache.PencilBytes()
	for _, t := range it.tasks {
		width := dense.Width(t.Factors[0])
		columns := int64(t.x.Columns() + steps*width)
		for _, s := range t.Side[:t.Sides()] {
			held += 8 * int64(s.Dim()) * (columns + residualCopies*int64(width))
			output += 8 * int64(s.Dim()) * columns
		}
	}
	if !it.Resumable && it.Checkpoint == nil && !it.Uncompressed {
		output = output * 2 / 3 // The usual share that compression keeps.
	}
	return held, output
}
