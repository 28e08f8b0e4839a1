package memory

import (
	"os"
	"runtime"
	"syscall"
	"unsafe"
)

// CanDiscard says whether Discard frees anything.
const CanDiscard = true

// Discard gives the pages that lie wholly in a back to the system. Its contents are lost.
func Discard(a []float64) {
	page, start := uintptr(os.Getpagesize()), uintptr(unsafe.Pointer(unsafe.SliceData(a)))
	if from, to := (start+page-1)&^(page-1), (start+8*uintptr(len(a)))&^(page-1); from < to {
		madvise(from, to, syscall.MADV_DONTNEED)
	}
	runtime.KeepAlive(a)
}
