package scaling

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mateq/mateq/internal/parallel"
)

func TestSumsInBands(t *testing.T) {
	const n = 5*taskRows + 3
	r := rand.New(rand.NewPCG(1, 1))
	for _, reach := range []int{1, 5000, n} {
		s := &state{pool: parallel.New(3), rows: make([]float64, n), cols: make([]float64, n)}
		start, index, value := make([]int, n+1), []int32(nil), []float64(nil)
		for i := range n {
			s.rows[i], s.cols[i] = r.Float64(), r.Float64()
			for j := max(0, i-r.IntN(reach+1)); j < min(n, i+reach+1); j += 1 + r.IntN(reach) {
				index, value = append(index, int32(j)), append(value, r.NormFloat64())
			}
			start[i+1] = len(index)
		}
		wantRows, wantCols, wantLargest := make([]float64, n), make([]float64, n), 0.0
		for i := range n {
			for k := start[i]; k < start[i+1]; k++ {
				size := s.rows[i] * math.Abs(value[k]) * s.cols[index[k]]
				wantRows[i], wantCols[index[k]], wantLargest = wantRows[i]+size, wantCols[index[k]]+size, max(wantLargest, size)
			}
		}
		byRow, byCol, largest := s.sums(Sparse(start, index, value))
		if !floats.EqualApprox(byRow, wantRows, 1e-13) || !floats.EqualApprox(byCol, wantCols, 1e-13) || largest != wantLargest || s.entries != len(index) {
			t.Errorf("reach %d: the sums differ", reach)
		}
	}
}
