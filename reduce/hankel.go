package reduce

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/result"
)

// Hankel holds the Hankel singular values of a system: the square roots of the
// eigenvalues of P Eᵀ Q E, for its Gramians P and Q.
type Hankel struct {
	// Values descend. There are as many as the Gramians' factors have columns.
	Values []float64
	// Accuracy estimates their absolute error.
	Accuracy float64
	// Reliable counts the values that stand out of their own errors, as all above
	// Accuracy do, and so is the numerical rank. Of the others, one knows only
	// that they are about that small or smaller.
	Reliable int

	// H2Norm is what the function H2Norm returns.
	H2Norm float64

	// P and Q are the controllability and observability Gramians, uncompressed. Those
	// of a badly scaled system are solved for in other units, to which their Status and
	// ErrorEstimate then refer.
	P, Q    *mateq.Solution
	Notices []string

	// H2Accuracy estimates the absolute error of H2Norm.
	H2Accuracy float64
	// Status judges the values and the H2 norm, by the rules for a solution's error: it
	// is result.Converged if both are right to 10⁴ times the tolerance, so by default
	// to 10⁻⁶ of the largest value and of the norm.
	Status result.Status

	// UnstablePoles are those that Options.KeepUnstable has split off. All else is then
	// that of the stable part.
	UnstablePoles []complex128
}

// HankelValues returns the Hankel singular values of a stable system, or with
// opt.KeepUnstable those of the stable part of any.
func HankelValues(ctx context.Context, sys mateq.System, opt *Options) (*Hankel, error) {
	s, err := newProperPlant(ctx, sys, opt)
	if err != nil {
		return nil, err
	}
	s.opt.Order = 0
	_, b, err := s.balanceStable(ctx, func(*plant, *balancing) bool { return true })
	if b == nil {
		return nil, err
	}
	return b.Hankel, err
}

// H2Norm returns the H2 norm of a stable system. In discrete time it includes D. In
// continuous time a D other than zero would make it infinite, so it is the norm of
// H − D.
//
// It takes both Gramians, since only the second shows the error of the norm. A solve
// with checkpoints or from an earlier one has just the first, and no such check.
func H2Norm(ctx context.Context, sys mateq.System, opt *Options) (float64, error) {
	if opt == nil || opt.Solver.Resume == nil && opt.Solver.Checkpoint == nil && !opt.Solver.Resumable {
		h, err := HankelValues(ctx, sys, opt)
		if h == nil {
			return 0, err
		}
		return h.H2Norm, err
	}
	s, err := newProperPlant(ctx, sys, opt)
	if err != nil {
		return 0, err
	}
	s.opt.Solver.Uncompressed = true
	p, err := mateq.Lyapunov(ctx, mateq.LyapunovEq{A: sys.A, E: s.given.E, B: sys.B, Discrete: sys.Discrete}, &s.opt.Solver)
	if !usable(err) || p == nil {
		return 0, err
	}
	norm := s.h2Norm(s.output(p.Z))
	if failure := finite("the H2 norm", norm); failure != nil {
		return 0, failure
	}
	return norm, err
}

// usable reports whether a result that comes with err is worth going on with.
func usable(err error) bool { return err == nil || errors.Is(err, fault.ErrNotConverged) }

// output returns C Z.
func (s *plant) output(z *mat.Dense) *mat.Dense { return operand.Mul(s.pool, s.ct.T().Matrix, z) }

// h2Norm returns the Frobenius norm of C Z_P, with D beside it in discrete time.
func (s *plant) h2Norm(output *mat.Dense) float64 {
	norm := dense.Of(output).Frobenius()
	if s.given.Discrete {
		norm = math.Hypot(norm, dense.Of(s.feedthrough()).Frobenius())
	}
	return norm
}
