package mateq_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

func load(t testing.TB, name string) *model.Model {
	t.Helper()
	m, err := model.Load(fixture.Path(t, "models/"+name+".mat"))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func generate(t testing.TB, name string, size int) *model.Model {
	t.Helper()
	m, err := model.Generate(name, size, nil)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func systemOf(m *model.Model) mateq.System {
	return mateq.System{A: m.A, E: m.E, B: m.B, C: m.C, Discrete: m.Discrete}
}

func lyapunov(m *model.Model) mateq.LyapunovEq {
	return mateq.LyapunovEq{A: m.A, E: m.E, B: m.B, C: m.C, Discrete: m.Discrete}
}

func scalar(v float64) *mat.Dense { return mat.NewDense(1, 1, []float64{v}) }

func filled(rows, cols int, at func(i, j int) float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(i, j int, _ float64) float64 { return at(i, j) }, m)
	return m
}

func ones(rows int) *mat.Dense { return filled(rows, 1, func(int, int) float64 { return 1 }) }

func random(rng *rand.Rand, rows, cols int) *mat.Dense {
	return filled(rows, cols, func(int, int) float64 { return rng.NormFloat64() })
}

// near returns a random matrix whose eigenvalues lie within about 0.3 of centre.
func near(rng *rand.Rand, n int, centre float64) *mat.Dense {
	m := operand.Times(0.2/math.Sqrt(float64(n)), random(rng, n, n))
	for i := range n {
		m.Set(i, i, m.At(i, i)+centre)
	}
	return m
}

// tridiagonal returns the matrix with diagonal(i) between below and above.
func tridiagonal(n int, below, above float64, diagonal func(i int) float64) *sparse.CSR {
	var rows, cols []int
	var values []float64
	for i := range n {
		for k, v := range []float64{below, diagonal(i), above} {
			if j := i + k - 1; v != 0 && j >= 0 && j < n {
				rows, cols, values = append(rows, i), append(cols, j), append(values, v)
			}
		}
	}
	m, _ := sparse.FromTriplets(n, n, rows, cols, values)
	return m
}

// spread returns a nonsymmetric sparse matrix with eigenvalues from lo to hi.
func spread(n int, lo, hi float64) *sparse.CSR {
	return tridiagonal(n, 0, (hi-lo)/float64(4*n), func(i int) float64 { return lo + (hi-lo)*float64(i)/float64(n-1) })
}

// affine returns αA + βI.
func affine(α float64, a mat.Matrix, β float64) *sparse.CSR {
	return operand.Sum(α, sparse.FromMatrix(a), β, nil)
}

func times(α float64, a mat.Matrix) *sparse.CSR { return affine(α, a, 0) }

// multiply multiplies with gonum, skipping absent factors.
func multiply(factors ...mat.Matrix) (product *mat.Dense) {
	for _, f := range factors {
		switch {
		case operand.Absent(f):
		case product == nil:
			product = mat.DenseCopyOf(f)
		default:
			var next mat.Dense
			next.Mul(product, mat.DenseCopyOf(f))
			product = &next
		}
	}
	return product
}

func full(sol *mateq.Solution) *mat.Dense {
	return multiply(sol.X, sol.Z, sol.D, sol.Z.T(), sol.L, sol.R.T())
}

func distance(got, want *mat.Dense) float64 {
	var d mat.Dense
	d.Sub(got, want)
	return mat.Norm(&d, 2) / mat.Norm(want, 2)
}

// kronecker solves the equation as one linear system in the entries of X.
func kronecker(t *testing.T, eq mateq.SylvesterEq) *mat.Dense {
	t.Helper()
	y := multiply(eq.Y, eq.U, operand.T(eq.V))
	n, m := y.Dims()
	e, f := multiply(operand.Identity(n), eq.E), multiply(operand.Identity(m), eq.F)
	var first, second, x mat.Dense
	if eq.Discrete {
		first.Kronecker(eq.A, eq.B.T())
		second.Kronecker(operand.Times(-1, e), f.T())
	} else {
		first.Kronecker(eq.A, f.T())
		second.Kronecker(e, eq.B.T())
	}
	first.Add(&first, &second)
	if err := x.Solve(&first, mat.NewDense(n*m, 1, operand.Times(-1, y).RawMatrix().Data)); err != nil {
		t.Fatal(err)
	}
	return mat.NewDense(n, m, x.RawMatrix().Data)
}

type checker interface {
	Check(*mateq.Solution, *mateq.Options) (float64, result.Status, error)
}

// confirm requires a converged solution whose residual is the one it states.
func confirm(t *testing.T, eq checker, sol *mateq.Solution, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	residual, status, err := eq.Check(sol, nil)
	if err != nil || status != result.Converged || sol.Status != result.Converged {
		t.Fatalf("%s at %g by %s, and checked as %s at %g (error %v)", sol.Status, sol.Residual, sol.Stats.Method, status, residual, err)
	}
	if math.Abs(residual-sol.Residual) > 0.1*(residual+mateq.DefaultTol) {
		t.Errorf("the residual is %g, but stated as %g", residual, sol.Residual)
	}
}

func noticed(sol *mateq.Solution, text string) bool {
	return strings.Contains(strings.Join(sol.Notices, "\n"), text)
}
