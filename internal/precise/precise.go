// Package precise computes sums of products with twice the digits of float64. A
// residual is the small difference of large terms, and only so does it show the
// error of a solution rather than its own rounding.
package precise

import (
	"math"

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
	for i := 0; i < m.hi.Rows && α != 0; i++ {
		m.addRow(i, α, x, i)
	}
}

// addRow adds α times row j of x to row i. A fused multiply-add gives the rounding
// error of each product, and Knuth's two-sum that of each sum.
func (m Matrix) addRow(i int, α float64, x Matrix, j int) {
	from := x.hi.Row(j)
	hi, lo := m.hi.Row(i)[:len(from)], m.lo.Row(i)[:len(from)]
	for k, v := range from {
		product := float64(α * v) // The conversion keeps the compiler from fusing it with the sum.
		sum := hi[k] + product
		part := sum - hi[k]
		lo[k] += (hi[k] - (sum - part)) + (product - part) + math.FMA(α, v, -product)
		hi[k] = sum
	}
	if !x.lo.Empty() {
		kernel.Axpy(α, x.lo.Row(j), lo)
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
			for k := start[i]; k < start[i+1]; k++ {
				m.addRow(i, value[k], x, int(index[k]))
			}
		}
	})
	return m
}
