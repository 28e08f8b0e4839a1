// Package scaling finds units in which a pencil (A, E) is well scaled: powers of two
// for its rows and columns that give E entries near 1, and each row of A and E about
// the size of its column.
//
// It evens out only what is plainly uneven. Going on to the optimum would make a
// convection matrix symmetric, with units that grow exponentially along the flow.
package scaling

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// Matrix returns the entries of row i of a square matrix, by ascending column. Nil is the identity.
type Matrix func(i int) (index []int32, value []float64)

// Dense returns the rows of a square v, or nil if it is empty.
func Dense(v dense.View) Matrix {
	if v.Empty() {
		return nil
	}
	index := make([]int32, v.Cols)
	for j := range index {
		index[j] = int32(j)
	}
	return func(i int) ([]int32, []float64) { return index, v.Row(i) }
}

// Sparse returns the rows of a matrix in compressed form.
func Sparse(start []int, index []int32, value []float64) Matrix {
	return func(i int) ([]int32, []float64) { return index[start[i]:start[i+1]], value[start[i]:start[i+1]] }
}

// Apply returns the values of such a matrix with its rows and columns multiplied by factors.
func Apply(rows, cols []float64, start []int, index []int32, value []float64) []float64 {
	value = slices.Clone(value)
	for i, factor := range rows {
		for k := start[i]; k < start[i+1]; k++ {
			value[k] *= factor * cols[index[k]]
		}
	}
	return value
}

const (
	// Sweeps start if some row and its column are apart by more than the square of
	// uneven, and go on until none are by more than the square of even.
	uneven, even = 8, 1.5
	// Sweeps are bounded by the entries that they read, within these counts.
	sweepEntries, fewestSweeps, mostSweeps = 5e7, 40, 2000
	// With a unit diagonal, a larger entry shows that the diagonal is not what carries E.
	largestBesideDiagonal = 16
)

// Balance returns the factors for the rows and columns of the pencil, or nil if
// neither set would spread over more than the given ratio. Without an E, they are
// each other's reciprocals. Symmetric matrices stay symmetric.
func Balance(pool *parallel.Pool, n int, a, e Matrix, leastSpread float64) (rows, cols []float64) {
	s := &state{pool: pool, a: a, e: e, rows: memory.Filled(pool, n, 1.0), cols: memory.Filled(pool, n, 1.0)}
	if n < 2 || !s.byDiagonal() && !s.byMatching() {
		return nil, nil
	}
	spread := max(s.spread(s.rows), s.spread(s.cols))
	if !(spread > leastSpread && spread <= math.MaxFloat64) {
		return nil, nil
	}
	for i := range n {
		s.rows[i], s.cols[i] = PowerOfTwo(s.rows[i]), PowerOfTwo(s.cols[i])
		if e == nil {
			s.rows[i] = 1 / s.cols[i]
		}
	}
	return s.rows, s.cols
}

// spread returns the largest of the factors over the least.
func (s *state) spread(factors []float64) float64 {
	ends := slices.Concat(parallel.Collect(s.pool, len(factors), 8*taskRows, func(lo, hi int) []float64 {
		return []float64{slices.Min(factors[lo:hi]), slices.Max(factors[lo:hi])}
	})...)
	return slices.Max(ends) / slices.Min(ends)
}

// PowerOfTwo returns the power of two that is nearest to a positive x in ratio.
func PowerOfTwo(x float64) float64 { return math.Ldexp(1, int(math.Round(math.Log2(x)))) }

type state struct {
	pool       *parallel.Pool
	a, e       Matrix
	rows, cols []float64
	partner    []int32 // The column of the unknown that each row is the equation of; nil for its own.
	entries    int     // Those that the last sums have read.
}

func (s *state) exhausted(sweep int) bool {
	return sweep >= fewestSweeps && (sweep >= mostSweeps || float64(sweep)*float64(s.entries) > sweepEntries)
}

// byDiagonal gives E a unit diagonal and evens out the rest. It reports whether that suits E.
func (s *state) byDiagonal() bool {
	for i := 0; i < len(s.rows) && s.e != nil; i++ {
		index, value := s.e(i)
		at := slices.Index(index, int32(i))
		if at < 0 || value[at] == 0 {
			return false
		}
		s.rows[i] = 1 / math.Sqrt(math.Abs(value[at]))
		s.cols[i] = s.rows[i]
	}
	return s.evenOut() <= largestBesideDiagonal
}

// equilibrate makes the sums of E's rows and columns within the given factor of 1, by
// Sinkhorn's iteration. It fails if E has an empty row or column.
func (s *state) equilibrate(within float64) bool {
	for i := range s.rows {
		s.rows[i], s.cols[i] = 1, 1
	}
	for sweep, worst := 0, math.Inf(1); worst > within && !s.exhausted(sweep); sweep++ {
		byRow, byCol, _ := s.sums(s.e)
		least := min(slices.Min(byRow), slices.Min(byCol))
		if !(least > 0) {
			return false
		}
		worst = max(slices.Max(byRow), slices.Max(byCol), 1/least)
		for i := range s.rows {
			s.rows[i], s.cols[i] = s.rows[i]/math.Sqrt(byRow[i]), s.cols[i]/math.Sqrt(byCol[i])
		}
	}
	return true
}

// byMatching equilibrates E. If the largest entries then pair each row with a column, it
// evens out the rest.
func (s *state) byMatching() bool {
	if !s.equilibrate(even) {
		return false
	}
	taken := make([]bool, len(s.rows))
	s.partner = make([]int32, len(s.rows))
	for i := range s.rows {
		index, value := s.e(i)
		largest := 0.0
		for k, j := range index {
			if size := math.Abs(value[k]) * s.cols[j]; size > largest && !taken[j] {
				largest, s.partner[i] = size, j
			}
		}
		if largest == 0 {
			return true
		}
		taken[s.partner[i]] = true
	}
	s.evenOut()
	return true
}

// evenOut is Osborne's iteration, for all unknowns at once and therefore with half
// steps. The sums include the diagonal, so entries far below it drive nothing. Those
// of A count as a ratio, which does not depend on the unit of time. It returns the
// largest entry of E.
func (s *state) evenOut() (largest float64) {
	for sweep, limit := 0, float64(uneven); ; sweep, limit = sweep+1, even {
		var eRow, eCol []float64
		if s.e != nil {
			eRow, eCol, largest = s.sums(s.e)
		}
		aRow, aCol, _ := s.sums(s.a)
		var moved atomic.Bool
		s.pool.Ranges(len(s.rows), taskRows, func(lo, hi int) {
			some := false
			for i := lo; i < hi; i++ {
				j, ratio, above, below := i, 1.0, 1.0, 1.0
				if s.partner != nil {
					j = int(s.partner[i])
				}
				if aRow[i] > 0 && aCol[j] > 0 {
					ratio = math.Sqrt(aRow[i] / aCol[j])
				}
				if s.e != nil {
					above, below = eRow[i], eCol[j]
				}
				imbalance := (ratio + above) / (1/ratio + below)
				if imbalance > limit || imbalance*limit < 1 {
					step := math.Sqrt(imbalance)
					s.rows[i], s.cols[j], some = s.rows[i]/step, s.cols[j]*step, true
				}
			}
			if some {
				moved.Store(true)
			}
		})
		if !moved.Load() || s.exhausted(sweep) {
			return largest
		}
	}
}
