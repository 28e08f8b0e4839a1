package memory

import (
	"sync/atomic"
	"syscall"
)

const (
	// The Go heap is mapped in aligned chunks of this size, so all of a chunk that
	// holds an array is heap.
	heapChunk = 4 << 20
	// madvCollapse makes huge pages of those that are partly in use (Linux 6.1).
	madvCollapse = 25
)

// advised remembers, as far as it has room, the chunks that have been advised.
var advised [1024]atomic.Uintptr

// adviseHuge asks for huge pages in every chunk that an array touches. The small
// allocations around the array gain too. It is only advice, so errors are ignored.
func adviseHuge(address uintptr, bytes int) {
	from, to := address&^(heapChunk-1), (address+uintptr(bytes)+heapChunk-1)&^(heapChunk-1)
	fresh := false
	for chunk := from; chunk < to; chunk += heapChunk {
		fresh = advised[chunk/heapChunk%uintptr(len(advised))].Swap(chunk) != chunk || fresh
	}
	if fresh {
		_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, from, to-from, syscall.MADV_HUGEPAGE)
		_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, from, to-from, madvCollapse)
	}
}
