package multigrid

import (
	"math"
	"slices"

	"github.com/mateq/mateq/internal/compressed"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/sparse"
)

// The two matrices of a pencil, as indices.
const termA, termE = 0, 1

// graph is a pencil on one level, while the hierarchy is built. Its pattern is symmetric,
// has no diagonal, and ascends within a row.
type graph struct {
	start     []int
	index     []int32
	bandwidth int
	// parts holds A and E, and the transposes of those that are not symmetric.
	parts []part
	// of[term][side] is the place among them of a matrix, for side 1 of its transpose.
	of [2][2]int
}

// part is a matrix on a graph's pattern. Its diagonal follows from the sums of its rows,
// which keep the digits that rounding the entries would lose.
type part struct {
	value []float32 // Nil if the matrix is diagonal.
	sum   []float64
}

func (g *graph) order() int { return len(g.start) - 1 }

func (g *graph) part(term, side int) part { return g.parts[g.of[term][side]] }

// allocate turns the row lengths in start[1:] into offsets, and makes room for the parts,
// of which those have entries that filled names.
func (g *graph) allocate(pool *parallel.Pool, count int, filled func(part int) bool) {
	n := g.order()
	g.start[0] = 0
	parallel.Accumulate(pool, g.start)
	g.index, g.parts = memory.Unset[int32](g.start[n]), make([]part, count)
	for k := range g.parts {
		if g.parts[k].sum = memory.Raw(n); filled(k) {
			g.parts[k].value = memory.Filled[float32](pool, g.start[n], 0)
		}
	}
}

func (g *graph) measureBand(pool *parallel.Pool) *graph {
	g.bandwidth = compressed.Rows{Start: g.start, Index: g.index}.Bandwidth(pool)
	return g
}

// source is a stored matrix, with the factors of its rows and columns.
type source struct {
	start      []int
	index      []int32
	value      []float64
	gain       float64
	rows, cols []float64 // Nil for ones.
}

// newGraph returns the pencil in the given units.
func newGraph(pool *parallel.Pool, p *pencil, u units) *graph {
	n := p.dim()
	g := &graph{start: memory.Unset[int](n + 1)}
	var sources, patterns []source
	for term := range 2 {
		for side := range 2 {
			if side == 1 && p.Symmetric[term] && u.symmetric() {
				g.of[term][1] = g.of[term][0]
				break
			}
			s := source{gain: u.gain[term], rows: u.factors[side], cols: u.factors[1-side]}
			if m := p.matrix(term, side); m != nil {
				s.start, s.index, s.value = m.Raw()
			}
			g.of[term][side], sources = len(sources), append(sources, s)
			same := func(t source) bool { return slices.Equal(s.start, t.start) && slices.Equal(s.index, t.index) }
			// A symmetric matrix may store a zero on one side only, which is harmless.
			if len(s.index) > n && !slices.ContainsFunc(patterns, same) {
				patterns = append(patterns, s)
			}
		}
	}
	// columns returns those of row i of all patterns, the diagonal included.
	columns := func(i int, scratch *[]int32) []int32 {
		if len(patterns) == 1 {
			return patterns[0].index[patterns[0].start[i]:patterns[0].start[i+1]]
		}
		list := append((*scratch)[:0], int32(i))
		for _, s := range patterns {
			list = append(list, s.index[s.start[i]:s.start[i+1]]...)
		}
		slices.Sort(list)
		*scratch = list
		return slices.Compact(list)
	}
	pool.Ranges(n, taskRows, func(lo, hi int) {
		var scratch []int32
		for i := lo; i < hi; i++ {
			g.start[i+1] = len(columns(i, &scratch)) - 1
		}
	})
	g.allocate(pool, len(sources), func(k int) bool { return len(sources[k].index) > n })
	pool.Ranges(n, taskRows, func(lo, hi int) {
		var scratch []int32
		for i := lo; i < hi; i++ {
			at := g.start[i]
			for _, j := range columns(i, &scratch) {
				if int(j) != i {
					g.index[at] = j
					at++
				}
			}
			for k, s := range sources {
				g.setRow(g.parts[k], s, i)
			}
		}
	})
	return g.measureBand(pool)
}

func (g *graph) setRow(p part, s source, i int) {
	gain, sum, at := s.gain*factor(s.rows, i), 0.0, g.start[i]
	if s.start == nil {
		p.sum[i] = gain * factor(s.cols, i)
		return
	}
	values := s.value[s.start[i]:s.start[i+1]]
	for k, j := range s.index[s.start[i]:s.start[i+1]] {
		v := gain * values[k] * factor(s.cols, int(j))
		if sum += v; int(j) == i {
			continue
		}
		for g.index[at] != j {
			at++
		}
		p.value[at] = float32(v)
	}
	p.sum[i] = sum
}

func factor(factors []float64, i int) float64 {
	if factors == nil {
		return 1
	}
	return factors[i]
}

// diagonal returns an entry on the diagonal of a part.
func (g *graph) diagonal(p part, i int) float64 {
	d := p.sum[i]
	if p.value != nil {
		for _, v := range p.value[g.start[i]:g.start[i+1]] {
			d -= float64(v)
		}
	}
	return d
}

// grouping maps the vertices of a graph to fewer, or to as many in another order.
type grouping struct {
	group []int32 // Of each vertex, or none.
	// The members of group c are members[start[c]:start[c+1]].
	start, members []int32
}

// none is the group of a vertex that the coarse levels do without.
const none = -1

