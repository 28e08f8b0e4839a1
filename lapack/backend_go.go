//go:build !openblas || !cgo

package lapack

import (
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack/internal/native"
)

func backend() (name, core string) { return "go", "" }

func realSchur(on threads, a dense.View, vectors bool) (q dense.View, ok bool) {
	return native.Schur(on.pool, a, vectors)
}

func qz(_ threads, s, t, q dense.View) (z dense.View, ok bool) {
	z = dense.Identity(q.Rows)
	q.Transpose()
	ok = native.QZ(s, t, q, z)
	q.Transpose()
	z.Transpose()
	return z, ok
}

func symEigen(on threads, a dense.View, vectors bool) (values []float64, v dense.View, ok bool) {
	return native.SymEigen(on.pool, a, vectors)
}

func squareSVD(on threads, a dense.View, vectors bool) (u dense.View, s []float64, v dense.View, ok bool) {
	return native.SVD(on.pool, a, vectors)
}
