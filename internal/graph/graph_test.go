package graph_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mateq/mateq/internal/graph"
)

func random(seed uint64) (p graph.Pattern, n int) {
	rng := rand.New(rand.NewPCG(seed, 1))
	n = 1 + rng.IntN(9)
	return graph.Build(n, func(list []int32, _ int) []int32 {
		for _, j := range rng.Perm(n)[:rng.IntN(min(n, 3)+1)] {
			list = append(list, int32(j))
		}
		return list
	}), n
}

func TestMatchingIsLargest(t *testing.T) {
	for seed := range uint64(500) {
		p, n := random(seed)
		var most func(i int32, taken int) int
		most = func(i int32, taken int) int {
			if int(i) == n {
				return 0
			}
			best := most(i+1, taken)
			for _, j := range p.Row(i) {
				if taken&(1<<j) == 0 {
					best = max(best, 1+most(i+1, taken|1<<j))
				}
			}
			return best
		}
		m, pairs := graph.NewMatching(n), 0
		crowded, err := m.Grow(t.Context(), p)
		for i, j := range m.ColumnOf {
			if j >= 0 && m.RowOf[j] == int32(i) && slices.Contains(p.Row(int32(i)), j) {
				pairs++
			}
		}
		if err != nil || pairs != most(0, 0) || (len(crowded) == 0) != (pairs == n) {
			t.Fatalf("seed %d: %d pairs and the crowded rows %v (%v); want %d pairs", seed, pairs, crowded, err, most(0, 0))
		}
	}
}

func TestComponentsAgreeWithReachability(t *testing.T) {
	for seed := range uint64(500) {
		p, n := random(seed)
		reach, place := make([]int, n), make([]int, n)
		for range n {
			for i := range n {
				reach[i] |= 1 << i
				for _, j := range p.Row(int32(i)) {
					reach[i] |= reach[j]
				}
			}
		}
		for k, component := range graph.Components(p) {
			for _, i := range component {
				place[i] = k
			}
		}
		for i := range n {
			for j := range n {
				if (place[i] == place[j]) != (reach[i] == reach[j]) || reach[i]&(1<<j) != 0 && place[j] > place[i] {
					t.Fatalf("seed %d: vertices %d and %d are in the components %d and %d", seed, i, j, place[i], place[j])
				}
			}
		}
	}
}
