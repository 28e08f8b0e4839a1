//go:build openblas && cgo

package lapack

import (
	"runtime"
	"sync"
	"testing"

	"github.com/mateq/mateq/internal/backend"
)

// The matrices of most tests are small, and would never reach OpenBLAS.
func TestSmallMatricesOnOpenBLAS(t *testing.T) {
	force(t, backend.OpenBLAS)
	for name, test := range map[string]func(*testing.T){
		"SymEigen": TestSymEigen, "SVD": TestSVD, "Eigen": TestEigen, "Schur": TestSchur, "ManyCalls": TestManyCallsAtOnce,
		"Sylvester": TestSylvester, "Lyapunov": TestLyapunov, "Extremes": TestEntriesNearOverflowAndUnderflow,
		"DelicatePairs": TestDelicatePairs, "Collision": TestCollisionNamesItsEigenvalues, "Defective": TestDefectiveEigenvaluesCollide,
		"Exact": TestExactEigenvaluesDoNotCollide, "Unstable": TestUnstable, "Shapes": TestShapesAndStorage,
	} {
		t.Run(name, test)
	}
}

// This matters most with an OpenMP build of OpenBLAS, which LD_LIBRARY_PATH can select.
func TestEveryCallerGetsItsThreadCount(t *testing.T) {
	const callers = 4
	var started, inside, left, all sync.WaitGroup
	started.Add(callers)
	inside.Add(callers)
	left.Add(callers)
	for range callers {
		all.Go(func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			before := threadsInForce()
			started.Done()
			started.Wait()

			leave := enter(threads{backend: 1}, threadedOrder)
			inside.Done()
			inside.Wait()
			if got := threadsInForce(); got != 1 {
				t.Errorf("a call for one thread would use %d", got)
			}
			leave()

			left.Done()
			left.Wait()
			if got := threadsInForce(); got != before {
				t.Errorf("the host's count was %d, and is left at %d", before, got)
			}
		})
	}
	all.Wait()
}
