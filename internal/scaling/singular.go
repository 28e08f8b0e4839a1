package scaling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Equilibrate returns powers of two for the rows and columns of one matrix, which bring
// the sum of each near 1.
func Equilibrate(n int, m Matrix) (rows, cols []float64) {
	const closely = 1.25
	s := &state{e: m, rows: make([]float64, n), cols: make([]float64, n)}
	s.equilibrate(closely)
	return s.rounded()
}

func (s *state) rounded() (rows, cols []float64) {
	for i := range s.rows {
		s.rows[i], s.cols[i] = PowerOfTwo(s.rows[i]), PowerOfTwo(s.cols[i])
	}
	return s.rows, s.cols
}

// Descriptor is Balance for a regular pencil whose E is singular, with the given number of
// finite eigenvalues. It equilibrates |A| + τ|E| at the rate τ at which E has a weight of half
// that number, which is about the middle of the spectrum.
//
// Only the rows and columns that E has entries in count for the spread. The others do not
// show in a residual or in a Ritz value.
func Descriptor(n, finite int, a, e Matrix, leastSpread float64) (rows, cols []float64) {
	s := &state{rows: slices.Repeat([]float64{1}, n), cols: slices.Repeat([]float64{1}, n)}
	τ := 0.0
	var eRow, eCol []float64
	for sweep, worst := 0, math.Inf(1); worst > even && !s.exhausted(sweep); sweep++ {
		eRow, eCol, _ = s.sums(e)
		aRow, aCol, _ := s.sums(a)
		if sweep == 0 {
			τ = TypicalRatio(aRow, eRow)
		}
		weight := 0.0
		worst = 1
		for i := range n {
			byRow, byCol := aRow[i]+τ*eRow[i], aCol[i]+τ*eCol[i]
			s.rows[i], s.cols[i] = s.rows[i]/math.Sqrt(byRow), s.cols[i]/math.Sqrt(byCol)
			worst, weight = max(worst, byRow, byCol, 1/byRow, 1/byCol), weight+τ*eRow[i]/byRow
		}
		if weight > 0 && finite > 0 {
			lack := float64(finite) / 2 / weight
			τ, worst = τ*min(max(math.Sqrt(lack), 1.0/uneven), uneven), max(worst, lack, 1/lack)
		}
	}
	if !(spreadWhere(s.rows, eRow) > leastSpread || spreadWhere(s.cols, eCol) > leastSpread) || !(floats.Sum(s.rows)+floats.Sum(s.cols) <= math.MaxFloat64) {
		return nil, nil
	}
	// With E near 1 rather than A, as Balance leaves them.
	floats.Scale(math.Sqrt(τ), s.rows)
	floats.Scale(math.Sqrt(τ), s.cols)
	return s.rounded()
}

// TypicalRatio returns the geometric mean of the ratios that are neither zero nor infinite.
func TypicalRatio(above, below []float64) float64 {
	sum, count := 0.0, 0.0
	for i, v := range above {
		if v > 0 && below[i] > 0 {
			sum, count = sum+math.Log(v)-math.Log(below[i]), count+1
		}
	}
	return math.Exp(sum / max(1, count))
}

// spreadWhere returns the ratio of the largest factor to the least, among those whose weight is not zero.
func spreadWhere(factors, weights []float64) float64 {
	least, largest := math.Inf(1), 0.0
	for i, f := range factors {
		if weights[i] > 0 {
			least, largest = min(least, f), max(largest, f)
		}
	}
	return largest / least
}
