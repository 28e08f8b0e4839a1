package memory

import (
	"syscall"
	"unsafe"
)

const hugePage = 2 << 20

func adviseHuge(a []float64) {
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&a[0])), 8*len(a))
	skip := int(-uintptr(unsafe.Pointer(&a[0])) % hugePage)
	if whole := (len(bytes) - skip) &^ (hugePage - 1); whole > 0 {
		// This is only advice: a kernel without huge pages refuses it harmlessly.
		_ = syscall.Madvise(bytes[skip:skip+whole], syscall.MADV_HUGEPAGE)
	}
}
