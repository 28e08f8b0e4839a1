package ordering

import (
	"math"
	"slices"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// reduced is the input without its dense rows, and with one vertex for each set
// of twins: adjacent vertices with the same other neighbours.
type reduced struct {
	graph
	members *Graph  // Lists the original vertices of each; nil if nothing was reduced.
	dense   []int32 // Original vertices, to be ordered last.
}

func reduce(pool *parallel.Pool, g Graph) *reduced {
	r := &reduced{graph: graph{Graph: g}, dense: denseRows(&g)}
	n := g.order()
	var group []int32
	switch {
	case richInTwins(&g):
		group = leaders(pool, &g)
	case len(r.dense) > 0:
		group = sequence(n)
	default:
		return r
	}
	for _, v := range r.dense {
		group[v] = -1
	}
	var heads []int32
	isHead := make([]bool, n)
	for v, leader := range group {
		if leader < 0 {
			continue
		}
		if int(leader) == v || group[leader] < 0 {
			group[v], isHead[v] = int32(len(heads)), true
			heads, r.weights = append(heads, int32(v)), append(r.weights, 0)
		} else {
			group[v] = group[leader]
		}
		r.weights[group[v]]++
	}
	r.Graph = Graph{Start: memory.Make[int](len(heads) + 1)}
	r.members = &Graph{Start: memory.Make[int](len(heads) + 1), Adjacent: memory.Make[int32](n - len(r.dense))}
	for k, v := range heads {
		for _, u := range g.neighbours(v) {
			if isHead[u] {
				r.Adjacent = append(r.Adjacent, group[u])
			}
		}
		r.Start[k+1] = len(r.Adjacent)
		r.members.Start[k+1] = r.members.Start[k] + int(r.weights[k])
	}
	next := slices.Clone(r.members.Start)
	for v, k := range group {
		if k >= 0 {
			r.members.Adjacent[next[k]] = int32(v)
			next[k]++
		}
	}
	return r
}

// denseRows returns, by ascending degree, the vertices that would make minimum
// degree quadratic and all distances short: any with over 10√n neighbours, and
// up to √n with far more than the average, which fill in n/2 entries at most
// among themselves.
func denseRows(g *Graph) []int32 {
	n := g.order()
	root := int(math.Sqrt(float64(n)))
	dense := max(16, 10*root)
	suspect := min(dense, 100+20*len(g.Adjacent)/max(n, 1))
	var rows []int32
	for v := range int32(n) {
		if g.degree(v) > suspect {
			rows = append(rows, v)
		}
	}
	slices.SortStableFunc(rows, func(u, v int32) int { return g.degree(u) - g.degree(v) })
	for len(rows) > root && g.degree(rows[0]) <= dense {
		rows = rows[1:]
	}
	return rows
}

// richInTwins tells from a sample whether merging twins would remove a fifth of
// the vertices.
func richInTwins(g *Graph) bool {
	const samples = 64
	n, found := g.order(), 0
	for k := range min(n, samples) {
		// Multiples of the golden ratio keep in step with no block size.
		v := int32(uint64(uint32(k+1)*golden) * uint64(n) >> 32)
		if slices.ContainsFunc(g.neighbours(v), func(u int32) bool { return u < v && twins(g, u, v) }) {
			found++
		}
	}
	return 5*found > samples
}

// golden is 2³² over the golden ratio.
const golden = 0x9e3779b1

// leaders returns the first twin of each vertex, which may be itself.
func leaders(pool *parallel.Pool, g *Graph) []int32 {
	const piece = 1 << 12
	n := g.order()
	sums, leader := memory.Make[int32](n), sequence(n)
	pool.Ranges(n, piece, func(lo, hi int) {
		for v := int32(lo); v < int32(hi); v++ {
			sum := v * v
			for _, u := range g.neighbours(v) {
				sum += u * u
			}
			sums[v] = sum
		}
	})
	pool.Ranges(n, piece, func(lo, hi int) {
		for v := int32(lo); v < int32(hi); v++ {
			for _, u := range g.neighbours(v) {
				if u < v && sums[u] == sums[v] && twins(g, u, v) {
					leader[v] = u
					break
				}
			}
		}
	})
	return leader
}

// twins reports whether the adjacent vertices u and v share all other neighbours.
func twins(g *Graph, u, v int32) bool {
	a, b := g.neighbours(u), g.neighbours(v)
	if len(a) != len(b) {
		return false
	}
	k := 0
	for _, w := range a {
		if w == v {
			continue
		}
		if b[k] == u {
			k++
		}
		if b[k] != w {
			return false
		}
		k++
	}
	return true
}
