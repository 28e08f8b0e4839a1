// Package dense holds the dense matrix operations that need no LAPACK backend:
// QR and LU factorizations, norms, and products of views. All of it is
// row-major and runs on the SIMD kernels.
package dense

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// Eps is the distance from 1 to the next float64.
const Eps = 0x1p-52

// A tile of this order and its mirror image stay in the first-level cache.
const tile = 16

// View is a row-major matrix that may share its storage. Unlike a mat.Dense it
// may be empty, and slicing it allocates nothing.
type View struct {
	Rows, Cols, Stride int
	Data               []float64
}

// New returns a matrix of zeros.
func New(rows, cols int) View {
	if rows*cols < 256 { // Alignment would cost more than it gains.
		return View{rows, cols, max(cols, 1), make([]float64, rows*cols)}
	}
	return View{rows, cols, cols, memory.Aligned(rows * cols)}
}

// Identity returns the identity matrix of order n.
func Identity(n int) View {
	v := New(n, n)
	for i := range n {
		v.Set(i, i, 1)
	}
	return v
}

// Of returns a view of the storage of m.
func Of(m *mat.Dense) View {
	raw := m.RawMatrix()
	return View{raw.Rows, raw.Cols, raw.Stride, raw.Data}
}

// Dense returns a mat.Dense that shares the storage of v.
func (v View) Dense() *mat.Dense {
	m := &mat.Dense{}
	if !v.Empty() {
		raw := m.RawMatrix()
		raw.Rows, raw.Cols, raw.Stride, raw.Data = v.Rows, v.Cols, v.Stride, v.Data[:(v.Rows-1)*v.Stride+v.Cols]
		m.SetRawMatrix(raw)
	}
	return m
}

// Empty reports whether v has no entries.
func (v *View) Empty() bool { return v.Rows == 0 || v.Cols == 0 }

// At returns an entry. It, Set and Row take a pointer, so that an inner loop
// does not copy the view.
func (v *View) At(i, j int) float64 { return v.Data[i*v.Stride+j] }

// Set sets an entry.
func (v *View) Set(i, j int, x float64) { v.Data[i*v.Stride+j] = x }

// Row returns row i, without copying it.
func (v *View) Row(i int) []float64 { return v.Data[i*v.Stride:][:v.Cols] }

// Sub returns rows i0..i1−1 and columns j0..j1−1. Any part of the zero View is
// the zero View.
func (v View) Sub(i0, i1, j0, j1 int) View {
	if v.Data == nil {
		return View{}
	}
	return View{i1 - i0, j1 - j0, v.Stride, v.Data[min(i0*v.Stride+j0, len(v.Data)):]}
}

// Copy sets v to src.
func (v View) Copy(src View) {
	if v.Empty() {
		return
	}
	for i := range v.Rows {
		copy(v.Row(i), src.Row(i))
	}
}

// Clone returns a copy of v.
func (v View) Clone() View {
	c := New(v.Rows, v.Cols)
	c.Copy(v)
	return c
}

// CopyTransposed sets v to srcᵀ.
func (v View) CopyTransposed(src View) {
	// Bands of rows keep the pages that are written few.
	const band = 256
	for i := 0; i < v.Rows && v.Cols > 0; i += band {
		kernel.Transpose(v.Cols, min(band, v.Rows-i), nil, v.Data[i*v.Stride:], v.Stride, src.Data[i:], src.Stride)
	}
}

// Transposed returns a copy of vᵀ.
func (v View) Transposed() View {
	t := New(v.Cols, v.Rows)
	t.CopyTransposed(v)
	return t
}

// Transpose transposes a square v in place.
func (v View) Transpose() {
	for j0 := 0; j0 < v.Cols; j0 += tile {
		for i := j0 + 1; i < v.Rows; i++ {
			row := v.Row(i)
			for j := j0; j < min(j0+tile, i); j++ {
				mirror := &v.Data[j*v.Stride+i]
				row[j], *mirror = *mirror, row[j]
			}
		}
	}
}

// Add adds alpha·src to v.
func (v View) Add(alpha float64, src View) {
	if size := v.Rows * v.Cols; v.Stride == v.Cols && src.Stride == v.Cols && size > 0 {
		kernel.Axpy(alpha, src.Data[:size], v.Data[:size])
		return
	}
	for i := range v.Rows {
		kernel.Axpy(alpha, src.Row(i), v.Row(i))
	}
}

// Ldexp multiplies v by 2^exp, which need not itself be a float64.
func (v View) Ldexp(exp int) {
	for exp != 0 {
		step := max(-1000, min(exp, 1000))
		for i := range v.Rows {
			Scale(math.Ldexp(1, step), v.Row(i))
		}
		exp -= step
	}
}

// Pairs replaces each entry above the diagonal of a square v, and its mirror
// image, with upper·v[i,j] + lower·v[j,i], and multiplies the diagonal by
// upper + lower. The result is symmetric to the last bit.
func (v View) Pairs(upper, lower float64) {
	for j0 := 0; j0 < v.Cols; j0 += tile {
		j1 := min(j0+tile, v.Cols)
		for i := range j1 {
			row := v.Row(i)
			for j := max(i, j0); j < j1; j++ {
				mirror := &v.Data[j*v.Stride+i]
				row[j] = upper*row[j] + lower**mirror
				*mirror = row[j]
			}
		}
	}
}

// IsSymmetric reports whether no entry of a square v is further than tol from
// its mirror image.
func (v View) IsSymmetric(tol float64) bool {
	for j0 := 0; j0 < v.Cols; j0 += tile {
		for i := j0; i < v.Rows; i++ {
			for j := j0; j < min(j0+tile, i); j++ {
				if math.Abs(v.At(i, j)-v.At(j, i)) > tol {
					return false
				}
			}
		}
	}
	return true
}

// Scale multiplies x by alpha.
func Scale(alpha float64, x []float64) {
	for i := range x {
		x[i] *= alpha
	}
}

// Mul sets c to alpha·op(a)·op(b) + beta·c, where op transposes if asked to.
func Mul(pool *parallel.Pool, c View, alpha float64, a View, transA bool, b View, transB bool, beta float64) {
	if c.Empty() {
		return
	}
	k := a.Cols
	if transA {
		k = a.Rows
	}
	kernel.Gemm(pool, transA, transB, c.Rows, c.Cols, k, alpha, a.Data, a.Stride, b.Data, b.Stride, beta, c.Data, c.Stride)
}

// Product returns op(a)·op(b).
func Product(pool *parallel.Pool, a View, transA bool, b View, transB bool) View {
	rows, cols := a.Rows, b.Cols
	if transA {
		rows = a.Cols
	}
	if transB {
		cols = b.Rows
	}
	c := New(rows, cols)
	Mul(pool, c, 1, a, transA, b, transB, 0)
	return c
}
