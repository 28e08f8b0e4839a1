package ordering

import (
	"runtime"
	"slices"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

const maxLandmarks = 8

// field holds each vertex's distance from a landmark, plus 1.
type field struct {
	distance []int32
	depth    int32 // The largest of them.
	// Every vertex is on a shortest path from the landmark to the farthest one,
	// whose own field would thus have the same levels.
	mirrored bool
}

// search runs breadth first from root through the vertices whose distance is 0,
// and returns them in queue's storage, which must have room for one more.
func search(g *Graph, root int32, distance, queue []int32) ([]int32, field) {
	queue = queue[:cap(queue)]
	queue[0], distance[root] = root, 1
	tail, fetched, peaks := 1, 1, 0
	for head := 0; head < tail; head++ {
		if head == fetched {
			fetched = min(tail, head+64)
			prefetch(g, queue[head:fetched])
		}
		v := queue[head]
		next, highest := distance[v]+1, int32(0)
		for _, u := range g.neighbours(v) {
			d := distance[u]
			fresh := (d - 1) >> 31
			d |= next & fresh
			distance[u], queue[tail] = d, u
			tail -= int(fresh)
			highest = max(highest, d)
		}
		peaks += int(uint32(highest-next) >> 31)
	}
	return queue[:tail], field{distance, distance[queue[tail-1]], peaks == 1}
}

// prefetch reads the start of each vertex's list, which must not be empty. In so
// short a loop the cache misses overlap.
func prefetch(g *Graph, vertices []int32) {
	var sum int32
	for _, v := range vertices {
		sum += g.Adjacent[g.Start[v]]
	}
	runtime.KeepAlive(sum)
}

// survey returns up to count fields for a component, starting with one that is
// known. Each landmark is as far as can be from the others. They come in rounds
// of doubling size, whose searches run side by side.
func (j *job) survey(vertices []int32, known field, count int) []field {
	corners := j.corners(vertices)
	nearest := fill(memory.Make[int32](len(corners)), known.depth)
	fields := []field{known}
	for applied := 0; len(fields) < count && j.ctx.Err() == nil; {
		for _, f := range fields[applied:] {
			for k, v := range corners {
				nearest[k] = min(nearest[k], f.distance[v]-1)
				if f.mirrored {
					nearest[k] = min(nearest[k], f.depth-f.distance[v])
				}
			}
		}
		applied = len(fields)
		landmarks := spread(corners, nearest, fields, min(applied, count-applied))
		if len(landmarks) == 0 {
			break
		}
		fields = append(fields, make([]field, len(landmarks))...)
		j.pool.For(len(landmarks), func(k int) {
			if f, known := j.ahead[landmarks[k]]; known {
				fields[applied+k] = f
				return
			}
			w := j.borrow()
			defer j.giveBack(w)
			_, fields[applied+k] = search(&j.g.Graph, landmarks[k], j.distances(applied+k), w.scratch(len(vertices)+1))
		})
	}
	return fields
}

// searchAhead lets idle threads search from all corners of a graph that has only a few, since its
// landmarks will be among them.
func (j *job) searchAhead() {
	n := j.g.order()
	if j.pool.Threads() < maxLandmarks || n < passSize {
		return
	}
	corners := slices.DeleteFunc(j.corners(sequence(n)), func(v int32) bool { return v == 0 || j.g.degree(v) == 0 })
	if len(corners) >= maxLandmarks {
		return
	}
	fields := parallel.Collect(j.pool, len(corners), 1, func(k, _ int) field {
		_, f := search(&j.g.Graph, corners[k], memory.Make[int32](n), memory.Unset[int32](n+1))
		return f
	})
	j.ahead = map[int32]field{}
	for k, f := range fields {
		j.ahead[corners[k]] = f
	}
}

// spread picks up to count corners that are far from the landmarks, and far from
// each other as well as the fields can tell.
func spread(corners, nearest []int32, fields []field, count int) []int32 {
	var picked []int32
	for nearest = slices.Clone(nearest); len(picked) < count; {
		farthest := slices.Max(nearest)
		if farthest == 0 {
			break
		}
		u := corners[slices.Index(nearest, farthest)]
		if picked = append(picked, u); len(picked) == count {
			break
		}
		for k, v := range corners {
			var apart int32
			for _, f := range fields {
				apart = max(apart, f.distance[v]-f.distance[u], f.distance[u]-f.distance[v])
			}
			nearest[k] = min(nearest[k], apart)
		}
	}
	return picked
}

// distances returns the storage that all components share for their k-th field.
func (j *job) distances(k int) []int32 {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.fields[k] == nil {
		j.fields[k] = memory.Make[int32](j.g.order())
	}
	return j.fields[k]
}

// corners returns the vertices with a lower degree than all their neighbours, or
// every vertex if such are too few. On a grid, the level sets around a corner
// are flat, and those around any other vertex are bent.
func (j *job) corners(vertices []int32) []int32 {
	const piece = 1 << 13
	g := &j.g.Graph
	pieces := make([][]int32, (len(vertices)+piece-1)/piece)
	j.pool.Ranges(len(vertices), piece, func(lo, hi int) {
		var found []int32
		for _, v := range vertices[lo:hi] {
			degree := g.degree(v)
			if !slices.ContainsFunc(g.neighbours(v), func(u int32) bool { return g.degree(u) <= degree }) {
				found = append(found, v)
			}
		}
		pieces[lo/piece] = found
	})
	if found := slices.Concat(pieces...); len(found) >= 4 {
		return found
	}
	return vertices
}
