package modes

import (
	"context"
	"errors"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/operator"
)

// bases returns V, W, E V and Eᵀ W, for the pencil or for its transpose.
func (s *Set) bases(trans bool) (v, w, ev, etw *mat.Dense) {
	if trans {
		return s.W, s.V, s.etw, s.ev
	}
	return s.V, s.W, s.ev, s.etw
}

// remove returns x − along · testᵀ x in a new matrix, and testᵀ x.
func (s *Set) remove(x, along, test *mat.Dense) (rest, parts *mat.Dense) {
	rest, parts = dense.Join(x), s.product(test, true, x)
	kernel.Mul(s.pool, rest, -1, along, false, parts, false, 1)
	return rest, parts
}

// StableInput returns (I − E V Wᵀ) b, the part of an input matrix that excites none of the modes.
// With trans it does the same for the transposed pencil, whose input matrix is Cᵀ.
func (s *Set) StableInput(b *mat.Dense, trans bool) *mat.Dense {
	if _, w, ev, _ := s.bases(trans); w != nil {
		b, _ = s.remove(b, ev, w)
	}
	return b
}

// stableState returns (I − V Wᵀ E) x, the part of a state that has none of the modes.
func (s *Set) stableState(x *mat.Dense, trans bool) *mat.Dense {
	if v, _, _, etw := s.bases(trans); v != nil {
		x, _ = s.remove(x, v, etw)
	}
	return x
}

// Update returns the L and R for which (A + L Rᵀ, E) is the deflated pencil.
func (s *Set) Update() (l, r *mat.Dense) {
	change := dense.Of(s.A).Clone()
	change.Add(-s.parking(), dense.Identity(change.Rows))
	dense.Scale(-1, change.Data)
	return s.product(s.ev, false, change.Dense()), s.etw
}

// Deflate returns the pencil in which the modes have been moved to one stable eigenvalue α,
//
//	(Pₗ A Pᵣ + α E V Wᵀ E, E),  with Pₗ = I − E V Wᵀ and Pᵣ = I − V Wᵀ E,
//
// and all others are as in p. It is factored by factoring p.
func (s *Set) Deflate(p operator.Pencil) operator.Pencil {
	if len(s.Values) == 0 {
		return p
	}
	return &deflated{p, *s}
}

type deflated struct {
	operator.Pencil
	set Set
}

func (d *deflated) Traits() operator.Traits {
	traits := operator.TraitsOf(d.Pencil)
	traits.HeldBytes += 4 * 8 * int64(d.Dim()) * int64(len(d.set.Values))
	return traits
}

func (d *deflated) Split() *descriptor.Split { return descriptor.Of(d.Pencil) }

func (d *deflated) Reorder(ctx context.Context) (operator.Pencil, []int32, error) {
	inner, order, err := operator.Reorder(ctx, d.Pencil)
	if order == nil {
		return d, nil, err
	}
	q := &deflated{inner, d.set}
	for _, m := range []**mat.Dense{&q.set.V, &q.set.W, &q.set.ev, &q.set.etw} {
		from := (*m).RawMatrix()
		*m = memory.RawDense(from.Rows, from.Cols)
		kernel.Gather(order, from.Cols, (*m).RawMatrix().Data, from.Cols, from.Data, from.Stride)
	}
	return q, order, nil
}

func (d *deflated) MulA(dst, x *mat.Dense, trans bool) {
	v, _, _, etw := d.set.bases(trans)
	rest, parts := d.set.remove(x, v, etw)
	d.Pencil.MulA(dst, rest, trans)
	d.park(dst, parts, trans)
}

// park turns A Pᵣ x into the product with the deflated A, given Wᵀ E x.
func (d *deflated) park(image, parts *mat.Dense, trans bool) {
	_, w, ev, _ := d.set.bases(trans)
	kernel.Mul(d.set.pool, parts, -1, w, true, image, false, d.set.parking())
	kernel.Mul(d.set.pool, image, 1, ev, false, parts, false, 1)
}

// Products rounds Pᵣ x and the results, but not the terms of A Pᵣ x, which cancel for a slow mode.
func (d *deflated) Products(x *mat.Dense, trans bool) (ax, ex precise.Matrix) {
	v, _, ev, etw := d.set.bases(trans)
	rest, parts := d.set.remove(x, v, etw)
	a, e := precise.Images(d.Pencil, rest, trans)
	e = dense.Join(e)
	kernel.Mul(d.set.pool, e, 1, ev, false, parts, false, 1)
	d.park(a, parts, trans)
	return precise.Of(a), precise.Of(e)
}

