// Package adi solves large Lyapunov and Sylvester equations by the low-rank
// alternating direction implicit iteration, in real arithmetic throughout.
//
// A step with the shift σ solves with A + σE, so useful shifts lie in the left
// half-plane. By default they are chosen as the iteration goes, for the least
// time rather than the fewest steps: a few are factored, and each is used often.
//
// A run that stops short of its tolerance, or is cancelled, returns its best
// solution along with the error. The same input and number of threads give the
// same bits.
package adi

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// Options configures a solve. The zero value, or nil, is the best setting.
type Options struct {
	// Tol is the relative residual to reach; 0 means 1e-10.
	Tol float64
	// MaxSteps limits the steps, those of a resumed solution included. With 0 the
	// limit is 2500 further steps, and the iteration gives up early if it sees that
	// they cannot suffice.
	MaxSteps int
	// Threads limits the threads; 0 means GOMAXPROCS.
	Threads int
	// MaxMemory limits the estimated bytes in use, the pencils' included; 0 means no limit.
	MaxMemory int64

	// Shifts are used in turn, over and over, in place of the automatic ones. A
	// complex shift must be followed by its conjugate.
	Shifts []complex128
	// RightShifts are the σ of B + σF in a Sylvester equation, if they differ from
	// Shifts. If the conjugate pairs of the two lists do not line up, each list's
	// pairs are taken first.
	RightShifts []complex128
	// Projection takes fresh Ritz values as shifts all along, whatever their
	// factorizations cost.
	Projection bool

	// Uncompressed returns the factors as the iteration built them.
	Uncompressed bool

	// Progress, if set, is called after each step.
	Progress func(result.Progress)

	// Resumable sets the solution's State, so that it can be given as Resume to go
	// on with the same equation.
	Resumable bool
	Resume    *result.Solution
	// Checkpoint, if set, is called with a resumable solution after the first step
	// that ends CheckpointEvery or more after the last call. An error ends the solve.
	Checkpoint      func(*result.Solution) error
	CheckpointEvery time.Duration
}

// Lyapunov solves
//
//	A X Eᵀ + E X Aᵀ + B Σ Bᵀ = 0
//
// for a stable pencil p = (A, E), as X ≈ Z D Zᵀ with a diagonal D of signs. If
// sigma is nil, Σ is the identity and there is no D. For the transposed equation,
// pass operator.Transpose(p) and Cᵀ.
func Lyapunov(ctx context.Context, p operator.Pencil, b, sigma *mat.Dense, opt *Options) (*result.Solution, error) {
	solutions, err := solve(ctx, opt, equation.Lyapunov(p, b, sigma))
	return solutions[0], err
}

// Sylvester solves
//
//	A X F + E X B + U Vᵀ = 0
//
// for the pencils left = (A, E) and right = (B, F), as X ≈ L Rᵀ. Automatic shifts
// need both to be stable. If they are the same pencil, as for a cross Gramian,
// each factorization serves both sides.
func Sylvester(ctx context.Context, left, right operator.Pencil, u, v *mat.Dense, opt *Options) (*result.Solution, error) {
	solutions, err := solve(ctx, opt, equation.Sylvester(left, right, u, v))
	return solutions[0], err
}

// Gramians solves
//
//	A P Eᵀ + E P Aᵀ + B Bᵀ = 0  and  Aᵀ Q E + Eᵀ Q A + Cᵀ C = 0
//
// with one set of factorizations, given ct = Cᵀ. It cannot be resumed.
func Gramians(ctx context.Context, pencil operator.Pencil, b, ct *mat.Dense, opt *Options) (p, q *result.Solution, err error) {
	if pencil == nil {
		return nil, nil, inputError("the pencil is missing")
	}
	solutions, err := solve(ctx, opt, equation.Lyapunov(pencil, b, nil), equation.Lyapunov(operator.Transpose(pencil), ct, nil))
	return solutions[0], solutions[1], err
}

func solve(ctx context.Context, opt *Options, equations ...equation.Equation) ([]*result.Solution, error) {
	s, none := engine.As[engine.Settings](opt), make([]*result.Solution, len(equations))
	if err := cmp.Or(s.Check(math.Inf(1)), checkShifts(s, equations[0].Lyapunov)); err != nil {
		return none, err
	}
	if len(equations) > 1 && (s.Resume != nil || s.Checkpoint != nil) {
		return none, inputError("a solve for both Gramians cannot be resumed")
	}
	run, err := engine.New(ctx, s, "adi", equations...)
	if err != nil {
		return none, err
	}
	it, err := newIteration(run)
	if err != nil {
		return none, err
	}
	return run.Solve(ctx, it)
}

func checkShifts(s *engine.Settings, lyapunov bool) error {
	if len(s.RightShifts) > 0 && lyapunov {
		return inputError("right shifts need a Sylvester equation")
	}
	for _, list := range [][]complex128{s.Shifts, s.RightShifts} {
		for i := 0; i < len(list); i += arnoldi.Steps(list[i]) {
			switch σ := list[i]; {
			case cmplx.IsNaN(σ) || cmplx.IsInf(σ):
				return inputError("shift %d is %v", i+1, σ)
			case real(σ) >= 0 && len(s.RightShifts) == 0:
				return inputError("shift %d is %v, but must have a negative real part", i+1, σ)
			case isComplex(σ) && (i+1 == len(list) || list[i+1] != cmplx.Conj(σ)):
				return inputError("shift %d is %v, but is not followed by its conjugate", i+1, σ)
			}
		}
	}
	return nil
}

func inputError(format string, args ...any) error {
	return fault.Errorf(fault.ErrInput, format, args...)
}
