package sparse

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/graph"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
)

// The ordering takes row i and column i for one vertex. If the equations are listed
// in another order than the unknowns, that graph may have no small separators
// though the problem has. Matching each row to a column undoes this.

// gaps marks the unknowns with a zero on the diagonal of every matrix, or returns nil if there are none.
func (p *Pencil) gaps() (gaps []bool) {
	for i := 0; i < p.Dim() && !p.identityE; i++ {
		if p.e.At(i, i) != 0 || p.size(int32(i), int32(i)) != 0 {
			continue
		}
		if gaps == nil {
			gaps = make([]bool, p.Dim())
		}
		gaps[i] = true
	}
	return gaps
}

// size returns the sum of the magnitudes of an entry in all matrices.
func (p *Pencil) size(i, j int32) float64 {
	size := math.Abs(p.a.At(int(i), int(j))) + math.Abs(p.e.At(int(i), int(j)))
	if p.third != nil {
		size += math.Abs(p.third.At(int(i), int(j)))
	}
	return size
}

// rowOrders returns orders of the rows that may suit the ordering better than the given one.
func (p *Pencil) rowOrders(ctx context.Context) (orders [][]int32) {
	if p.symmetric || p.gaps() == nil {
		return nil
	}
	// Each row goes with the unknown whose derivative it has, and the algebraic ones with what is left.
	pairs, full := graph.NewMatching(p.Dim()), graph.NewMatching(p.Dim())
	single, _ := pairs.Grow(ctx, largestFirst(nil, nil, p.e))
	if len(single) > 0 {
		single, _ = pairs.Grow(ctx, largestFirst(slices.Clone(pairs.ColumnOf), slices.Clone(pairs.RowOf), p.a))
	}
	if len(single) > 0 {
		// Some diagonal entries must then stay zero, or else the equations change places.
		copy(full.RowOf, pairs.RowOf)
		copy(full.ColumnOf, pairs.ColumnOf)
		if single, _ = full.Grow(ctx, largestFirst(nil, nil, p.e, p.a)); len(single) == 0 {
			orders = append(orders, full.RowOf)
		}
		p.pairConstraints(pairs)
	}
	if ctx.Err() != nil {
		return nil
	}
	return slices.DeleteFunc(append(orders, pairs.RowOf), slices.IsSorted)
}

// largestFirst lists the nonzeros of some matrices, with the largest of each row first. If lists
// of partners are given, it leaves out the rows and the columns that have one.
func largestFirst(columnOf, rowOf []int32, matrices ...*CSR) graph.Pattern {
	return graph.Build(matrices[0].rows, func(list []int32, i int) []int32 {
		for _, m := range matrices {
			first, largest := len(list), 0.0
			for k := m.start[i]; k < m.start[i+1] && (columnOf == nil || columnOf[i] < 0); k++ {
				size := math.Abs(m.value[k])
				if size == 0 || rowOf != nil && rowOf[m.index[k]] >= 0 {
					continue
				}
				if list = append(list, m.index[k]); size > largest {
					largest, list[first], list[len(list)-1] = size, m.index[k], list[first]
				}
			}
		}
		return list
	})
}

// pairConstraints gives each row without a partner the column that is most like its mirror image,
// as a constraint and its multiplier are.
func (p *Pencil) pairConstraints(pairs graph.Matching) {
	columns, shared := p.a.transpose(), make([]int, p.Dim())
	var candidates, leftOver []int32
	for i := range int32(p.Dim()) {
		if pairs.ColumnOf[i] >= 0 {
			continue
		}
		candidates = candidates[:0]
		for _, v := range p.a.index[p.a.start[i]:p.a.start[i+1]] {
			row := pairs.RowOf[v]
			if row < 0 {
				continue
			}
			for _, j := range p.a.index[p.a.start[row]:p.a.start[row+1]] {
				if pairs.RowOf[j] >= 0 {
					continue
				}
				if shared[j]++; shared[j] == 1 {
					candidates = append(candidates, j)
				}
			}
		}
		if len(candidates) == 0 {
			leftOver = append(leftOver, i)
			continue
		}
		likeness := func(j int32) int { return 2*shared[j] - (columns.start[j+1] - columns.start[j]) }
		pairs.Pair(i, slices.MaxFunc(candidates, func(j, k int32) int { return likeness(j) - likeness(k) }))
		for _, j := range candidates {
			shared[j] = 0
		}
	}
	for j, i := range pairs.RowOf {
		if i < 0 {
			pairs.Pair(leftOver[0], int32(j))
			leftOver = leftOver[1:]
		}
	}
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
	return p.derived(matrices[:]...)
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