// Factor factors the inner pencil. That is singular at the modes, where the deflated one is not,
// so near those it factors a little aside, and the solves are refined.
func (d *deflated) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	// Beside the gap to the other eigenvalues. Each step of refinement gains as much.
	const leastAside, mostAside, growth = 1e-4, 0.2, 10
	if cmplx.IsInf(σ) {
		return &postponed{factor: func() (operator.Factorization, error) { return d.Pencil.Factor(ctx, σ) }}, nil
	}
	if σ == complex(-d.set.parking(), 0) {
		return nil, fault.Errorf(fault.ErrSingular, "the shift is an eigenvalue of the deflated pencil")
	}
	nearest := 0
	for i, λ := range d.set.Values {
		if cmplx.Abs(λ+σ)*d.set.gaps[nearest] < cmplx.Abs(d.set.Values[nearest]+σ)*d.set.gaps[i] {
			nearest = i
		}
	}
	λ, gap, aside := d.set.Values[nearest], d.set.gaps[nearest], 0.0
	if cmplx.Abs(λ+σ) < leastAside*gap {
		aside = growth * leastAside
	}
	for {
		at := σ - complex(aside*gap, 0)
		inner, err := d.Pencil.Factor(ctx, at)
		switch {
		case err == nil && aside == 0:
			return projected{inner, d, σ}, nil
		case err == nil:
			return refined{projected{inner, d, at}, σ}, nil
		}
		if aside = growth * max(aside, leastAside); !errors.Is(err, fault.ErrSingular) || aside > mostAside || cmplx.Abs(λ+σ) > mostAside*gap {
			return nil, withoutFactorization(err)
		}
	}
}

// withoutFactorization keeps a nearly singular factorization of the inner pencil from being taken
// for one of the deflated pencil.
func withoutFactorization(err error) error {
	if errors.Is(err, fault.ErrSingular) {
		return fault.Errorf(fault.ErrSingular, "%s", err.Error())
	}
	return err
}

// postponed is a factorization of E that is made at its first solve. Most callers only ask whether
// there is one, which the inner pencil has settled.
type postponed struct {
	factor func() (operator.Factorization, error)
	once   sync.Once
	made   operator.Factorization
	err    error
}

func (f *postponed) Solve(re, im, b *mat.Dense, trans bool) error {
	if f.once.Do(func() { f.made, f.err = f.factor() }); f.err != nil {
		return f.err
	}
	return f.made.Solve(re, im, b, trans)
}

func (f *postponed) Release() {
	if f.made != nil && f.err == nil {
		f.made.Release()
	}
}

// projected solves by Pᵣ (A + σE)⁻¹ Pₗ + V Wᵀ / (α + σ).
type projected struct {
	operator.Factorization
	pencil *deflated
	σ      complex128
}

func (f projected) Solve(re, im, b *mat.Dense, trans bool) error {
	s := &f.pencil.set
	v, w, ev, etw := s.bases(trans)
	// Fresh memory for each solve would cost more than the projection.
	store := dense.Borrow()
	defer store.Release()
	rest, parts := store.Matrix(b.Dims()).Dense(), s.product(w, true, b)
	from := b.RawMatrix()
	kernel.Copy(from.Rows, from.Cols, rest.RawMatrix().Data, from.Cols, from.Data, from.Stride)
	kernel.Mul(s.pool, rest, -1, ev, false, parts, false, 1)
	if err := f.Factorization.Solve(re, im, rest, trans); err != nil {
		return err
	}
	gain := 1 / (complex(s.parking(), 0) + f.σ)
	for i, x := range []*mat.Dense{re, im} {
		if x != nil {
			own := dense.Join(parts)
			kernel.Mul(s.pool, own, -1, etw, true, x, false, [2]float64{real(gain), imag(gain)}[i])
			kernel.Mul(s.pool, x, 1, v, false, own, false, 1)
		}
	}
	return nil
}

// refined solves at σ with the factorization at a shift close by.
type refined struct {
	projected
	σ complex128
}

func (f refined) Solve(re, im, b *mat.Dense, trans bool) error {
	_, err := precise.Solve(f.pencil, f.projected, f.σ, re, im, b, trans, func(x *mat.Dense) float64 { return dense.Of(x).Frobenius() })
	return err
}
