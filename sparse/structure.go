package sparse

import (
	"math"
	"slices"
	"sync"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// entry is a nonzero of A or E, and its place in its front.
type entry struct {
	at    int
	value float64
}

// listing is the workspace of a thread that lists fronts.
type listing struct {
	// places takes an unknown to its place in the front at hand. A stale place is
	// told by looking it up, so it is never cleared.
	places  []int32
	entries []entry // Those of the task at hand.
}

// entriesOf returns what a front takes from a matrix.
func (s *plan) entriesOf(f *front, matrix int) []entry {
	return s.tasks[f.task].entries[f.entries[matrix]:f.entries[matrix+1]]
}

func (s *plan) rowsOf(f *front) []int32   { return s.rows[f.rows:][:f.size] }
func (s *plan) borderOf(f *front) []int32 { return s.rowsOf(f)[f.pivots:] }

// findStructure lists the unknowns of each front, and all that follows from them.
func (s *plan) findStructure(pool *parallel.Pool) {
	spaces := sync.Pool{New: func() any { return &listing{places: memory.Make[int32](len(s.order))} }}
	matrices := make([][]*CSR, len(s.reordered.terms(false)))
	for half := range s.halves {
		for k, m := range s.reordered.terms(half == 1) {
			matrices[k] = append(matrices[k], m)
		}
	}
	all := slices.Compact(slices.Concat(matrices...))
	s.rowSizes = memory.Make[[maxTerms]float64](len(s.order))
	var visit func(t *task)
	visit = func(t *task) {
		pool.For(len(t.children), func(i int) { visit(t.children[i]) })
		space := spaces.Get().(*listing)
		defer spaces.Put(space)
		space.entries = space.entries[:0]
		if bound := entryBound(matrices, t); cap(space.entries) < bound {
			space.entries = memory.Make[entry](bound + bound/4)[:0]
		}
		for i := t.lo; i < t.hi; i++ {
			f := &s.fronts[i]
			s.listRows(f, all, space.places)
			f.entries[0] = len(space.entries)
			for k := range maxTerms {
				if k < len(matrices) {
					s.listEntries(space, f, k, matrices[k])
				}
				f.entries[k+1] = len(space.entries)
			}
			if f.exported { // Unknowns that a child passes on are in such a border too.
				t.outside = append(t.outside, s.borderOf(f)...)
			}
		}
		t.entries = append(memory.Make[entry](len(space.entries))[:0], space.entries...)
	}
	visit(s.root)

	s.solveSize = len(s.order)
	for _, t := range s.tasks {
		s.solveSize = t.takeSlots(s.solveSize)
	}
	pool.For(len(s.tasks), func(i int) {
		space := spaces.Get().(*listing)
		defer spaces.Put(space)
		s.numberSolveRows(s.tasks[i], space.places)
	})
}

func (s *plan) listRows(f *front, matrices []*CSR, places []int32) {
	rows, end := s.rowsOf(f), f.first+f.pivots
	count := int32(0)
	add := func(v int32) {
		rows[count], places[v] = v, count
		count++
	}
	known := func(v int32) bool { return v < end || places[v] < count && rows[places[v]] == v }
	for v := f.first; v < end; v++ {
		add(v)
	}
	for c := f.child; c >= 0; c = s.fronts[c].sibling {
		for _, v := range s.borderOf(&s.fronts[c]) {
			if !known(v) {
				add(v)
			}
		}
	}
	for _, m := range matrices {
		for k := m.start[f.first]; k < m.start[end] && count < f.size; k++ {
			if v := m.index[k]; !known(v) && m.value[k] != 0 {
				add(v)
			}
		}
	}
	slices.Sort(rows[f.pivots:])
	for i := f.pivots; i < f.size; i++ {
		places[rows[i]] = i
	}
	for c := f.child; c >= 0; c = s.fronts[c].sibling {
		child := &s.fronts[c]
		inParent := s.inParent[child.rows+int(child.pivots):]
		for i, v := range s.borderOf(child) {
			inParent[i], child.places = places[v], child.places|1<<(places[v]%kernel.SmallSize)
		}
	}
}

// entryBound returns the entries in the rows and columns of a task's pivots.
func entryBound(matrices [][]*CSR, t *task) (bound int) {
	for _, m := range slices.Concat(matrices...) {
		bound += m.start[t.end] - m.start[t.first]
	}
	return bound
}

// listEntries lists what f takes from a matrix: the pivots' rows in its first
// half, and their columns, which are rows of the transpose, in its second. It also
// notes the sizes of those rows.
func (s *plan) listEntries(space *listing, f *front, matrix int, halves []*CSR) {
	shape, list, count := shapeOf(f), space.entries[:cap(space.entries)], len(space.entries)
	for half, m := range halves {
		for i := range int(f.pivots) {
			pivot := int(f.first) + i
			row, from := half*shape.entries()+shape.row(i), f.first+int32(i+half)
			values, size := m.value[m.start[pivot]:m.start[pivot+1]], 0.0
			for k, v := range m.index[m.start[pivot]:][:len(values)] {
				// Writing first and counting after spares a branch that no processor can guess.
				list[count] = entry{row + int(space.places[v]), values[k]}
				if values[k] != 0 {
					count += int(uint32(from-1-v) >> 31)
				}
				size += math.Abs(values[k])
			}
			if half == 0 {
				s.rowSizes[from][matrix] = size
			}
		}
	}
	space.entries = list[:count]
}

func (s *plan) numberSolveRows(t *task, slot []int32) {
	for i, v := range t.outside {
		slot[v] = int32(t.slots + i)
	}
	translate := func(dst, unknowns []int32) {
		for i, v := range unknowns {
			if int(v) >= t.end {
				v = slot[v]
			}
			dst[i] = v
		}
	}
	for i := t.lo; i < t.hi; i++ {
		translate(s.solveRows[s.fronts[i].rows:], s.rowsOf(&s.fronts[i]))
	}
	for _, c := range t.children {
		c.target = memory.Make[int32](len(c.outside))
		translate(c.target, c.outside)
	}
}

// storage is the layout of one triangular factor.
type storage struct {
	panels []kernel.Panel
	start  []int // Front i has the panels start[i]:start[i+1].
	size   int   // In float64s.
}

// layOut cuts the fronts into panels, for entries of the given number of float64s.
func (s *plan) layOut(parts int) *storage {
	width := kernel.PanelWidth / parts
	l := &storage{start: memory.Make[int](len(s.fronts) + 1), panels: memory.Make[kernel.Panel](len(s.fronts) + len(s.order)/width)[:0]}
	for i := range s.fronts {
		f := &s.fronts[i]
		for k := 0; k < int(f.pivots); k += width {
			w := min(width, int(f.pivots)-k)
			below := int(f.size) - k - w
			l.panels = append(l.panels, kernel.Panel{Value: l.size, Index: f.rows + k + w, First: f.first + int32(k), Rows: int32(below), Width: w})
			l.size += parts * (kernel.Triangle(w) + below*w)
		}
		l.start[i+1] = len(l.panels)
	}
	return l
}
