package lapack

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
)

const eps = dense.Eps

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 7)) }

func fill(m, n int, entry func(i, j int) float64) *mat.Dense {
	a := mat.NewDense(m, n, nil)
	a.Apply(func(i, j int, _ float64) float64 { return entry(i, j) }, a)
	return a
}

func random(rng *rand.Rand, m, n int) *mat.Dense {
	return fill(m, n, func(int, int) float64 { return rng.NormFloat64() })
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func diagonal(n int, entry func(i int) float64) *mat.Dense {
	return fill(n, n, func(i, j int) float64 { return indicator(i == j) * entry(i) })
}

func eye(n int) *mat.Dense { return diagonal(n, func(int) float64 { return 1 }) }

// product multiplies with gonum, and skips nil factors.
func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(slices.DeleteFunc(factors, absent)...)
	return &p
}

func combine(alpha float64, a mat.Matrix, beta float64, b mat.Matrix) *mat.Dense {
	m, n := a.Dims()
	return fill(m, n, func(i, j int) float64 { return alpha*a.At(i, j) + beta*b.At(i, j) })
}

func times(alpha float64, a mat.Matrix) *mat.Dense { return combine(alpha, a, 0, a) }

func norm(a mat.Matrix) float64 { return mat.Norm(a, 2) }

func distance(a, b mat.Matrix) float64 { return norm(combine(1, a, -1, b)) }

func orthogonal(rng *rand.Rand, n int) *mat.Dense {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(random(rng, n, n))
	qr.QTo(&q)
	return &q
}

// conditioned returns a full matrix with singular values from 1 down to 1/cond.
func conditioned(rng *rand.Rand, n int, cond float64) *mat.Dense {
	d := diagonal(n, func(i int) float64 { return math.Pow(cond, -float64(i)/float64(max(n-1, 1))) })
	return product(orthogonal(rng, n), d, orthogonal(rng, n))
}

// hardMatrices are of the kinds on which QR iterations stall or lose accuracy.
func hardMatrices(n int) map[string]*mat.Dense {
	rng := seeded(n)
	grade := func(i int) float64 { return math.Pow(1e-20, float64(i)/float64(n)) }
	q := orthogonal(rng, n)
	jordan := fill(n, n, func(i, j int) float64 { return indicator(j == i+1) })
	return map[string]*mat.Dense{
		"random":       random(rng, n, n),
		"zero":         mat.NewDense(n, n, nil),
		"ones":         fill(n, n, func(int, int) float64 { return 1 }),
		"cyclic":       fill(n, n, func(i, j int) float64 { return indicator(i == (j+1)%n) }),
		"jordan":       jordan,
		"full jordan":  product(q, jordan, q.T()),
		"orthogonal":   q,
		"skew":         fill(n, n, func(i, j int) float64 { return indicator(j == i+1) - indicator(i == j+1) }),
		"graded down":  fill(n, n, func(i, j int) float64 { return rng.NormFloat64() * grade(i) * grade(j) }),
		"graded up":    fill(n, n, func(i, j int) float64 { return rng.NormFloat64() * grade(n-1-i) * grade(n-1-j) }),
		"rank two":     product(random(rng, n, 2), random(rng, 2, n)),
		"hilbert":      fill(n, n, func(i, j int) float64 { return 1 / float64(i+j+1) }),
		"two clusters": product(q, diagonal(n, func(i int) float64 { return float64(i%2) + 1 }), q.T()),
	}
}

func forHardMatrices(t *testing.T, sizes []int, check func(t *testing.T, a *mat.Dense, tol float64)) {
	for _, n := range sizes {
		for name, a := range hardMatrices(n) {
			t.Run(fmt.Sprint(name, n), func(t *testing.T) { check(t, a, 20*float64(n)*eps) })
		}
	}
}

func checkOrthonormal(t *testing.T, q *mat.Dense, tol float64) {
	t.Helper()
	if d := distance(product(q.T(), q), eye(q.RawMatrix().Cols)); !(d <= tol) {
		t.Errorf("the columns are %g from orthonormal", d)
	}
}

func TestSymEigen(t *testing.T) {
	forHardMatrices(t, []int{1, 2, 3, 10, 70}, func(t *testing.T, a *mat.Dense, tol float64) {
		values, v, err := SymEigen(a, true, nil)
		if err != nil {
			t.Fatal(err)
		}
		checkOrthonormal(t, v, tol)
		d := distance(product(v, mat.NewDiagDense(len(values), values), v.T()), combine(0.5, a, 0.5, a.T()))
		if !(d <= tol*norm(a)) || !slices.IsSorted(values) {
			t.Errorf("error %g, values %v", d, values)
		}
		alone, _, err := SymEigen(times(0x1p900, a), false, nil)
		if err != nil || !(distance(times(0x1p-900, asRow(alone).Dense()), asRow(values).Dense()) <= tol*norm(a)) {
			t.Errorf("values alone: %v, %v", alone, err)
		}
	})
}

