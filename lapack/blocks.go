package lapack

import (
	"slices"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/graph"
)

// blockOrder returns an order of the unknowns in which a and e, which may be empty,
// are block upper triangular with the smallest blocks, or nil if there is only one
// block. Decompositions keep such zeros, so no block's rounding errors reach the
// eigenvalues of another.
//
// The blocks are the strong components of the matrices' graph.
func blockOrder(a, e dense.View) []int {
	blocks := graph.Components(graph.Build(a.Rows, func(list []int32, i int) []int32 {
		for j, x := range a.Row(i) {
			if x != 0 || !e.Empty() && e.At(i, j) != 0 {
				list = append(list, int32(j))
			}
		}
		return list
	}))
	if len(blocks) == 1 {
		return nil
	}
	// A block is found after all that it depends on, so it goes before them.
	order := make([]int, 0, a.Rows)
	for _, block := range slices.Backward(blocks) {
		for _, i := range block {
			order = append(order, int(i))
		}
	}
	return order
}

// permute sets entry (i, j) of a square v to its entry (order[i], order[j]).
func permute(v dense.View, order []int) {
	old := v.Clone()
	for i := range v.Rows {
		to, from := v.Row(i), old.Row(order[i])
		for j, k := range order {
			to[j] = from[k]
		}
	}
}

// unpermuteRows moves row i of v to row order[i].
func unpermuteRows(v dense.View, order []int) {
	old := v.Clone()
	for i := range v.Rows {
		copy(v.Row(order[i]), old.Row(i))
	}
}
