package ordering

import (
	"math"
	"math/bits"
)

// balance holds the weights of the left side, the right side and the separator.
type balance [3]int32

// cost is the separator's weight times a penalty for unequal sides: 9% at 1:2,
// and 49% at 1:4.
func (b balance) cost() float64 {
	if b[left] == 0 || b[right] == 0 {
		return math.Inf(1)
	}
	l, r := float64(b[left]), float64(b[right])
	skew := (l - r) * (l - r) / (4 * l * r)
	return (float64(b[between]) + 0.5) * (1 + skew*(0.7+0.3*skew))
}

// cut divides some vertices of a graph into two sides and a separator, with no
// edge from one side to the other. Their other neighbours are all waiting.
type cut struct {
	g         *graph
	state     []uint8
	pull      []int32 // For a separator vertex, the weight of its neighbours on the shrinking side.
	separator []int32
	balance
}

// refiner shrinks separators by the method of Fiduccia and Mattheyses. A pass
// moves vertices to one side only; each pulls its neighbours on the other side
// into the separator. Gains then only rise, and no vertex moves twice.
type refiner struct {
	moves
	log []int32 // Moved vertices as ^v, and pulled ones as v.
}

// refine makes passes until neither side gains. A pass gives up after patience
// moves without a better cut.
func (r *refiner) refine(c *cut, patience int) {
	const maxPasses = 20
	to := left
	if c.balance[right] < c.balance[left] {
		to = right
	}
	for pass, failures := 0, 0; pass < maxPasses && failures < 2; pass++ {
		if failures++; r.pass(c, to, patience) {
			failures = 0
		}
		to ^= 1
	}
}

func (r *refiner) pass(c *cut, to uint8, patience int) (improved bool) {
	const hopeless = 1.25 // A separator that has grown this much seldom recovers.
	g, state, pull, from := c.g, c.state, c.pull, to^1
	r.log = r.log[:0]
	r.reset(c.balance[between] / int32(max(len(c.separator), 1)))
	for _, v := range c.separator {
		var sum int32
		for _, u := range g.neighbours(v) {
			weight := g.weight(u)
			if state[u] != from {
				weight = 0
			}
			sum += weight
		}
		pull[v] = sum
		r.offer(v, g.weight(v)-sum)
	}
	now, best, kept := c.balance, c.cost(), 0
	for idle := 0; idle < patience && r.occupied != 0 && now[from] > 0; {
		v := r.take()
		if state[v] != between { // An older offer of a vertex that has moved.
			continue
		}
		state[v] = to
		now[to] += g.weight(v)
		now[between] -= g.weight(v)
		r.log = append(r.log, ^v)
		for _, u := range g.neighbours(v) {
			if state[u] != from {
				continue
			}
			weight, sum := g.weight(u), int32(0)
			state[u] = between
			now[from] -= weight
			now[between] += weight
			r.log = append(r.log, u)
			for _, w := range g.neighbours(u) {
				switch state[w] {
				case from:
					sum += g.weight(w)
				case between:
					pull[w] -= weight
					r.offer(w, g.weight(w)-pull[w])
				}
			}
			pull[u] = sum
			r.offer(u, weight-sum)
		}
		idle++
		if size := float64(now[between]); size < best && now.cost() < best {
			c.balance, best, kept, idle = now, now.cost(), len(r.log), 0
		} else if size > hopeless*best {
			break
		}
	}
	for k := len(r.log) - 1; k >= kept; k-- {
		if v := r.log[k]; v < 0 {
			state[^v] = between
		} else {
			state[v] = from
		}
	}
	separator := c.separator[:0]
	for _, list := range [][]int32{c.separator, r.log[:kept]} {
		for _, v := range list {
			if v >= 0 && state[v] == between {
				separator = append(separator, v)
			}
		}
	}
	c.separator = separator
	return kept > 0
}

// moves is a priority queue of vertices by their rounded gains. Among equal gains
// the latest comes first, which carries a move on where it began.
type moves struct {
	scale    int64 // Ranks per unit of gain, times 2¹⁶.
	occupied uint64
	heads    [64]int32
	offers   []offer
}

type offer struct{ vertex, next int32 }

// reset empties the queue, and fits its ranks to vertices of about this weight.
func (m *moves) reset(weight int32) {
	const ranksPerVertex = 6
	m.scale = max(ranksPerVertex<<16/int64(max(weight, ranksPerVertex)), 1)
	m.occupied, m.offers = 0, m.offers[:0]
	fill(m.heads[:], -1)
}

func (m *moves) offer(v, gain int32) {
	const neutral = 50 // Gains are small, and losses may be large.
	rank := min(max(int64(gain)*m.scale>>16+neutral, 0), 63)
	m.offers = append(m.offers, offer{v, m.heads[rank]})
	m.heads[rank] = int32(len(m.offers) - 1)
	m.occupied |= 1 << rank
}

func (m *moves) take() int32 {
	rank := bits.Len64(m.occupied) - 1
	top := m.offers[m.heads[rank]]
	m.heads[rank] = top.next
	m.occupied &^= uint64(uint32(top.next)>>31) << rank
	return top.vertex
}
