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
		return p, ascending(p.Dim()), nil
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
		if matrices[k] = s.permute(pool, m); !p.selfTransposed[k] {
			matrices[k].transposed.Store(s.permute(pool, m.transpose()))
		}
	})
	q := newPencil(matrices, p.pool, p.selfTransposed)
	q.buffers = p.buffers
	return q
}

// permute returns P m Pᵀ. Unlike those of other matrices, its rows are not sorted.
func (s *plan) permute(pool *parallel.Pool, m *CSR) *CSR {
	out := allocate(m.rows, m.cols, m.NNZ())
	from := memory.Make[int](m.rows)
	for i, old := range s.order {
		from[i] = m.start[old]
		out.start[i+1] = out.start[i] + m.start[old+1] - from[i]
	}
	pool.Ranges(m.rows, rowBlock, func(lo, hi int) {
		// The first loop only fetches each row: with no branch on their lengths, many
		// cache misses overlap.
		index, value := out.index[out.start[lo]:out.start[hi]], out.value[out.start[lo]:out.start[hi]]
		for i := lo; i < hi; i++ {
			if at := out.start[i] - out.start[lo]; out.start[i] < out.start[i+1] {
				index[at], value[at] = m.index[from[i]], m.value[from[i]]
			}
		}
		for i := lo; i < hi; i++ {
			at, count := out.start[i]-out.start[lo], out.start[i+1]-out.start[i]
			values := m.value[from[i]:][:count]
			for k, j := range m.index[from[i]:][:count] {
				index[at+k], value[at+k] = s.position[j], values[k]
			}
		}
	})
	return out
}

// inOrder returns the plan as the reordered pencil uses it.
func (s *plan) inOrder() *plan {
	same := *s
	same.order = ascending(len(s.order))
	same.position = same.order
	return &same
}

func ascending(n int) []int32 {
	list := memory.Make[int32](n)
	for i := range list {
		list[i] = int32(i)
	}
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
