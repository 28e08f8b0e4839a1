package mateq

import (
	"context"
	"errors"

	"github.com/mateq/mateq/result"
)

// Lyapunov solves eq. The solution is Z Zᵀ, or Z D Zᵀ if there is a Sigma, and
// (A, E) must be stable. With a full Y the solution is X, and needs only to be
// unique.
func Lyapunov(ctx context.Context, eq LyapunovEq, opt *Options) (*Solution, error) {
	return nil, errors.ErrUnsupported
}

// Sylvester solves eq. The solution is L Rᵀ, or X with a full Y.
func Sylvester(ctx context.Context, eq SylvesterEq, opt *Options) (*Solution, error) {
	return nil, errors.ErrUnsupported
}

// CrossGramian solves A X E + E X A + B C = 0, or A X A − E X E + B C = 0 for a
// discrete system, as X = L Rᵀ. The system must be stable and have as many
// inputs as outputs. One factorization serves both sides.
func CrossGramian(ctx context.Context, sys System, opt *Options) (*Solution, error) {
	return nil, errors.ErrUnsupported
}

// Gramians returns the controllability and observability Gramians of a stable
// system, each as Z Zᵀ: the solutions of the plain and the transposed
// LyapunovEq. The two share their factorizations. They cannot be resumed.
func Gramians(ctx context.Context, sys System, opt *Options) (p, q *Solution, err error) {
	return nil, nil, errors.ErrUnsupported
}

// ShiftSet is the outcome of a shift strategy.
type ShiftSet struct {
	// Shifts holds the σ of A + σE, with conjugates side by side, as
	// Options.Shifts takes them.
	Shifts []complex128
	// Sweeps counts the rounds of a strategy that iterates.
	Sweeps  int
	Notices []string
}

// Shifts returns the opt.ShiftCount shifts that opt.Strategy chooses for eq.
// IRKA reads both B and C where both are given. A strategy that iterates and
// does not settle returns its last shifts with a fault.ErrNotConverged.
func Shifts(ctx context.Context, eq LyapunovEq, opt *Options) (*ShiftSet, error) {
	return nil, errors.ErrUnsupported
}

// Check recomputes the residual of sol from its matrices alone, and gives the
// status that it earns against opt.Tol.
func (eq LyapunovEq) Check(sol *Solution, opt *Options) (residual float64, status result.Status, err error) {
	return 0, "", errors.ErrUnsupported
}

// Check recomputes the residual of sol from its matrices alone, and gives the
// status that it earns against opt.Tol. For a cross Gramian, the equation is
// SylvesterEq{A: A, B: A, E: E, F: E, U: B, V: C.T()}.
func (eq SylvesterEq) Check(sol *Solution, opt *Options) (residual float64, status result.Status, err error) {
	return 0, "", errors.ErrUnsupported
}
