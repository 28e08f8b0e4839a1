package sparse

import (
	"slices"
	"sync"
	"unsafe"
	"weak"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// buffers recycles the storage of factors, fronts and solves. It holds free
// storage weakly, so a collection hands it on to whatever is allocated next.
type buffers struct {
	mu   sync.Mutex
	free []freeBuffer // By size.
}

type freeBuffer struct {
	size  int
	first weak.Pointer[float64]
}

func bySize(b freeBuffer, size int) int { return b.size - size }

// get returns n entries of any content.
func (b *buffers) get(n int) []float64 { return b.getOn(nil, n) }

// getOn is get, and lets the threads make the pages of fresh storage. Otherwise all would wait for
// the one that comes to a page first.
func (b *buffers) getOn(pool *parallel.Pool, n int) []float64 {
	a := b.reuse(n)
	if a == nil && n > 0 {
		if a = memory.Raw(n); pool.Threads() > 1 {
			memory.Touch(pool, a)
		}
	}
	return a
}

func (b *buffers) reuse(n int) []float64 {
	if n == 0 {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	// A buffer that is far too large would be missed by the next caller.
	at, _ := slices.BinarySearchFunc(b.free, n, bySize)
	for at < len(b.free) && b.free[at].size <= 3*n+1024 {
		found := b.free[at]
		b.free = slices.Delete(b.free, at, at+1)
		if first := found.first.Value(); first != nil {
			return unsafe.Slice(first, found.size)[:n]
		}
	}
	return nil
}

func (b *buffers) put(a []float64) {
	if cap(a) == 0 {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	at, _ := slices.BinarySearchFunc(b.free, cap(a), bySize)
	b.free = slices.Insert(b.free, at, freeBuffer{cap(a), weak.Make(unsafe.SliceData(a))})
}
