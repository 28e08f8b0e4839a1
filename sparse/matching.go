package sparse

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
)

// The ordering takes row i and column i for one vertex. If the equations are listed
// in another order than the unknowns, that graph may have no small separators
// though the problem has. Matching each row to a column undoes this.

// matchRows returns an order of the rows that fills the diagonal of A + E, with
// large entries where it can. It returns nil if the diagonal is full already, or
// cannot be filled.
func (p *Pencil) matchRows(ctx context.Context) []int32 {
	n, full := p.Dim(), true
	for i := 0; i < n && full && !p.symmetric && !p.identityE; i++ {
		full = p.e.At(i, i) != 0 || p.a.At(i, i) != 0
	}
	if full {
		return nil
	}
	neighbours := func(i int32, visit func(j int32, size float64)) {
		for _, m := range []*CSR{p.e, p.a} {
			values, sum := m.value[m.start[i]:m.start[i+1]], 0.0
			for _, v := range values {
				sum += math.Abs(v)
			}
			for k, v := range values {
				if v != 0 {
					visit(m.index[m.start[i]+k], math.Abs(v)/sum)
				}
			}
		}
	}
	rowOf, columnOf := make([]int32, n), make([]int32, n)
	for i := range rowOf {
		rowOf[i], columnOf[i] = -1, -1
	}
	var waiting []int32
	for i := range int32(n) {
		best, largest := int32(-1), 0.0
		neighbours(i, func(j int32, size float64) {
			if size > largest {
				best, largest = j, size
			}
		})
		if best >= 0 && rowOf[best] < 0 {
			rowOf[best], columnOf[i] = i, best
		} else {
			waiting = append(waiting, i)
		}
	}

	// Each other row looks, breadth first, for a free column that a chain of
	// exchanges can bring it. The searches are given up if they grow too long.
	const searchesPerRow = 200
	reachedFrom, searched := make([]int32, n), make([]int32, n)
	var queue []int32
	budget := searchesPerRow * n
	for round, root := range waiting {
		free := int32(-1)
		queue = append(queue[:0], root)
		for k := 0; k < len(queue) && free < 0; k++ {
			neighbours(queue[k], func(j int32, _ float64) {
				if free < 0 && searched[j] != int32(round+1) {
					searched[j], reachedFrom[j] = int32(round+1), queue[k]
					if rowOf[j] < 0 {
						free = j
					} else {
						queue = append(queue, rowOf[j])
					}
				}
			})
		}
		if budget -= len(queue); free < 0 || budget < 0 || ctx.Err() != nil {
			return nil
		}
		for free >= 0 {
			i := reachedFrom[free]
			rowOf[free], columnOf[i], free = i, free, columnOf[i]
		}
	}
	return rowOf
}

// withRows returns the pencil whose row i is p's row rows[i].
func (p *Pencil) withRows(rows []int32) *Pencil {
	var matrices [2]*CSR
	for k, m := range []*CSR{p.a, p.e} {
		out := allocate(m.rows, m.cols, m.NNZ())
		for i, old := range rows {
			copy(out.index[out.start[i]:], m.index[m.start[old]:m.start[old+1]])
			out.start[i+1] = out.start[i] + copy(out.value[out.start[i]:], m.value[m.start[old]:m.start[old+1]])
		}
		matrices[k] = out
	}
	q := newPencil(matrices[0], matrices[1], p.pool, [2]bool{matrices[0].IsSymmetric(), matrices[1].IsSymmetric()})
	q.ordering = p.ordering
	return q
}

// matched is a pencil with its rows in another order, which is factored in place
// of the original.
type matched struct {
	pencil *Pencil
	rows   []int32
}

type matchedFactorization struct {
	operator.Factorization
	rows []int32
}

func (f matchedFactorization) Solve(re, im, b *mat.Dense, trans bool) error {
	if !trans && b != nil && b.RawMatrix().Rows == len(f.rows) {
		from := b.RawMatrix()
		b = memory.Dense(b.Dims())
		kernel.Gather(f.rows, from.Cols, b.RawMatrix().Data, from.Cols, from.Data, from.Stride)
	}
	if err := f.Factorization.Solve(re, im, b, trans); err != nil || !trans {
		return err
	}
	for _, x := range []*mat.Dense{re, im} {
		if x != nil {
			y := mat.DenseCopyOf(x)
			for i, row := range f.rows {
				x.SetRow(int(row), y.RawRowView(i))
			}
		}
	}
	return nil
}
