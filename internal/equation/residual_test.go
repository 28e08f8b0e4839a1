package equation_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/densepencil"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/fixture/residual"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

func random(rng *rand.Rand, rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, m)
	return m
}

// multiply multiplies with gonum, skipping the identities.
func multiply(factors ...mat.Matrix) *mat.Dense {
	var out mat.Dense
	out.Product(slices.DeleteFunc(factors, operand.Absent)...)
	return &out
}

func norm2(m mat.Matrix) float64 {
	var svd mat.SVD
	svd.Factorize(m, mat.SVDNone)
	return svd.Values(nil)[0]
}

func TestEveryFormMatchesTheDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for trial := range 128 {
		has := func(bit int) bool { return trial>>bit&1 == 1 }
		n, k, rank := 1+rng.IntN(70), 1+rng.IntN(3), 1+rng.IntN(20)
		square := func(n int, present bool) mat.Matrix {
			switch m := random(rng, n, n); {
			case !present:
				return nil
			case rng.IntN(2) == 0:
				return sparse.FromMatrix(m)
			default:
				return m.T()
			}
		}
		eq := residual.Lyapunov(square(n, true), square(n, has(0)), random(rng, n, k), square(k, has(1)))
		sol := &result.Solution{Z: random(rng, n, rank), D: operand.Dense(square(rank, has(1)))}
		x := multiply(sol.Z, sol.D, sol.Z.T())
		if has(2) {
			m := 1 + rng.IntN(70)
			eq.B, eq.F, eq.V = square(m, true), square(m, has(3)), random(rng, m, k)
			sol = &result.Solution{L: sol.Z, R: random(rng, m, rank)}
			x = multiply(sol.L, sol.R.T())
		}
		eq.Discrete = has(4)
		y := multiply(eq.U, eq.Sigma, eq.V.T())
		if has(5) {
			sol = &result.Solution{X: x}
		}
		if has(6) {
			eq.Y, eq.U, eq.V = y, nil, nil
		}
		var sum mat.Dense
		if eq.Discrete {
			sum.Sub(multiply(eq.A, x, eq.B), multiply(eq.E, x, eq.F))
		} else {
			sum.Add(multiply(eq.A, x, eq.F), multiply(eq.E, x, eq.B))
		}
		sum.Add(&sum, y)
		want := norm2(&sum) / norm2(y)
		for _, got := range []float64{eq.Of(nil, sol), eq.Products(nil).Residual(nil, sol)} {
			if !(math.Abs(got/want-1) <= 1e-2) {
				t.Errorf("trial %d: residual %g, want %g", trial, got, want)
			}
		}
	}
}

// With A = −diag(1..n) and B all ones, X(i,j) = 1/(i+j).
func TestExactSolutionIsWithinRounding(t *testing.T) {
	const n = 40
	a, b, x := mat.NewDense(n, n, nil), mat.NewDense(n, 1, nil), mat.NewDense(n, n, nil)
	for i := range n {
		a.Set(i, i, -float64(i+1))
		b.Set(i, 0, 1)
	}
	x.Apply(func(i, j int, _ float64) float64 { return 1 / float64(i+j+2) }, x)
	eq, sol := equation.Lyapunov(densepencil.New(a, nil), b, nil), &result.Solution{X: x}
	got, rounding := eq.Residual(nil, sol), eq.Rounding(nil, sol)
	if want := 0x1p-52 * 2 * n * norm2(x) / n; got > rounding || math.Abs(rounding/want-1) > 0.2 {
		t.Errorf("residual %g and rounding level %g, want the level %g", got, rounding, want)
	}
}
