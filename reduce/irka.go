package reduce

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/balanced"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/krylov"
)

// IRKA reduces a stable system to opt.Order states by the iterative rational
// Krylov algorithm, starting from the balanced truncation. For each pole λ of a
// converged model, with residue c bᵀ, and for s = −λ (1/λ in discrete time),
//
//	H(s) b = H_r(s) b,  cᵀ H(s) = cᵀ H_r(s),  cᵀ H′(s) b = cᵀ H_r′(s) b,
//
// as they must where the H2 error is least. If the sweeps do not settle, the
// best model comes with a fault.ErrNotConverged.
func IRKA(ctx context.Context, sys mateq.System, opt *Options) (*Model, error) {
	s, err := newProperPlant(ctx, sys, opt)
	if err != nil {
		return nil, err
	}
	if s.opt.Order == 0 || s.opt.MaxError > 0 {
		return nil, fault.Errorf(fault.ErrInput, "IRKA has no error bound, so it needs an order and takes no largest error")
	}
	if s.opt.MatchDC {
		return nil, fault.Errorf(fault.ErrInput, "IRKA chooses its own points to match; only balanced truncation can match the steady-state gain")
	}
	if err := s.opt.checkTarget(); err != nil {
		return nil, err
	}
	// The first sweeps run on a larger truncated model, where they cost next to
	// nothing. Its Gramians need not have converged: only the last sweeps count.
	s, b, err := s.balanceStable(ctx, (*plant).reachesTarget)
	if b == nil {
		return nil, err
	}
	start := &Model{}
	if err := s.truncate(b, max(1, min(b.Reliable, balanced.StandInOrder(min(s.opt.Order, b.Reliable)))), start); err != nil {
		return nil, err
	}
	if b.Values[0] == 0 || s.opt.Order == 0 {
		s.leading(b, 0, start)
		if err := s.complete(start); err != nil {
			return nil, err
		}
		s.balancedBases(b, 0, nil, start)
		start.Converged = true
		return s.deliver(b, 0, start, s.splitFailure())
	}
	m := &Model{}
	if start.Order < s.opt.Order {
		m.notice("the order was lowered from %d to %d, the numerical rank of the system", s.kept.count()+s.opt.Order, s.kept.count()+start.Order)
	}
	found, unconverged := s.interpolate(ctx, start, b.Values)
	if found == nil || !usable(unconverged) {
		return nil, unconverged
	}
	m.A, m.B, m.C = found.Model.A, found.Model.B, found.Model.C
	m.Sweeps, m.Converged, m.Notices = found.Sweeps, found.Converged, append(m.Notices, found.Notices...)
	if err := s.complete(m); err != nil {
		return nil, err
	}
	if s.opt.Bases {
		if err := s.interpolatingBases(found, m); err != nil {
			return nil, err
		}
	}
	return s.deliver(b, m.Order, m, cmp.Or(unconverged, s.splitFailure()))
}

// interpolate runs the sweeps, on a continuous system of ordinary scale. The
// Cayley pencil of a discrete system has the same Gramians, so the map keeps H2
// norms and with them the optimal models.
func (s *plant) interpolate(ctx context.Context, start *Model, hankelValues []float64) (*krylov.H2Result, error) {
	const solves = 100 // Each has a shift of its own.
	unit, discrete := s.scaled(), s.given.Discrete
	op, err := system.IterationPencil(s.withSolver(ctx, system.ExactWorkload(solves, 2*solves, 1)), s.pool, unit.pair, system.For(discrete), s.opt.Solver.MaxMemory)
	if err != nil {
		return nil, err
	}
	op, rows, cols := engine.Balanced(op)
	unit.b, unit.ct = dense.ScaledRows(unit.b, rows, 1), dense.ScaledRows(unit.ct, cols, 1)
	first := rescaled(krylov.Model{A: start.A, B: start.B, C: start.C}, -unit.gainExp, -unit.timeExp)
	if discrete {
		if first, err = s.mobius(first, 1, -1, 0.5, 0.5); err != nil {
			return nil, err
		}
	}
	// The weakest state's pole is known only as well as it stands out of the
	// rounding in the strongest.
	order := min(s.opt.Order, start.Order)
	pointTol := min(1e-4, max(1e-8, 1e-16*hankelValues[0]/hankelValues[order-1]))
	found, unconverged := krylov.IRKA(ctx, op, unit.b, unit.ct, &krylov.H2Options{
		Count: order, PointTol: pointTol, Start: &first, MaxSweeps: s.opt.MaxSweeps, Progress: s.opt.Sweep,
		Threads: s.pool.Threads(), MaxMemory: s.opt.Solver.MaxMemory,
	})
	if found == nil || !usable(unconverged) {
		return nil, system.For(discrete).Restate(unconverged)
	}
	if discrete {
		if found.Model, err = s.mobius(found.Model, 0.5, 1, -0.5, 1); err != nil {
			return nil, err
		}
	}
	found.Model = rescaled(found.Model, unit.gainExp, unit.timeExp)
	found.V = operand.ScaledDense(dense.ScaledRows(found.V, cols, 1), (unit.gainExp+unit.timeExp)/2-s.ct.Exponent())
	found.W = dense.ScaledRows(found.W, rows, 1)
	return found, unconverged
}

// rescaled returns a model of 2^gainExp H(s / 2^timeExp). Both exponents are even.
func rescaled(m krylov.Model, gainExp, timeExp int) krylov.Model {
	half := (gainExp + timeExp) / 2
	return krylov.Model{A: operand.ScaledDense(m.A, timeExp), B: operand.ScaledDense(m.B, half), C: operand.ScaledDense(m.C, half)}
}

// mobius returns the model with the pencil (αA + βI, γA + δI), in standard form.
func (s *plant) mobius(m krylov.Model, α, β, γ, δ float64) (krylov.Model, error) {
	order, inputs := m.B.Dims()
	a, e := operand.Times(α, m.A), operand.Times(γ, m.A)
	for i := range order {
		a.Set(i, i, a.At(i, i)+β)
		e.Set(i, i, e.At(i, i)+δ)
	}
	var both mat.Dense
	both.Augment(a, m.B)
	x, err := dense.Solve(s.pool, e, &both)
	if err != nil {
		return m, fmt.Errorf("the reduced model has a pole at −1 or at infinity; try another order: %w", err)
	}
	return krylov.Model{A: mat.DenseCopyOf(x.Slice(0, order, 0, order)), B: mat.DenseCopyOf(x.Slice(0, order, order, order+inputs)), C: m.C}, nil
}