func newGrouping(group []int32, count int) grouping {
	m := grouping{group: group, start: memory.Make[int32](count + 2)}
	for _, c := range group {
		if c != none {
			m.start[c+2]++
		}
	}
	for c := range count {
		m.start[c+2] += m.start[c+1]
	}
	m.members = memory.Make[int32](int(m.start[count+1]))
	for i, c := range group {
		if c != none {
			m.members[m.start[c+1]] = int32(i)
			m.start[c+1]++
		}
	}
	m.start = m.start[:count+1]
	return m
}

func (m grouping) count() int { return len(m.start) - 1 }

func (m grouping) of(c int) []int32 { return m.members[m.start[c]:m.start[c+1]] }

// contract returns Pᵀ M P for each part, where column c of P marks the members of group c.
func (g *graph) contract(pool *parallel.Pool, m grouping) *graph {
	n := m.count()
	coarse := &graph{start: memory.Unset[int](n + 1), of: g.of}
	// Each task has a table with a word for each group, so there are few.
	size := max(taskRows/8, (n+4*pool.Threads()-1)/(4*pool.Threads()))
	lists, tables := make([][]int32, (n+size-1)/size), make([][]int32, (n+size-1)/size)
	pool.Ranges(n, size, func(lo, hi int) {
		var list []int32
		seen := memory.Make[int32](n + 1) // Group d is at d+1, which leaves 0 for none.
		for c := lo; c < hi; c++ {
			from, mark := len(list), int32(c+1)
			seen[0], seen[c+1] = mark, mark
			for _, i := range m.of(c) {
				for _, j := range g.index[g.start[i]:g.start[i+1]] {
					if d := m.group[j]; seen[d+1] != mark {
						seen[d+1], list = mark, append(list, d)
					}
				}
			}
			slices.Sort(list[from:])
			coarse.start[c+1] = len(list) - from
		}
		lists[lo/size], tables[lo/size] = list, seen
	})
	coarse.allocate(pool, len(g.parts), func(k int) bool { return g.parts[k].value != nil })
	pool.Ranges(n, size, func(lo, hi int) {
		copy(coarse.index[coarse.start[lo]:], lists[lo/size])
		// The first two sums of a row take the entries with no group and those within its own.
		const outside, inside, others = 0, 1, 2
		place := tables[lo/size]
		place[0] = outside
		var sums []float32
		for c := lo; c < hi; c++ {
			row := coarse.index[coarse.start[c]:coarse.start[c+1]]
			for k, d := range row {
				place[d+1] = int32(others + k)
			}
			place[c+1] = inside
			for k, p := range g.parts {
				sums = append(sums[:0], make([]float32, others+len(row))...)
				total := 0.0
				for _, i := range m.of(c) {
					if total += p.sum[i]; p.value == nil {
						continue
					}
					values := p.value[g.start[i]:g.start[i+1]]
					for at, j := range g.index[g.start[i]:g.start[i+1]] {
						sums[place[m.group[j]+1]] += values[at]
					}
				}
				if coarse.parts[k].sum[c] = total - float64(sums[outside]); p.value != nil {
					copy(coarse.parts[k].value[coarse.start[c]:], sums[others:])
				}
			}
		}
	})
	return coarse.measureBand(pool)
}

// soften turns a contracted pencil into one that acts on smooth vectors as the fine one does.
//
// A step function has more energy than the smooth one that it stands for, so diffusion is
// divided by overcorrection. Convection and the terms without a derivative stay as they are.
// Where convection then has the upper hand, diffusion is added as an upwind scheme adds it.
func (g *graph) soften(pool *parallel.Pool) {
	// For aggregates two wide the ratio is 2, but from there on two cycles are not definite.
	const overcorrection = 1.8
	const keep = 1 / overcorrection
	for term := range 2 {
		p, q := g.part(term, 0), g.part(term, 1)
		if p.value == nil {
			continue
		}
		// What a row's sum has over those of all its neighbours comes from a boundary.
		boundary := make([]float64, g.order())
		pool.Ranges(g.order(), taskRows, func(lo, hi int) {
			for i := lo; i < hi && term == termA; i++ {
				least := p.sum[i] + q.sum[i]
				for _, j := range g.index[g.start[i]:g.start[i+1]] {
					least = min(least, p.sum[j]+q.sum[j])
				}
				boundary[i] = (p.sum[i] + q.sum[i] - max(0, least)) / 2
			}
		})
		pool.Ranges(g.order(), taskRows, func(lo, hi int) {
			for k := g.start[lo]; k < g.start[hi]; k++ {
				even, odd := keep*(p.value[k]+q.value[k])/2, (p.value[k]-q.value[k])/2
				if size := abs32(odd); term == termA && even < size {
					even = min(even, -size)
				}
				p.value[k], q.value[k] = even+odd, even-odd
			}
			for i := lo; i < hi; i++ {
				row, col := p.sum[i]-(1-keep)*boundary[i], q.sum[i]-(1-keep)*boundary[i]
				if row*col < 0 { // A flow crosses the boundary here.
					added := min(math.Abs(row), math.Abs(col))
					row, col = row+added, col+added
				}
				p.sum[i], q.sum[i] = row, col
			}
		})
	}
}

func abs32(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }

// pencil is a pair of matrices with no zero on their diagonals.
type pencil struct {
	Matrices  [2]*sparse.CSR // A and E. A nil E is the identity.
	Symmetric [2]bool
}

func (p *pencil) dim() int {
	n, _ := p.Matrices[termA].Dims()
	return n
}

// matrix returns A or E, for side 1 transposed.
func (p *pencil) matrix(term, side int) *sparse.CSR {
	if m := p.Matrices[term]; m == nil || side == 0 || p.Symmetric[term] {
		return m
	}
	return sparse.FromMatrix(p.Matrices[term].T())
}
