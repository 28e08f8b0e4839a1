package lowrank

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
)

func gaussian(r *rand.Rand, rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return r.NormFloat64() }, m)
	return m
}

func TestSketchKeepsCoordinateSubspaces(t *testing.T) {
	const n, k = 20000, 200
	for _, stride := range []int{1, 64, 97} {
		x := mat.NewDense(n, k, nil)
		for j := range k {
			x.Set(j*stride, j, 1)
		}
		if cond := mat.Cond(dense.R(nil, NewSketcher(n, k).Apply(nil, x)), 2); cond > 6 {
			t.Errorf("stride %d: condition %g", stride, cond)
		}
	}
}

func TestGradeFindsTinySingularValues(t *testing.T) {
	const k = 70
	r := rand.New(rand.NewPCG(1, 1))
	u, _ := dense.QR(nil, gaussian(r, 300, k))
	w, _ := dense.QR(nil, gaussian(r, k, k))
	values := make([]float64, k)
	for j := range values {
		values[j] = math.Pow(10, -float64(j)/5)
	}
	_, graded := grade(nil, kernel.Product(nil, dense.ScaledColumns(u, values, 1), false, w, true))
	for j, size := range dense.ColumnNorms(graded) {
		if size < values[j]/2 || size > 2*values[j] {
			t.Errorf("column %d has size %g, want %g", j, size, values[j])
		}
	}
}
