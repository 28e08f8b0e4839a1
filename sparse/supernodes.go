package sparse

import (
	"slices"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/sparse/internal/ordering"
)

// affordableZeros is the number of explicit zeros that cost as much, over a
// factorization and a dozen solves, as keeping apart a front with this border: its
// fixed overhead, its row indices, and the assembly of its update.
func affordableZeros(border int) int { return 8 + border/2 + border*border/128 }

// tasksPerThread lets the threads even out subtrees of unequal weight. The more there are, the
// more of them wait for the last task.
func tasksPerThread(threads int) int { return min(max(4, threads), 16) }

// minGrain is the least number of factor entries that is worth a task.
const minGrain = 1 << 15

// amalgamate merges columns into fronts. It returns, for each column, the last
// column of its front, and the number of pivots of the front that ends there.
func amalgamate(pool *parallel.Pool, o *ordering.Order) (last, pivots []int32) {
	n := len(o.Parent)
	last, pivots = memory.Unset[int32](n), memory.Unset[int32](n)
	// In a postorder, j−1 is j's last child, and each child is preceded by its
	// subtree: lowest[c]−1 is the child before c.
	lowest := memory.Unset[int32](n)
	merge := func(j int32) {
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
	// A piece takes the columns whose subtrees lie within it, and leaves the others for later.
	const piece = 1 << 15
	above := slices.Concat(parallel.Collect(pool, n, piece, func(lo, hi int) (left []int32) {
		next := int32(-1) // The next column with a descendant before the piece.
		if lo > 0 {
			next = o.Parent[lo-1]
		}
		for j := int32(lo); j < int32(hi); j++ {
			if j == next {
				left, next = append(left, j), o.Parent[j]
			} else {
				merge(j)
			}
		}
		return left
	})...)
	for _, j := range above {
		merge(j)
	}
	for _, j := range slices.Backward(above) {
		last[j] = last[last[j]]
	}
	pool.Ranges(n, piece, func(lo, hi int) {
		for j := hi - 1; j >= lo; j-- {
			if final := last[last[j]]; final != last[j] { // Other pieces may be reading those that are final.
				last[j] = final
			}
		}
	})
	return last, pivots
}

// formFronts sets the tree of fronts and the final order. It returns the factor
// entries in each subtree, and the number of them that makes a subtree heavy
// enough to split into tasks. Heavy children come before light ones.
func (s *plan) formFronts(pool *parallel.Pool, o *ordering.Order) (weights []int, grain int) {
	n, threads := len(o.Parent), pool.Threads()
	last, pivots := amalgamate(pool, o)
	type node struct {
		column, parent, fronts, next int32
		weight                       int
	}
	// Each piece of the columns numbers the fronts that end in it.
	const piece = 1 << 15
	id := memory.Unset[int32](n)
	before := parallel.Collect(pool, n, piece, func(lo, hi int) (count int) {
		for j, l := range last[lo:hi] {
			if id[lo+j] = int32(count); int(l) == lo+j {
				count++
			}
		}
		return count
	})
	count := 0
	for k, own := range before {
		before[k], count = count, count+own
	}
	frontOf := func(column int32) int32 { return int32(before[last[column]/piece]) + id[last[column]] }
	nodes := memory.Make[node](count + 1) // The last one is the parent of all roots.
	pool.Ranges(n, piece, func(lo, hi int) {
		for j := int32(lo); j < int32(hi); j++ {
			if last[j] == j {
				v := node{column: j, parent: int32(count), fronts: 1, weight: int(pivots[j]) * int(pivots[j]/2+o.Count[j]+2)}
				if o.Parent[j] >= 0 {
					v.parent = frontOf(o.Parent[j])
				}
				nodes[frontOf(j)] = v
			}
		}
	})
	for i := range count {
		v := &nodes[i]
		nodes[v.parent].fronts += v.fronts
		nodes[v.parent].weight += v.weight
	}
	grain = nodes[count].weight + 1
	if threads > 1 {
		grain = max(minGrain, grain/(tasksPerThread(threads)*threads))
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
	}
	pool.Ranges(count, piece/4, func(lo, hi int) {
		for i, v := range nodes[lo:hi] {
			s.fronts[place[lo+i]] = front{pivots: pivots[v.column], size: pivots[v.column] + o.Count[v.column] - 1, parent: place[v.parent], child: -1, sibling: -1}
		}
	})

	first, rows := int32(0), 0
	for i := range s.fronts {
		f := &s.fronts[i]
		f.first, f.rows, low[i] = first, rows, first+f.pivots
		first, rows = first+f.pivots, rows+int(f.size)
		if f.parent >= 0 {
			f.sibling, s.fronts[f.parent].child = s.fronts[f.parent].child, int32(i)
		}
	}
	s.order, s.position = memory.Filled[int32](pool, n, 0), memory.Unset[int32](n)
	// A piece fills the fronts that end in it, from the back. Their columns in earlier pieces follow.
	earlier := parallel.Collect(pool, n, piece, func(lo, hi int) (left []int32) {
		for j := int32(hi - 1); j >= int32(lo); j-- {
			if int(last[j]) >= hi {
				left = append(left, j)
				continue
			}
			s.placeColumn(&low[place[frontOf(j)]], o.Perm[j])
		}
		return left
	})
	for _, columns := range slices.Backward(earlier) {
		for _, j := range columns {
			s.placeColumn(&low[place[frontOf(j)]], o.Perm[j])
		}
	}
	pool.Ranges(n, 4*rowBlock, func(lo, hi int) {
		for i, old := range s.order[lo:hi] {
			s.position[old] = int32(lo + i)
		}
	})
	s.rows, s.inParent, s.solveRows = memory.Unset[int32](rows), memory.Unset[int32](rows), memory.Unset[int32](rows)
	return weights, grain
}

// placeColumn puts an unknown before the given place in the order, and moves that place back.
func (s *plan) placeColumn(end *int32, unknown int32) {
	*end--
	s.order[*end] = unknown
}
