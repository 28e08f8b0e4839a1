package operand

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/sparse"
)

// Mul returns m x for an operand m. For nil, that is x itself.
func Mul(pool *parallel.Pool, m mat.Matrix, x *mat.Dense) *mat.Dense {
	switch stored, trans := Untranspose(m); stored := stored.(type) {
	case *mat.Dense:
		return kernel.Product(pool, stored, trans, x, false)
	case *sparse.CSR:
		rows, _ := m.Dims()
		_, cols := x.Dims()
		dst := memory.Dense(rows, cols)
		stored.Mul(dst, x, trans)
		return dst
	case *implicit:
		return stored.times(x, trans)
	}
	return x
}

// Project returns Wᵀ M V for a square operand M. For a sparse M it makes a few rows
// of M V at a time, which stay in the cache.
func Project(pool *parallel.Pool, w *mat.Dense, m mat.Matrix, v *mat.Dense) *mat.Dense {
	const slabRows = 256
	stored, _ := Untranspose(m)
	if _, isSparse := stored.(*sparse.CSR); !isSparse {
		return kernel.Product(pool, w, true, Mul(pool, m, v), false)
	}
	start, index, value := Sparse(m).Raw()
	n, rows := w.Dims()
	_, cols := v.Dims()
	parts := make([]*mat.Dense, min(pool.Threads(), 1+n/(8*slabRows)))
	pool.For(len(parts), func(part int) {
		parts[part] = memory.Dense(rows, cols)
		slab := memory.Dense(slabRows, cols)
		for lo, end := n*part/len(parts), n*(part+1)/len(parts); lo < end; lo += slabRows {
			hi := min(end, lo+slabRows)
			slab.Zero()
			for i := lo; i < hi; i++ {
				for k := start[i]; k < start[i+1]; k++ {
					kernel.Axpy(value[k], v.RawRowView(int(index[k])), slab.RawRowView(i-lo))
				}
			}
			kernel.Mul(nil, parts[part], 1, w.Slice(lo, hi, 0, rows).(*mat.Dense), true, slab.Slice(0, hi-lo, 0, cols).(*mat.Dense), false, 1)
		}
	})
	for _, part := range parts[1:] {
		dense.AddScaled(nil, parts[0], 1, part)
	}
	return parts[0]
}

// Sum returns αA + βE for square matrices, where a nil E is the identity.
func Sum(α float64, a *sparse.CSR, β float64, e *sparse.CSR) *sparse.CSR {
	n, _ := a.Dims()
	if e == nil {
		e = Identity(n)
	}
	aStart, aIndex, aValue := a.Raw()
	eStart, eIndex, eValue := e.Raw()
	start := make([]int, n+1)
	index := memory.Make[int32](max(len(aIndex), len(eIndex)) + n)[:0]
	value := memory.Make[float64](cap(index))[:0]
	for i := range n {
		p, q := aStart[i], eStart[i]
		for p < aStart[i+1] || q < eStart[i+1] {
			j, v := int32(math.MaxInt32), 0.0
			if q < eStart[i+1] {
				j = eIndex[q]
			}
			if p < aStart[i+1] && aIndex[p] <= j {
				j, v = aIndex[p], α*aValue[p]
				p++
			}
			if q < eStart[i+1] && eIndex[q] == j {
				v += β * eValue[q]
				q++
			}
			index, value = append(index, j), append(value, v)
		}
		start[i+1] = len(index)
	}
	sum, _ := sparse.NewCSR(n, n, start, index, value)
	return sum
}

// Identity returns the n×n identity.
func Identity(n int) *sparse.CSR {
	start, index, value := make([]int, n+1), make([]int32, n), make([]float64, n)
	for i := range n {
		start[i+1], index[i], value[i] = i+1, int32(i), 1
	}
	identity, _ := sparse.NewCSR(n, n, start, index, value)
	return identity
}

// Times returns α·m.
func Times(α float64, m *mat.Dense) *mat.Dense {
	var product mat.Dense
	product.Scale(α, m)
	return &product
}