func TestSVD(t *testing.T) {
	forHardMatrices(t, []int{1, 2, 3, 10, 70}, func(t *testing.T, square *mat.Dense, tol float64) {
		n, _ := square.Dims()
		for _, a := range []mat.Matrix{square, square.Slice(0, n, 0, (n+1)/2), square.Slice(0, (n+1)/2, 0, n)} {
			u, s, v, err := SVD(a, true, nil)
			if err != nil {
				t.Fatal(err)
			}
			checkOrthonormal(t, u, tol)
			checkOrthonormal(t, v, tol)
			if d := distance(product(u, mat.NewDiagDense(len(s), s), v.T()), a); !(d <= tol*norm(a)) {
				t.Errorf("error %g", d)
			}
			_, alone, _, err := SVD(a, false, nil)
			if err != nil || !(distance(asRow(alone).Dense(), asRow(s).Dense()) <= tol*norm(a)) {
				t.Errorf("values alone: %v, %v", alone, err)
			}
			if slices.Reverse(s); !slices.IsSorted(s) || s[0] < 0 {
				t.Errorf("values out of order: %v", s)
			}
		}
	})
}

func TestEigen(t *testing.T) {
	forHardMatrices(t, []int{1, 2, 3, 10, 40}, func(t *testing.T, a *mat.Dense, tol float64) {
		n, _ := a.Dims()
		rng := seeded(n)
		singular := random(rng, n, n)
		if norm(a.RowView(0)) > 0 { // Or else every λ would be an eigenvalue.
			singular.SetRow(0, make([]float64, n))
		}
		for kind, e := range []*mat.Dense{eye(n), times(2, eye(n)), conditioned(rng, n, 3), conditioned(rng, n, 1e9), singular} {
			values, left, right, err := Eigen(a, e, nil)
			if err != nil {
				t.Fatal(err)
			}
			for k, alpha := range values {
				if imag(alpha) > 0 && !cmplx.IsInf(alpha) && values[k+1] != cmplx.Conj(alpha) {
					t.Errorf("E %d: %v is followed by %v", kind, alpha, values[k+1])
				}
				beta := complex(1, 0)
				if cmplx.IsInf(alpha) {
					alpha, beta = 1, 0
				}
				worst, length := 0.0, 0.0
				for i := range n {
					var r, l complex128
					for j := range n {
						r += (beta*complex(a.At(i, j), 0) - alpha*complex(e.At(i, j), 0)) * right.At(j, k)
						l += (beta*complex(a.At(j, i), 0) - alpha*complex(e.At(j, i), 0)) * cmplx.Conj(left.At(j, k))
					}
					worst = max(worst, cmplx.Abs(r), cmplx.Abs(l))
					length += math.Pow(cmplx.Abs(right.At(i, k)), 2) + math.Pow(cmplx.Abs(left.At(i, k)), 2)
				}
				if !(worst <= tol*(real(beta)*norm(a)+cmplx.Abs(alpha)*norm(e))) || !(math.Abs(length-2) <= tol) {
					t.Fatalf("E %d, eigenvalue %v: residual %g, squared lengths %g", kind, values[k], worst, length)
				}
			}
		}
	})
}

func TestEigenvaluesOfKnownSpectrum(t *testing.T) {
	const n = 30
	// A tridiagonal Toeplitz matrix has the eigenvalues 3 + 2i·cos(kπ/(n+1)).
	a := combine(1, hardMatrices(n)["skew"], 3, eye(n))
	for _, e := range []*mat.Dense{nil, conditioned(seeded(1), n, 10)} {
		values, err := Eigenvalues(product(e, a), e, nil)
		if err != nil {
			t.Fatal(err)
		}
		for k := 1; k <= n; k++ {
			want := complex(3, 2*math.Cos(float64(k)*math.Pi/(n+1)))
			if !slices.ContainsFunc(values, func(v complex128) bool { return cmplx.Abs(v-want) < 1e-12 }) {
				t.Errorf("%v is missing", want)
			}
		}
	}
}

func TestManyCallsAtOnce(t *testing.T) {
	a := random(seeded(1), 40, 40)
	want, _ := Eigenvalues(a, nil, nil)
	var group sync.WaitGroup
	for range 200 {
		group.Go(func() {
			if got, err := Eigenvalues(a, nil, nil); err != nil || !slices.Equal(got, want) {
				t.Errorf("a concurrent call differs; error %v", err)
			}
		})
	}
	group.Wait()
}

func TestSchur(t *testing.T) {
	forHardMatrices(t, []int{2, 5, 33, 170}, func(t *testing.T, a *mat.Dense, tol float64) {
		s, err := NewSchur(t.Context(), a, nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		q := s.form.q.Dense()
		checkOrthonormal(t, q, tol)
		if d := distance(product(q, s.form.S.Dense(), q.T()), a); !(d <= tol*norm(a)) {
			t.Errorf("error %g", d)
		}
		for i := 2; i < s.form.S.Rows; i++ {
			if s.form.S.Sub(i, i+1, 0, i-1).MaxAbs() != 0 || s.form.S.At(i, i-1) != 0 && s.form.S.At(i-1, i-2) != 0 {
				t.Fatalf("row %d is not that of a quasi-triangular matrix", i)
			}
		}
		// Without vectors the work is cut short, so check the sum of squares.
		values, err := Eigenvalues(a, nil, nil)
		sum := complex(-mat.Trace(product(a, a)), 0)
		for _, v := range values {
			sum += v * v
		}
		if err != nil || !(cmplx.Abs(sum) <= tol*norm(a)*norm(a)) {
			t.Errorf("the squares of the eigenvalues are off by %g, error %v", sum, err)
		}
	})
}
