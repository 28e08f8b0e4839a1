package ordering

import (
	"slices"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// part is a set of vertices whose other neighbours are all waiting.
type part struct {
	vertices []int32
	first    int32 // Its first column.
	weight   int32
	fields   []field // Those of its component; nil if it is to stay whole.
	effort   effort
	leaf     int // Up to this many vertices, it is cut only if that saves fill.
}

// dissectAll orders the large components one by one, and the small in batches.
func (j *job) dissectAll() {
	g, n := j.g, j.g.order()
	j.pull = memory.Make[int32](n)
	distance, queue := j.distances(0), memory.Make[int32](n+1)
	var parts []part
	for v, batch, seen := int32(0), 0, 0; seen < n; v++ {
		if distance[v] != 0 {
			continue
		}
		var component []int32
		var f field
		if find := func() { component, f = search(&g.Graph, v, distance, queue[seen:]) }; v == 0 {
			j.pool.Do(find, j.searchAhead)
		} else {
			find()
		}
		end := seen + len(component)
		if len(component) > j.smallest() {
			if batch < seen {
				parts = append(parts, part{vertices: queue[batch:seen]})
			}
			parts, batch = append(parts, part{vertices: component, fields: []field{f}}), end
		} else if end-batch >= taskSize || end == n {
			parts, batch = append(parts, part{vertices: queue[batch:end]}), end
		}
		seen = end
	}
	// Each part's vertices are put in ascending order, which suits the cache.
	owner, first := j.pull, int32(0)
	for k := range parts {
		p := &parts[k]
		if k > 0 {
			for _, v := range p.vertices {
				owner[v] = int32(k)
			}
		}
		p.first, p.weight, p.vertices = first, g.weightOf(p.vertices), p.vertices[:0]
		first += p.weight
	}
	for v, k := range owner {
		parts[k].vertices = append(parts[k].vertices, int32(v))
	}
	j.pool.For(len(parts), func(k int) {
		p := parts[k]
		if p.fields != nil {
			j.plan(&p)
		}
		j.dissect(p)
	})
}

// dissect orders a part, and returns the cliques that it leaves.
func (j *job) dissect(p part) []clique {
	c := j.bisect(&p)
	if c == nil {
		return j.eliminate(p.vertices, nil, p.first)
	}
	j.dissected.Store(true)
	for _, v := range c.separator {
		j.state[v] = waiting
	}
	a, b := p, p
	a.vertices, b.vertices = j.split(p.vertices)
	a.weight, b.weight = c.balance[left], c.balance[right]
	b.first += a.weight
	var below [2][]clique
	j.pool.Do(func() { below[0] = j.dissect(a) }, func() { below[1] = j.dissect(b) })
	return j.eliminate(c.separator, slices.Concat(below[0], below[1]), b.first+b.weight)
}

// split rearranges the vertices into those on the left and those on the right.
func (j *job) split(vertices []int32) (a, b []int32) {
	w := j.borrow()
	defer j.giveBack(w)
	others, state := w.scratch(len(vertices)), j.state
	// Each piece first sorts its own vertices, to its start in the two arrays.
	counts := parallel.Collect(j.pool, len(vertices), passSize, func(lo, hi int) [2]int {
		own, others := vertices[lo:hi], others[lo:hi]
		var lefts, rights int
		for _, v := range own {
			own[lefts], others[rights] = v, v
			s := state[v]
			lefts += int((s - 1) >> 7)
			rights += int(((s ^ 1) - 1) >> 7)
		}
		return [2]int{lefts, rights}
	})
	var ends [2]int
	for side, from := range [][]int32{vertices, others} {
		ends[side] = ends[left]
		for k, count := range counts {
			ends[side] += copy(vertices[ends[side]:], from[k*passSize:][:count[side]])
		}
	}
	return vertices[:ends[left]], vertices[ends[left]:ends[right]]
}

// passSize is the number of vertices in one task of a pass over a part.
const passSize = 1 << 16
