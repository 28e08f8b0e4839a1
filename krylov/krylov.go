// Package krylov solves large Lyapunov and Sylvester equations by Galerkin
// projection on rational and extended Krylov spaces. It also computes the shifts
// that such projection defines: the pseudo-H2-optimal points of Flagg and
// Gugercin (arXiv:1201.4779), and the H2-optimal points of IRKA.
//
// A shift is the σ of A + σE, so its real part is negative for a stable pencil.
// All results are real, and inputs are never modified.
package krylov

import (
	"context"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/resources"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// Options control a solve. Nil and zero values give the defaults.
type Options struct {
	// Tol is the relative residual to reach. The default is 1e-10.
	Tol float64
	// MaxSteps bounds the steps. Each uses one shift; a conjugate pair is two,
	// and is not split. By default the solve ends when more steps are of no use.
	MaxSteps int
	// Threads bounds the threads at work. The default is GOMAXPROCS.
	Threads int
	// MaxMemory bounds the bytes in the bases and factorizations, by keeping
	// fewer of the latter. The default is what the process may use.
	MaxMemory int64

	// Shifts are used in turn and then again, after shift.Normalize. Nil means
	// adaptive shifts, chosen from the Ritz values as the space grows.
	Shifts []complex128
	// RightShifts are the σ of B + σF in a Sylvester equation. Nil means Shifts.
	RightShifts []complex128
	// Extended selects the extended Krylov space, whose shifts alternate between
	// ∞ and 0. It factors only E and A, and takes no Shifts.
	Extended bool

	// Uncompressed asks for the last Galerkin solution as it is, rather than the
	// best one at the least rank.
	Uncompressed bool

	// Progress is called whenever the projected equation has been solved: after
	// each step at first, and less often once that costs more than a step.
	Progress func(result.Progress)

	// Resumable asks for a solution with its State, which holds the basis.
	Resumable bool
	// Resume is such a solution of the same equation, to go on from. Its steps
	// count towards MaxSteps.
	Resume *result.Solution
	// Checkpoint is called every CheckpointEvery with a resumable solution so
	// far. An error from it ends the solve.
	Checkpoint      func(*result.Solution) error
	CheckpointEvery time.Duration
}

// Lyapunov solves
//
//	A X Eᵀ + E X Aᵀ + B Σ Bᵀ = 0
//
// for a stable pencil p = (A, E). With a nil sigma, Σ is the identity and
// X ≈ Z Zᵀ; otherwise Σ is symmetric and X ≈ Z D Zᵀ. For the transposed
// equation pass operator.Transpose(p) and Cᵀ.
//
// A solve that is cancelled, runs out of memory or does not converge returns its
// best solution along with the error. An unstable projection is passed over; an
// unstable eigenvalue of p itself gives a *fault.UnstableError.
func Lyapunov(ctx context.Context, p operator.Pencil, b, sigma *mat.Dense, opt *Options) (*result.Solution, error) {
	return solve(ctx, equation.Lyapunov(p, b, sigma), opt)
}

// Sylvester solves
//
//	A X F + E X B + U Vᵀ = 0
//
// as X ≈ L Rᵀ, where left is (A, E) and right is (B, F). The two sides work in
// parallel, and share their factorizations if they are the same pencil.
//
// Neither pencil need be stable, but unless the spectra of A and −B lie apart
// the solution has no low rank, and only a small equation converges. Errors are
// as for Lyapunov.
func Sylvester(ctx context.Context, left, right operator.Pencil, u, v *mat.Dense, opt *Options) (*result.Solution, error) {
	return solve(ctx, equation.Sylvester(left, right, u, v), opt)
}

func solve(ctx context.Context, eq equation.Equation, opt *Options) (*result.Solution, error) {
	s := settings(opt)
	if err := s.Check(1); err != nil {
		return nil, err
	}
	if s.Extended && len(s.Shifts) > 0 {
		return nil, fault.Errorf(fault.ErrInput, "the extended Krylov method takes no shifts")
	}
	g, err := newGalerkin(ctx, eq, s)
	if err == nil && s.Resume != nil {
		err = g.resume()
	}
	if err != nil {
		return nil, err
	}
	solutions, err := g.Solve(ctx, g)
	return solutions[0], err
}

// settings returns Options or H2Options with the defaults of this package.
func settings[O any](opt *O) *engine.Settings {
	s := engine.As[engine.Settings](opt)
	s.Threads = max(0, s.Threads)
	if s.MaxMemory == 0 {
		s.MaxMemory = max(0, resources.Memory())
	}
	if s.CheckpointEvery <= 0 {
		s.Checkpoint, s.CheckpointEvery = nil, 0
	}
	return s
}
