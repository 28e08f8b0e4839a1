package adi

import (
	"context"
	"math"
	"slices"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/parallel"
)

// The error of an iterate solves the equation itself, with the residual W Tᵀ as its
// right-hand side. So it is the residual times a gain, which can be anything up to the
// norm of the inverse operator. This file estimates it, and the part of rounding.

// ledger is what a task has learnt of its error. Sizes of X are in the caller's units.
type ledger struct {
	size    float64 // The sum of the sizes of all terms of X.
	ownSize float64 // The same in the iteration's units.
	// gain is the most that any residual so far has added to X, for its norm.
	gain  float64
	marks []mark

	operator  float64 // ‖A‖ ‖F‖ + ‖E‖ ‖B‖, for typical rows.
	normsOfA  float64 // ‖A‖ ‖B‖, likewise.
	careful   bool    // Solves are refined, with precise residuals.
	unrefined bool    // Some were not.
	rounding  float64 // The error that the solves have left.
	noise     float64 // The sum of the residuals that have been rounded, and of the like terms A L Rᵀ B of unrefined solves.
	gap       float64 // About the norm of the true residual less W Tᵀ, as inexact solves cause it.

	truncation float64 // The error that further steps would remove.
	verified   bool    // It has been estimated since the last step.
}

// unseenGain allows for directions that gain more than any that the residual has had.
const unseenGain = 4

// mark is the state before a step.
type mark struct {
	size, residual float64
	gap            float64 // What the inexact solves of the step have left.
}

// conditioning returns the relative error that a solve in float64 is likely to cause.
func (l *ledger) conditioning(added, ownAdded float64) float64 {
	return dense.Eps * l.operator * l.gain * ((l.ownSize + ownAdded) / (l.size + added))
}

// open starts the ledger. Where the engine has changed the units of an unsymmetric
// pencil, the error in the caller's can only be measured, so all solves are refined.
func (t *task) open(run *engine.Run) {
	careful := false
	var a, e [2]float64
	for i, s := range t.Side[:t.Sides()] {
		careful = careful || t.Rescaled() && !run.Cache.Traits[s.Source].Symmetric
		sizes := run.Sizes(s)
		a[i], e[i] = sizes.A, sizes.E
	}
	last := t.Sides() - 1
	t.ledger = ledger{operator: a[0]*e[last] + e[0]*a[last], normsOfA: a[0] * a[last], careful: careful}
}

// sizeOf returns the size of the terms that a step of a part would add to X, in the
// caller's units and in the iteration's, and ‖L‖ ‖R‖ of its first term.
func (p *part) sizeOf(pool *parallel.Pool, st step) (size, own, blocks float64) {
	weights, _ := st.coefficients(0)
	for i := range st.count {
		term, ownTerm := math.Abs(weights[i]), math.Abs(weights[i])
		for _, s := range p.sides {
			length, power := dense.FrobeniusOn(pool, s.fresh[i].V), 2/float64(len(p.sides))
			if ownTerm *= math.Pow(length, power); s.task.Rescaled() {
				length = s.StateNorm(s.fresh[i].V)
			}
			term *= math.Pow(length, power)
		}
		size, own = size+term, own+ownTerm
		if i == 0 {
			blocks = ownTerm / math.Abs(weights[0])
		}
	}
	return size, own, blocks
}

// book enters the solves of the given sides in their ledgers, and returns the sides
// whose solves must be made again.
func (it *iteration) book(sides []*side, st step) (again []*side) {
	for _, t := range it.tasks {
		own := slices.DeleteFunc(slices.Clone(sides), func(s *side) bool { return s.task != t })
		if len(own) > 0 && !t.enter(it.Pool, st, it.Tol) {
			again = append(again, own...)
		}
	}
	return again
}

// enter books the solves of a step. It reports false, and books nothing, if they prove
// to need a refinement that they have not had.
func (t *task) enter(pool *parallel.Pool, st step, tol float64) bool {
	// Refinement more than doubles the cost of a step, so it waits until rounding
	// threatens this share of the error allowed.
	const carefulFrom = 0.1
	var added, ownAdded, leftover, defects float64
	for _, p := range t.active() {
		size, own, blocks := p.sizeOf(pool, st)
		defects += t.normsOfA * blocks
		for _, s := range p.sides {
			leftover += size * s.leftover * 2 / float64(len(p.sides))
		}
		added, ownAdded = added+size, ownAdded+own
	}
	residual := t.norm()
	marks := append(t.marks, mark{size: t.size, residual: residual})
	for _, m := range marks {
		t.gain = max(t.gain, (t.size-m.size+added)/m.residual)
	}
	if !t.careful && t.conditioning(added, ownAdded) > carefulFrom*min(engine.ErrorPerTol*tol, engine.UsefulError) {
		t.careful = true
		return false
	}
	if !t.careful && added > 0 {
		leftover = added * t.conditioning(added, ownAdded)
		t.noise += defects
		t.unrefined = true
	}
	t.marks, t.size, t.ownSize = marks, t.size+added, t.ownSize+ownAdded
	t.rounding, t.noise, t.verified = t.rounding+leftover, t.noise+residual, false
	return true
}

// roundingError returns the error that no further step removes. A rounding error in W
// adds to X as W itself does, but only to first order.
func (t *task) roundingError() float64 {
	noise := t.noise
	if t.Sigma != nil && t.RightSideSize > 0 { // Splitting by sign rounds terms that may cancel.
		noise += t.TermSize() / t.RightSideSize * t.TermSize()
	}
	return t.rounding + 2*dense.Eps*(t.size+math.Sqrt(unseenGain*t.gain*noise)*math.Sqrt(t.size))
}

// Verify estimates the errors of the iterates, and lowers the goals of those that are
// not good enough.
func (it *iteration) Verify(ctx context.Context) error {
	const (
		margin = 0.5 // So that one more round is as a rule enough.
		// The goal is a tenth of what is allowed, so this many times it is not worth a round.
		tolerated = 4
	)
	for _, t := range it.tasks {
		if t.verified || t.RightSideSize == 0 {
			continue
		}
		hidden := 0.0
		for _, p := range t.parts {
			own, err := it.hiddenError(ctx, t, p)
			if err != nil {
				return err
			}
			hidden = max(hidden, own)
		}
		t.truncation, t.verified, t.Stats.Factorizations = max(t.gain*t.norm(), hidden), true, it.Cache.Made
		// No solve shows a mode that is lightly damped and barely excited. So where there may
		// be one, the iteration goes on until it would stand out of the residual.
		feared := t.truncation
		if it.schedule == nil && !it.planner.SeemsReal() {
			feared = max(feared, hidden/min(it.LeastDamping(t.Task), it.planner.LeastDamping()))
		}
		wanted := t.ErrorGoal * t.size / feared
		if wanted*tolerated >= 1 {
			wanted = 1
		}
		if t.Rescaled() {
			wanted = min(wanted, iterationShare*it.Tol/t.residual())
		}
		if t.done() && wanted < 1 && t.norm() > leastResidual*t.RightSideSize {
			t.tighten(it.Pool, margin*max(wanted, leastResidual))
		}
	}
	it.dropUnused()
	return nil
}

// leastResidual is as far as a residual is driven for the sake of the error. Its
// square, which Gram matrices form, is still far from underflow.
const leastResidual = 1e-70
