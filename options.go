package mateq

import (
	"time"

	"github.com/mateq/mateq/result"
)

// DefaultTol is the relative residual that a solve aims for unless told otherwise.
const DefaultTol = 1e-10

// Method names a way to solve an equation. The zero value, which may also be
// spelled "auto", takes whichever promises the least time.
type Method string

const (
	// ADI is the low-rank alternating direction implicit iteration.
	ADI Method = "adi"
	// RationalKrylov is Galerkin projection on a rational Krylov space.
	RationalKrylov Method = "rational-krylov"
	// ExtendedKrylov is Galerkin projection on powers of A and of its inverse.
	ExtendedKrylov Method = "extended-krylov"
	// Dense is the method of Bartels and Stewart, or of Hammarling for a factor Z.
	Dense Method = "dense"
)

// Strategy names a way to choose shifts. The zero value, which may also be
// spelled "auto", chooses them for the least time rather than the fewest steps.
type Strategy string

const (
	// Penzl picks among Ritz values by Penzl's heuristic.
	Penzl Strategy = "penzl"
	// Wachspress takes the optimal shifts for an estimate of the spectrum's bounds.
	Wachspress Strategy = "wachspress"
	// Projection takes fresh Ritz values from the iteration as it goes.
	Projection Strategy = "projection"
	// PseudoH2 takes the pseudo-H2-optimal points, at which ADI and rational
	// Krylov projection agree.
	PseudoH2 Strategy = "pseudo-h2"
	// IRKA takes the poles of an H2-optimal reduced model.
	IRKA Strategy = "irka"
)

// Options control a solve. The zero value, like a nil pointer, is the best
// setting for most equations.
type Options struct {
	Method Method

	// Tol is the relative residual to reach, below 1. Zero means DefaultTol.
	Tol float64
	// MaxSteps bounds the steps of an iterative method. Zero leaves it to the
	// method to see when more steps are of no use.
	MaxSteps int

	// Strategy chooses the shifts, and ShiftCount says how many. With a zero
	// count, the strategy takes as many as Tol calls for.
	Strategy   Strategy
	ShiftCount int
	// Shifts lists the σ of A + σE, in place of a strategy. They are used in
	// turn and then again. A lone complex shift gets its conjugate, and one in
	// the right half-plane is mirrored, each with a notice. For a discrete
	// equation they apply to the pencil (A − E, (A + E)/2).
	Shifts []complex128
	// RightShifts lists the σ of B + σF in a Sylvester equation. Nil means Shifts.
	RightShifts []complex128

	// Threads bounds the threads at work, and MaxMemory the bytes in use. Zero
	// means what the machine, the cgroup or the batch system allows. The same
	// input and number of threads give the same bits.
	Threads   int
	MaxMemory int64

	// Progress is called after each step of an iterative method.
	Progress func(result.Progress)

	// Resumable asks for a solution with its State, so that it can be given to
	// a later solve as Resume.
	Resumable bool
	// Resume is an earlier solution of the same equation, finished or not, to
	// go on from. That of another equation is a fault.ErrInput.
	Resume *Solution
	// Checkpoint is called every CheckpointEvery with a resumable solution so
	// far. An error from it ends the solve.
	Checkpoint      func(*Solution) error
	CheckpointEvery time.Duration
}
