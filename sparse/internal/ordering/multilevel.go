package ordering

import (
	"context"
	"math"

	"github.com/mateq/mateq/internal/memory"
)

// arena hands out the arrays of one multilevel bisection, and reuses them for
// the next, because fresh pages cost more than the work done on them.
type arena struct {
	words   stack[int32]
	offsets stack[int]
	bytes   stack[uint8]
}

type stack[T any] struct {
	block []T
	used  int
}

// take returns n elements with any contents.
func (s *stack[T]) take(n int) []T {
	if s.used+n > len(s.block) {
		s.block, s.used = memory.Make[T](max(n, 2*len(s.block))), 0
	}
	s.used += n
	return s.block[s.used-n : s.used : s.used]
}

func (a *arena) reset() { a.words.used, a.offsets.used, a.bytes.used = 0, 0, 0 }

func (a *arena) newCut(g *graph) *cut {
	return &cut{g: g, state: a.bytes.take(g.order()), pull: a.words.take(g.order())}
}

// random is a linear congruential generator.
type random uint64

func (r *random) below(n int) int {
	*r = *r*6364136223846793005 + 1442695040888963407
	return int(uint64(*r>>32) * uint64(n) >> 32)
}

// extract returns the subgraph on the vertices, numbered as they are listed.
func (w *workspace) extract(g *graph, vertices []int32) *graph {
	ends := 0
	for i, v := range vertices {
		w.local[v] = int32(i) + 1
		ends += g.degree(v)
	}
	sub := &graph{Graph: Graph{w.arena.offsets.take(len(vertices) + 1), w.arena.words.take(ends)}, weights: w.arena.words.take(len(vertices))}
	used := 0
	for i, v := range vertices {
		sub.Start[i], sub.weights[i] = used, g.weight(v)
		for _, u := range g.neighbours(v) {
			if k := w.local[u]; k > 0 {
				sub.Adjacent[used] = k - 1
				used++
			}
		}
	}
	sub.Start[len(vertices)], sub.Adjacent = used, sub.Adjacent[:used]
	for _, v := range vertices {
		w.local[v] = 0
	}
	return sub
}

// multilevel bisects g, of the given weight, by coarsening it, bisecting the
// result, and refining that cut on the way back (Karypis and Kumar).
func (w *workspace) multilevel(ctx context.Context, g *graph, total int32, rng *random) *cut {
	const coarsest = 60
	n := g.order()
	if n <= coarsest || ctx.Err() != nil {
		return w.firstCut(ctx, g, total, rng)
	}
	group, next, heads := w.match(g, 2+total/coarsest*3/2, rng)
	if 10*len(heads) > 9*n { // Coarsening has stalled.
		return w.firstCut(ctx, g, total, rng)
	}
	coarse := w.multilevel(ctx, w.contract(g, group, next, heads), total, rng)
	c := w.arena.newCut(g)
	c.balance, c.separator = coarse.balance, coarse.separator[:0]
	for v, k := range group {
		if c.state[v] = coarse.state[k]; c.state[v] == between {
			c.separator = append(c.separator, int32(v))
		}
	}
	if ctx.Err() == nil {
		w.polish(c)
	}
	return c
}

// polish refines a cut that is nearly right.
func (w *workspace) polish(c *cut) { w.refiner.refine(c, min(2*len(c.separator), 500)) }

