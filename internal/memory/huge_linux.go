package memory

import (
	"syscall"
	"unsafe"
)

const (
	hugePage = 2 << 20
	// Arrays of this many bytes are rare enough to be worth a system call.
	adviceBytes = 128 << 10
)

// adviseHuge covers every huge page that a touches. The Go heap is mapped in
// whole huge pages, so its neighbours there are heap too.
func adviseHuge(a []float64) {
	if 8*len(a) < adviceBytes {
		return
	}
	from := uintptr(unsafe.Pointer(&a[0]))
	to := (from + uintptr(8*len(a)) + hugePage - 1) &^ (hugePage - 1)
	from &^= hugePage - 1
	// This is only advice: a kernel without huge pages refuses it harmlessly.
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, from, to-from, syscall.MADV_HUGEPAGE)
}
