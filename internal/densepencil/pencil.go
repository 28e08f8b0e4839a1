// Package densepencil is an operator.Pencil of small dense matrices. It stands
// in for a large model that has been projected, and serves tests as an
// implementation that shares nothing with the sparse one.
package densepencil

import (
	"context"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/operator"
)

// Pencil is a pair (A, E) of dense matrices.
type Pencil struct {
	a, e   *mat.Dense
	traits operator.Traits
}

// New returns the pencil of copies of a and e. A nil e is the identity.
func New(a, e mat.Matrix) *Pencil {
	p := &Pencil{a: mat.DenseCopyOf(a)}
	if d, ok := e.(*mat.Dense); e != nil && (!ok || d != nil) {
		p.e = mat.DenseCopyOf(e)
	}
	p.traits.IdentityE = p.e == nil
	p.traits.Symmetric = mat.Equal(p.a, p.a.T()) && (p.e == nil || mat.Equal(p.e, p.e.T()))
	return p
}

// Hessenberg returns the pencil (Uᵀ a U, I) in Hessenberg form, which is factored
// in O(k²), and the orthogonal U.
func Hessenberg(a *mat.Dense) (operator.Pencil, *mat.Dense) {
	h, u := HessenbergForm(a)
	return New(h, nil), u
}

// HessenbergForm returns the Hessenberg matrix Uᵀ a U, and the orthogonal U.
func HessenbergForm(a *mat.Dense) (*mat.Dense, *mat.Dense) {
	var impl gonum.Implementation
	h := dense.Of(a).Clone()
	k := h.Rows
	tau, work := make([]float64, k-1), make([]float64, k)
	impl.Dgehrd(k, 0, k-1, h.Data, h.Stride, tau, work, len(work))
	u := h.Clone()
	impl.Dorghr(k, 0, k-1, u.Data, u.Stride, tau, work, len(work))
	for i := 2; i < k; i++ {
		clear(h.Row(i)[:i-1])
	}
	return h.Dense(), u.Dense()
}

// Dim returns the order of A.
func (p *Pencil) Dim() int { return p.a.RawMatrix().Rows }

// Traits tells whether the pencil is symmetric and whether E is the identity.
func (p *Pencil) Traits() operator.Traits { return p.traits }

// MulA sets dst to A x or Aᵀ x.
func (p *Pencil) MulA(dst, x *mat.Dense, trans bool) { multiply(dst, p.a, x, trans) }

// MulE sets dst to E x or Eᵀ x.
func (p *Pencil) MulE(dst, x *mat.Dense, trans bool) { multiply(dst, p.e, x, trans) }

func multiply(dst, m, x *mat.Dense, trans bool) {
	switch {
	case m == nil:
		dst.Copy(x)
	case trans:
		dst.Mul(m.T(), x)
	default:
		dst.Mul(m, x)
	}
}

// Factor factors A + σE, or E if σ is infinite. It skips zeros below the
// diagonal, so a Hessenberg pencil costs O(n²).
func (p *Pencil) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	n, α := p.Dim(), 1.0
	if cmplx.IsInf(σ) {
		α, σ = 0, 1
	}
	f := &lu{rows: make([][]complex128, n), from: make([]int, n)}
	data := make([]complex128, n*n)
	for i := range n {
		row := data[i*n : (i+1)*n]
		for j, v := range p.a.RawRowView(i) {
			row[j] = complex(α*v, 0)
		}
		if p.e == nil {
			row[i] += σ
		} else {
			for j, v := range p.e.RawRowView(i) {
				row[j] += σ * complex(v, 0)
			}
		}
		f.rows[i], f.from[i] = row, i
	}
	if !f.eliminate() {
		return nil, fault.Errorf(fault.ErrSingular, "the matrix is singular")
	}
	return f, nil
}

// lu holds L and U of a matrix whose row from[i] has been moved to row i.
type lu struct {
	rows [][]complex128
	from []int
}

func (f *lu) eliminate() bool {
	for k := range f.rows {
		pivot, largest := k, 0.0
		for i := k; i < len(f.rows); i++ {
			if size := math.Abs(real(f.rows[i][k])) + math.Abs(imag(f.rows[i][k])); size > largest {
				pivot, largest = i, size
			}
		}
		if largest == 0 {
			return false
		}
		f.rows[k], f.rows[pivot] = f.rows[pivot], f.rows[k]
		f.from[k], f.from[pivot] = f.from[pivot], f.from[k]
		for _, row := range f.rows[k+1:] {
			if row[k] != 0 {
				row[k] /= f.rows[k][k]
				subtract(row[k+1:], row[k], f.rows[k][k+1:])
			}
		}
	}
	return true
}

func (f *lu) Release() {}

func (f *lu) Solve(re, im, b *mat.Dense, trans bool) error {
	n, columns := b.Dims()
	x := make([]complex128, n)
	for c := range columns {
		for i, from := range f.from {
			if trans {
				from = i
			}
			x[i] = complex(b.At(from, c), 0)
		}
		if trans {
			f.solveTransposed(x)
		} else {
			f.solve(x)
		}
		for i, to := range f.from {
			if !trans {
				to = i
			}
			re.Set(to, c, real(x[i]))
			if im != nil {
				im.Set(to, c, imag(x[i]))
			}
		}
	}
	return nil
}

func (f *lu) solve(x []complex128) {
	for i, row := range f.rows {
		x[i] -= dot(row[:i], x)
	}
	for i := len(x) - 1; i >= 0; i-- {
		x[i] = (x[i] - dot(f.rows[i][i+1:], x[i+1:])) / f.rows[i][i]
	}
}

func (f *lu) solveTransposed(x []complex128) {
	for i, row := range f.rows {
		x[i] /= row[i]
		subtract(x[i+1:], x[i], row[i+1:])
	}
	for i := len(x) - 1; i >= 0; i-- {
		subtract(x[:i], x[i], f.rows[i])
	}
}

func dot(x, y []complex128) (sum complex128) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// subtract sets y to y − αx.
func subtract(y []complex128, α complex128, x []complex128) {
	for i := range y {
		y[i] -= α * x[i]
	}
}
