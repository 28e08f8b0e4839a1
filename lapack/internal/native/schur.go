package native

import (
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
)

// Schur overwrites a with its real Schur form qᵀ a q.
func Schur(_ *parallel.Pool, a dense.View, vectors bool) (q dense.View, ok bool) {
	var impl gonum.Implementation
	n := a.Rows
	tau, re, im, work := make([]float64, n-1), make([]float64, n), make([]float64, n), make([]float64, 64*n+65*64)
	impl.Dgehrd(n, 0, n-1, a.Data, a.Stride, tau, work, len(work))
	job := lapack.SchurNone
	if vectors {
		q, job = a.Clone(), lapack.SchurOrig
		impl.Dorghr(n, 0, n-1, q.Data, q.Stride, tau, work, len(work))
	}
	return q, impl.Dhseqr(lapack.EigenvaluesAndSchur, job, n, 0, n-1, a.Data, a.Stride, re, im, q.Data, n, work, len(work)) == 0
}
