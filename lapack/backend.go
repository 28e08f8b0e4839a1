package lapack

import (
	"github.com/mateq/mateq/internal/backend"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack/internal/native"
)

// decompositions are those that both OpenBLAS and our own code have. Each works in
// the storage of its argument, and reports whether its iteration converged.
type decompositions interface {
	name() string

	// realSchur overwrites a with its real Schur form qᵀ a q.
	realSchur(on threads, a dense.View, vectors bool) (q dense.View, ok bool)

	// qz reduces s and the triangular t to Schur form, and multiplies q, unless that
	// is empty, by the left transformation.
	qz(on threads, s, t, q dense.View) (z dense.View, ok bool)

	symEigen(on threads, a dense.View, vectors bool) (values []float64, v dense.View, ok bool)
	squareSVD(on threads, a dense.View, vectors bool) (u dense.View, s []float64, v dense.View, ok bool)
}

// orders is the range in which a decomposition goes to OpenBLAS.
//
// Below it, our own code is faster and need not wait its turn. Above it, LAPACK's
// 32-bit count of the workspace, or of the entries, overflows in silence.
type orders struct{ from, to int }

var (
	schurOrders    = orders{200, 46340} // n² entries.
	qzOrders       = orders{1, 46340}
	symEigenOrders = orders{200, 32766} // dsyevd works in 2n² + 6n + 1 numbers.
	svdOrders      = orders{600, 26753} // dgesdd works in 3n² + 7n numbers.
)

// source returns the code that decomposes a matrix of order n.
func (o orders) source(n int) decompositions {
	wanted := backend.Forced == backend.OpenBLAS || backend.Forced == "" && n >= o.from
	if backend.Linked && wanted && n <= o.to {
		return openBLAS{}
	}
	return pureGo{}
}

type pureGo struct{}

func (pureGo) name() string { return backend.Go }

func (pureGo) realSchur(on threads, a dense.View, vectors bool) (q dense.View, ok bool) {
	return native.Schur(on.pool, a, vectors)
}

func (pureGo) qz(_ threads, s, t, q dense.View) (z dense.View, ok bool) {
	z = dense.Identity(q.Rows)
	q.Transpose()
	ok = native.QZ(s, t, q, z)
	q.Transpose()
	z.Transpose()
	return z, ok
}

func (pureGo) symEigen(on threads, a dense.View, vectors bool) (values []float64, v dense.View, ok bool) {
	return native.SymEigen(on.pool, a, vectors)
}

func (pureGo) squareSVD(on threads, a dense.View, vectors bool) (u dense.View, s []float64, v dense.View, ok bool) {
	return native.SVD(on.pool, a, vectors)
}
