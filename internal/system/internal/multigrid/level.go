package multigrid

import (
	"math"
	"slices"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// taskRows is the number of rows in one task of a pass. Its stretches of a few vectors fit
// in the cache of a core, so that several kernels can follow each other there.
const taskRows = 4096

// Seconds of a product on one core: for a row, for an entry on a diagonal, and for a listed one.
const perRow, perDiagonal, perListed = 0.6e-9, 0.17e-9, 0.45e-9

// level is a pencil as the cycle reads it. Its vectors are padded with zeros to whole slices.
type level struct {
	n, padded int
	parts     []packed // As in a graph.
	of        [2][2]int
	down      grouping // To the next level, if there is one.
	// group is that of each row on the next level, or else the place of a zero beyond its rows.
	group     []int32
	bandwidth int
	windy     *graph  // Set if the level is smoothed by incomplete factors.
	small     *graph  // Set if the level is solved as a full matrix.
	cost      float64 // Rough seconds of a product on one core.
}

// packed is a matrix with what smoothing needs to know of it.
type packed struct {
	kernel.Sliced
	// bound is a diagonal that the matrix can be divided by for a Jacobi step that converges.
	bound []float32
	// skewness is the largest share that the skew part of a row has in its bound.
	skewness float64
}

func (l *level) part(term, side int) *packed { return &l.parts[l.of[term][side]] }

func (g *graph) slices() int { return (g.order() + kernel.SliceRows - 1) / kernel.SliceRows }

// longest returns the most entries in a row of the slice that starts at the given row.
func (g *graph) longest(first int) (length int) {
	for i := first; i < min(g.order(), first+kernel.SliceRows); i++ {
		length = max(length, g.start[i+1]-g.start[i])
	}
	return length
}

// diagonals returns the offsets of the diagonals in a slice, if they are few enough to be
// stored as such. It starts from a guess, which it may overwrite.
func (g *graph) diagonals(first int, guess []int32) (offsets []int32, ok bool) {
	// A diagonal has no indices to read, and no gather to wait for.
	const cheaper = 2
	most := cheaper * g.longest(first)
	offsets = guess[:0]
	for i := first; i < min(g.order(), first+kernel.SliceRows); i++ {
		at := 0
		for _, j := range g.index[g.start[i]:g.start[i+1]] {
			offset := j - int32(i)
			for at < len(offsets) && offsets[at] < offset {
				at++
			}
			if at == len(offsets) || offsets[at] != offset {
				if offsets = slices.Insert(offsets, at, offset); len(offsets) > most {
					return offsets, false
				}
			}
			at++
		}
	}
	if len(offsets) == 0 {
		return offsets, true
	}
	return offsets, first+int(offsets[0]) >= 0 && first+int(offsets[len(offsets)-1]) <= (g.slices()-1)*kernel.SliceRows
}

// newLevel packs a graph in slices.
func newLevel(pool *parallel.Pool, g *graph) *level {
	const rows = kernel.SliceRows
	l := &level{n: g.order(), padded: g.slices() * rows, parts: make([]packed, len(g.parts)), of: g.of, bandwidth: g.bandwidth}
	list, diagonals := memory.Make[kernel.Slice](g.slices()), make([][]int32, (l.padded+taskRows-1)/taskRows)
	pool.Ranges(l.padded, taskRows, func(lo, hi int) {
		var offsets, all []int32
		for first := lo; first < hi; first += rows {
			var ok bool
			if offsets, ok = g.diagonals(first, offsets); ok {
				list[first/rows].Count, all = len(offsets), append(all, offsets...)
			} else {
				list[first/rows].Count = -g.longest(first)
			}
		}
		diagonals[lo/taskRows] = all
	})
	values, indices := 0, 0
	for k := range list {
		s := &list[k]
		s.Value, s.Index = values, indices
		values, indices = values+rows*max(s.Count, -s.Count), indices+max(s.Count, -rows*s.Count)
		l.cost += rows * (perRow + max(perDiagonal*float64(s.Count), -perListed*float64(s.Count)))
	}
	index, skewness := memory.Make[int32](indices), make([][]float64, len(g.parts))
	for k, p := range g.parts {
		skewness[k] = make([]float64, len(diagonals))
		sumAndBound := vectors(pool, 2, l.padded)
		l.parts[k] = packed{kernel.Sliced{Slices: list, Index: index, Sum: sumAndBound[0]}, sumAndBound[1], 0}
		if p.value != nil {
			l.parts[k].Value = vector(pool, values)
		}
	}
	pool.Ranges(l.padded, taskRows, func(lo, hi int) {
		all := diagonals[lo/taskRows]
		for first := lo; first < hi; first += rows {
			s := list[first/rows]
			all = all[copy(index[s.Index:][:max(0, s.Count)], all):]
			l.fill(g, first, s, index[s.Index:])
		}
		for term := range 2 {
			for side := range 2 {
				if side == 0 || g.of[term][0] != g.of[term][1] {
					skewness[g.of[term][side]][lo/taskRows] = l.part(term, side).measure(g, g.part(term, side), g.part(term, 1-side), lo, min(hi, l.n))
				}
			}
		}
	})
	for k := range l.parts {
		l.parts[k].skewness = slices.Max(skewness[k])
	}
	return l
}

// link sets the way to the next level.
func (l *level) link(pool *parallel.Pool, down grouping, coarse *graph) {
	l.down, l.group = down, memory.Filled(pool, l.padded, int32(coarse.slices()*kernel.SliceRows))
	pool.Ranges(l.n, 8*taskRows, func(lo, hi int) {
		for i, c := range down.group[lo:hi] {
			if c != none {
				l.group[lo+i] = c
			}
		}
	})
	l.down.group = nil
}

// fill copies the entries of a slice. Padding points at the slice's first row.
func (l *level) fill(g *graph, first int, s kernel.Slice, index []int32) {
	const rows = kernel.SliceRows
	for k, p := range g.parts {
		if p.value == nil {
			continue
		}
		to := l.parts[k].Value[s.Value:]
		for i := first; i < min(l.n, first+rows); i++ {
			values, column := p.value[g.start[i]:g.start[i+1]], 0
			for at, j := range g.index[g.start[i]:g.start[i+1]] {
				if s.Count < 0 {
					index[column*rows+i-first] = j - int32(first)
				}
				for s.Count > 0 && index[column] != j-int32(i) {
					column++
				}
				to[column*rows+i-first] = values[at]
				column++
			}
		}
	}
}

// measure sets the sums and bounds of some rows of p, whose transpose is q, and returns their skewness.
func (m *packed) measure(g *graph, p, q part, lo, hi int) (skewness float64) {
	for i := lo; i < hi; i++ {
		var total, odd, size float32
		if p.value != nil {
			mirrored := q.value[g.start[i]:g.start[i+1]]
			for k, v := range p.value[g.start[i]:g.start[i+1]] {
				total, size, odd = total+v, size+abs32(v), odd+abs32(v-mirrored[k])
			}
		}
		diagonal := math.Abs(p.sum[i] - float64(total))
		// A skew part turns eigenvalues towards the imaginary axis, where only short steps converge.
		skew, bound := float64(odd)/2, diagonal+float64(size)
		if skew > 0 {
			bound = max(bound, diagonal+skew*skew/(2*diagonal))
		}
		m.Sum[i], m.bound[i] = float32(p.sum[i]), float32(bound)
		skewness = max(skewness, skew/bound)
	}
	return skewness
}

// vector returns n zeros that start on a cache line.
func vector(pool *parallel.Pool, n int) []float32 { return memory.Filled[float32](pool, n, 0) }

// vectors returns several such, whose pages are made side by side.
func vectors(pool *parallel.Pool, count, n int) [][]float32 {
	list := make([][]float32, count)
	pool.For(count, func(i int) { list[i] = vector(pool, n) })
	return list
}
