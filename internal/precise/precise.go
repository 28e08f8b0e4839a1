// Package precise computes sums of products with twice the digits of float64. A
// residual is the small difference of large terms, and only so does it show the
// error of a solution rather than its own rounding.
package precise

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/sparse"
)

// Matrix is the unevaluated sum of a leading part and a far smaller one, which is
// empty if it is zero.
type Matrix struct{ hi, lo dense.View }

// Of returns x as a Matrix, which shares its storage.
func Of(x *mat.Dense) Matrix { return Matrix{hi: dense.Of(x)} }

// Zero returns a matrix of zeros.
func Zero(rows, cols int) Matrix { return Matrix{dense.New(rows, cols), dense.New(rows, cols)} }

// T returns a copy of the transpose.
func (m Matrix) T() Matrix { return Matrix{m.hi.Transposed(), m.lo.Transposed()} }

// Rounded returns the nearest float64 matrix.
func (m Matrix) Rounded() *mat.Dense {
	sum := m.hi.Clone()
	if !m.lo.Empty() {
		sum.Add(1, m.lo)
	}
	return sum.Dense()
}

// Rows returns the matrix whose row i is row order[i] of m, divided by units[i], which is
// a power of two. Either list may be nil, and m must not be used afterwards.
func (m Matrix) Rows(order []int32, units []float64) Matrix {
	for _, part := range []*dense.View{&m.hi, &m.lo} {
		if from := *part; order != nil {
			*part = dense.New(from.Rows, from.Cols)
			kernel.Gather(order, from.Cols, part.Data, part.Stride, from.Data, from.Stride)
		}
		part.ScaleRows(units, -1)
	}
	return m
}

// Add adds α·x to a matrix that came from Zero or Product.
func (m Matrix) Add(α float64, x Matrix) {
	if α == 0 {
		return
	}
	if size := m.hi.Rows * m.hi.Cols; x.hi.Stride == m.hi.Cols && m.hi.Stride == m.hi.Cols {
		kernel.AxpyPrecise(α, x.hi.Data[:size], m.hi.Data, m.lo.Data)
	} else {
		for i := range m.hi.Rows {
			kernel.AxpyPrecise(α, x.hi.Row(i), m.hi.Row(i), m.lo.Row(i))
		}
	}
	if !x.lo.Empty() {
		m.lo.Add(α, x.lo)
	}
}

// setRow sets row i, which is zero, to the product of a sparse row with x.
func (m Matrix) setRow(i int, index []int32, value []float64, x Matrix) {
	const narrow = 4 // Up to this many columns, a sum is faster in registers than in memory.
	hi, lo := m.hi.Row(i), m.lo.Row(i)
	if len(hi) > narrow || !x.lo.Empty() {
		for k, j := range index {
			if kernel.AxpyPrecise(value[k], x.hi.Row(int(j)), hi, lo); !x.lo.Empty() {
				kernel.Axpy(value[k], x.lo.Row(int(j)), lo)
			}
		}
		return
	}
	for c := range hi {
		column, stride := x.hi.Data[c:], x.hi.Stride
		var sum, lost, rest float64
		for k, j := range index {
			sum, lost = kernel.AddPrecise(sum, value[k], column[int(j)*stride])
			rest += lost
		}
		hi[c], lo[c] = sum, rest
	}
}

// Product returns a x, where a nil a is the identity.
func Product(pool *parallel.Pool, a *sparse.CSR, x Matrix) Matrix {
	const taskEntries = 1 << 14
	if a == nil {
		m := Zero(x.hi.Rows, x.hi.Cols)
		m.Add(1, x)
		return m
	}
	start, index, value := a.Raw()
	m := Zero(len(start)-1, x.hi.Cols)
	pool.Ranges(m.hi.Rows, 1+taskEntries/(x.hi.Cols*(1+len(index)/m.hi.Rows)), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			m.setRow(i, index[start[i]:start[i+1]], value[start[i]:start[i+1]], x)
		}
	})
	return m
}
