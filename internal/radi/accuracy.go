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
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/result"
)

// To first order, the error of an iterate solves the Lyapunov equation of the closed loop, with
// the residual as its right-hand side. So it is estimated as that of ADI is: by the most that an
// earlier residual has added to X, and by a solve that shows the slowest modes.

// ledger is what the iteration has learnt of its error. Sizes of X are in the caller's units.
type ledger struct {
	first float64 // The norm of the first residual.
	// The sum of the sizes of all terms of X, and that of all changes of L.
	size, moved float64
	// The most that any residual so far has added to those, for its norm.
	sizeGain, movedGain float64
	marks               []mark
	slowGain            float64 // The most that a solve has shown of the first.
	noise               float64 // The sum of the residuals that have been rounded.

	normF, normG float64 // For typical rows.
	careful      bool    // Solves are refined, with precise residuals.
	leftover     float64 // The relative error of the last one that was.
	rounding     float64 // The error that no further step removes.

	truncation float64 // The error that they would.
	verified   bool    // It has been estimated since the last step.
	tightened  int
}

// mark is the state before a step.
type mark struct{ size, moved, residual float64 }

// iterationShare is the part of the tolerance at which the iteration stops; the rest is for
// compression.
const iterationShare = 0.6

// leastResidual is as far as a residual is driven for the sake of the error.
const leastResidual = 1e-70

// open starts the ledger from the first state.
func (it *iteration) open() {
	sizes := it.Sizes(it.side)
	it.ledger = ledger{
		first: it.norms.residual(),
		normF: sizes.A, normG: sizes.E,
		// In other units, the error of an unsymmetric pencil in the caller's can only be measured.
		careful: it.task.Rescaled() && !it.Cache.Traits[it.side.Source].Symmetric,
	}
	it.goal = min(iterationShare*it.Tol, it.task.ErrorGoal) * it.first
	it.openWatch()
	if it.gainOnly {
		it.openSamples()
	}
}

// conditioning returns the relative error that a step's solve in float64 is likely to cause.
// It is the rounding of F against the rate at which the step's modes decay.
func (it *iteration) conditioning(st step) float64 {
	return dense.Eps * (cmplx.Abs(st.σ) + it.normF/it.normG) / -real(st.σ) * st.cancellation
}

// wantsCare reports whether rounding threatens so much of the error allowed that solves are
// worth refining, which more than doubles their cost.
func (it *iteration) wantsCare(st step) bool {
	const share = 0.1
	return !it.careful && it.conditioning(st)*st.size > share*min(engine.ErrorPerTol*it.Tol, engine.UsefulError)*(it.size+st.size)
}

// book enters a step, before it changes the state.
func (it *iteration) book(st step, sketch *mat.Dense) {
	_, _, toL := it.parts(st.update)
	size, moved, residual := it.size+st.size, it.moved+length(mul(sketch, toL)), it.norms.residual()
	it.marks = append(it.marks, mark{it.size, it.moved, residual})
	for _, m := range it.marks {
		it.sizeGain, it.movedGain = max(it.sizeGain, (size-m.size)/m.residual), max(it.movedGain, (moved-m.moved)/m.residual)
	}
	relative := it.conditioning(st)
	if it.careful {
		relative = (it.leftover + dense.Eps) * st.cancellation
	}
	it.size, it.moved, it.rounding, it.verified = size, moved, it.rounding+2*relative*st.size, false
	it.noise += residual
}

// bookReflection enters a term Z Zᵀ that leaves the residual as it is, and so says nothing of the
// gain. The error of its subspace counts as often as Z is ill-conditioned.
func (it *iteration) bookReflection(z *mat.Dense, poles []complex128, condition float64) {
	size, worst := math.Pow(it.side.StateNorm(z), 2), 0.0
	for _, σ := range poles {
		worst = max(worst, it.conditioning(step{σ: σ, cancellation: 1}))
	}
	for i := range it.marks {
		it.marks[i].size += size
	}
	it.size, it.rounding, it.verified = it.size+size, it.rounding+2*(worst+dense.Eps*condition)*size, false
}

// roundingError returns the error that no further step removes. A rounding error in W adds to
// X as W itself does, but only to first order.
func (it *iteration) roundingError() float64 {
	return it.rounding + 4*dense.Eps*(it.size+math.Sqrt(max(it.sizeGain, it.slowGain)*it.noise)*math.Sqrt(it.size))
}

