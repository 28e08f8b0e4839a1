package ordering

import (
	"context"
	"math"
	"math/bits"
)

// quotient is the quotient graph of a partial elimination, after Amestoy, Davis
// and Duff. Each node is a variable, which stands for one or more vertices with
// the same neighbours, or an element: the clique that a pivot left behind.
// Variables from inner on are a halo, which counts in degrees but stays.
//
// An element is absorbed only by a pivot that belongs to it. That pivot is its
// parent in the elimination tree, so the tree and the column counts come free.
type quotient struct {
	g        *reduced
	vertices []int32 // The vertex of g that each node began as.
	tree     tree
	at       int32 // The next column.
	byDegree bool

	nodes []node
	lists []int32 // Room for the nodes' lists; free from used on.
	spare []int32 // Where compact moves them.
	used  int32
	inner int32
	left  int32   // The weight of all variables.
	ring  []int32 // Links the vertices of each variable in a cycle.

	heads  []int32 // The first variable of each score.
	lowest int32   // No variable has a lower score.

	stamp, largest int32 // Marks below stamp are stale; largest bounds an element's degree.
	table          []int32
	hashed         []hashed
	border         [][2]int32 // The edges from the halo inwards.
}

// node fills half a cache line.
type node struct {
	start, length int32 // A variable lists elements, then variables; an element lists variables.
	elements      int32 // How many elements open the list.
	weight        int32 // Vertices in a variable, negated while it is next to the pivot; else 0.
	degree        int32 // A bound on a variable's external degree; an element's weight.
	mark          int32 // 0 for an absorbed element.
	next, prev    int32 // Neighbours with the same score; prev is ^score at the head. An element's next is its last column.
}

type hashed struct{ hash, variable, next int32 }

// eliminate orders the inner variables, unless ctx is cancelled first.
func (q *quotient) eliminate(ctx context.Context, end int32) {
	const workBetweenChecks = 1 << 14
	for work := 0; q.at < end; {
		for q.heads[q.lowest] < 0 {
			q.lowest++
		}
		p := q.heads[q.lowest]
		q.dequeue(&q.nodes[p])
		first := q.at
		q.emit(p)
		clique := q.formElement(p, first)
		q.measureElements(clique)
		q.updateVariables(p, clique)
		q.mergeTwins()
		q.rescore(p, clique)
		q.nodes[p].next = q.at - 1
		q.tree.chain(first, q.at, q.nodes[p].degree)
		if work += len(clique) + 1; work > workBetweenChecks {
			if work = 0; ctx.Err() != nil {
				return
			}
		}
	}
}

func (q *quotient) enqueue(v, score int32) {
	head := q.heads[score]
	q.nodes[v].next, q.nodes[v].prev = head, ^score
	if head >= 0 {
		q.nodes[head].prev = v
	}
	q.heads[score] = v
	q.lowest = min(q.lowest, score)
}

func (q *quotient) dequeue(v *node) {
	if v.next >= 0 {
		q.nodes[v.next].prev = v.prev
	}
	if v.prev >= 0 {
		q.nodes[v.prev].next = v.next
	} else {
		q.heads[^v.prev] = v.next
	}
}

// emit gives the next columns to the vertices of variable v.
func (q *quotient) emit(v int32) {
	for u := v; ; {
		if vertex := q.vertices[u]; q.g.members == nil {
			q.tree.perm[q.at] = vertex
			q.at++
		} else {
			q.at += int32(copy(q.tree.perm[q.at:], q.g.members.neighbours(vertex)))
		}
		if u = q.ring[u]; u == v {
			return
		}
	}
}

// formElement turns the pivot into an element that absorbs those next to it,
// and returns its variables.
func (q *quotient) formElement(p, column int32) []int32 {
	if int(q.used)+len(q.vertices) > len(q.lists) {
		q.compact()
	}
	nodes, lists := q.nodes, q.lists
	pivot := &nodes[p]
	q.left -= pivot.weight
	pivot.weight = 0
	own := lists[pivot.start : pivot.start+pivot.length]
	if pivot.elements > 0 { // Otherwise the new list fits where the old one is.
		pivot.start = q.used
	}
	end, degree := pivot.start, int32(0)
	for k := int32(0); k <= pivot.elements; k++ {
		members := own[pivot.elements:]
		if k < pivot.elements {
			e := &nodes[own[k]]
			members = lists[e.start : e.start+e.length]
			e.mark, e.length = 0, 0
			q.tree.parent[e.next] = column
		}
		for _, i := range members {
			if v := &nodes[i]; v.weight > 0 {
				degree += v.weight
				v.weight = -v.weight
				lists[end] = i
				end++
				if i < q.inner {
					q.dequeue(v)
				}
			}
		}
	}
	q.used = max(q.used, end)
	pivot.length, pivot.degree = end-pivot.start, degree
	return lists[pivot.start:end]
}

// compact closes the gaps between the live lists. Together they never outgrow the
// graph that was loaded.
func (q *quotient) compact() {
	lists, used := resize(q.spare, len(q.lists)+len(q.vertices)), int32(0)
	for i := range q.nodes {
		v := &q.nodes[i]
		copy(lists[used:], q.lists[v.start:v.start+v.length])
		v.start = used
		used += v.length
	}
	q.lists, q.spare, q.used = lists, q.lists, used
}

