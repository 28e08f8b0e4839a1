//go:build openblas && cgo

package lapack

/*
int openblas_get_num_threads(void);
void openblas_set_num_threads(int);

enum { posix_threads = 1, openmp = 2 };
int openblas_get_parallel(void);

// Only the builds with POSIX threads have the first of these, and only those with
// OpenMP the others.
int blas_thread_shutdown_(void) __attribute__((weak));
int omp_get_max_threads(void) __attribute__((weak));
void omp_set_num_threads(int) __attribute__((weak));

static void stop_idle_threads(void) {
	if (blas_thread_shutdown_ && openblas_get_parallel() == posix_threads) blas_thread_shutdown_();
}

// The count of the calling thread, or 0 if threads have none of their own.
static int get_own_count(void) {
	return omp_get_max_threads && openblas_get_parallel() == openmp ? omp_get_max_threads() : 0;
}

static void set_own_count(int count) {
	if (get_own_count()) omp_set_num_threads(count);
}
*/
import "C"

import (
	"runtime"
	"sync"
)

// OpenBLAS starts its threads when it is loaded, and they spin for a tenth of a
// second, which is as long as many a solve. It starts them again when it needs them.
func init() { C.stop_idle_threads() }

// From this order on, a decomposition gains from OpenBLAS's own threads.
const threadedOrder = 600

// OpenBLAS ends the process when it runs out of buffers, of which the smallest
// builds have 50.
const maxCalls = 16

// OpenBLAS has a thread count for the whole process. So calls on one thread run side
// by side, while a threaded call runs alone.
var (
	turn  sync.RWMutex
	slots = make(chan struct{}, maxCalls)

	calls struct {
		sync.Mutex
		running int
		saved   C.int // The host program's thread count, put back when no call runs.
	}
)

// enter waits until OpenBLAS may be called for a matrix of order n. The same goroutine
// must make the calls, and leave.
func enter(on threads, n int) (leave func()) {
	count, lock := C.int(1), turn.RLocker()
	if n >= threadedOrder && on.backend > 1 {
		count, lock = C.int(on.backend), &turn
	}
	lock.Lock()
	slots <- struct{}{}

	// With OpenMP, the count that matters is that of the system's thread which calls.
	runtime.LockOSThread()
	savedOwn := C.get_own_count()
	calls.Lock()
	if calls.running++; calls.running == 1 {
		calls.saved = C.openblas_get_num_threads()
		C.openblas_set_num_threads(count)
	}
	calls.Unlock()
	C.set_own_count(count)

	return func() {
		calls.Lock()
		if calls.running--; calls.running == 0 {
			C.openblas_set_num_threads(calls.saved)
		}
		calls.Unlock()
		C.set_own_count(savedOwn)
		runtime.UnlockOSThread()
		<-slots
		lock.Unlock()
	}
}

// threadsInForce returns how many threads a call from this system thread would use.
func threadsInForce() int {
	if own := C.get_own_count(); own > 0 {
		return int(own)
	}
	return int(C.openblas_get_num_threads())
}
