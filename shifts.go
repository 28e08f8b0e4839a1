package mateq

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/shift"
)

// ShiftSet is the outcome of a shift strategy.
type ShiftSet struct {
	// Shifts holds the σ of A + σE, with conjugates side by side, as
	// Options.Shifts takes them.
	Shifts []complex128
	// Sweeps counts the rounds of a strategy that iterates.
	Sweeps  int
	Notices []string
}

// Shifts returns the opt.ShiftCount shifts that opt.Strategy, by default Penzl,
// chooses for eq. Penzl and Wachspress need no right-hand side. IRKA reads both
// B and C where both are given. A strategy that iterates and does not settle
// returns its last shifts with a fault.ErrNotConverged.
func Shifts(ctx context.Context, eq LyapunovEq, opt *Options) (*ShiftSet, error) {
	spectral := opt == nil || opt.Strategy != PseudoH2 && opt.Strategy != IRKA
	if spectral && !operand.Absent(eq.A) {
		n, _ := eq.A.Dims()
		eq.B = operand.Empty(n, 0)
		eq.C, eq.Sigma, eq.Y = eq.B.T(), nil, nil
	}
	j, err := newJob(opt, eq.problems)
	if err != nil {
		return nil, err
	}
	p := j.problems[0]
	switch {
	case j.opt.Strategy == Projection:
		return nil, badInput("projection shifts are found during a solve; choose penzl, wachspress, pseudo-h2 or irka")
	case j.opt.listsShifts():
		return nil, badInput("the shifts are given already; choose a strategy in place of the list")
	case p.Y != nil:
		return nil, badInput("%s shifts need a factored right-hand side", j.opt.Strategy)
	case p.Empty():
		return &ShiftSet{}, nil
	}
	j.opt.Strategy = cmp.Or(j.opt.Strategy, Penzl)
	sides, err := anyE(ctx, j, func(ctx context.Context) ([2]operator.Pencil, error) {
		return p.Pencils(j.withSolver(ctx), j.pool, j.maps, j.opt.MaxMemory)
	})
	if err != nil {
		return nil, err
	} else if p.Left.Split != nil && p.Left.Split.Finite == 0 {
		return &ShiftSet{}, nil
	}
	set, err := j.lyapunovShifts(ctx, sides[0])
	if set != nil {
		set.Shifts = p.ConvertShifts(set.Shifts, system.Outward)
	}
	return set, j.explain(ctx, j.maps[0].Restate(err))
}

// shiftLists returns the shifts for the two sides of an iteration, or nil to
// leave them to it.
func (j *job) shiftLists(ctx context.Context, method Method, sides [2]operator.Pencil) (left, right []complex128, err error) {
	p := j.problems[0]
	take := func(set *ShiftSet, failure error) []complex128 {
		if set == nil {
			err = cmp.Or(err, failure)
			return nil
		}
		if errors.Is(failure, fault.ErrNotConverged) {
			j.notice("%v; the last shifts were used", failure)
		} else {
			err = cmp.Or(err, failure)
		}
		for _, text := range set.Notices {
			j.notice("%s", text)
		}
		return set.Shifts
	}
	switch {
	case j.opt.listsShifts():
		left, right = take(p.listed(j.opt.Shifts)), take(p.listed(j.opt.RightShifts))
	case j.opt.Strategy == "" || j.opt.Strategy == Projection:
	case p.Form == system.Lyapunov:
		left = take(j.lyapunovShifts(ctx, sides[0]))
	case p.Form == system.CrossGramian:
		left = take(j.strategy(ctx, sides[0], p.U, p.V))
	default:
		// Each side is solved near the other's eigenvalues.
		left = take(j.strategy(ctx, operator.Transpose(sides[1]), p.V, p.V))
		right = take(j.strategy(ctx, sides[0], p.U, p.U))
		if method == ADI {
			// A step with two different shifts can magnify the modes between them, which
			// two lists that were chosen apart do not prevent. With one shift it cannot.
			left, right = slices.Concat(left, right), nil
		}
	}
	return left, right, err
}

// listed returns the caller's shifts, made fit for use.
func (p *problem) listed(given []complex128) (*ShiftSet, error) {
	if len(given) == 0 {
		return nil, nil
	}
	shifts, notices, err := shift.Normalize(given)
	return &ShiftSet{Shifts: p.ConvertShifts(shifts, system.Inward), Notices: notices}, err
}

func (j *job) lyapunovShifts(ctx context.Context, op operator.Pencil) (*ShiftSet, error) {
	p := j.problems[0]
	if j.opt.Strategy != IRKA || p.readOutput == nil {
		return j.strategy(ctx, op, p.U, p.U)
	}
	output, err := p.readOutput()
	if err != nil {
		return nil, err
	}
	return j.strategy(ctx, op, p.U, p.Left.Split.T().Equations(output.Divided(output.Exponent()).Block()))
}

// strategy returns the shifts for the system (op, b, ctᵀ).
func (j *job) strategy(ctx context.Context, op operator.Pencil, b, ct *mat.Dense) (*ShiftSet, error) {
	const irkaCount = 12 // Enough to cycle on a spectrum of several decades.
	o := &j.opt
	op, rows, cols := engine.Balanced(op)
	b, ct = dense.ScaledRows(b, rows, 1), dense.ScaledRows(ct, cols, 1)
	if o.Strategy != PseudoH2 && o.Strategy != IRKA {
		choose := shift.Penzl
		if o.Strategy == Wachspress {
			choose = shift.Wachspress
		}
		shifts, err := choose(ctx, op, &shift.Options{Count: o.ShiftCount, Tol: o.Tol, Threads: o.Threads})
		if err != nil {
			return nil, err
		}
		return &ShiftSet{Shifts: shifts}, nil
	}
	opt := engine.As[krylov.H2Options](o)
	opt.Count = o.ShiftCount
	var found *krylov.H2Result
	var err error
	if o.Strategy == IRKA {
		opt.Count = cmp.Or(opt.Count, min(irkaCount, op.Dim()))
		found, err = krylov.IRKA(ctx, op, b, ct, opt)
	} else {
		found, err = krylov.PseudoH2(ctx, op, b, opt)
	}
	if found == nil {
		return nil, err
	}
	return &ShiftSet{Shifts: found.Shifts, Sweeps: found.Sweeps, Notices: found.Notices}, err
}
