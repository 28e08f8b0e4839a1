package krylov

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

// side is one Krylov space of an equation: of (A, E), or of (Bᵀ, Fᵀ).
type side struct {
	*arnoldi.Space
	projection *arnoldi.Projection
	sketchedB  *mat.Dense // The sketch of Space.B.
	of         engine.Side

	cycle []complex128 // The given shifts, one for each pair; nil if adaptive.
	queue []complex128 // The shifts to come, one for each pair.
	poles []pole       // The shifts so far.
	steps int
	// nudges counts how often the next shift was moved off a singular matrix.
	nudges int

	// The last projection, its eigenvalues, and the number of poles then.
	reduced *arnoldi.Reduced
	ritz    []complex128
	seen    int
	merits  *merits // Nil until an adaptive shift is chosen from them.
}

// pole is a shift or conjugate pair, and the number of vectors that it added.
type pole struct {
	σ       complex128
	vectors int
}

func newSide(pool *parallel.Pool, of engine.Side, b *mat.Dense) *side {
	p := of.Pencil
	s := &side{Space: arnoldi.NewSpace(pool, p, b), of: of}
	s.projection = arnoldi.NewProjection(s.Basis, p, b)
	// The residual has rank 2m at most. A sketch with room to spare for that keeps
	// its norm to within about a fifth.
	s.projection.Sketcher = lowrank.NewSketcher(p.Dim(), 16*b.RawMatrix().Cols)
	s.sketchedB = s.projection.Sketcher.Apply(pool, b)
	return s
}

// onePerPair drops the second shift of each adjacent conjugate pair.
func onePerPair(shifts []complex128) (first []complex128) {
	for i := 0; i < len(shifts); i += arnoldi.Steps(shifts[i]) {
		first = append(first, shifts[i])
	}
	return first
}

// withConjugates undoes onePerPair.
func withConjugates(first []complex128) (shifts []complex128) {
	for _, σ := range first {
		if shifts = append(shifts, σ); arnoldi.Steps(σ) == 2 {
			shifts = append(shifts, cmplx.Conj(σ))
		}
	}
	return shifts
}

// shifts returns the shift of each step so far.
func (s *side) shifts() []complex128 {
	first := make([]complex128, len(s.poles))
	for i, p := range s.poles {
		first[i] = p.σ
	}
	return withConjugates(first)
}

// refill queues one whole turn of the given shifts.
func (s *side) refill() {
	at := len(s.poles) % len(s.cycle)
	s.queue = slices.Concat(s.cycle[at:], s.cycle[:at])
}

// key names the factorization that serves σ. A pair spans the same space
// whichever of its two shifts is used.
func (s *side) key(σ complex128) engine.Key {
	return engine.Key{Source: s.of.Source, Shift: complex(real(σ), math.Abs(imag(σ)))}
}

// advance extends the space by the first shift of the queue.
func (s *side) advance(f operator.Factorization) error {
	σ, before := s.queue[0], s.Len()
	if err := s.Extend(f, σ, s.of.Trans); err != nil {
		return err
	}
	s.queue, s.nudges = s.queue[1:], 0
	if s.cycle == nil && cmplx.IsInf(σ) {
		return nil // An adaptive space starts from E⁻¹B, which is no step.
	}
	s.poles = append(s.poles, pole{σ, s.Len() - before})
	s.steps += arnoldi.Steps(σ)
	return nil
}

// aimAtResidual makes the next step start from the residual of the solution y, or
// yᵀ, of the last projection. In exact arithmetic that changes nothing. But with
// rounding the basis drifts from a Krylov space, and leaves a part of the
// residual that no step from the last block can reach.
func (s *side) aimAtResidual(y *mat.Dense, trans bool) {
	if s.Exhausted() {
		return
	}
	rows, cols := y.Dims()
	if trans {
		cols = rows
	}
	x := kernel.Product(nil, y, trans, dense.Random(cols, s.Finite.Hi-s.Finite.Lo), false)
	image := func(multiply func(dst, x *mat.Dense, trans bool), x *mat.Dense) dense.View {
		return dense.Of(dense.Apply(multiply, s.Lift(s.reduced.Coordinates(x)), false))
	}
	defect := image(s.Pencil.MulA, x)
	defect.Add(-1, image(s.Pencil.MulE, kernel.Product(nil, s.reduced.A, false, x, false)))
	s.Source, _ = dense.QR(nil, defect.Dense())
}

// bytes estimates the storage beside a factorization of the given size. That is gone
// when the basis gives a factor, of which compression usually copies two thirds.
func (s *side) bytes(factorization int64) int64 {
	n, m := s.B.Dims()
	vector := 8 * int64(n)
	held, growth := s.Bytes(2 * m)
	output := vector * int64(5*s.Len()/3)
	return held + vector*int64(4*m) + max(growth, output-factorization)
}
