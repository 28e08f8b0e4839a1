package sparse

import (
	"context"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

// Reordered returns the pencil with its unknowns in the order of elimination:
// its unknown i is p's unknown order[i]. It shares p's analysis. An iteration that
// stays in that order finds its operands close together in memory. The order must
// not be modified.
func (p *Pencil) Reordered(ctx context.Context) (q *Pencil, order []int32, err error) {
	plan, err := p.analysed(ctx)
	if err != nil {
		return nil, nil, err
	}
	if plan.matched != nil || plan.halved != nil { // The order is not one of its rows and columns alike.
		return p, ascending(p.pool, p.Dim()), nil
	}
	return plan.reordered, plan.order, nil
}

// reorder returns the matrices of p in the plan's order, as a pencil with no plan.
func (s *plan) reorder(pool *parallel.Pool, p *Pencil) *Pencil {
	matrices := p.terms(false)
	pool.For(len(matrices), func(k int) {
		m := matrices[k]
		if k == 1 && p.identityE {
			return
		}
		switch t := p.oriented(m, true); {
		case t == m:
			matrices[k], _ = s.permute(pool, m, nil)
		case t.sharesPattern(m):
			var opposites []float64
			matrices[k], opposites = s.permute(pool, m, t.value)
			matrices[k].setTranspose(opposites)
		default:
			matrices[k], _ = s.permute(pool, m, nil)
			t, _ = s.permute(pool, t, nil)
			matrices[k].transposed.Store(t)
		}
	})
	q := newPencil(matrices, p.pool, p.selfTransposed, p.identityE)
	q.buffers, q.unsorted = p.buffers, true
	return q
}

// permute returns P m Pᵀ, and any further values on its pattern in the same order. Unlike those of
// other matrices, its rows are not sorted.
func (s *plan) permute(pool *parallel.Pool, m *CSR, further []float64) (out *CSR, moved []float64) {
	out = &CSR{rows: m.rows, cols: m.cols, start: memory.Unset[int](m.rows + 1), index: memory.Unset[int32](m.NNZ()), value: memory.Raw(m.NNZ())}
	moved, out.start[0] = memory.Raw(len(further)), 0
	pool.Ranges(m.rows, rowBlock, func(lo, hi int) {
		for i, old := range s.order[lo:hi] {
			out.start[lo+i+1] = m.start[old+1] - m.start[old]
		}
	})
	parallel.Accumulate(pool, out.start)
	pool.Ranges(m.rows, rowBlock, func(lo, hi int) {
		// The first loop lists where each entry comes from. The others have no branch on the
		// lengths of the rows, so their cache misses overlap.
		const batch = 256
		var from []int
		for first := lo; first < hi; first += batch {
			from = from[:0]
			for _, old := range s.order[first:min(hi, first+batch)] {
				for k := m.start[old]; k < m.start[old+1]; k++ {
					from = append(from, k)
				}
			}
			index, value := out.index[out.start[first]:][:len(from)], out.value[out.start[first]:][:len(from)]
			for at, k := range from {
				index[at], value[at] = s.position[m.index[k]], m.value[k]
			}
			for at := 0; at < len(from) && further != nil; at++ {
				moved[out.start[first]+at] = further[from[at]]
			}
		}
	})
	return out, moved
}

// inOrder returns the plan as the reordered pencil uses it.
func (s *plan) inOrder(pool *parallel.Pool) *plan {
	same := *s
	same.order = ascending(pool, len(s.order))
	same.position = same.order
	return &same
}

func ascending(pool *parallel.Pool, n int) []int32 {
	list := memory.Unset[int32](n)
	pool.Ranges(n, 16*rowBlock, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			list[i] = int32(i)
		}
	})
	return list
}

// Reorder is Reordered, in the form that operator.Reorder looks for.
func (p *Pencil) Reorder(ctx context.Context) (operator.Pencil, []int32, error) {
	q, order, err := p.Reordered(ctx)
	if err != nil {
		return nil, nil, err
	}
	return q, order, nil
}
