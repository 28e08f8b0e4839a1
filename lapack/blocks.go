package lapack

import (
	"slices"

	"github.com/mateq/mateq/internal/dense"
)

// blockOrder returns an order of the unknowns in which a and e, which may be empty,
// are block upper triangular with the smallest blocks, or nil if there is only one
// block. Decompositions keep such zeros, so no block's rounding errors reach the
// eigenvalues of another.
//
// The blocks are the strong components of the matrices' graph, by Tarjan's method.
func blockOrder(a, e dense.View) []int {
	n := a.Rows
	order, free, blocks := make([]int, n), n, 0
	number, low := make([]int, n), make([]int, n) // From 1; n + 1 once an unknown is placed.
	var stack []int
	var visit func(i int)
	count := 0
	visit = func(i int) {
		count++
		number[i], low[i] = count, count
		start := len(stack)
		stack = append(stack, i)
		for j, x := range a.Row(i) {
			if x == 0 && (e.Empty() || e.At(i, j) == 0) {
				continue
			}
			if number[j] == 0 {
				visit(j)
			}
			low[i] = min(low[i], low[j])
		}
		if low[i] < number[i] {
			return
		}
		// A block is complete after all that it depends on, so it goes before them.
		block := stack[start:]
		slices.Sort(block)
		free, blocks, stack = free-len(block), blocks+1, stack[:start]
		copy(order[free:], block)
		for _, j := range block {
			low[j] = n + 1
		}
	}
	for i := n - 1; i >= 0; i-- {
		if number[i] == 0 {
			visit(i)
		}
	}
	if blocks == 1 {
		return nil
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