// Verify estimates the error, and lowers the goal if X or the gain is not good enough.
func (it *iteration) Verify(ctx context.Context) error {
	const (
		margin = 0.5 // So that one more round is as a rule enough.
		// The goal is a tenth of what is allowed, so this many times it is not worth a round.
		tolerated = 4
	)
	residual := it.norms.residual()
	if it.verified || residual == 0 || !it.Ready() {
		it.verified = it.Ready()
		return nil
	}
	goal := it.task.ErrorGoal * it.size
	// What a vanished probe has added bounds the gain of any residual.
	hidden := it.probeGain * residual
	if !it.probed || hidden > goal {
		slow, err := it.hiddenError(ctx)
		if err != nil {
			return err
		}
		hidden, it.slowGain = slow, max(it.slowGain, slow/residual)
	}
	it.truncation, it.verified, it.task.Stats.Factorizations = max(it.sizeGain*residual, hidden), true, it.Cache.Made
	feared := it.truncation
	if !it.probed && len(it.Shifts) == 0 && !it.planner.SeemsReal() {
		// No solve shows a mode that is lightly damped and barely excited.
		feared = max(feared, hidden/min(it.LeastDamping(it.task), it.planner.LeastDamping()))
	}
	wanted := goal / feared
	if it.movedGain > 0 {
		wanted = min(wanted, it.task.ErrorGoal*math.Sqrt(it.norms.gain)/(it.movedGain*residual))
	}
	if wanted*tolerated >= 1 {
		wanted = 1
	}
	if wanted = min(wanted, iterationShare*it.Tol/it.relativeResidual()); wanted < 1 && residual > leastResidual*it.first {
		it.tighten(margin * max(wanted, leastResidual))
	}
	return nil
}

// hiddenError estimates the error in the slowest modes. One with the rate λ and the part w of W
// adds w²/2λ to X, and a solve with the closed loop gives w/λ.
func (it *iteration) hiddenError(ctx context.Context) (float64, error) {
	const (
		// The shift is this far below the slowest, and is not 0, where A may be singular.
		farBelow, retreat = 1e-6, 100
		// A vanished probe shows that no mode is more than about so many times slower than the slowest shift.
		nearby = 4
	)
	slowest := min(it.planner.Slowest(), it.Sizes(it.side).Typical())
	σ, factor := complex(-farBelow*slowest, 0), 1.0
	for _, key := range it.Cache.Keys() {
		if it.probed && imag(key.Shift) == 0 && -real(key.Shift) <= slowest {
			σ, factor = key.Shift, nearby
		}
	}
	// The solve is for all of W.
	signs, state := it.signs, it.state
	_, _, l := it.parts(it.state)
	w := it.whole()
	it.signs, it.state, it.carried.σ = it.wholeSigns(), dense.Join(w, l), 0
	defer func() {
		it.signs, it.state = signs, state
		it.Cache.KeepOnly(slices.DeleteFunc(it.Cache.Keys(), func(key engine.Key) bool { return !it.planner.Used(key.Shift) })...)
	}()
	for ; ; σ *= retreat {
		key := engine.Key{Source: it.side.Source, Shift: σ}
		if err := it.Cache.PrepareRound(ctx, []engine.Key{key}, nil, it.budget(), false); err != nil {
			return 0, err
		}
		s, err := it.solve(σ)
		if errors.Is(err, fault.ErrSingular) && -real(σ) < slowest {
			continue
		} else if errors.Is(err, fault.ErrSingular) {
			return math.Inf(1), nil
		} else if err != nil {
			return 0, err
		}
		v := kernel.Product(it.Pool, s.u, false, s.mix, false)
		if image := length(dense.Apply(it.side.MulE, v, false)); image > 0 {
			return factor * math.Pow(it.side.StateNorm(v), 2) * length(w) / image / 2, nil
		}
		return 0, nil
	}
}

// Tighten lowers the goal if the solution has only just missed the tolerance, or if X has turned
// out smaller than its terms, so that the truncation error counts for more.
func (it *iteration) Tighten(_ int, sol *result.Solution) bool {
	const step, times = 1.0 / 8, 3
	factor, allowed := 1.0, engine.ErrorPerTol*it.Tol
	switch {
	case sol.ErrorEstimate > allowed && it.truncation > step*it.roundingError():
		factor = step * allowed / sol.ErrorEstimate
	case it.Tol < sol.Residual && sol.Residual < it.Tol+it.relativeResidual()/step, it.relativeResidual() > step*step*sol.Residual:
		factor = step
	}
	if it.tightened++; it.tightened > times || !(factor < 1 && factor*it.norms.residual() > leastResidual*it.first) {
		return false
	}
	it.tighten(factor)
	return true
}
