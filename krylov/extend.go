package krylov

import (
	"context"
	"errors"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/shift"
)

// takeShifts gives each side the shifts that it is to cycle through, if any.
func (g *galerkin) takeShifts() error {
	for i, s := range g.sides {
		switch list := [][]complex128{g.Shifts, g.RightShifts}[i]; {
		case g.Extended:
			s.cycle = []complex128{cmplx.Inf(), 0}
		case len(list) == 0:
			s.cycle = g.left().cycle
		default:
			shifts, notices, err := shift.Normalize(list)
			if err != nil {
				return err
			}
			s.cycle, g.eq.Notices = onePerPair(shifts), append(g.eq.Notices, notices...)
		}
	}
	return nil
}

// extend extends the side that lags, or both in parallel. It reports false if
// neither can go on.
func (g *galerkin) extend(ctx context.Context) (bool, error) {
	moving := g.nextToMove()
	if len(moving) == 0 {
		return false, nil
	}
	// Where memory holds only one factorization, the sides take turns.
	for len(moving) > 0 {
		coming := g.coming(moving)
		if err := g.Cache.Prepare(ctx, coming[:1], coming, g.budget()); err != nil {
			return false, err
		}
		errs, waiting := make([]error, len(moving)), slices.Clone(moving)
		g.Pool.For(len(moving), func(i int) {
			if !g.Cache.Has(coming[i]) {
				return
			}
			f, err := g.Cache.Get(coming[i])
			if err == nil {
				err = moving[i].advance(f)
			}
			if errs[i] = err; err == nil {
				waiting[i] = nil
			}
		})
		for i, s := range moving {
			if err := g.avoid(ctx, s, errs[i]); err != nil {
				return false, err
			}
		}
		moving = slices.DeleteFunc(waiting, func(s *side) bool { return s == nil })
	}
	if g.left().cycle == nil {
		kept := g.coming(nil)
		if g.left().reach() > 0 || g.right().reach() > 0 {
			// Of the first shifts, ∞ and 0 are never used again.
			kept = append(kept, slices.DeleteFunc(g.Cache.Keys(), func(key engine.Key) bool { return key.Shift == 0 || cmplx.IsInf(key.Shift) })...)
		}
		g.Cache.KeepOnly(kept...)
	}
	return true, nil
}

// nextToMove fills the queues of shifts, and returns the sides whose turn it is.
func (g *galerkin) nextToMove() (moving []*side) {
	for i, s := range g.sides {
		if s.Exhausted() {
			continue
		}
		if s.cycle != nil {
			s.refill()
		} else if len(s.queue) == 0 {
			g.plan(s, g.sides[len(g.sides)-1-i])
		}
		if σ, _, ok := g.Fit(s.steps, arnoldi.Steps(s.queue[0]), s.queue[0], s.cycle != nil); ok {
			s.queue[0], moving = σ, append(moving, s)
		}
	}
	if len(moving) == 2 && moving[0].steps != moving[1].steps {
		return []*side{slices.MinFunc(moving, func(a, b *side) int { return a.steps - b.steps })}
	}
	return moving
}

// coming lists the factorizations in the order of their use, starting with
// those of the sides that move now.
func (g *galerkin) coming(moving []*side) (keys []engine.Key) {
	for _, s := range moving {
		keys = append(keys, s.key(s.queue[0]))
	}
	for i := range max(len(g.left().queue), len(g.right().queue)) {
		for _, s := range g.sides {
			if i < len(s.queue) && !s.Exhausted() && (g.MaxSteps == 0 || s.steps+i < g.MaxSteps) {
				keys = append(keys, s.key(s.queue[i]))
			}
		}
	}
	return keys
}

func (g *galerkin) budget() engine.Budget {
	b := engine.Budget{Reserved: g.Cache.PencilBytes(), Batch: g.Pool.Threads()}
	for _, s := range g.sides {
		b.Reserved += s.bytes(g.Cache.Traits[s.of.Source].FactorBytes / int64(len(g.sides)))
	}
	return b
}

// avoid deals with the failure, if any, of the next shift of s. If the shift is ours
// to choose and the equation may yet have a solution, it is moved a little.
func (g *galerkin) avoid(ctx context.Context, s *side, err error) error {
	if !errors.Is(err, fault.ErrSingular) {
		return err
	}
	a, e := "A", "E"
	if s != g.left() {
		a, e = "B", "F"
	}
	const (
		maxNudges = 3 // Only a singular pencil is singular at this many shifts in a row.
		// Enough to leave an eigenvalue, also one at 0, and too little to matter to the space.
		relative, absolute = 1.01, 1e-4
	)
	switch σ := s.queue[0]; {
	case cmplx.IsInf(σ) || s.nudges == maxNudges:
		return fault.Errorf(fault.ErrSingular, "%s is singular: for a descriptor system, call package mateq with its matrices", e)
	case g.eq.Lyapunov:
		return g.Singular(ctx, s.key(σ))
	case g.Extended:
		return fault.Errorf(fault.ErrSingular, "the extended Krylov method needs the inverse of %s, which is singular: use rational Krylov", a)
	case s.cycle != nil:
		return fault.Errorf(fault.ErrSingular, "%s + σ%s is singular at the shift σ = %.6g: use other shifts", a, e, σ)
	default:
		s.nudges++
		s.queue[0] = σ*relative - complex(absolute*s.typicalModulus(), 0)
		return nil
	}
}