// match pairs each vertex with the free neighbour that it has the strongest edge
// to. One without any joins a neighbour's group. It returns the group of each
// vertex, the next vertex in that group or −1, and the first of each group.
func (w *workspace) match(g *graph, heaviest int32, rng *random) (group, next, heads []int32) {
	n := g.order()
	group, next, heads = fill(w.arena.words.take(n), -1), w.arena.words.take(n), w.arena.words.take(n)[:0]
	weights, order := w.arena.words.take(n), w.arena.words.take(n)
	// Shuffling within a window breaks up regular patterns but keeps the cache warm.
	const window = 256
	for i := range order {
		k := i - rng.below(i%window+1)
		order[i] = order[k]
		order[k] = int32(i)
	}
	lonely := int32(-1) // A group of vertices without neighbours.
	for _, v := range order {
		if group[v] >= 0 {
			continue
		}
		room, mate, strongest := heaviest-g.weights[v], int32(-1), int32(0)
		list := g.neighbours(v)
		if g.strengths == nil {
			k := rng.below(len(list))
			for range list {
				if u := list[k]; group[u] < 0 && g.weights[u] <= room {
					mate = u
					break
				}
				if k++; k == len(list) {
					k = 0
				}
			}
		} else {
			for k, strength := range g.strengths[g.Start[v]:][:len(list)] {
				u := list[k]
				strength &= (group[u] & (g.weights[u] - room - 1)) >> 31
				if strength > strongest {
					mate, strongest = u, strength
				}
			}
		}
		host := int32(-1)
		if mate < 0 {
			if len(list) == 0 {
				host = lonely
			}
			for _, u := range list {
				if k := group[u]; k >= 0 && (host < 0 || weights[k] < weights[host]) {
					host = k
				}
			}
		}
		if host >= 0 && weights[host] <= room {
			first := heads[host]
			group[v], next[v], next[first] = host, next[first], v
			weights[host] += g.weights[v]
			continue
		}
		k := int32(len(heads))
		heads = append(heads, v)
		group[v], next[v], weights[k] = k, mate, g.weights[v]
		if mate >= 0 {
			group[mate], next[mate] = k, -1
			weights[k] += g.weights[mate]
		} else if len(list) == 0 {
			lonely = k
		}
	}
	return group, next, heads
}

// contract returns the graph of the groups.
func (w *workspace) contract(g *graph, group, next, heads []int32) *graph {
	n, words := len(heads), &w.arena.words
	start, weights := w.arena.offsets.take(n+1), words.take(n)
	// Slot 0 collects the edges within groups. A slot before the present list's
	// start is stale.
	adjacent, strengths := words.take(len(g.Adjacent)+2), words.take(len(g.Adjacent)+2)
	slot := fill(words.take(n), 0)
	used := int32(0)
	for k, v := range heads {
		first, weight := used, int32(0)
		for ; v >= 0; v = next[v] {
			weight += g.weights[v]
			from := g.Start[v]
			for i, u := range g.neighbours(v) {
				strength := int32(1)
				if g.strengths != nil {
					strength = g.strengths[from+i]
				}
				to := group[u]
				at := slot[to]
				strengths[used+1] = 0
				if at <= first {
					at = used + 1
				}
				if to == int32(k) {
					at = 0
				}
				used = max(used, at)
				slot[to], adjacent[at] = at, to
				strengths[at] += strength
			}
		}
		start[k], weights[k] = int(first), weight
	}
	start[n] = int(used)
	return &graph{Graph{start, adjacent[1 : used+1]}, weights, strengths[1 : used+1]}
}

// firstCut bisects a small graph: it refines the best level around each of a few
// vertices, and keeps the best result.
func (w *workspace) firstCut(ctx context.Context, g *graph, total int32, rng *random) *cut {
	const tries = 3
	n := g.order()
	best, c := w.arena.newCut(g), w.arena.newCut(g)
	clear(best.state)
	distance, queue := w.arena.words.take(n), w.arena.words.take(n + 1)[:n]
	least := math.Inf(1)
	for try := 0; try < tries && ctx.Err() == nil; try++ {
		root := int32(rng.below(n))
		if try%2 == 1 {
			root = queue[n-1]
		}
		clear(distance)
		f := field{distance: distance}
		for seen, v := 0, int32(0); seen < n; v++ {
			if seen > 0 {
				root = v - 1
			}
			if distance[root] != 0 {
				continue
			}
			// Each further component lies beyond an empty level.
			component, own := search(&g.Graph, root, distance, queue[seen:])
			if seen > 0 {
				for _, u := range component {
					distance[u] += f.depth + 1
				}
				f.depth++
			}
			seen, f.depth = seen+len(component), f.depth+own.depth
		}
		l := w.bestLevel(g, queue, total, f)
		if l.at == 0 { // Too few levels: start from the root alone.
			l.at = 2
			for v, d := range distance {
				l.balance[[]uint8{left, between, right}[min(d, 3)-1]] += g.weights[v]
			}
		}
		l.apply(nil, c, queue)
		w.polish(c)
		if cost := c.cost(); cost < least || try == 0 {
			best, c, least = c, best, cost
		}
	}
	return best
}
