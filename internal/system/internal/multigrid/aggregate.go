package multigrid

import (
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// matcher forms aggregates by pairing vertices, then the pairs, and so on. Two are a good
// pair if their coupling is strong beside the diagonal entries of the lighter one: smoothing
// then leaves an error that is about the same on both (Notay's measure of quality).
//
// Each pair depends on those before it. So for the threads the graph is cut into slabs, each
// with a matcher that sees no other.
type matcher struct {
	g        *graph
	strength []float32 // Of each edge.
	weight   []float32 // The sum of the diagonal entries of each aggregate.
	first    int       // The slab's first vertex, which is 0 in the grouping.
	grouping
}

// slabHeight returns the vertices in a slab, whatever the threads. That is an even number of the
// layers of a grid, so that the cuts fall between its aggregates.
func (g *graph) slabHeight() int {
	const mostSlabs, fewestLayers = 32, 4
	pair := 2 * max(1, g.bandwidth)
	height := max(fewestLayers*g.bandwidth, 4*taskRows, g.order()/mostSlabs)
	return (height + pair - 1) / pair * pair
}

// newMatchers starts with an aggregate for each vertex that needs one.
func newMatchers(pool *parallel.Pool, g *graph) []*matcher {
	// A row whose diagonal is this many times the rest is solved by smoothing alone.
	const dominant = 5
	n, p, q := g.order(), g.part(termA, 0), g.part(termA, 1)
	m := &matcher{g: g, strength: p.value, weight: memory.Unset[float32](n)}
	if p.value == nil || g.of[termA][0] != g.of[termA][1] {
		m.strength = memory.Make[float32](len(g.index))
	}
	group := memory.Filled[int32](pool, n, 0)
	pool.Ranges(n, taskRows, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			var others float32
			for k := g.start[i]; k < g.start[i+1] && p.value != nil; k++ {
				others += max(abs32(p.value[k]), abs32(q.value[k]))
				if g.of[termA][0] != g.of[termA][1] {
					m.strength[k] = (p.value[k] + q.value[k]) / 2
				}
			}
			diagonal := abs32(float32(g.diagonal(p, i)))
			if m.weight[i] = max(diagonal, others); diagonal > dominant*others {
				group[i] = none
			}
		}
	})
	if mass := g.part(termE, 0); mass.value != nil && p.value != nil {
		m.addMass(pool, mass)
	}
	return parallel.Collect(pool, n, g.slabHeight(), func(lo, hi int) *matcher {
		own, weight, count := group[lo:hi], m.weight[lo:hi], 0
		for i, c := range own {
			if c != none {
				own[i], weight[count] = int32(count), weight[i]
				count++
			}
		}
		return &matcher{g, m.strength, weight, lo, newGrouping(own, count)}
	})
}

// join returns the aggregates of all slabs together.
func join(pool *parallel.Pool, slabs []*matcher) grouping {
	if len(slabs) == 1 {
		return slabs[0].grouping
	}
	groups, members := make([]int32, len(slabs)+1), make([]int32, len(slabs)+1) // Before each slab.
	for k, m := range slabs {
		groups[k+1], members[k+1] = groups[k]+int32(m.count()), members[k]+int32(len(m.members))
	}
	all := grouping{memory.Unset[int32](slabs[0].g.order()), memory.Unset[int32](int(groups[len(slabs)]) + 1), memory.Unset[int32](int(members[len(slabs)]))}
	all.start[0] = 0
	pool.For(len(slabs), func(k int) {
		m := slabs[k]
		for i, c := range m.group {
			if all.group[m.first+i] = none; c != none {
				all.group[m.first+i] = groups[k] + c
			}
		}
		for c, end := range m.start[1:] {
			all.start[int(groups[k])+c+1] = members[k] + end
		}
		for at, i := range m.members {
			all.members[int(members[k])+at] = int32(m.first) + i
		}
	})
	return all
}

