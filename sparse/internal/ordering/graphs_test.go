package ordering_test

import (
	"math/rand/v2"
	"slices"

	"github.com/mateq/mateq/sparse/internal/ordering"
)

// sketch is a graph under construction.
type sketch [][]int32

func (s sketch) join(u, v int) {
	if u != v {
		s[u], s[v] = append(s[u], int32(v)), append(s[v], int32(u))
	}
}

func (s sketch) graph() ordering.Graph {
	g := ordering.Graph{Start: []int{0}}
	for _, list := range s {
		slices.Sort(list)
		g.Adjacent = append(g.Adjacent, slices.Compact(slices.Clone(list))...)
		g.Start = append(g.Start, len(g.Adjacent))
	}
	return g
}

func grid(nx, ny, nz int) sketch {
	s := make(sketch, nx*ny*nz)
	for v := range s {
		if v%nx > 0 {
			s.join(v, v-1)
		}
		if v/nx%ny > 0 {
			s.join(v, v-nx)
		}
		if v >= nx*ny {
			s.join(v, v-nx*ny)
		}
	}
	return s
}

func band(n, width int) sketch {
	s := make(sketch, n)
	for v := range s {
		for u := max(v-width, 0); u < v; u++ {
			s.join(u, v)
		}
	}
	return s
}

func scattered(rng *rand.Rand, n, edges int) sketch {
	s := make(sketch, n)
	for range edges {
		s.join(rng.IntN(n), rng.IntN(n))
	}
	return s
}

// beside returns the disjoint union of the graphs.
func beside(parts ...sketch) sketch {
	var s sketch
	for _, part := range parts {
		offset := int32(len(s))
		for _, list := range part {
			list = slices.Clone(list)
			for k := range list {
				list[k] += offset
			}
			s = append(s, list)
		}
	}
	return s
}

// bordered adds vertices that are joined to every stride-th of the others.
func (s sketch) bordered(rows, stride int) sketch {
	t := beside(s, make(sketch, rows))
	for r := range rows {
		for v := r % stride; v < len(s); v += stride {
			t.join(len(s)+r, v)
		}
	}
	return t
}

// blocked puts several unknowns in the place of each vertex.
func (s sketch) blocked(unknowns int) sketch {
	t := make(sketch, len(s)*unknowns)
	for v, list := range s {
		for _, u := range append([]int32{int32(v)}, list...) {
			for k := range unknowns * unknowns {
				t.join(v*unknowns+k/unknowns, int(u)*unknowns+k%unknowns)
			}
		}
	}
	return t
}

func (s sketch) shuffled(rng *rand.Rand) sketch {
	t, to := make(sketch, len(s)), rng.Perm(len(s))
	for v, list := range s {
		for _, u := range list {
			t[to[v]] = append(t[to[v]], int32(to[u]))
		}
	}
	return t
}
