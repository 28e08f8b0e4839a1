package multigrid

import (
	"math"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
)

// banded reports whether most slices of g consist of a few diagonals, as those of a grid do.
func (g *graph) banded() bool {
	const samples = 64
	var offsets []int32
	count, total := 0, g.slices()
	for k := range samples {
		var ok bool
		if offsets, ok = g.diagonals(sample(k, total)*kernel.SliceRows, offsets); ok {
			count++
		}
	}
	return 2*count > samples
}

// sample returns the k-th of some numbers below n. The golden ratio spreads them evenly, and
// keeps them from falling in step with a grid.
func sample(k, n int) int { return int(float64(k)*float64(n)*math.Phi) % n }

// breadthFirst returns an order in which neighbours are close, as the place of each vertex.
func (g *graph) breadthFirst() []int32 {
	n := g.order()
	position, queue := memory.Make[int32](n), memory.Make[int32](n)[:0]
	for i := range position {
		position[i] = none
	}
	for root, next := 0, 0; root < n; root++ {
		if position[root] == none {
			position[root], queue = int32(len(queue)), append(queue, int32(root))
		}
		for ; next < len(queue); next++ {
			for _, j := range g.index[g.start[queue[next]]:g.start[queue[next]+1]] {
				if position[j] == none {
					position[j], queue = int32(len(queue)), append(queue, j)
				}
			}
		}
	}
	return position
}
