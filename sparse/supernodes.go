package sparse

import (
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/sparse/internal/ordering"
)

// affordableZeros is the number of explicit zeros that cost as much, over a
// factorization and a dozen solves, as keeping apart a front with this border: its
// fixed overhead, its row indices, and the assembly of its update.
func affordableZeros(border int) int { return 10 + border*5/8 + border*border/96 }

// tasksPerThread lets the threads even out subtrees of unequal weight.
const tasksPerThread = 4

// minGrain is the least number of factor entries that is worth a task.
const minGrain = 1 << 15

// amalgamate merges columns into fronts. It returns, for each column, the last
// column of its front, and the number of pivots of the front that ends there.
func amalgamate(o *ordering.Order) (last, pivots []int32) {
	n := len(o.Parent)
	last, pivots = memory.Make[int32](n), memory.Make[int32](n)
	// In a postorder, j−1 is j's last child, and each child is preceded by its
	// subtree: lowest[c]−1 is the child before c.
	lowest := memory.Make[int32](n)
	for j := range int32(n) {
		last[j], pivots[j], lowest[j] = j, 1, j
		widest := int32(-1)
		for c := j - 1; c >= 0 && o.Parent[c] == j; c = lowest[c] - 1 {
			lowest[j] = lowest[c]
			if widest < 0 || o.Count[c] > o.Count[widest] {
				widest = c
			}
		}
		absorb := func(c int32) {
			border := int(o.Count[c] - 1)
			if zeros := int(pivots[c]) * (int(pivots[j]+o.Count[j]-1) - border); zeros <= affordableZeros(border) {
				last[c] = j
				pivots[j] += pivots[c]
			}
		}
		if widest >= 0 {
			absorb(widest)
		}
		for c := j - 1; c >= lowest[j]; c = lowest[c] - 1 {
			if c != widest {
				absorb(c)
			}
		}
	}
	for j := n - 1; j >= 0; j-- {
		last[j] = last[last[j]]
	}
	return last, pivots
}

// formFronts sets the tree of fronts and the final order. It returns the factor
// entries in each subtree, and the number of them that makes a subtree heavy
// enough to split into tasks. Heavy children come before light ones.
func (s *plan) formFronts(o *ordering.Order, threads int) (weights []int, grain int) {
	n := len(o.Parent)
	last, pivots := amalgamate(o)
	type node struct {
		column, parent, fronts, next int32
		weight                       int
	}
	id := memory.Make[int32](n)
	count := 0
	for j, l := range last {
		if int(l) == j {
			id[j] = int32(count)
			count++
		}
	}
	nodes := memory.Make[node](count + 1) // The last one is the parent of all roots.
	for j, l := range last {
		if int(l) != j {
			continue
		}
		v := &nodes[id[j]]
		v.column, v.parent = l, int32(count)
		if o.Parent[j] >= 0 {
			v.parent = id[last[o.Parent[j]]]
		}
		v.fronts++
		v.weight += int(pivots[j]) * int(pivots[j]/2+o.Count[j]+2)
		nodes[v.parent].fronts += v.fronts
		nodes[v.parent].weight += v.weight
	}
	grain = nodes[count].weight + 1
	if threads > 1 {
		grain = max(minGrain, grain/(tasksPerThread*threads))
	}

	// From the roots down, give each subtree its range of the postorder: heavy
	// ones from the start of the parent's range, light ones from its end.
	place, low := memory.Make[int32](count+1), memory.Make[int32](count+1)
	place[count], nodes[count].next = -1, int32(count)
	s.fronts, weights = memory.Make[front](count), memory.Make[int](count)
	for i := count - 1; i >= 0; i-- {
		v, parent := &nodes[i], &nodes[nodes[i].parent]
		if v.weight > grain {
			low[i] = low[v.parent]
			low[v.parent] += v.fronts
		} else {
			parent.next -= v.fronts
			low[i] = parent.next
		}
		place[i] = low[i] + v.fronts - 1
		v.next, weights[place[i]] = place[i], v.weight
		s.fronts[place[i]] = front{pivots: pivots[v.column], size: pivots[v.column] + o.Count[v.column] - 1, parent: place[v.parent], child: -1, sibling: -1}
	}

	first, rows := int32(0), 0
	for i := range s.fronts {
		f := &s.fronts[i]
		f.first, f.rows, low[i] = first, rows, first
		first, rows = first+f.pivots, rows+int(f.size)
		if f.parent >= 0 {
			f.sibling, s.fronts[f.parent].child = s.fronts[f.parent].child, int32(i)
		}
	}
	s.order, s.position = memory.Make[int32](n), memory.Make[int32](n)
	for j, old := range o.Perm {
		next := &low[place[id[last[j]]]]
		s.order[*next], s.position[old] = old, *next
		*next++
	}
	s.rows, s.inParent, s.solveRows = memory.Make[int32](rows), memory.Make[int32](rows), memory.Make[int32](rows)
	return weights, grain
}
