package sparse

import (
	"context"
	"slices"
	"sync"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/sparse/internal/ordering"
)

// plan is all that the factorizations of one pencil share. Unknowns are numbered
// in the order of elimination.
type plan struct {
	Analysis
	halves int // 1 for L D Lᵀ, 2 for L D U.

	order     []int32 // order[new] = old.
	position  []int32 // position[old] = new.
	reordered *Pencil
	matched   *matched // If set, the plan is that of its pencil.
	halved    *halved  // Likewise.

	rowSizes [][maxTerms]float64 // Σⱼ|aᵢⱼ| and Σⱼ|eᵢⱼ|.

	fronts []front // In postorder.
	root   *task
	tasks  []*task

	// Each front has a stretch of the next three. rows holds its unknowns, pivots
	// first; inParent the places of its border in its parent's front; and
	// solveRows the rows of a solve's work array that stand for its unknowns.
	rows, inParent, solveRows []int32
	solveSize                 int

	real    *storage
	complex func() *storage
}

// front is a dense block of the elimination: the pivots first..first+pivots−1,
// and a border of later unknowns that they touch.
type front struct {
	first, pivots, size int32
	parent              int32 // −1 at a root.
	child, sibling      int32 // The list of children, ended by −1.
	task                int32
	exported            bool              // Its parent belongs to another task.
	rows                int               // Where its stretch of plan.rows starts.
	place               int               // Where it lies in its task's stack, or in its export.
	places              uint64            // Those of its border in a parent that is small, as bits.
	entries             [maxTerms + 1]int // Where those of each matrix start in its task's list, and where the last end.
}

func (p *Pencil) analyse(ctx context.Context, pool *parallel.Pool) (*plan, error) {
	q, half, match := p, p.halve(), (*matched)(nil)
	if half != nil {
		q = half.pencil
	}
	graph := q.graph(pool)
	if half == nil {
		for _, rows := range p.rowOrders(ctx) {
			other := p.withRows(rows)
			if tighter := other.graph(pool); len(tighter.Adjacent) < len(graph.Adjacent) {
				q, graph, match = other, tighter, &matched{other, rows}
			}
		}
	}
	s, err := q.analyseGraph(ctx, pool, graph)
	if err == nil {
		s.matched, s.halved = match, half
	}
	return s, err
}

func (p *Pencil) analyseGraph(ctx context.Context, pool *parallel.Pool, graph ordering.Graph) (*plan, error) {
	var order *ordering.Order
	var err error
	// The first cuts keep one thread busy, so another forms the transposes, which are needed later.
	pool.Do(func() { order, err = ordering.Compute(ctx, pool, graph, ordering.Method(p.ordering)) }, func() { p.terms(true) })
	if err != nil {
		return nil, err
	}
	if gaps := p.gaps(); gaps != nil {
		order = ordering.Postpone(pool, graph, order, gaps, func(c, v int32) float64 { return p.size(c, v) * p.size(v, c) })
	}
	s := &plan{Analysis: Analysis{Ordering(order.Method), order.Entries, order.Flops}, halves: 2}
	if p.symmetric {
		s.halves = 1
	}
	weights, grain := s.formFronts(pool, order)
	pool.Do(func() { s.formTasks(weights, grain) }, func() { s.reordered = s.reorder(pool, p) })
	s.markWide(weights, pool.Threads())
	pool.Do(func() { s.findStructure(pool) }, func() { s.real = s.layOut(1) })
	s.complex = sync.OnceValue(func() *storage { return s.layOut(2) })
	s.reordered.plan = s.inOrder(pool)
	return s, nil
}

// graph returns the pattern of A + E + Aᵀ + Eᵀ without its diagonal.
func (p *Pencil) graph(pool *parallel.Pool) ordering.Graph {
	var patterns []*CSR
	for k, m := range p.terms(false) {
		for _, trans := range []bool{false, true} {
			if k == 1 && p.identityE || m.isDiagonal() || trans && (p.selfTransposed[k] || m.mirrored(pool, false)) {
				break
			}
			m := p.oriented(m, trans)
			seen := func(o *CSR) bool {
				return o == m || slices.Equal(o.start, m.start) && slices.Equal(o.index, m.index) && !slices.Contains(o.value, 0)
			}
			if !slices.ContainsFunc(patterns, seen) {
				patterns = append(patterns, m)
			}
		}
	}
	n := p.Dim()
	g := ordering.Graph{Start: memory.Unset[int](n + 1)}
	pieces := make([][]int32, (n+rowBlock-1)/rowBlock)
	pool.Ranges(n, rowBlock, func(lo, hi int) {
		piece := memory.Unset[int32](p.a.start[hi] - p.a.start[lo])[:0]
		for i := lo; i < hi; i++ {
			from := len(piece)
			for _, m := range patterns {
				piece = m.mergeRow(piece, from, i)
			}
			g.Start[i+1] = len(piece) - from
		}
		pieces[lo/rowBlock] = piece
	})
	g.Start[0] = 0
	parallel.Accumulate(pool, g.Start)
	g.Adjacent = memory.Unset[int32](g.Start[n])
	pool.For(len(pieces), func(k int) { copy(g.Adjacent[g.Start[k*rowBlock]:], pieces[k]) })
	return g
}

// mergeRow adds the neighbours of i to the ascending set list[from:]. Stored
// zeros count as absent, as they do for symmetry.
func (m *CSR) mergeRow(list []int32, from, i int) []int32 {
	known, at := len(list), from
	for k := m.start[i]; k < m.start[i+1]; k++ {
		j := m.index[k]
		for at < known && list[at] < j {
			at++
		}
		if int(j) != i && m.value[k] != 0 && (at == known || list[at] != j) {
			list = append(list, j)
		}
	}
	if from < known && known < len(list) {
		slices.Sort(list[from:])
	}
	return list
}
