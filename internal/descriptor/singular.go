package descriptor

import (
	"context"
	"math"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/scaling"
	"github.com/mateq/mateq/sparse"
)

// refuseSingular returns an error if A + σE is singular to working precision at shifts of very
// different sizes. A regular pencil is that at no more than its eigenvalues.
func refuseSingular(ctx context.Context, pool *parallel.Pool, a, e *sparse.CSR, maxMemory int64) error {
	n, _ := a.Dims()
	typical := typicalShift(a, e)
	for _, ratio := range []float64{-math.Phi, -1e-3 * math.E, -1e3 * math.Pi} {
		var rows, cols []int
		var values []float64
		for k, m := range []*sparse.CSR{a, e} {
			weight := [2]float64{1, ratio * typical}[k]
			m.DoNonZero(func(i, j int, v float64) {
				rows, cols, values = append(rows, i), append(cols, j), append(values, weight*v)
			})
		}
		shifted, err := sparse.FromTriplets(n, n, rows, cols, values)
		if err != nil {
			return err
		}
		x := expansion{pool: pool, e: e, maxMemory: maxMemory}
		if growth, err := x.factor(ctx, []*sparse.CSR{shifted}); err != nil || growth < singularGrowth {
			return err
		}
	}
	return fault.Errorf(fault.ErrSingular, "%w, to working precision; remove redundant equations, or fix an unknown that nothing determines, such as a constant pressure", ErrSingularPencil)
}

// typicalShift returns the size of σ at which σE is as large as A, in units that even out A.
func typicalShift(a, e *sparse.CSR) float64 {
	n, _ := a.Dims()
	left, right := scaling.Equilibrate(n, scaling.Sparse(a.Raw()))
	largest := 0.0
	e.DoNonZero(func(i, j int, v float64) { largest = max(largest, math.Abs(left[i]*v*right[j])) })
	if σ := 1 / largest; σ > 0 && σ <= math.MaxFloat64 {
		return σ
	}
	return 1
}
