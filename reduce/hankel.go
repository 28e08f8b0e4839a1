package reduce

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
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
	s, err := newSystem(sys, opt)
	if err != nil {
		return nil, err
	}
	b, err := s.balance(ctx, s.firstAim(), false)
	if b == nil {
		return nil, err
	}
	return b.Hankel, err
}

// H2Norm returns the H2 norm of a stable system, from one Gramian. In discrete
// time it includes D. In continuous time a D other than zero would make it
// infinite, so it is the norm of H − D.
func H2Norm(ctx context.Context, sys mateq.System, opt *Options) (float64, error) {
	s, err := newSystem(sys, opt)
	if err != nil {
		return 0, err
	}
	s.opt.Solver.Uncompressed = true
	p, err := mateq.Lyapunov(ctx, mateq.LyapunovEq{A: sys.A, E: sys.E, B: sys.B, Discrete: sys.Discrete}, &s.opt.Solver)
	if !usable(err) || p == nil {
		return 0, err
	}
	norm := s.h2Norm(p.Z)
	if failure := finite("the H2 norm", norm); failure != nil {
		return 0, failure
	}
	return norm, err
}

// usable reports whether a result that comes with err is worth going on with.
func usable(err error) bool { return err == nil || errors.Is(err, fault.ErrNotConverged) }

// h2Norm returns the square root of trace(C Z Zᵀ Cᵀ), with D Dᵀ added in discrete time.
func (s *system) h2Norm(z *mat.Dense) float64 {
	norm := dense.Of(operand.Mul(s.pool, s.ct.T().Matrix, z)).Frobenius()
	if s.given.Discrete {
		norm = math.Hypot(norm, dense.Of(s.feedthrough()).Frobenius())
	}
	return norm
}

// balancing is the SVD Z_Qᵀ E Z_P = U diag(Values) Vᵀ.
type balancing struct {
	*Hankel
	u, v *mat.Dense
}

// firstAim returns the residual to aim for if the caller has set no tolerance.
// The values lose a few digits against it, so it is lower where that is cheap.
func (s *system) firstAim() float64 {
	const cheapEntries = 1 << 16 // In B and C together.
	if s.pair.Dim()*(s.b.Cols+s.ct.Cols) <= cheapEntries {
		return mateq.DefaultTol / 1000
	}
	return mateq.DefaultTol
}

// gramians solves for both Gramians. Without a tolerance from the caller it aims
// for the given residual, but is content with the default.
func (s *system) gramians(ctx context.Context, aim float64) (p, q *mateq.Solution, err error) {
	// Compression would cost more than it saves here, and drop directions that are
	// small in one Gramian but large in the other.
	solver := s.opt.Solver
	solver.Uncompressed, solver.Tol = true, cmp.Or(solver.Tol, aim)
	p, q, err = mateq.Gramians(ctx, s.given, &solver)
	if p == nil || !usable(err) || s.opt.Solver.Tol != 0 {
		return p, q, err
	}
	for _, gramian := range []*mateq.Solution{p, q} {
		if gramian.Residual <= mateq.DefaultTol {
			gramian.Status = result.Converged
		}
	}
	if p.Status != result.NotConverged && q.Status != result.NotConverged {
		err = nil
	}
	return p, q, err
}

func (s *system) balance(ctx context.Context, aim float64, vectors bool) (*balancing, error) {
	p, q, unconverged := s.gramians(ctx, aim)
	if !usable(unconverged) || p == nil {
		return nil, unconverged
	}
	h := &Hankel{P: p, Q: q, H2Norm: s.h2Norm(p.Z), Notices: slices.Clone(p.Notices)}
	for _, text := range q.Notices {
		if !slices.Contains(h.Notices, text) {
			h.Notices = append(h.Notices, text)
		}
	}
	if !s.given.Discrete && s.d.Matrix != nil && s.d.Max != 0 {
		h.Notices = append(h.Notices, "D is not zero, which makes the H2 norm infinite; the norm given is that of the system without D")
	}
	ez := operand.Mul(s.pool, s.pair.E.Matrix, p.Z)
	cross := kernel.Product(s.pool, q.Z, true, ez, false)
	if err := finite("the Hankel singular values", operand.MaxAbs(cross), h.H2Norm); err != nil {
		return nil, err
	}
	b := &balancing{Hankel: h}
	var err error
	if b.u, h.Values, b.v, err = lapack.SVD(cross, vectors, &lapack.Options{Threads: s.pool.Threads()}); err != nil {
		return nil, err
	}
	h.Values = h.Values[:min(len(h.Values), s.pair.Dim())]
	if err := s.estimateAccuracy(h, cross, ez); err != nil {
		return nil, err
	}
	for h.Reliable < len(h.Values) && h.Values[h.Reliable] > h.Accuracy {
		h.Reliable++
	}
	return b, unconverged
}
