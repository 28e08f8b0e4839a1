package mateq

import (
	"cmp"
	"time"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/backend"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/resources"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/result"
)

// DefaultTol is the relative residual that a solve aims for unless told otherwise.
const DefaultTol = engine.DefaultTol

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

// LinearSolver names a way to solve with A + σE. The zero value, which may also be
// spelled "auto", takes whichever promises the least time.
type LinearSolver string

const (
	// Direct factors each matrix.
	Direct LinearSolver = system.Direct
	// Iterative uses Krylov methods with algebraic multigrid, and factors only a matrix
	// on which those fail. A and E must have no zero on their diagonals.
	Iterative LinearSolver = system.Iterative
)

// Options control a solve. The zero value, like a nil pointer, is the best
// setting for most equations.
type Options struct {
	Method Method

	// Tol is the relative residual to reach, below 1. Zero means DefaultTol. The
	// estimated error may be 10⁴ times as large.
	Tol float64
	// MaxSteps bounds the steps of an iterative method. Zero leaves it to the
	// method to see when more steps are of no use.
	MaxSteps int

	// Strategy chooses the shifts, and ShiftCount says how many. With a zero
	// count the strategy decides, and with a count alone it is Penzl.
	Strategy   Strategy
	ShiftCount int
	// Shifts lists the σ of A + σE, in place of a strategy. They are used in
	// turn and then again. A lone complex shift gets its conjugate, and one in
	// the right half-plane is mirrored, each with a notice. For a discrete
	// equation they apply to the pencil (A − E, (A + E)/2).
	Shifts []complex128
	// RightShifts lists the σ of B + σF in a Sylvester equation. Nil means Shifts.
	RightShifts []complex128

	// Uncompressed returns the factors as the method made them, instead of with
	// the least rank that meets Tol.
	Uncompressed bool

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

	// LinearSolver says how the shifted systems of stored matrices are solved.
	LinearSolver LinearSolver
}

// complete returns a checked copy of the options, with the defaults filled in.
// Options about shifts select ADI, unless they name another method.
func (given *Options) complete() (Options, error) {
	var o Options
	if given != nil {
		o = *given
	}
	if o.Method == "auto" {
		o.Method = ""
	}
	if o.Strategy == "auto" {
		o.Strategy = ""
	}
	if err := cmp.Or(system.CheckSolver(string(o.LinearSolver)), kernel.Check(), backend.Check(), engine.As[engine.Settings](&o).Check(1), o.checkMethod()); err != nil {
		return o, err
	}
	if o.ShiftCount > 0 {
		o.Strategy = cmp.Or(o.Strategy, Penzl)
	}
	if o.Strategy != "" || o.listsShifts() {
		o.Method = cmp.Or(o.Method, ADI)
	}
	o.Tol = cmp.Or(o.Tol, DefaultTol)
	if o.Threads == 0 {
		o.Threads = resources.Threads()
	}
	if o.MaxMemory == 0 {
		o.MaxMemory = resources.Memory()
	}
	o.Resumable = o.Resumable || o.Checkpoint != nil
	return o, nil
}

func (o *Options) listsShifts() bool { return len(o.Shifts)+len(o.RightShifts) > 0 }

func (o *Options) checkMethod() error {
	switch {
	case o.ShiftCount < 0:
		return badInput("the number of shifts is %d; it must not be negative", o.ShiftCount)
	case o.CheckpointEvery == 0 && o.Checkpoint != nil:
		return badInput("the time between checkpoints is %v; it must be positive", o.CheckpointEvery)
	}
	switch o.Strategy {
	case "", Penzl, Wachspress, Projection, PseudoH2, IRKA:
	default:
		return badInput("unknown shift strategy %q; choose auto, penzl, wachspress, projection, pseudo-h2 or irka", o.Strategy)
	}
	chosen := o.Strategy != "" || o.ShiftCount > 0
	switch o.Method {
	case "", ADI, RationalKrylov:
	case ExtendedKrylov, Dense:
		if chosen || o.listsShifts() {
			return badInput("the %s method takes no shifts; leave them out, or choose adi or rational-krylov", o.Method)
		}
	default:
		return badInput("unknown method %q; choose auto, adi, rational-krylov, extended-krylov or dense", o.Method)
	}
	switch {
	case chosen && o.listsShifts():
		return badInput("give either a list of shifts, or a strategy and a count, but not both")
	case o.Strategy == Projection && o.ShiftCount > 0:
		return badInput("projection shifts are found during the solve, so they take no count")
	}
	return nil
}

func badInput(format string, args ...any) error {
	return fault.Errorf(fault.ErrInput, format, args...)
}
