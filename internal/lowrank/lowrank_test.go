package lowrank

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	exact "github.com/mateq/mateq/internal/residual"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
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
	_, graded := grade(nil, kernel.Product(nil, scaled(u, values, 1), false, w, true))
	for j, size := range columnNorms(graded) {
		if size < values[j]/2 || size > 2*values[j] {
			t.Errorf("column %d has size %g, want %g", j, size, values[j])
		}
	}
}

// For A = −I the solution is B Bᵀ/2, so any change to its factor has a known effect.
func TestFinishJudgesTheFactorsItReturns(t *testing.T) {
	const n = 5000
	r := rand.New(rand.NewPCG(2, 2))
	diagonal := make([]float64, n)
	for i := range diagonal {
		diagonal[i] = -1
	}
	a := sparse.FromMatrix(mat.NewDiagDense(n, diagonal))
	p, err := sparse.NewPencil(a, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	b := gaussian(r, n, 5)
	spread, _ := dense.QR(nil, gaussian(r, 30, 5))
	for _, c := range []struct {
		damage, tol float64
		want        result.Status
	}{{0, 1e-10, result.Converged}, {0, 1e-19, result.RoundingLimited}, {1e-6, 1e-10, result.NotConverged}} {
		z := kernel.Product(nil, b, false, spread, true)
		z.Scale(math.Sqrt(0.5), z)
		z.Set(17, 3, z.At(17, 3)+c.damage)
		sol := &result.Solution{Z: z}
		Equation{Left: p, U: b}.Finish(nil, sol, c.tol)
		want := exact.Lyapunov(a, nil, b, nil).Of(nil, sol)
		if sol.Status != c.want || sol.Rank != 5 || math.Abs(sol.Residual-want) > 0.02*want+1e-14 {
			t.Errorf("%+v: status %s, rank %d, residual %g against %g", c, sol.Status, sol.Rank, sol.Residual, want)
		}
	}
}
