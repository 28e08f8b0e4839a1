package memory

import (
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"unsafe"
)

const (
	// The Go heap is mapped in aligned chunks of this size, so all of a chunk that
	// holds an array is heap.
	heapChunk = 4 << 20
	// A program that never allocates this many bytes at once has no use for huge pages.
	leastInOwnHeap = 16 << 10
	// madvCollapse makes huge pages of those that are partly in use (Linux 6.1).
	madvCollapse = 25
)

// hugePage is the size of a huge page, or 0 if advice would change nothing or is unwanted.
var hugePage = sync.OnceValue(func() uintptr {
	const folder = "/sys/kernel/mm/transparent_hugepage/"
	mode, _ := os.ReadFile(folder + "enabled")
	if strings.Contains(string(mode), "[never]") || strings.Contains(string(mode), "[always]") && !owned.Load() ||
		slices.Contains(strings.Split(os.Getenv("GODEBUG"), ","), "disablethp=1") {
		return 0
	}
	text, _ := os.ReadFile(folder + "hpage_pmd_size")
	size, _ := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 32)
	return uintptr(size)
})

func adviseHuge(array unsafe.Pointer, bytes uintptr) {
	switch {
	case bytes < leastInOwnHeap || hugePage() == 0:
	case owned.Load():
		adviseAround(uintptr(array), bytes)
	default:
		adviseWithin(array, bytes)
	}
}

// madvise ignores errors, since it only advises.
func madvise(from, to uintptr, advice uintptr) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, from, to-from, advice)
}

// advised remembers, as far as it has room, the chunks that have been advised.
var advised [1024]atomic.Uintptr

// adviseAround asks for huge pages in every chunk that an array touches. The small
// allocations around the array gain too.
func adviseAround(address, bytes uintptr) {
	from, to := address&^(heapChunk-1), (address+bytes+heapChunk-1)&^(heapChunk-1)
	fresh := false
	for chunk := from; chunk < to; chunk += heapChunk {
		fresh = advised[chunk/heapChunk%uintptr(len(advised))].Swap(chunk) != chunk || fresh
	}
	if fresh {
		madvise(from, to, syscall.MADV_HUGEPAGE)
		madvise(from, to, madvCollapse)
	}
}

// lease is a range of huge pages inside one array.
type lease struct{ from, to uintptr }

// leases tells for each advised page which array it was last advised for. The news
// that an array has died can come after another has taken its place.
var leases = struct {
	sync.Mutex
	of map[uintptr]*lease
}{of: map[uintptr]*lease{}}

// adviseWithin asks for the huge pages that lie wholly inside an array, for as long
// as the array lives.
func adviseWithin(array unsafe.Pointer, bytes uintptr) {
	page := hugePage()
	from, to := (uintptr(array)+page-1)&^(page-1), (uintptr(array)+bytes)&^(page-1)
	if from >= to {
		return
	}
	l := &lease{from, to}
	leases.Lock()
	defer leases.Unlock()
	for at := from; at < to; at += page {
		leases.of[at] = l
	}
	madvise(from, to, syscall.MADV_HUGEPAGE)
	runtime.AddCleanup((*byte)(array), (*lease).end, l)
}

// end withdraws the advice, so that the host's next objects there get small pages again.
func (l *lease) end() {
	leases.Lock()
	defer leases.Unlock()
	for at := l.from; at < l.to; at += hugePage() {
		if leases.of[at] == l {
			delete(leases.of, at)
			madvise(at, at+hugePage(), syscall.MADV_NOHUGEPAGE)
		}
	}
}
