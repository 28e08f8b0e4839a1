package ordering

// clique is what an eliminated subtree leaves behind.
type clique struct {
	top      int32   // The subtree's last column.
	vertices []int32 // Those later vertices that are next to the subtree.
}

// eliminate gives the columns from first on to the vertices, by minimum degree.
// It takes the cliques that their eliminated neighbours left, and returns those
// that remain.
func (j *job) eliminate(vertices []int32, below []clique, first int32) []clique {
	if len(vertices) == 0 || j.ctx.Err() != nil {
		return below
	}
	w := j.borrow()
	defer j.giveBack(w)
	q := &w.quotient
	q.g, q.tree, q.at, q.byDegree = j.g, j.tree, first, j.byDegree
	q.load(vertices, below, j.state, w.local)
	q.eliminate(j.ctx, first+j.g.weightOf(vertices))
	if j.ctx.Err() != nil {
		return nil
	}
	for _, v := range vertices {
		j.state[v] = eliminated
	}
	return q.remainder()
}

// load builds the quotient graph. Its nodes are the given vertices, then the
// halo, then the cliques. Edges within the halo are left out.
func (q *quotient) load(vertices []int32, below []clique, state []uint8, local []int32) {
	g, inner := q.g, int32(len(vertices))
	q.vertices = append(q.vertices[:0], vertices...)
	q.nodes = resize(q.nodes, 2*len(vertices))[:inner]
	ends := 0
	for i, v := range vertices {
		local[v] = int32(i) + 1
		ends += g.degree(v)
		q.nodes[i] = node{weight: g.weight(v), mark: 1}
	}
	enter := func(v int32) int32 {
		q.vertices = append(q.vertices, v)
		q.nodes = append(q.nodes, node{weight: g.weight(v), mark: 1})
		local[v] = int32(len(q.nodes))
		return local[v]
	}
	for _, c := range below {
		ends += 2 * len(c.vertices)
		for _, v := range c.vertices {
			if local[v] == 0 {
				enter(v)
			}
			q.nodes[local[v]-1].elements++
		}
	}

	// The inner lists, with gaps for their elements.
	q.lists = resize(q.lists, 2*ends+len(vertices))
	lists, used := q.lists, int32(0)
	q.border = q.border[:0]
	for i, v := range vertices {
		start := used
		used += q.nodes[i].elements
		for _, u := range g.neighbours(v) {
			k := local[u]
			if k == 0 {
				if state[u] == eliminated {
					continue
				}
				k = enter(u)
			}
			if k > inner {
				q.nodes[k-1].length++
				q.border = append(q.border, [2]int32{k - 1, int32(i)})
			}
			lists[used] = k - 1
			used++
		}
		q.nodes[i].start, q.nodes[i].length = start, used-start
	}

	variables := int32(len(q.nodes))
	for k := inner; k < variables; k++ {
		v := &q.nodes[k]
		v.start = used
		used += v.elements + v.length
		v.length = v.elements
	}
	for _, edge := range q.border {
		v := &q.nodes[edge[0]]
		lists[v.start+v.length] = edge[1]
		v.length++
	}
	q.largest = 0
	for _, c := range below {
		e := node{start: used, length: int32(len(c.vertices)), degree: g.weightOf(c.vertices), mark: 1, next: c.top}
		for _, u := range c.vertices {
			v := &q.nodes[local[u]-1]
			lists[v.start+v.next] = int32(len(q.nodes))
			v.next++
			lists[used] = local[u] - 1
			used++
		}
		q.nodes = append(q.nodes, e)
		q.largest = max(q.largest, e.degree)
	}

	q.ring = resize(q.ring, int(variables))
	for i, v := range q.vertices {
		local[v], q.ring[i] = 0, int32(i)
	}
	q.used, q.inner, q.left, q.lowest, q.stamp = used, inner, g.weightOf(q.vertices), 0, 2
	q.heads = fill(resize(q.heads, scoresPerDegree*int(q.left)), -1)
	for i := range inner {
		v := &q.nodes[i]
		degree := int(v.length)
		if g.weights != nil || v.elements > 0 {
			degree = 0
			for _, k := range lists[v.start:][:v.elements] {
				degree += int(q.nodes[k].degree - v.weight)
			}
			for _, k := range lists[v.start:][v.elements:v.length] {
				degree += int(q.nodes[k].weight)
			}
		}
		v.degree = int32(min(degree, int(q.left-v.weight)))
		q.enqueue(i, q.score(v.degree, 0, v.weight))
	}
}

// remainder returns the elements that outlive the inner variables.
func (q *quotient) remainder() []clique {
	if int(q.inner) == len(q.vertices) {
		return nil
	}
	var cliques []clique
	for i := range q.nodes {
		e := &q.nodes[i]
		if e.length == 0 || e.weight != 0 {
			continue
		}
		vertices := make([]int32, 0, e.degree)
		for _, v := range q.lists[e.start:][:e.length] {
			if q.nodes[v].weight == 0 {
				continue
			}
			vertices = append(vertices, q.vertices[v])
			for u := q.ring[v]; u != v; u = q.ring[u] {
				vertices = append(vertices, q.vertices[u])
			}
		}
		cliques = append(cliques, clique{e.next, vertices})
	}
	return cliques
}
