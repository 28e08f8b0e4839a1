package arnoldi

import (
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

// Room is made for this many vectors at first, since growing costs a copy.
const usualVectors = 48

// Span is the columns Lo..Hi−1 of a basis.
type Span struct{ Lo, Hi int }

// Space is the block rational Krylov space
//
//	span{(A + σ₁E)⁻¹B, (A + σ₂E)⁻¹B, …}
//
// where a repeated shift raises the power, and an infinite one stands for E⁻¹B
// and then for multiplication by E⁻¹A.
type Space struct {
	*Basis
	Pencil operator.Pencil
	B      *mat.Dense

	// Finite and Infinite are the blocks that the next shift of either kind
	// continues from. They narrow as directions are exhausted.
	Finite, Infinite Span
	// Source, if not nil, is what the next shift solves with instead.
	Source *mat.Dense
}

// NewSpace returns the space of no shifts. B must not be zero.
func NewSpace(pool *parallel.Pool, p operator.Pencil, b *mat.Dense) *Space {
	return &Space{Basis: BasisFor(pool, p), Pencil: p, B: b}
}

// Exhausted reports whether the space is invariant, so that no shift adds to it.
func (s *Space) Exhausted() bool {
	return s.k == s.Room() || s.k > 0 && (s.Finite.Lo == s.Finite.Hi || s.Infinite.Lo == s.Infinite.Hi)
}

// Extend adds the shift σ, and its conjugate if it is complex. f is the
// factorization of the pencil at σ, or of its transpose if trans is set.
func (s *Space) Extend(f operator.Factorization, σ complex128, trans bool) error {
	last, multiply := &s.Finite, s.Pencil.MulE
	if cmplx.IsInf(σ) {
		last, multiply = &s.Infinite, s.Pencil.MulA
	}
	before := s.k
	source := s.Source
	s.Source = nil
	if before == 0 {
		independent := NewBasis(s.pool, s.n)
		source = independent.Columns(0, independent.Add(s.B))
	} else if source == nil {
		source = s.apply(1, multiply, s.columnsInto(s.scratch(0, last.Hi-last.Lo), last.Lo), false)
	}
	_, width := source.Dims()
	s.Reserve(min(s.n, usualVectors))
	w := s.scratch(2, Steps(σ)*width)
	if err := solveInto(w, f, source, trans); err != nil {
		return err
	}
	if lost := width - s.Add(w)/Steps(σ); lost > 0 && before > 0 && s.k < s.Room() {
		// The last block can be unlucky: its rational function may have a zero
		// at σ. Only a generic source proves that a direction is exhausted.
		w, err := Solve(f, σ, dense.Apply(multiply, s.Lift(dense.Random(before, lost)), false), trans)
		if err != nil {
			return err
		}
		s.Add(w)
	}
	width = min(width, (s.k-before+Steps(σ)-1)/Steps(σ))
	*last = Span{s.k - width, s.k}
	if before == 0 {
		s.Finite, s.Infinite = *last, *last
	}
	return nil
}
