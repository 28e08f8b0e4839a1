package scaling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// taskRows is the least number of rows in one task.
const taskRows = 1 << 13

// band is some rows of a matrix, with their sums in the columns that they touch.
type band struct {
	first   int // The first such column.
	sums    []float64
	largest float64
	entries int
}

// bands cuts the rows of m into tasks. Each has sums of its own, so there are only a few unless
// the entries lie near the diagonal. The cuts do not depend on the threads, and so no sum does.
func (s *state) bands(m Matrix) (height, reach int) {
	const most, fewest = 64, 2
	n := len(s.rows)
	if n <= taskRows {
		return max(1, n), n
	}
	reach = slices.Max(parallel.Collect(s.pool, n, taskRows, func(lo, hi int) (reach int) {
		for i := lo; i < hi; i++ {
			if index, _ := m(i); len(index) > 0 {
				reach = max(reach, i-int(index[0]), int(index[len(index)-1])-i)
			}
		}
		return reach
	}))
	return max(taskRows, n/most+1, min(2*reach, n/fewest+1)), reach
}

// sums returns the sums of the scaled magnitudes by row and by column, and the largest.
func (s *state) sums(m Matrix) (byRow, byCol []float64, largest float64) {
	n := len(s.rows)
	byRow = memory.Raw(n)
	height, reach := s.bands(m)
	bands := parallel.Collect(s.pool, n, height, func(lo, hi int) band {
		first, largest, entries := max(0, lo-reach), 0.0, 0
		sums := memory.Aligned(min(n, hi+reach) - first)
		for i := lo; i < hi; i++ {
			index, value := m(i)
			factor, sum := s.rows[i], 0.0
			for k, j := range index {
				size := factor * math.Abs(value[k]) * s.cols[j]
				sum, sums[int(j)-first] = sum+size, sums[int(j)-first]+size
				if size > largest {
					largest = size
				}
			}
			byRow[i], entries = sum, entries+len(index)
		}
		return band{first, sums, largest, entries}
	})
	s.entries = 0
	for _, b := range bands {
		largest, s.entries = max(largest, b.largest), s.entries+b.entries
	}
	if len(bands) == 1 {
		return byRow, bands[0].sums, largest
	}
	byCol = memory.Raw(n)
	s.pool.Ranges(n, taskRows, func(lo, hi int) {
		clear(byCol[lo:hi])
		for _, b := range bands {
			if from, to := max(lo, b.first), min(hi, b.first+len(b.sums)); from < to {
				floats.Add(byCol[from:to], b.sums[from-b.first:to-b.first])
			}
		}
	})
	return byRow, byCol, largest
}
