package krylov

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/operator"
)

// worthStandingIn reports whether a Hessenberg matrix of order k is cheaper to
// factor than a sparse pencil, whose factors hold some tens of entries a row.
func worthStandingIn(k int, p operator.Pencil) bool { return k*k <= 50*p.Dim() }

// stacked is the pencil (A ⊗ I, E ⊗ I) of order n·m. It treats an n×m block,
// read row by row, as one vector.
type stacked struct {
	operator.Pencil
	m int
}

// stack returns a system with one column that has the sum of the squared H2
// norms of the columns of b.
func stack(p operator.Pencil, b *mat.Dense) (operator.Pencil, *mat.Dense) {
	n, m := b.Dims()
	if m == 1 {
		return p, b
	}
	return stacked{p, m}, reshaped(b, n*m)
}

// reshaped returns the entries of x, row by row, in the given number of rows. It
// shares them with x unless x has a stride.
func reshaped(x *mat.Dense, rows int) *mat.Dense {
	v := dense.Of(x)
	if v.Stride != v.Cols {
		v = v.Clone()
	}
	return mat.NewDense(rows, v.Rows*v.Cols/rows, v.Data[:v.Rows*v.Cols])
}

// through returns a reshaped dst to write to, and a function that then puts the
// entries in place. A nil dst stays nil.
func through(dst *mat.Dense, rows int) (block *mat.Dense, done func()) {
	if dst == nil {
		return nil, func() {}
	}
	block = reshaped(dst, rows)
	return block, func() {
		if raw := dst.RawMatrix(); raw.Stride != raw.Cols {
			dst.Copy(reshaped(block, raw.Rows))
		}
	}
}

func (s stacked) Dim() int { return s.Pencil.Dim() * s.m }

func (s stacked) Traits() operator.Traits {
	t := operator.TraitsOf(s.Pencil)
	t.SolveCost, t.ColumnCost = t.SolveCost+float64(s.m-1)*t.ColumnCost, float64(s.m)*t.ColumnCost
	return t
}

func (s stacked) MulA(dst, x *mat.Dense, trans bool) { s.multiply(s.Pencil.MulA, dst, x, trans) }
func (s stacked) MulE(dst, x *mat.Dense, trans bool) { s.multiply(s.Pencil.MulE, dst, x, trans) }

func (s stacked) multiply(by func(dst, x *mat.Dense, trans bool), dst, x *mat.Dense, trans bool) {
	block, done := through(dst, s.Pencil.Dim())
	defer done()
	by(block, reshaped(x, s.Pencil.Dim()), trans)
}

func (s stacked) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	f, err := s.Pencil.Factor(ctx, σ)
	if err != nil {
		return nil, err
	}
	return stackedFactorization{f, s.Pencil.Dim()}, nil
}

type stackedFactorization struct {
	operator.Factorization
	n int
}

func (f stackedFactorization) Solve(re, im, b *mat.Dense, trans bool) error {
	blockRe, doneRe := through(re, f.n)
	defer doneRe()
	blockIm, doneIm := through(im, f.n)
	defer doneIm()
	return f.Factorization.Solve(blockRe, blockIm, reshaped(b, f.n), trans)
}
