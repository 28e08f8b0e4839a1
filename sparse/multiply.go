package sparse

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// rowBlock is the number of rows in one task of a pass over a block of vectors.
const rowBlock = 4096

// Mul sets dst to M x, or to Mᵀ x if trans is set. dst must not overlap x. Like
// gonum's products, it resizes an empty dst and panics if the sizes do not fit.
func (m *CSR) Mul(dst, x *mat.Dense, trans bool) {
	if trans {
		m = m.transpose()
	}
	if dst.IsEmpty() {
		dst.ReuseAs(m.rows, x.RawMatrix().Cols)
	}
	m.mul(nil, dst, x)
}

func (m *CSR) mul(pool *parallel.Pool, dst, x *mat.Dense) {
	from, to := x.RawMatrix(), dst.RawMatrix()
	if from.Rows != m.cols || to.Rows != m.rows || from.Cols != to.Cols {
		panic(mat.ErrShape)
	}
	// Wide rows are taken a few at a time, so that each vector of columns finds
	// the rows of x still in the cache.
	step := max(16, rowBlock/max(1, from.Cols*from.Cols/64))
	pool.Ranges(m.rows, rowBlock, func(lo, hi int) {
		for i := lo; i < hi; i += step {
			kernel.SparseMul(m.start[i:min(hi, i+step)+1], m.index, m.value, from.Cols, from.Data, from.Stride, to.Data[i*to.Stride:], to.Stride)
		}
	})
}
