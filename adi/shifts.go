package adi

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/shiftplan"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/operator"
)

// next returns the coming step, with its factorizations at hand.
func (it *iteration) next(ctx context.Context) (step, error) {
	if it.Cache.Review() && it.schedule == nil { // Shifts that cost a factorization need another plan.
		it.coming = nil
	}
	if len(it.coming) == 0 {
		if err := it.plan(ctx); err != nil {
			return step{}, err
		}
	}
	st := &it.coming[0]
	σ, count, ok := it.Fit(it.steps, st.count, st.shifts[0][0], it.schedule != nil)
	if !ok {
		return step{}, it.StepLimit()
	}
	if count < st.count {
		*st = sameShift(σ)
	}
	if err := it.Prospects(it.steps, it.resumed, it.stepsLeft); err != nil {
		return step{}, err
	}
	err := it.prepare(ctx)
	it.coming = it.coming[1:]
	return *st, err
}

// plan lists the steps of a round.
func (it *iteration) plan(ctx context.Context) error {
	it.removeDrift()
	situation, err := it.survey(ctx)
	if err != nil {
		return err
	}
	if it.schedule != nil {
		it.coming = it.schedule.cycle()
		return nil
	}
	shifts, err := it.slowShifts(ctx)
	if err != nil {
		return err
	}
	if len(shifts) == 0 {
		shifts, it.once = it.planner.Next(situation)
	}
	for _, σ := range shifts {
		it.coming = append(it.coming, sameShift(σ))
	}
	return nil
}

// survey has the planner look at the residuals, and returns an error if a mode in
// them proves to be unstable.
func (it *iteration) survey(ctx context.Context) (shiftplan.Situation, error) {
	s := shiftplan.Situation{Steps: it.steps, Taken: it.steps - it.resumed, Demand: it.demand(), StepsLeft: it.stepsLeft}
	parts, _ := it.active()
	for _, p := range parts {
		for _, side := range p.sides {
			s.Residuals = append(s.Residuals, shiftplan.Residual{Side: side.Side, Sketch: side.sketch, Recent: side.recent, Turns: side.turns, Excess: p.norm() / p.goal})
		}
	}
	for i, suspects := range it.planner.Survey(s) {
		for _, θ := range suspects {
			// With two lists of shifts, neither side need be stable.
			if len(it.RightShifts) > 0 {
				break
			}
			it.Cache.MakeRoom(engine.Key{Source: s.Residuals[i].Source, Shift: θ}, it.budget())
			if err := it.test(ctx, s.Residuals[i].Pencil, θ); err != nil {
				return s, err
			}
		}
	}
	return s, nil
}

// needs returns what the steps must have factored, in order and without repeats.
func (it *iteration) needs(steps []step) (keys []engine.Key) {
	_, sides := it.active()
	for _, st := range steps {
		for _, s := range sides {
			for _, σ := range st.factored(s.role) {
				if key := (engine.Key{Source: s.Source, Shift: σ}); !slices.Contains(keys, key) {
					keys = append(keys, key)
				}
			}
		}
	}
	return keys
}

// prepare factors what the first of the coming steps needs.
func (it *iteration) prepare(ctx context.Context) error {
	now, later := it.needs(it.coming[:1]), it.needs(it.coming)
	if err := it.checkMemory(it.Cache.PrepareRound(ctx, now, later, it.budget(), it.once)); err != nil {
		return err
	}
	for _, key := range now {
		if _, err := it.Cache.Get(key); errors.Is(err, fault.ErrSingular) && len(it.RightShifts) == 0 {
			if err := it.acceptSingular(ctx, key); err != nil {
				return err
			}
		} else if err != nil {
			return err
		}
	}
	return nil
}

// solveAt sets re + i·im to (A + σE)⁻¹ b for a side, at a shift that has been prepared.
func (it *iteration) solveAt(s *side, σ complex128, re, im, b *mat.Dense) error {
	f, _ := it.Cache.Get(engine.Key{Source: s.Source, Shift: σ})
	if !s.task.careful {
		return inexact.Solve(f, s.tol, re, im, b, s.Trans)
	}
	leftover, err := precise.Solve(s.source, f, σ, re, im, b, s.Trans, s.StateNorm)
	if s.leftover += leftover; err == nil && !(leftover < hopelessSolve) {
		return fault.Errorf(fault.ErrNotConverged, "%w: refinement gains no digits in a shifted system", engine.ErrPrecision)
	}
	return err
}

// failedSolve returns the error for a solve that has failed. A pencil that iterates finds
// only then that its matrix is singular.
func (it *iteration) failedSolve(ctx context.Context, err error, s *side, st step) error {
	if errors.Is(err, fault.ErrSingular) && it.iterates(s) && len(it.RightShifts) == 0 {
		return it.Singular(ctx, engine.Key{Source: s.Source, Shift: st.shifts[s.role][0]})
	}
	return err
}

// acceptSingular goes on with a matrix that is singular to working precision, if its
// solves can be refined and no unstable eigenvalue is the cause.
func (it *iteration) acceptSingular(ctx context.Context, key engine.Key) error {
	p := it.Cache.Pencils[key.Source]
	if _, able := p.(precise.Pencil); !able || !it.Cache.Accept(key) {
		return it.Singular(ctx, key)
	}
	for _, t := range it.tasks {
		t.careful = true
	}
	return it.test(ctx, p, 0-key.Shift)
}

// test returns an error if the pencil has an unstable eigenvalue near θ. It does nothing
// soon after a false alarm.
func (it *iteration) test(ctx context.Context, p operator.Pencil, θ complex128) error {
	const firstWait = 4
	if it.steps < it.nextTest && !it.diverged() {
		return nil
	}
	it.testWait = 2*it.testWait + firstWait
	it.nextTest = it.steps + it.testWait
	return stability.Confirm(ctx, p, θ, false)
}