// measureElements sets the mark of each element that meets the clique to stamp
// plus its weight outside the clique.
func (q *quotient) measureElements(clique []int32) {
	nodes, lists := q.nodes, q.lists
	if int(q.stamp) > math.MaxInt32-len(q.heads) {
		for i := range nodes {
			nodes[i].mark = min(nodes[i].mark, 1)
		}
		q.stamp = 2
	}
	stamp := q.stamp
	for _, i := range clique {
		v := &nodes[i]
		weight := v.weight
		for _, j := range lists[v.start : v.start+v.elements] {
			e := &nodes[j]
			mark, fresh := e.mark, e.degree+stamp
			if mark < stamp {
				mark = fresh
			}
			mark += weight
			if e.mark == 0 {
				mark = 0
			}
			e.mark = mark
		}
	}
}

// updateVariables prunes the lists of the clique's variables, adds p to them,
// and bounds their degrees outside the clique. A variable with no neighbour
// outside is eliminated along with the pivot.
func (q *quotient) updateVariables(p int32, clique []int32) {
	nodes, stamp := q.nodes, q.stamp
	pivot := &nodes[p]
	q.hashed = q.hashed[:0]
	for _, i := range clique {
		v := &nodes[i]
		list := q.lists[v.start : v.start+v.length]
		var kept, degree int
		var hash int32
		for _, j := range list[:v.elements] {
			outside := nodes[j].mark - stamp
			live := ^outside >> 31
			list[kept] = j
			degree += int(outside & live)
			hash += j & live
			kept -= int(live)
		}
		elements := kept
		for _, j := range list[v.elements:] {
			weight := max(nodes[j].weight, 0)
			live := -weight >> 31
			list[kept] = j
			degree += int(weight)
			hash += j & live
			kept -= int(live)
		}
		if kept == 0 && i < q.inner {
			q.emit(i)
			pivot.degree += v.weight
			q.left += v.weight
			v.weight, v.length = 0, 0
			continue
		}
		// There is room: the list has lost the pivot or one of its elements.
		list[kept] = list[elements]
		list[elements] = p
		v.elements, v.length = int32(elements+1), int32(kept+1)
		v.degree = int32(min(int(v.degree), degree))
		q.hashed = append(q.hashed, hashed{hash: hash, variable: i})
	}
	q.largest = max(q.largest, pivot.degree)
	q.stamp += q.largest + 1
}

// mergeTwins joins those variables of the clique whose lists have become equal.
func (q *quotient) mergeTwins() {
	if len(q.hashed) < 2 {
		return
	}
	width := bits.Len(uint(len(q.hashed))) + 1
	q.table = resize(q.table, 1<<width)
	clear(q.table)
	for k := range q.hashed {
		h := &q.hashed[k]
		slot := &q.table[uint32(h.hash)*golden>>(32-width)]
		at := *slot
		for ; at > 0; at = q.hashed[at-1].next {
			if other := q.hashed[at-1]; other.hash == h.hash && q.merge(other.variable, h.variable) {
				break
			}
		}
		if at == 0 {
			h.next, *slot = *slot, int32(k+1)
		}
	}
}

// merge makes j a part of i if the two are twins.
func (q *quotient) merge(i, j int32) bool {
	nodes := q.nodes
	u, v := &nodes[i], &nodes[j]
	if u.length != v.length || u.elements != v.elements || (i < q.inner) != (j < q.inner) {
		return false
	}
	if q.stamp == math.MaxInt32 {
		return false
	}
	stamp := q.stamp
	q.stamp++
	for _, k := range q.lists[u.start : u.start+u.length] {
		nodes[k].mark = stamp
	}
	for _, k := range q.lists[v.start : v.start+v.length] {
		if nodes[k].mark != stamp {
			return false
		}
	}
	u.weight += v.weight
	v.weight, v.length = 0, 0
	q.ring[i], q.ring[j] = q.ring[j], q.ring[i]
	return true
}

// rescore queues the clique's variables again, and drops the dead ones from it.
func (q *quotient) rescore(p int32, clique []int32) {
	pivot := &q.nodes[p]
	kept := int32(0)
	for _, i := range clique {
		v := &q.nodes[i]
		if v.weight == 0 {
			continue
		}
		v.weight = -v.weight
		clique[kept] = i
		kept++
		if i < q.inner {
			v.degree = min(v.degree+pivot.degree, q.left) - v.weight
			q.enqueue(i, q.score(v.degree, pivot.degree-v.weight, v.weight))
		}
	}
	pivot.length = kept
}

// score estimates the fill from eliminating a variable, part of whose neighbours
// form a clique already, and spreads it over the variable's vertices (Rothberg
// and Eisenstat). The square root keeps it below scoresPerDegree·degree.
func (q *quotient) score(degree, clique, weight int32) int32 {
	if q.byDegree {
		return degree
	}
	d, c := float64(degree), float64(clique)
	return int32(math.Sqrt(16 * (d - c) * (d + c) / float64(weight+1)))
}

const scoresPerDegree = 3
