package sparse

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
)

// pivoting is an L D U factorization with threshold partial pivoting. It walks the same tree as
// the static one, in the same tasks. A row and a column that find no good pivot in their front
// wait for the parent's.
type pivoting[T kernel.Scalar] struct {
	shifted[T]
	*plan
	ctx      context.Context
	scale    []float64    // Of each row, in the plan's order.
	exports  []*square[T] // By front: what is left of those whose parent is in another task.
	pieces   []piece[T]   // By task.
	singular atomic.Bool
}

// piece is the part of the factors that one task has made. Its rows are unknowns of the plan
// until all pivots are known. Of each pair, the first is for U and the second for L.
type piece[T kernel.Scalar] struct {
	panels          []kernel.Panel
	values          [2][]T
	rows            [2][]int32
	pivots, outside [2][]int32
}

// square is a full front, by rows. ids[0] names its columns and ids[1] its rows; the first
// ready of each have all their entries, and so may give pivots.
type square[T kernel.Scalar] struct {
	ids                 [2][]int32
	size, ready, stride int
	data                []T
}

func (s *square[T]) row(i int) []T { return s.data[i*s.stride:][:s.size] }

// pivotWorker runs one task.
type pivotWorker[T kernel.Scalar] struct {
	*pivoting[T]
	*piece[T]
	square[T]             // The front at hand.
	waiting   []square[T] // What is left of the fronts whose parent is still to come.
	stack     []T         // Their values.
	idStack   []int32     // Their rows and columns.

	children []*square[T]
	places   []int32
	extension
	window  []T
	doubled []float64
}

func factorPivoting[T kernel.Scalar](ctx context.Context, m shifted[T], s *plan) (*factors[T], error) {
	p := &pivoting[T]{shifted: m, plan: s, ctx: ctx, scale: memory.Raw(m.Dim()), exports: make([]*square[T], len(s.fronts)), pieces: make([]piece[T], len(s.tasks))}
	// Rows of equal size make the comparison of pivots meaningful.
	weights := m.weights()
	for i := range p.scale {
		_, exponent := math.Frexp(weights.of(&s.rowSizes[i]))
		p.scale[i] = math.Ldexp(1, min(1000, -exponent))
	}
	p.visit(s.root)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if p.singular.Load() {
		return nil, m.singular()
	}
	return p.gather(), nil
}

func (p *pivoting[T]) visit(t *task) {
	p.pool.For(len(t.children), func(i int) { p.visit(t.children[i]) })
	w := &pivotWorker[T]{pivoting: p, piece: &p.pieces[t.id]}
	// Delayed pivots seldom add more than an eighth.
	entries, rows, largest := 0, 0, 0
	for _, f := range p.fronts[t.lo:t.hi] {
		entries, rows, largest = entries+int(f.pivots)*int(f.size-f.pivots/2), rows+int(f.size)*int(1+f.pivots/8), max(largest, int(f.size))
	}
	room := func(count int) []T { return kernel.View[T](p.buffers.get(kernel.Parts[T]() * (count + count/8)))[:0] }
	for h := range w.values {
		w.values[h], w.piece.rows[h] = room(entries), make([]int32, 0, rows)
	}
	w.data, w.stack = room(largest*(largest+kernel.ChunkWidth)), room(largest*largest)
	defer func() {
		p.buffers.put(kernel.Floats(w.data[:cap(w.data)]))
		p.buffers.put(kernel.Floats(w.stack[:cap(w.stack)]))
	}()
	for i := t.lo; i < t.hi && !p.singular.Load() && p.ctx.Err() == nil; i++ {
		f := &p.fronts[i]
		w.assemble(f)
		switch taken := w.eliminate(); {
		case f.parent >= 0:
			w.keep(i, taken)
		case taken < w.size:
			p.singular.Store(true)
		}
	}
}

// assemble sets the front to the unknowns that its children have delayed and its own.
func (w *pivotWorker[T]) assemble(f *front) {
	w.children = w.children[:0]
	top, delayed := len(w.waiting), 0
	for c := f.child; c >= 0; c = w.fronts[c].sibling {
		child := w.exports[c]
		if w.exports[c] = nil; child == nil {
			top--
			child = &w.waiting[top]
		}
		w.children, delayed = append(w.children, child), delayed+child.ready
	}
	w.size, w.ready = delayed+int(f.size), delayed+int(f.pivots)
	w.stride = (w.size + kernel.ChunkWidth - 1) &^ (kernel.ChunkWidth - 1)
	w.data = slices.Grow(w.data[:0], w.size*w.stride)[:w.size*w.stride]
	clear(w.data)
	for h, ids := range w.ids {
		ids = ids[:0]
		for _, child := range w.children {
			ids = append(ids, child.ids[h][:child.ready]...)
		}
		w.ids[h] = append(ids, w.rowsOf(f)...)
	}
	w.addEntries(f, w.data[delayed*w.stride+delayed:])
	next := int32(0)
	for k, c := 0, f.child; c >= 0; k, c = k+1, w.fronts[c].sibling {
		child, static := w.children[k], &w.fronts[c]
		w.places = w.places[:0]
		for range child.ready {
			w.places, next = append(w.places, next), next+1
		}
		for _, place := range w.inParent[static.rows+int(static.pivots) : static.rows+int(static.size)] {
			w.places = append(w.places, int32(delayed)+place)
		}
		w.addChild(child)
	}
	for _, child := range w.waiting[top:] {
		w.stack, w.idStack = w.stack[:len(w.stack)-len(child.data)], w.idStack[:len(w.idStack)-2*child.size]
	}
	clear(w.waiting[top:])
	w.waiting = w.waiting[:top]
}

