package sparse

import (
	"slices"
	"sync"

	"github.com/mateq/mateq/internal/memory"
)

// Free buffers of more entries than this are dropped when they prove too small:
// at that size memory matters more than the cost of fresh pages.
const hoardLimit = 4 << 20

// buffers recycles the storage of factors, fronts and solves.
type buffers struct {
	mu   sync.Mutex
	free [][]float64
}

// get returns n entries of any content.
func (b *buffers) get(n int) []float64 {
	if n == 0 {
		return nil
	}
	b.mu.Lock()
	best := -1
	for i, f := range b.free {
		if cap(f) >= n && cap(f) <= 3*n+1024 && (best < 0 || cap(f) < cap(b.free[best])) {
			best = i
		}
	}
	if best >= 0 {
		found := b.free[best]
		b.free = slices.Delete(b.free, best, best+1)
		b.mu.Unlock()
		return found[:n]
	}
	b.free = slices.DeleteFunc(b.free, func(f []float64) bool { return hoardLimit < cap(f) && cap(f) < n })
	b.mu.Unlock()
	return memory.Raw(n)
}

func (b *buffers) put(a []float64) {
	if cap(a) > 0 {
		b.mu.Lock()
		b.free = append(b.free, a)
		b.mu.Unlock()
	}
}
