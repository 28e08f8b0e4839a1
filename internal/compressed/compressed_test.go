package compressed

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mateq/mateq/internal/parallel"
)

type entries map[[2]int]float64

func (e entries) rows(n int) Rows {
	m := Rows{Start: make([]int, n+1)}
	for _, at := range slices.SortedFunc(maps.Keys(e), func(a, b [2]int) int { return (a[0]-b[0])*n + a[1] - b[1] }) {
		m.Start[at[0]+1]++
		m.Index, m.Value = append(m.Index, int32(at[1])), append(m.Value, e[at])
	}
	parallel.Accumulate(parallel.New(3), m.Start)
	return m
}

// One entry of a symmetric matrix is spoilt, beside the cut between two bands or anywhere.
func TestAgainstAMap(t *testing.T) {
	const n = 9*taskRows + 17
	r, pool := rand.New(rand.NewPCG(1, 1)), parallel.New(4)
	for trial := range 16 {
		e, reach := entries{}, []int{300, n - 1}[trial/8]
		for range 3000 {
			i := r.IntN(n)
			j, v := min(n-1, i+r.IntN(reach+1)), 1+r.Float64()
			e[[2]int{i, j}], e[[2]int{j, i}] = v, v
		}
		at := [2]int{taskRows - 1, taskRows + 99}
		if trial%8 >= 4 {
			at = [2]int{at[1], at[0]}
		}
		switch e[[2]int{at[1], at[0]}] = 3; trial % 4 {
		case 0:
			e[at] = 3
		case 1:
			e[at] = 4
		case 2:
			e[at] = 0
		}
		m := e.rows(n)
		if same, pattern := m.Mirrored(pool, true), m.Mirrored(pool, false); same != (trial%4 == 0) || pattern != (trial%4 < 2) {
			t.Errorf("trial %d: the same %v, in pattern %v", trial, same, pattern)
		}
		opposites, widest := m.Opposites(pool), 0
		if (opposites == nil) != (trial%4 == 3) {
			t.Fatalf("trial %d: %d opposites", trial, len(opposites))
		}
		for i := range n {
			for k := m.Start[i]; k < m.Start[i+1]; k++ {
				j := int(m.Index[k])
				if widest = max(widest, i-j, j-i); opposites != nil && opposites[k] != e[[2]int{j, i}] {
					t.Fatalf("trial %d: %g is opposite (%d, %d)", trial, opposites[k], i, j)
				}
			}
		}
		if got := m.Bandwidth(pool); got != widest {
			t.Errorf("trial %d: bandwidth %d, want %d", trial, got, widest)
		}
	}
}
