//go:build openblas && cgo

package lapack

/*
#cgo LDFLAGS: -llapacke -lopenblas

char *openblas_get_corename(void);
int openblas_get_num_threads(void);
void openblas_set_num_threads(int);

// Only the builds with POSIX threads have this function.
int blas_thread_shutdown_(void) __attribute__((weak));
int openblas_get_parallel(void);

static void stop_idle_threads(void) {
	if (blas_thread_shutdown_ && openblas_get_parallel() == 1) blas_thread_shutdown_();
}
*/
import "C"

import (
	"sync"

	"gonum.org/v1/netlib/lapack/lapacke"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/lapack/internal/native"
)

// OpenBLAS starts its threads when it is loaded, and they spin for a tenth of a
// second, which is as long as many a solve. It starts them again when it needs them.
func init() { C.stop_idle_threads() }

// From this order on, a decomposition gains from the backend's own threads.
// Below it our own code does about as well, and any call to set their number
// would start them, to spin against ours.
const threadedOrder = 600

// OpenBLAS ends the process when it runs out of buffers, of which the smallest
// builds have 50.
const maxCalls = 16

// OpenBLAS's thread count is process-wide. So calls on one thread run side by
// side, while a threaded call runs alone.
var (
	turn  sync.RWMutex
	slots = make(chan struct{}, maxCalls)

	calls struct {
		sync.Mutex
		running int
		saved   C.int // The host program's thread count, put back when no call runs.
	}
)

// enter waits until OpenBLAS may be called for a matrix of order n.
func enter(on threads, n int) (leave func()) {
	count, lock := 1, turn.RLocker()
	if n >= threadedOrder && on.backend > 1 {
		count, lock = on.backend, &turn
	}
	lock.Lock()
	slots <- struct{}{}
	calls.Lock()
	defer calls.Unlock()
	if calls.running++; calls.running == 1 {
		calls.saved = C.openblas_get_num_threads()
		C.openblas_set_num_threads(C.int(count))
	}
	return func() {
		calls.Lock()
		if calls.running--; calls.running == 0 {
			C.openblas_set_num_threads(calls.saved)
		}
		calls.Unlock()
		<-slots
		lock.Unlock()
	}
}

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

func backend() (name, core string) { return "openblas", C.GoString(C.openblas_get_corename()) }

func realSchur(on threads, a dense.View, vectors bool) (q dense.View, ok bool) {
	n := a.Rows
	if n < threadedOrder || kernel.Name() != "go" { // With SIMD kernels ours is faster at any size.
		return native.Schur(on.pool, a, vectors)
	}
	defer enter(on, n)()
	tau, re, im := make([]float64, n), make([]float64, n), make([]float64, n)
	ok = withWork(func(work []float64, size int) bool {
		return lapacke.Dgehrd(n, 1, n, a.Data, a.Stride, tau, work, size)
	})
	job := byte('N')
	if vectors {
		q, job = a.Clone(), 'V'
		ok = ok && withWork(func(work []float64, size int) bool {
			return lapacke.Dorghr(n, 1, n, q.Data, n, tau, work, size)
		})
	}
	for i := 2; i < n; i++ {
		clear(a.Row(i)[:i-1])
	}
	return q, ok && withWork(func(work []float64, size int) bool {
		return lapacke.Dhseqr('S', job, n, 1, n, a.Data, a.Stride, re, im, q.Data, n, work, size) == 0
	})
}

func qz(on threads, s, t, q dense.View) (z dense.View, ok bool) {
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

func symEigen(on threads, a dense.View, vectors bool) (values []float64, v dense.View, ok bool) {
	n := a.Rows
	if n < threadedOrder {
		return native.SymEigen(on.pool, a, vectors)
	}
	defer enter(on, n)()
	job := byte('N')
	if vectors {
		v, job = a, 'V'
	}
	values = make([]float64, n)
	indices := make([]int32, 3+5*n)
	return values, v, withWork(func(work []float64, size int) bool {
		return lapacke.Dsyevd(job, 'L', n, a.Data, a.Stride, values, work, size, indices, len(indices))
	})
}

func squareSVD(on threads, a dense.View, vectors bool) (u dense.View, s []float64, v dense.View, ok bool) {
	n := a.Rows
	if n < threadedOrder {
		return native.SVD(on.pool, a, vectors)
	}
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
