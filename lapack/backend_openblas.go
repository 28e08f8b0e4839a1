//go:build openblas && cgo

package lapack

/*
#cgo LDFLAGS: -llapacke -lopenblas

#include <lapacke.h>

char *openblas_get_corename(void);
*/
import "C"

import (
	"unsafe"

	"gonum.org/v1/netlib/lapack/lapacke"

	"github.com/mateq/mateq/internal/backend"
	"github.com/mateq/mateq/internal/dense"
)

// openBLAS calls LAPACK through netlib's wrappers, which are row-major, or directly
// where that will not do.
type openBLAS struct{}

func (openBLAS) name() string { return backend.OpenBLAS }

func openBLASCore() string { return C.GoString(C.openblas_get_corename()) }

// withWork calls a LAPACK routine twice: to ask for the size of its workspace,
// and with that workspace.
func withWork(routine func(work []float64, size int) bool) bool {
	query := []float64{0}
	if !routine(query, -1) {
		return false
	}
	size := max(1, int(query[0]))
	return routine(make([]float64, size), size)
}

// first returns the address of a slice's numbers, for C.
func first(x []float64) *C.double { return (*C.double)(unsafe.SliceData(x)) }

// realSchur calls LAPACK by columns. By rows, each of its three steps would copy its
// matrices there and back, in memory that Go's limit does not see.
func (openBLAS) realSchur(on threads, a dense.View, vectors bool) (q dense.View, ok bool) {
	defer enter(on, a.Rows)()
	n, stride := C.lapack_int(a.Rows), C.lapack_int(a.Stride)
	tau, re, im := make([]float64, n), make([]float64, n), make([]float64, n)
	a.Transpose()
	ok = withWork(func(work []float64, size int) bool {
		return C.LAPACKE_dgehrd_work(C.LAPACK_COL_MAJOR, n, 1, n, first(a.Data), stride, first(tau), first(work), C.lapack_int(size)) == 0
	})
	job := C.char('N')
	if vectors {
		q, job = a.Clone(), 'V'
		ok = ok && withWork(func(work []float64, size int) bool {
			return C.LAPACKE_dorghr_work(C.LAPACK_COL_MAJOR, n, 1, n, first(q.Data), n, first(tau), first(work), C.lapack_int(size)) == 0
		})
	}
	for j := 0; j+2 < a.Rows; j++ {
		clear(a.Row(j)[j+2:]) // The reflectors, below the subdiagonal of column j.
	}
	ok = ok && withWork(func(work []float64, size int) bool {
		return C.LAPACKE_dhseqr_work(C.LAPACK_COL_MAJOR, 'S', job, n, 1, n, first(a.Data), stride, first(re), first(im),
			first(q.Data), n, first(work), C.lapack_int(size)) == 0
	})
	a.Transpose()
	q.Transpose()
	return q, ok
}

func (openBLAS) qz(on threads, s, t, q dense.View) (z dense.View, ok bool) {
	n := s.Rows
	defer enter(on, n)()
	job := byte('N')
	if !q.Empty() {
		z, job = dense.Identity(n), 'V'
	}
	re, im, beta := make([]float64, n), make([]float64, n), make([]float64, n)
	return z, withWork(func(work []float64, size int) bool {
		return lapacke.Dgghd3(job, job, n, 1, n, s.Data, s.Stride, t.Data, t.Stride, q.Data, n, z.Data, n, work, size)
	}) && withWork(func(work []float64, size int) bool {
		return lapacke.Dhgeqz('S', job, job, n, 1, n, s.Data, s.Stride, t.Data, t.Stride, re, im, beta, q.Data, n, z.Data, n, work, size)
	})
}

func (openBLAS) symEigen(on threads, a dense.View, vectors bool) (values []float64, v dense.View, ok bool) {
	n := a.Rows
	defer enter(on, n)()
	job := byte('N')
	if vectors {
		v, job = a, 'V'
	}
	values = make([]float64, n)
	indices := make([]C.lapack_int, 3+5*n)
	// The row-major form returns only a triangle of the eigenvectors in LAPACKE 3.9.0.
	// A symmetric matrix reads the same by columns, and then the vectors come as rows.
	ok = withWork(func(work []float64, size int) bool {
		return C.LAPACKE_dsyevd_work(C.LAPACK_COL_MAJOR, C.char(job), 'L', C.lapack_int(n), first(a.Data), C.lapack_int(a.Stride),
			first(values), first(work), C.lapack_int(size), &indices[0], C.lapack_int(len(indices))) == 0
	})
	v.Transpose()
	return values, v, ok
}

func (openBLAS) squareSVD(on threads, a dense.View, vectors bool) (u dense.View, s []float64, v dense.View, ok bool) {
	n := a.Rows
	defer enter(on, n)()
	job, vt := byte('N'), dense.View{}
	if vectors {
		u, vt, job = dense.New(n, n), dense.New(n, n), 'S'
	}
	s = make([]float64, n)
	indices := make([]int32, 8*n)
	ok = withWork(func(work []float64, size int) bool {
		return lapacke.Dgesdd(job, n, n, a.Data, a.Stride, s, u.Data, n, vt.Data, n, work, size, indices)
	})
	if vectors {
		v = a
		v.CopyTransposed(vt)
	}
	return u, s, v, ok
}
