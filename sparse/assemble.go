package sparse

import (
	"math/bits"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
)

// assemble sets the front to its entries of αA + σE plus the updates that its
// children have left.
func (w *worker[T]) assemble(f *front, data []T) {
	shape, parts := shapeOf(f), kernel.Parts[T]()
	size := shape.entries()
	switch {
	case shape.size <= 4*kernel.ChunkWidth:
		clear(data)
	case shape.size <= stripRows:
		w.clearUpper(shape, kernel.Floats(data))
	default:
		w.pool.Ranges(len(data), 1<<16, func(lo, hi int) { clear(data[lo:hi]) })
	}
	for k, factor := range [2]T{w.α, w.σ} {
		for _, e := range f.entries[k] {
			data[e.at] += times(factor, e.value)
		}
	}
	for c := f.child; c >= 0; c = w.fronts[c].sibling {
		child := &w.fronts[c]
		w.mapChild(child, shape)
		to, from := kernel.Floats(data), kernel.Floats(w.storageOf(child))
		toHalf, fromHalf, lines, chunks := (w.halves-1)*parts*size, len(from)/2, w.lines, w.chunks
		if len(lines) <= 2*stripRows {
			kernel.ExtendAdd(to, from, toHalf, fromHalf, lines, chunks)
			continue
		}
		w.pool.Ranges(len(lines), stripRows/2, func(lo, hi int) { kernel.ExtendAdd(to, from, toHalf, fromHalf, lines[lo:hi], chunks) })
	}
}

var zeroRow [2 * stripRows]float64

// clearUpper clears the part that is used of a front with one strip.
func (w *worker[T]) clearUpper(s shape, data []float64) {
	const band = 2 * kernel.ChunkWidth
	parts := kernel.Parts[T]()
	for h := range w.halves {
		for i := 0; i < s.size; i += band {
			kernel.Copy(min(band, s.size-i), parts*(s.width-i), data[parts*(h*s.entries()+i*s.width+i):], parts*s.width, zeroRow[:], 0)
		}
	}
}

// mapChild describes, in float64s, where the child's border goes in its parent.
func (w *worker[T]) mapChild(child *front, parent shape) {
	parts, own, pivots := kernel.Parts[T](), shapeOf(child), int(child.pivots)
	places := w.inParent[child.rows+pivots : child.rows+int(child.size)]
	if cap(w.lines) < len(places) {
		w.lines, w.chunks = memory.Make[kernel.Line](2*len(places)), memory.Make[kernel.Chunk](2*len(places))
	}
	lines, chunks := w.lines[:len(places)], w.chunks[:len(places)]
	count, start, mask := -1, -1, 0
	for i, place := range places {
		at := parts * int(place)
		// No branch decides whether a chunk begins, since none could be predicted.
		begins := int(uint(start-at&^(kernel.ChunkWidth-1)) >> (bits.UintSize - 1))
		count, start = count+begins, at&^(kernel.ChunkWidth-1)
		mask = mask&(begins-1) | (1<<parts-1)<<(at&(kernel.ChunkWidth-1))
		chunks[count] = kernel.Chunk{Dst: start, Src: parts*(pivots+i+1) - bits.OnesCount(uint(mask)), Mask: mask}
		lines[i] = kernel.Line{Dst: parts * parent.row(int(place)), Src: parts * own.row(pivots+i), First: count}
	}
	w.lines, w.chunks = lines, chunks[:count+1]
}
