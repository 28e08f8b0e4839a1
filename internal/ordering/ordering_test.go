package ordering

import (
	"context"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"testing"

	"github.com/mateq/mateq/internal/parallel"
)

var methods = []Method{Auto, MinimumDegree, NestedDissection}

func compute(t testing.TB, g Graph, m Method) *Order {
	t.Helper()
	o, err := Compute(context.Background(), parallel.New(2), g, m)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

// verify carries out the elimination on bit sets, and compares.
func verify(t *testing.T, g Graph, o *Order) {
	t.Helper()
	n := len(g.Start) - 1
	if len(o.Perm) != n || len(o.Parent) != n || len(o.Count) != n {
		t.Fatalf("lengths %d, %d, %d for %d vertices", len(o.Perm), len(o.Parent), len(o.Count), n)
	}
	place := fill(make([]int32, n), -1)
	for k, v := range o.Perm {
		if place[v] >= 0 {
			t.Fatalf("vertex %d is ordered twice", v)
		}
		place[v] = int32(k)
	}
	below, descendants := make([]big.Int, n), make([]int, n)
	var entries int64
	var flops float64
	for j, v := range o.Perm {
		column := &below[j]
		for _, u := range g.Adjacent[g.Start[v]:g.Start[v+1]] {
			if int(place[u]) > j {
				column.SetBit(column, int(place[u]), 1)
			}
		}
		column.SetBit(column, j, 0)
		count, parent := 1, -1
		for _, word := range column.Bits() {
			count += bits.OnesCount(uint(word))
		}
		if count > 1 {
			parent = int(column.TrailingZeroBits())
			below[parent].Or(&below[parent], column)
			descendants[parent] += descendants[j] + 1
		}
		if int(o.Count[j]) != count || int(o.Parent[j]) != parent {
			t.Fatalf("column %d has count %d and parent %d, want %d and %d", j, o.Count[j], o.Parent[j], count, parent)
		}
		entries += int64(count)
		flops += float64(count * count)
		*column = big.Int{}
	}
	for j, p := range o.Parent {
		if p >= 0 && j-descendants[j] < int(p)-descendants[p] {
			t.Fatalf("not a postorder: the subtree of %d is outside that of its parent", j)
		}
	}
	if o.Entries != entries || o.Flops != flops {
		t.Fatalf("%d entries and %g flops, want %d and %g", o.Entries, o.Flops, entries, flops)
	}
}

func TestRandomGraphs(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 150 {
		n := 1 + rng.IntN(1<<rng.IntN(11))
		s := scattered(rng, n, rng.IntN(4*n))
		switch rng.IntN(6) {
		case 0:
			s = s.bordered(1+rng.IntN(5), 1+rng.IntN(3))
		case 1:
			s = s.blocked(2)
		case 2:
			s = beside(s, grid(1+rng.IntN(30), 1+rng.IntN(30), 1+rng.IntN(4)), band(rng.IntN(200), rng.IntN(50))).shuffled(rng)
		}
		g := s.graph()
		for _, m := range methods {
			verify(t, g, compute(t, g, m))
		}
	}
}
