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
)

// Hankel holds the Hankel singular values of a system: the square roots of the
// eigenvalues of P Eᵀ Q E, for its Gramians P and Q.
type Hankel struct {
	// Values descend. There are as many as the Gramians' factors have columns.
	Values []float64
	// Accuracy estimates their absolute error.
	Accuracy float64
	// Reliable counts the values above Accuracy, and so is the numerical rank. Of
	// the others, one knows only that they are about that small or smaller.
	Reliable int

	// H2Norm is what the function H2Norm returns.
	H2Norm float64

	// P and Q are the controllability and observability Gramians, uncompressed.
	P, Q    *mateq.Solution
	Notices []string

	missing float64 // Estimates how much the sum of all values falls short.
	// leastBound is the error that rounding may cause in a model of any order. The
	// residuals measure it, since both grow with ε‖A‖ over the least damping.
	leastBound float64
}

// HankelValues returns the Hankel singular values of a stable system.
func HankelValues(ctx context.Context, sys mateq.System, opt *Options) (*Hankel, error) {
	s, err := newPlant(sys, opt)
	if err != nil {
		return nil, err
	}
	b, err := s.balance(ctx, s.firstAim())
	if b == nil {
		return nil, err
	}
	return b.Hankel, err
}

// H2Norm returns the H2 norm of a stable system, from one Gramian. In discrete
// time it includes D. In continuous time a D other than zero would make it
// infinite, so it is the norm of H − D.
func H2Norm(ctx context.Context, sys mateq.System, opt *Options) (float64, error) {
	s, err := newPlant(sys, opt)
	if err != nil {
		return 0, err
	}
	s.opt.Solver.Uncompressed = true
	p, err := mateq.Lyapunov(ctx, mateq.LyapunovEq{A: sys.A, E: sys.E, B: sys.B, Discrete: sys.Discrete}, &s.opt.Solver)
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
