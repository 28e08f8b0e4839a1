package ordering

import (
	"math"
	"slices"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// level is a cut at a given distance from some vertex. It is valid in any part
// of the graph, since the distances of neighbours differ by at most 1.
type level struct {
	distance []int32
	at       int32 // 0 if no level has vertices on both sides.
	balance
}

// bestLevel returns the cheapest level through the vertices.
func (w *workspace) bestLevel(g *graph, vertices []int32, total int32, f field) level {
	if len(w.levels) <= int(f.depth) {
		w.levels = memory.Make[int32](2*int(f.depth) + 1)
	}
	levels := w.levels
	lo := tally(levels, vertices, f.distance, g.weights)
	best, least := level{distance: f.distance}, math.Inf(1)
	for d, before := lo, int32(0); before < total; d++ {
		// No cut costs less than its separator weighs.
		if b := (balance{before, total - before - levels[d], levels[d]}); float64(levels[d]) < least && b.cost() < least {
			best.at, best.balance, least = d, b, b.cost()
		}
		before += levels[d]
		levels[d] = 0
	}
	return best
}

// tally adds up the vertices' weights by distance, and returns the least distance.
//
//go:noinline
func tally(levels, vertices, distance, weights []int32) int32 {
	lo := int32(math.MaxInt32)
	for _, v := range vertices {
		d, weight := distance[v], int32(1)
		if weights != nil {
			weight = weights[v]
		}
		levels[d] += weight
		lo = min(lo, d)
	}
	return lo
}

// apply makes c the cut of the vertices at l.
func (l level) apply(pool *parallel.Pool, c *cut, vertices []int32) {
	mark := func(vertices, separator []int32) []int32 {
		state := c.state
		for _, v := range vertices {
			d := l.distance[v]
			state[v] = uint8(uint32(l.at-d) >> 31)
			if d == l.at {
				state[v] = between
				separator = append(separator, v)
			}
		}
		return separator
	}
	if c.balance = l.balance; len(vertices) <= passSize {
		c.separator = mark(vertices, c.separator[:0])
		return
	}
	c.separator = slices.Concat(parallel.Collect(pool, len(vertices), passSize, func(lo, hi int) []int32 { return mark(vertices[lo:hi], nil) })...)
}
