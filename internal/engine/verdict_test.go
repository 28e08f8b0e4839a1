package engine_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

// For A = −I the solution is B Bᵀ/2, so any change to its factor has a known effect.
func TestJudgeSeesTheFactorsThatCompressionReturns(t *testing.T) {
	const n = 5000
	diagonal := make([]float64, n)
	for i := range diagonal {
		diagonal[i] = -1
	}
	a := sparse.FromMatrix(mat.NewDiagDense(n, diagonal))
	p, err := sparse.NewPencil(a, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	b := dense.Random(n, 5)
	spread, _ := dense.QR(nil, dense.Random(30, 5))
	for _, c := range []struct {
		damage, tol float64
		want        result.Status
	}{{0, 1e-10, result.Converged}, {0, 1e-19, result.RoundingLimited}, {1e-6, 1e-10, result.NotConverged}} {
		z := kernel.Product(nil, b, false, spread, true)
		z.Scale(math.Sqrt(0.5), z)
		z.Set(17, 3, z.At(17, 3)+c.damage)
		sol := &result.Solution{Z: z}
		eq := equation.Lyapunov(p, b, nil)
		lowrank.Compress(nil, eq, lowrank.Sum{Terms: []lowrank.Term{lowrank.TermOf(equation.Factored(sol))}}, sol, lowrank.Goal{Residual: c.tol, Error: 1e-10})
		engine.Judge(nil, eq, sol, c.tol)
		want := eq.Residual(nil, sol)
		if sol.Status != c.want || sol.Rank != 5 || math.Abs(sol.Residual-want) > 0.02*want+1e-14 {
			t.Errorf("%+v: status %s, rank %d, residual %g against %g", c, sol.Status, sol.Rank, sol.Residual, want)
		}
	}
}