// addEntries adds those of the matrices, which the plan lists by their places in the halves of a
// static front, in ascending order.
func (w *pivotWorker[T]) addEntries(f *front, data []T) {
	shape, rows := shapeOf(f), w.rowsOf(f)
	for k, factor := range w.factors() {
		half, i := 0, 0
		for _, e := range w.entriesOf(f, k) {
			if e.at >= (half+1)*shape.entries() {
				half, i = 1, 0
			}
			at := e.at - half*shape.entries()
			for at >= shape.row(i)+shape.size {
				i++
			}
			j := at - shape.row(i)
			if half == 0 {
				data[i*w.stride+j] += times(factor, e.value*w.scale[rows[i]])
			}
			if half == w.halves-1 && i != j {
				data[j*w.stride+i] += times(factor, e.value*w.scale[rows[j]])
			}
		}
	}
}

// addChild adds what is left of a child at its places.
func (w *pivotWorker[T]) addChild(child *square[T]) {
	parts := kernel.Parts[T]()
	lines, chunks := w.spread(w.places, parts, 0)
	for i, place := range w.places {
		lines[i] = kernel.Line{Dst: parts * int(place) * w.stride, Src: parts * i * child.stride}
	}
	to, from := kernel.Floats(w.data), kernel.Floats(child.data)
	if len(lines) <= 2*stripRows {
		kernel.ExtendAdd(to, from, 0, 0, lines, chunks)
		return
	}
	w.pool.Ranges(len(lines), stripRows/2, func(lo, hi int) { kernel.ExtendAdd(to, from, 0, 0, lines[lo:hi], chunks) })
}

// keep stores what is left of a front after its first pivots.
func (w *pivotWorker[T]) keep(front, taken int) {
	parts, size := kernel.Parts[T](), w.size-taken
	rest, count := square[T]{size: size, ready: w.ready - taken, stride: size}, size*size+kernel.ChunkWidth
	if w.fronts[front].exported {
		rest.data, rest.ids = kernel.View[T](memory.Raw(parts*count)), [2][]int32{slices.Clone(w.ids[0][taken:]), slices.Clone(w.ids[1][taken:])}
		for h, ids := range rest.ids {
			w.outside[h] = append(w.outside[h], ids...)
		}
		export := rest
		w.exports[front] = &export
	} else {
		w.stack = slices.Grow(w.stack, count)[:len(w.stack)+count]
		rest.data = w.stack[len(w.stack)-count:]
		for h, ids := range w.ids {
			w.idStack = append(w.idStack, ids[taken:]...)
			rest.ids[h] = w.idStack[len(w.idStack)-size:]
		}
		w.waiting = append(w.waiting, rest)
	}
	if size > 0 {
		kernel.Copy(size, parts*size, kernel.Floats(rest.data), parts*size, kernel.Floats(w.data[taken*w.stride+taken:]), parts*w.stride)
	}
}

// gather numbers the pivots, and makes the tasks of a solve.
func (p *pivoting[T]) gather() *factors[T] {
	n := p.Dim()
	f := &factors[T]{shifted: p.shifted, workRows: n, storage: &storage{start: []int{0}}}
	var place [2][]int32 // The pivot that each unknown of the plan has gone to.
	for h := range f.sides {
		place[h] = memory.Make[int32](n)
		f.sides[h] = triangular[T]{order: memory.Make[int32](n), position: memory.Make[int32](n)}
	}
	f.sides[1].scale = memory.Raw(n)
	for i, old := range p.order {
		f.sides[1].scale[old] = p.scale[i]
	}
	tasks, done := make([]*task, len(p.tasks)), 0
	for id, piece := range p.pieces {
		t := &task{id: id, piece: id, lo: id, hi: id + 1, first: done, end: done + len(piece.pivots[0])}
		for _, c := range p.tasks[id].children {
			t.children = append(t.children, tasks[c.id])
		}
		for h := range f.sides {
			side := &f.sides[h]
			for k, v := range piece.pivots[h] {
				at := int32(done + k)
				place[h][v], side.order[at], side.position[p.order[v]] = at, p.order[v], at
			}
			side.values, side.rows = append(side.values, piece.values[h]), append(side.rows, piece.rows[h])
			f.owned = append(f.owned, kernel.Floats(piece.values[h][:cap(piece.values[h])]))
		}
		for _, panel := range piece.panels {
			panel.First += int32(done)
			f.storage.panels = append(f.storage.panels, panel)
		}
		tasks[id], done, f.storage.start = t, t.end, append(f.storage.start, len(f.storage.panels))
	}
	for id, t := range tasks {
		for h, ids := range p.pieces[id].outside {
			for _, v := range ids {
				t.outside = append(t.outside, place[h][v])
			}
		}
		f.workRows = t.takeSlots(f.workRows)
	}
	p.pool.For(len(tasks), func(id int) {
		t := tasks[id]
		workRow := func(pivot int32) int32 {
			if int(pivot) < t.end {
				return pivot
			}
			at, _ := slices.BinarySearch(t.outside, pivot)
			return int32(t.slots + at)
		}
		for h, rows := range p.pieces[id].rows {
			for k, v := range rows {
				rows[k] = workRow(place[h][v])
			}
		}
		for _, c := range t.children {
			for _, pivot := range c.outside {
				c.target = append(c.target, workRow(pivot))
			}
		}
	})
	f.root = tasks[p.root.id]
	return f
}
