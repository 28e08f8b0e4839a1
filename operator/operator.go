// Package operator defines how the iterative solvers see a pair of matrices
// (A, E): they multiply, factor at a shift, and solve. *sparse.Pencil is the
// usual implementation; users can bring their own.
package operator

import (
	"context"
	"reflect"

	"gonum.org/v1/gonum/mat"
)

// Pencil is a pair of real n×n matrices (A, E). Its methods may be called from
// several goroutines at once. Destinations come with the right size and any
// content, may have a stride, and never overlap the sources.
type Pencil interface {
	// Dim returns n.
	Dim() int
	// MulA sets dst to A x, or to Aᵀ x if trans is set.
	MulA(dst, x *mat.Dense, trans bool)
	// MulE sets dst to E x, or to Eᵀ x if trans is set.
	MulE(dst, x *mat.Dense, trans bool)
	// Factor factors A + σE, or E alone if σ is infinite. A singular matrix
	// gives a fault.ErrSingular.
	Factor(ctx context.Context, σ complex128) (Factorization, error)
}

// Factorization is a factored matrix M = A + σE.
type Factorization interface {
	// Solve solves M (re + i·im) = b for a real b, with Mᵀ (not conjugated) in
	// place of M if trans is set. im is nil if σ is real. Several solves may
	// run at once.
	Solve(re, im, b *mat.Dense, trans bool) error
	// Release says that no more solves follow, so the storage can be reused.
	Release()
}

// Traits are optional facts that let a solver plan for the least time.
type Traits struct {
	Symmetric bool // A and E are both symmetric.
	IdentityE bool // E is the identity.

	// Rough seconds on one core for a real factorization, for a solve with one
	// column, and for each further column. Zero means unknown.
	FactorCost, SolveCost, ColumnCost float64

	// FactorBytes is the storage that one real factorization keeps, and
	// WorkBytes what it needs besides while it is computed.
	FactorBytes, WorkBytes int64
	// HeldBytes is the storage of the matrices and their analysis.
	HeldBytes int64

	// Iterative says that Factor does next to nothing, and that each solve is an iteration.
	Iterative bool
}

// TraitsOf returns the result of p's method Traits() Traits, or zero traits if
// it has none.
func TraitsOf(p Pencil) Traits {
	if described, ok := p.(interface{ Traits() Traits }); ok {
		return described.Traits()
	}
	return Traits{}
}

// Reorder returns p with its unknowns and equations renumbered for speed: number
// i of q is number order[i] of p. It calls p's method
//
//	Reorder(context.Context) (Pencil, []int32, error)
//
// and without one returns p and a nil order. The method must return a pencil of
// p's own type. Any other is passed over, since a wrapper that has only inherited
// the method would otherwise be left out of the solve.
func Reorder(ctx context.Context, p Pencil) (q Pencil, order []int32, err error) {
	able, ok := p.(interface {
		Reorder(context.Context) (Pencil, []int32, error)
	})
	if !ok {
		return p, nil, nil
	}
	if q, order, err = able.Reorder(ctx); err != nil || reflect.TypeOf(q) != reflect.TypeOf(p) {
		return p, nil, err
	}
	return q, order, nil
}

// Transpose returns the pencil (Aᵀ, Eᵀ), which shares p's data.
func Transpose(p Pencil) Pencil {
	if t, ok := p.(transposed); ok {
		return t.Pencil
	}
	return transposed{p}
}

type transposed struct{ Pencil }

func (t transposed) MulA(dst, x *mat.Dense, trans bool) { t.Pencil.MulA(dst, x, !trans) }
func (t transposed) MulE(dst, x *mat.Dense, trans bool) { t.Pencil.MulE(dst, x, !trans) }
func (t transposed) Traits() Traits                     { return TraitsOf(t.Pencil) }

func (t transposed) Reorder(ctx context.Context) (Pencil, []int32, error) {
	q, order, err := Reorder(ctx, t.Pencil)
	return transposed{q}, order, err
}

func (t transposed) Factor(ctx context.Context, σ complex128) (Factorization, error) {
	f, err := t.Pencil.Factor(ctx, σ)
	if err != nil {
		return nil, err
	}
	return transposedFactorization{f}, nil
}

type transposedFactorization struct{ Factorization }

func (t transposedFactorization) Solve(re, im, b *mat.Dense, trans bool) error {
	return t.Factorization.Solve(re, im, b, !trans)
}
