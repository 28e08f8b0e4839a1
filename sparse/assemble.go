package sparse

import (
	"math/bits"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
)

// assemble sets the front to its entries of αA + σE plus the updates that its
// children have left.
func (w *worker[T]) assemble(f *front, data []T) {
	shape := shapeOf(f)
	switch {
	case shape.size <= 4*kernel.ChunkWidth:
		clear(data)
	case shape.size <= stripRows:
		w.clearUpper(shape, kernel.Floats(data))
	default:
		w.pool.Ranges(len(data), 1<<16, func(lo, hi int) { clear(data[lo:hi]) })
	}
	for k, factor := range w.factors() {
		for _, e := range w.entriesOf(f, k) {
			data[e.at] += times(factor, e.value)
		}
	}
	for c := f.child; c >= 0; c = w.fronts[c].sibling {
		w.addChild(&w.fronts[c], shape, kernel.Floats(data))
	}
}

// addChild adds the update that a child has left to its parent.
func (w *worker[T]) addChild(child *front, parent shape, to []float64) {
	lines, chunks := w.mapChild(child, parent)
	from := kernel.Floats(w.storageOf(child))
	toHalf, fromHalf := (w.halves-1)*len(to)/2, len(from)/2
	if len(lines) <= 2*stripRows {
		kernel.ExtendAdd(to, from, toHalf, fromHalf, lines, chunks)
		return
	}
	w.pool.Ranges(len(lines), stripRows/2, func(lo, hi int) { kernel.ExtendAdd(to, from, toHalf, fromHalf, lines[lo:hi], chunks) })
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
func (w *worker[T]) mapChild(child *front, parent shape) (lines []kernel.Line, chunks []kernel.Chunk) {
	parts, own, pivots := kernel.Parts[T](), shapeOf(child), int(child.pivots)
	places := w.inParent[child.rows+pivots : child.rows+int(child.size)]
	lines, chunks = w.spread(places, parts, pivots)
	for i, place := range places {
		lines[i].Dst, lines[i].Src = parts*parent.row(int(place)), parts*own.row(pivots+i)
	}
	return lines, chunks
}

// extension is the storage for describing an extend-add.
type extension struct {
	lines  []kernel.Line
	chunks []kernel.Chunk
}

// spread returns the chunks that take the entries of a row, from the given one on, to ascending
// places. It also returns a line for each place, whose first chunk is the one with that place.
func (e *extension) spread(places []int32, parts, from int) ([]kernel.Line, []kernel.Chunk) {
	if cap(e.lines) < len(places) {
		e.lines, e.chunks = memory.Make[kernel.Line](2*len(places)), memory.Make[kernel.Chunk](2*len(places))
	}
	lines, chunks := e.lines[:len(places)], e.chunks[:len(places)]
	count, start, mask := -1, -1, 0
	for i, place := range places {
		at := parts * int(place)
		// No branch decides whether a chunk begins, since none could be predicted.
		begins := int(uint(start-at&^(kernel.ChunkWidth-1)) >> (bits.UintSize - 1))
		count, start = count+begins, at&^(kernel.ChunkWidth-1)
		mask = mask&(begins-1) | (1<<parts-1)<<(at&(kernel.ChunkWidth-1))
		chunks[count] = kernel.Chunk{Dst: start, Src: parts*(from+i+1) - bits.OnesCount(uint(mask)), Mask: mask}
		lines[i].First = count
	}
	return lines, chunks[:count+1]
}
