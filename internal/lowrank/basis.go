package lowrank

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

const epsilon = 0x1p-52

// grade returns an orthogonal V, and y V, whose columns are nearly orthogonal and
// fall in size nearly as y's singular values do.
//
// It is two rounds of Stewart's QLP decomposition, each from a Gram matrix. One
// round resolves sizes down to √ε; the second starts from graded columns, and so
// reaches ε. Unlike an SVD it is nearly all matrix products.
func grade(pool *parallel.Pool, y *mat.Dense) (v, graded *mat.Dense) {
	for range 2 {
		q, _ := dense.QR(pool, pivotedCholesky(kernel.Product(pool, y, true, y, false)))
		y = kernel.Product(pool, y, false, q, false)
		if v == nil {
			v = q
		} else {
			v = kernel.Product(pool, v, false, q, false)
		}
	}
	return v, y
}

// pivotedCholesky returns a square L with L Lᵀ = g, each of whose columns takes
// the largest part that is left. It overwrites g.
func pivotedCholesky(g *mat.Dense) *mat.Dense {
	// The columns behind g may differ in size by far more than 1/ε, so no positive
	// pivot is small enough to be left out.
	const leastPivot = 0
	raw := g.RawMatrix()
	k := raw.Rows
	order := make([]int, k)
	rank, _ := gonum.Implementation{}.Dpstrf(blas.Upper, k, raw.Data, raw.Stride, order, leastPivot, make([]float64, 2*k))
	l := memory.Dense(k, k)
	for j := range rank {
		for i, v := range g.RawRowView(j)[j:] {
			l.Set(order[j+i], j, v)
		}
	}
	return l
}

func columnNorms(y *mat.Dense) []float64 {
	rows, cols := y.Dims()
	norms := make([]float64, cols)
	for i := range rows {
		for j, v := range y.RawRowView(i) {
			norms[j] += v * v
		}
	}
	for j, v := range norms {
		norms[j] = math.Sqrt(v)
	}
	return norms
}