// addMass lets a mass matrix tell which vertices are close. A alone may not: in trilinear
// elements it does not couple the nearest ones.
func (m *matcher) addMass(pool *parallel.Pool, mass part) {
	g, own := m.g, m.strength
	ratios := memory.Make[float32](g.order())
	pool.Ranges(g.order(), taskRows, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			ratios[i] = m.weight[i] / abs32(float32(g.diagonal(mass, i)))
		}
	})
	m.strength = memory.Make[float32](len(own))
	pool.Ranges(g.order(), taskRows, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			for k := g.start[i]; k < g.start[i+1]; k++ {
				m.strength[k] = own[k] - max(0, mass.value[k])*min(ratios[i], ratios[g.index[k]])
			}
		}
	})
}

// pair merges each aggregate with a neighbour, if it has one that attracts it.
func (m *matcher) pair() {
	// A free neighbour must be at least this share as good as the best. If none is, the
	// aggregate joins the best one's pair.
	const fair = 0.5
	// A later neighbour must be this much better than an earlier one. Near ties then go
	// the same way everywhere, and a grid stays a grid.
	const better = 1.5
	g, n := m.g, m.count()
	merged, weight := memory.Make[int32](n), make([]float32, 0, n) // One more than the new number.
	coupling := memory.Make[float32](n + 1)                        // Aggregate d is at d+1, which leaves 0 for none.
	var neighbours []int32
	for c := range n {
		if merged[c] != 0 {
			continue
		}
		neighbours = neighbours[:0]
		for _, i := range m.of(c) {
			from, to := g.start[m.first+int(i)], g.start[m.first+int(i)+1]
			strength := m.strength[from:to]
			for k, j := range g.index[from:to] {
				d := int32(none)
				if own := uint(int(j) - m.first); own < uint(len(m.group)) {
					d = m.group[own]
				}
				if coupling[d+1] == 0 {
					neighbours = append(neighbours, d)
				}
				coupling[d+1] -= strength[k]
			}
		}
		free, best := int32(none), int32(none)
		var freeQuality, bestQuality float32
		own := 1 / m.weight[c]
		for _, d := range neighbours {
			strength := coupling[d+1]
			if coupling[d+1] = 0; d == none || int(d) == c {
				continue
			}
			quality := strength * (own + 1/m.weight[d])
			if quality > bestQuality {
				best, bestQuality = d, quality
			}
			if merged[d] == 0 && quality > better*freeQuality {
				free, freeQuality = d, quality
			}
		}
		switch {
		case best != none && merged[best] != 0 && freeQuality < fair*bestQuality:
			merged[c] = merged[best]
			weight[merged[c]-1] += m.weight[c]
		case free != none:
			weight = append(weight, m.weight[c]+m.weight[free])
			merged[c], merged[free] = int32(len(weight)), int32(len(weight))
		default:
			weight = append(weight, m.weight[c])
			merged[c] = int32(len(weight))
		}
	}
	for i, c := range m.group {
		if c != none {
			m.group[i] = merged[c] - 1
		}
	}
	m.weight, m.grouping = weight, newGrouping(m.group, len(weight))
}

// coarsen returns the next level and the way there, or nil if there is none that would
// be much cheaper.
func (g *graph) coarsen(pool *parallel.Pool) (*graph, grouping) {
	const (
		// Three rounds make cubes of eight on a grid.
		usualRounds = 3
		// A cycle visits a level twice as often as the one above, so it must be this much smaller.
		leastShrinkage = 3
		// A round that leaves this share of the aggregates has run out of pairs.
		stalled = 0.9
	)
	slabs, before := newMatchers(pool, g), 0
	for _, m := range slabs {
		before += m.count()
	}
	for rounds := usualRounds; before > 0; rounds = 2 {
		pool.For(len(slabs), func(k int) {
			for range rounds {
				slabs[k].pair()
			}
		})
		m := join(pool, slabs)
		coarse := g.contract(pool, m)
		if leastShrinkage*(len(coarse.index)+coarse.order()) <= len(g.index)+g.order() {
			coarse.soften(pool)
			return coarse, m
		}
		if float64(m.count()) > stalled*float64(before) {
			break
		}
		before = m.count()
	}
	return nil, grouping{}
}
