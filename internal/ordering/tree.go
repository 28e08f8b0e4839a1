package ordering

// analyze postorders perm, and finds its elimination tree and column counts.
func analyze(g Graph, perm []int32) *Order {
	n := len(perm)
	o := &Order{Perm: make([]int32, n), Parent: make([]int32, n), Count: make([]int32, n)}
	place, parent, work := make([]int32, n), make([]int32, n), make([]int32, n)
	for k, v := range perm {
		place[v] = int32(k)
	}
	ancestor := work
	for k, v := range perm {
		k := int32(k)
		parent[k], ancestor[k] = -1, k
		for _, u := range g.Adjacent[g.Start[v]:g.Start[v+1]] {
			for i := place[u]; i < k; {
				next := ancestor[i]
				ancestor[i] = k
				if next == i {
					parent[i] = k
					break
				}
				i = next
			}
		}
	}
	size := fill(make([]int32, n), 1)
	for k, p := range parent {
		if p >= 0 {
			size[p] += size[k]
		}
	}
	post, free, top := work, make([]int32, n), int32(n)
	first := make([]int32, n)
	for k := n - 1; k >= 0; k-- {
		end, above := &top, int32(-1)
		if p := parent[k]; p >= 0 {
			end, above = &free[p], post[p]
		}
		at := *end - 1
		*end -= size[k]
		post[k], free[k] = at, at
		o.Perm[at], o.Parent[at], place[perm[k]], first[at] = perm[k], above, at, at-size[k]+1
	}
	last, count := fill(size, -1), o.Count
	for k := range ancestor {
		ancestor[k] = int32(k)
	}
	for j, v := range o.Perm {
		j := int32(j)
		if first[j] == j {
			count[j]++
		}
		for _, u := range g.Adjacent[g.Start[v]:g.Start[v+1]] {
			i := place[u]
			if i < j {
				continue
			}
			previous := last[i]
			last[i] = j
			if previous >= first[j] {
				continue
			}
			count[j]++
			if previous >= 0 {
				for ancestor[previous] != previous {
					ancestor[previous] = ancestor[ancestor[previous]]
					previous = ancestor[previous]
				}
				count[previous]--
			}
		}
		if p := o.Parent[j]; p >= 0 {
			ancestor[j] = p
			count[p] += count[j] - 1
		}
		o.Entries += int64(count[j])
		o.Flops += float64(count[j]) * float64(count[j])
	}
	return o
}
