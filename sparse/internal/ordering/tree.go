package ordering

import (
	"context"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// tree is an Order in the making: its parents follow their children, but its
// subtrees are not yet contiguous.
type tree struct{ perm, parent, count []int32 }

func newTree(n int) tree {
	return tree{memory.Unset[int32](n), memory.Unset[int32](n), memory.Unset[int32](n)}
}

// chain records that the columns first:end form a full triangle above the given
// number of full rows. The last is a root for now.
func (t tree) chain(first, end, rows int32) {
	for k := first; k < end; k++ {
		t.parent[k], t.count[k] = k+1, rows+end-k
	}
	t.parent[end-1] = -1
}

// appendRows gives the last columns to vertices that the elimination ignored.
// Row k of L is the union of the paths from k's earlier neighbours up to k.
func (t tree) appendRows(ctx context.Context, g Graph, rows []int32) {
	if len(rows) == 0 || ctx.Err() != nil {
		return
	}
	n := len(t.perm)
	copy(t.perm[n-len(rows):], rows)
	place, seen := memory.Make[int32](n), fill(memory.Make[int32](n), -1)
	for k, v := range t.perm {
		place[v] = int32(k)
	}
	for _, v := range rows {
		if ctx.Err() != nil {
			return
		}
		k := place[v]
		t.chain(k, k+1, 0)
		for _, u := range g.neighbours(v) {
			for i := place[u]; i < k && seen[i] != k; i = t.parent[i] {
				seen[i] = k
				t.count[i]++
				if t.parent[i] < 0 {
					t.parent[i] = k
				}
			}
		}
	}
}

// postorder renumbers the tree. Siblings keep their order, so that a chain of
// columns stays together.
func (t tree) postorder(pool *parallel.Pool) *Order {
	n := len(t.perm)
	o := &Order{Perm: memory.Unset[int32](n), Parent: memory.Unset[int32](n), Count: memory.Filled[int32](pool, n, 0)}
	// free[k] counts k's descendants at first; then it is the end of the room
	// that is left for them.
	free, place := o.Count, memory.Filled[int32](pool, n, 0)
	for k, p := range t.parent {
		if p >= 0 {
			free[p] += free[k] + 1
		}
	}
	roots := int32(n)
	for k := n - 1; k >= 0; k-- {
		end := &roots
		if p := t.parent[k]; p >= 0 {
			end = &free[p]
		}
		at := *end - 1
		*end = at - free[k]
		place[k], free[k] = at, at
	}
	const piece = 1 << 14
	sums := make([]Order, (n+piece-1)/piece)
	pool.Ranges(n, piece, func(lo, hi int) {
		var sum Order
		for k := lo; k < hi; k++ {
			at, parent, count := place[k], t.parent[k], t.count[k]
			if parent >= 0 {
				parent = place[parent]
			}
			o.Perm[at], o.Parent[at], o.Count[at] = t.perm[k], parent, count
			sum.Entries += int64(count)
			sum.Flops += float64(count) * float64(count)
		}
		sums[lo/piece] = sum
	})
	for _, sum := range sums {
		o.Entries += sum.Entries
		o.Flops += sum.Flops
	}
	return o
}
