// Package compressed makes passes over a square matrix in compressed rows, on all threads.
package compressed

import (
	"slices"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

const taskRows = 1 << 13

// Rows holds the entries Start[i]:Start[i+1] in row i, by ascending column.
type Rows struct {
	Start []int
	Index []int32
	Value []float64
}

// Of takes the results of a matrix's Raw method.
func Of(start []int, index []int32, value []float64) Rows { return Rows{start, index, value} }

func (m Rows) order() int { return len(m.Start) - 1 }

// all reports whether a test holds for each band of rows lo..hi−1. The test is also told the rows
// that may have entries in those columns. So a band is no narrower than the entries are spread, and a
// matrix in no particular order is one band.
func (m Rows) all(pool *parallel.Pool, holds func(lo, hi, first, end int) bool) bool {
	n, reach := m.order(), m.order()
	if n > taskRows && pool.Threads() > 1 {
		reach = m.Bandwidth(pool)
	}
	height := max(taskRows, 2*reach, n/(4*pool.Threads()))
	return !slices.Contains(parallel.Collect(pool, n, height, func(lo, hi int) bool { return holds(lo, hi, max(0, lo-reach), min(n, hi+reach)) }), false)
}

// Mirrored reports whether each nonzero has one opposite it, and if asked, whether that is the same.
func (m Rows) Mirrored(pool *parallel.Pool, same bool) bool {
	return m.all(pool, func(lo, hi, _, last int) bool {
		// next[j−lo] walks the upper part of row j as the rows below ask for its entries.
		next := memory.Unset[int](hi - lo)
		for i := lo; i < last; i++ {
			k, end := m.Start[i], m.Start[i+1]
			for ; k < end && int(m.Index[k]) <= i; k++ {
				j := int(m.Index[k])
				if j == i || j < lo || j >= hi || m.Value[k] == 0 {
					continue
				}
				at, stop := next[j-lo], m.Start[j+1]
				for at < stop && m.Value[at] == 0 {
					at++
				}
				if at == stop || int(m.Index[at]) != i || same && m.Value[at] != m.Value[k] {
					return false
				}
				next[j-lo] = at + 1
			}
			if i < hi {
				next[i-lo] = k
			}
		}
		for j, at := range next {
			if slices.ContainsFunc(m.Value[at:m.Start[lo+j+1]], func(v float64) bool { return v != 0 }) {
				return false
			}
		}
		return true
	})
}

// Opposites returns the values of the transpose if it has the same stored pattern, and otherwise nil.
func (m Rows) Opposites(pool *parallel.Pool) []float64 {
	values := memory.Raw(len(m.Value))
	// If each entry finds a place of its own, none is left empty.
	fits := m.all(pool, func(lo, hi, first, last int) bool {
		next := append(memory.Unset[int](hi - lo)[:0], m.Start[lo:hi]...)
		for i := first; i < last; i++ {
			for k := m.Start[i]; k < m.Start[i+1]; k++ {
				if j := int(m.Index[k]); lo <= j && j < hi {
					at := next[j-lo]
					if at == m.Start[j+1] || int(m.Index[at]) != i {
						return false
					}
					values[at], next[j-lo] = m.Value[k], at+1
				}
			}
		}
		return true
	})
	if !fits {
		return nil
	}
	return values
}

// Bandwidth returns the largest distance of an entry from the diagonal. It does not read the values.
func (m Rows) Bandwidth(pool *parallel.Pool) int {
	return slices.Max(append(parallel.Collect(pool, m.order(), taskRows, func(lo, hi int) (widest int) {
		for i := lo; i < hi; i++ {
			if m.Start[i] < m.Start[i+1] {
				widest = max(widest, i-int(m.Index[m.Start[i]]), int(m.Index[m.Start[i+1]-1])-i)
			}
		}
		return widest
	}), 0))
}
