package descriptor

import (
	"context"
	"math"
	"slices"

	"github.com/mateq/mateq/internal/graph"
	"github.com/mateq/mateq/sparse"
)

// term is value·s^power in one column of a row.
type term struct {
	column, power int32
	value         float64
	// shake is by what share the value differs in the shaken runs; see rank.go. It is zero
	// until a run has needed it.
	shake [runs - 1]float32
}

func byColumn(a, b term) int { return int(a.column - b.column) }

// polynomial is a square matrix of polynomials in s and 1/s, by rows with ascending columns.
type polynomial [][]term

// pencilOf returns sE − A.
func pencilOf(a, e *sparse.CSR) polynomial {
	n, _ := a.Dims()
	p, all := make(polynomial, n), make([]term, 0, a.NNZ()+e.NNZ())
	for i := range p {
		from := len(all)
		for k, m := range [2]*sparse.CSR{e, a} {
			start, index, value := m.Raw()
			for at := start[i]; at < start[i+1]; at++ {
				if v := value[at] * float64(1-2*k); v != 0 {
					all = append(all, term{column: index[at], power: int32(1 - k), value: v})
				}
			}
		}
		p[i] = all[from:len(all):len(all)]
		slices.SortFunc(p[i], byColumn)
	}
	return p
}

// normalize multiplies row i by s^up[i] and column j by s^−down[j], so that no power is
// positive and the terms of power 0 pair each row with a column. These are Pryce's
// offsets, found by the Hungarian method. It returns the row of an equation that no
// pairing can serve, or −1.
func (p polynomial) normalize(ctx context.Context, m graph.Matching) (up, down []int32, unpaired int, err error) {
	const none = math.MinInt32
	up, down = make([]int32, len(p)), make([]int32, len(p))
	for _, row := range p {
		for _, t := range row {
			down[t.column] = max(down[t.column], t.power)
		}
	}
	raise := func(rows []int32, skip []bool) (by int32) {
		highest := int32(none)
		for _, i := range rows {
			for _, t := range p[i] {
				if skip == nil || !skip[t.column] {
					highest = max(highest, t.power+up[i]-down[t.column])
				}
			}
		}
		return -max(highest, none+1)
	}
	for i := range int32(len(p)) {
		if up[i] = raise([]int32{i}, nil); len(p[i]) == 0 {
			return nil, nil, int(i), nil
		}
		if slices.ContainsFunc(p[i], func(t term) bool { return t.column == i && t.power+up[i] == down[i] }) {
			m.Pair(i, i)
		}
	}
	for {
		crowded, err := m.Grow(ctx, graph.Build(len(p), func(list []int32, i int) []int32 {
			for _, t := range p[i] {
				if t.power+up[i] == down[t.column] {
					list = append(list, t.column)
				}
			}
			return list
		}))
		if err != nil {
			return nil, nil, -1, err
		}
		if len(crowded) == 0 {
			break
		}
		// Raising the crowded rows against their own columns brings another one in reach.
		taken := make([]bool, len(p))
		for _, i := range crowded {
			if j := m.ColumnOf[i]; j >= 0 {
				taken[j] = true
			}
		}
		by := raise(crowded, taken)
		if by == -(none + 1) {
			return nil, nil, int(crowded[0]), nil
		}
		for _, i := range crowded {
			if up[i] += by; m.ColumnOf[i] >= 0 {
				down[m.ColumnOf[i]] += by
			}
		}
	}
	for i, row := range p {
		for k := range row {
			row[k].power += up[i] - down[row[k].column]
		}
	}
	return up, down, -1, nil
}

// coefficients returns the matrices of the powers 0, −1, −2 and so on of a normalized
// polynomial, in the given run. Those that are zero are nil.
func (p polynomial) coefficients(run int) (matrices []*sparse.CSR) {
	type lists struct {
		start []int
		index []int32
		value []float64
	}
	var counts []int
	for _, row := range p {
		for _, t := range row {
			for len(counts) <= int(-t.power) {
				counts = append(counts, 0)
			}
			counts[-t.power]++
		}
	}
	all := make([]lists, len(counts))
	for k, count := range counts {
		if count > 0 {
			all[k] = lists{make([]int, len(p)+1), make([]int32, 0, count), make([]float64, 0, count)}
		}
	}
	for i, row := range p {
		for _, t := range row {
			if run > 0 {
				t.value += t.value * float64(t.shake[run-1])
			}
			l := &all[-t.power]
			l.index, l.value = append(l.index, t.column), append(l.value, t.value)
			l.start[i+1]++
		}
	}
	matrices = make([]*sparse.CSR, len(all))
	for k, l := range all {
		if l.start == nil {
			continue
		}
		for i := range p {
			l.start[i+1] += l.start[i]
		}
		matrices[k], _ = sparse.NewCSR(len(p), len(p), l.start, l.index, l.value)
	}
	return matrices
}

// blocks returns the rows of the diagonal blocks of the leading coefficient, in its
// finest block triangular form. It is singular just if one of them is.
func (p polynomial) blocks(m graph.Matching) [][]int32 {
	blocks := graph.Components(graph.Build(len(p), func(list []int32, i int) []int32 {
		for _, t := range p[i] {
			if t.power == 0 {
				list = append(list, m.RowOf[t.column])
			}
		}
		return list
	}))
	return slices.DeleteFunc(blocks, func(rows []int32) bool { return len(rows) == 1 })
}
