package krylov

import (
	"math"
	"slices"
)

// Within these factors of its floor, a residual is likely to be all rounding
// error, or may be.
const atFloor, nearFloor = 20, 300

// A residual that has not halved in this many steps has stalled.
const patience = 6

// projectionDue reports whether to solve the projected equation now. That costs
// O(k³), and is put off until the steps since the last time have cost as much or
// the space has grown by a sixth.
func (g *galerkin) projectionDue() bool {
	const (
		cheapDimension = 48 // Below it, the solve costs less than a step's overhead.
		flopRatio      = 10 // Of the solve's work per k³ to a new vector's per n k.
	)
	for _, s := range g.sides {
		if s.Len() == 0 || s.cycle == nil && s.reduced == nil && len(s.queue) > 0 && !s.Exhausted() {
			return false
		}
	}
	return slices.ContainsFunc(g.sides, func(s *side) bool {
		k, added := g.dimension(), s.Len()-len(s.ritz)
		return added > 0 && (k <= cheapDimension || 6*added >= k || added*s.Pencil.Dim() >= flopRatio*k*k)
	})
}

// gainSince returns the factor by which the residual has fallen since a step.
func (g *galerkin) gainSince(step int) float64 {
	before, after := math.MaxFloat64, math.MaxFloat64
	for _, p := range g.eq.Stats.History {
		if after = min(after, p.Residual); p.Steps <= step {
			before = after
		}
	}
	return before / after
}

// atRoundingFloor reports whether the residual has stalled where rounding could
// be the cause.
func (g *galerkin) atRoundingFloor() bool {
	steps := max(patience, g.steps()/6)
	if g.best.residual > atFloor*g.best.floor {
		steps *= 2
	}
	return !g.Uncompressed && g.best.residual <= nearFloor*g.best.floor && g.gainSince(g.steps()-steps) < 2
}

// hopeless reports whether, with no limit from the caller, the solve should end.
func (g *galerkin) hopeless() bool {
	if g.MaxSteps > 0 {
		return false
	}
	k := g.dimension()
	if k < patientDimension || g.steps() < 20 || 2*k > max(g.left().Pencil.Dim(), g.right().Pencil.Dim()) {
		return k >= maxDimension
	}
	if g.best == nil {
		return true
	}
	// Convergence tends to speed up, so the forecast gets the benefit of a factor 2.
	halves := math.Log(g.best.residual/g.Tol) / math.Log(g.gainSince(g.steps()/2))
	return k >= maxDimension || float64(k)*(1+halves/2) > 2*maxDimension
}

func (g *galerkin) whyStopped() string {
	switch {
	case g.exhausted():
		return "the space is complete, so the equation is too ill-conditioned for projection; try the dense method"
	case g.eq.Lyapunov:
		return "more steps are of little use; the solution may have no low rank, or other shifts may do better"
	}
	return "more steps are of little use; if the spectra of A and -B are not apart, only the dense method can solve it"
}

const (
	// A space below this dimension is cheap enough to go on with in any case: a
	// small model converges at the latest when the space is whole.
	patientDimension = 600
	// A larger space is no longer of low rank, and its projection takes minutes.
	maxDimension = 3000
)
