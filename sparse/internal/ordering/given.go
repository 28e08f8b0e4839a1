package ordering

import (
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// given returns the Order that eliminates the vertices as listed, or an equivalent one.
func given(pool *parallel.Pool, g Graph, perm []int32) *Order {
	n := len(perm)
	t, place := tree{perm, memory.Make[int32](n), memory.Make[int32](n)}, memory.Make[int32](n)
	for k, v := range perm {
		place[v] = int32(k)
	}
	// Liu's method: k becomes the parent of the roots so far of its earlier neighbours.
	above := memory.Make[int32](n)
	for k := range int32(n) {
		t.parent[k], above[k] = -1, k
		for _, u := range g.neighbours(perm[k]) {
			if place[u] >= k {
				continue
			}
			if root := find(above, place[u]); root != k {
				t.parent[root], above[root] = k, k
			}
		}
	}
	o := t.postorder(pool)
	for k, v := range o.Perm {
		place[v] = int32(k)
	}
	o.count(g, place)
	return o
}

// find returns the root of v in a forest whose roots point to themselves, and halves the path.
func find(above []int32, v int32) int32 {
	for above[v] != v {
		above[v] = above[above[v]]
		v = above[v]
	}
	return v
}

// count sets the column counts, by the method of Gilbert, Ng and Peyton. Row i of L is a
// subtree below i, and a column's count is the number of such subtrees that hold it. That is
// the sum, over its descendants, of 1 for each leaf of a subtree, −1 where the paths from two
// successive leaves meet, and −1 just above each root.
func (o *Order) count(g Graph, place []int32) {
	n := len(o.Perm)
	lowest, above := sequence(n), sequence(n) // The first descendant of each column, and the forest of those done.
	lastLeaf, lastColumn := fill(memory.Make[int32](n), -1), fill(memory.Make[int32](n), -1)
	for j := range int32(n) {
		parent := o.Parent[j]
		if lowest[j] == j {
			o.Count[j]++
		}
		for _, u := range g.neighbours(o.Perm[j]) {
			i := place[u]
			if i < j {
				continue
			}
			if lastColumn[i] < lowest[j] {
				if o.Count[j]++; lastLeaf[i] >= 0 {
					o.Count[find(above, lastLeaf[i])]--
				}
				lastLeaf[i] = j
			}
			lastColumn[i] = j
		}
		if parent >= 0 {
			above[j], lowest[parent] = parent, min(lowest[parent], lowest[j])
			o.Count[parent] += o.Count[j] - 1
		}
		o.Entries += int64(o.Count[j])
		o.Flops += float64(o.Count[j]) * float64(o.Count[j])
	}
}
