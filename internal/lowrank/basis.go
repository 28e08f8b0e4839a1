package lowrank

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// grade returns an orthogonal V, and y V, whose columns are nearly orthogonal and
// fall in size nearly as y's singular values do.
//
// It is two rounds of Stewart's QLP decomposition, each from a Gram matrix. One
// round resolves sizes down to √ε; the second starts from graded columns, and so
// reaches ε. Unlike an SVD it is nearly all matrix products.
func grade(pool *parallel.Pool, y *mat.Dense) (v, graded *mat.Dense) {
	for range 2 {
		// The columns may differ in size by far more than 1/ε, so no pivot is left out.
		l, _ := dense.Cholesky(kernel.Product(pool, y, true, y, false), 0)
		q, _ := dense.QR(pool, l)
		y = kernel.Product(pool, y, false, q, false)
		if v == nil {
			v = q
		} else {
			v = kernel.Product(pool, v, false, q, false)
		}
	}
	return v, y
}
