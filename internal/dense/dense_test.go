package dense

import (
	"errors"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/parallel"
)

// random returns a matrix with a stride longer than its rows.
func random(m, n int) *mat.Dense {
	rng := rand.New(rand.NewPCG(uint64(m), uint64(n)))
	v := New(m, n+3)
	for i := range v.Data {
		v.Data[i] = rng.NormFloat64()
	}
	return v.Sub(0, m, 1, n+1).Dense()
}

func TestQR(t *testing.T) {
	for _, shape := range [][2]int{{1, 1}, {1, 5}, {5, 1}, {9, 9}, {30, 17}, {17, 90}, {150, 140}, {400, 21}, {5000, 70}, {20000, 9}} {
		for _, scale := range []float64{1, 1e-300, 1e300} {
			m, n := shape[0], shape[1]
			a := random(m, n)
			if n > 4 {
				a.SetCol(1, make([]float64, m))
				a.SetCol(3, mat.Col(nil, 2, a))
			}
			want := mat.DenseCopyOf(a)
			a.Scale(scale, a)
			q, r := QR(parallel.New(3), a)
			if !mat.Equal(r, R(nil, a)) {
				t.Errorf("%v: R differs from the r of QR", shape)
			}
			for i := range min(m, n) {
				if Of(r).Sub(i, i+1, 0, i).MaxAbs() != 0 {
					t.Fatalf("%v: r is not triangular", shape)
				}
			}
			var product, gram mat.Dense
			r.Scale(1/scale, r)
			product.Mul(q, r)
			gram.Mul(q.T(), q)
			if !mat.EqualApprox(&product, want, 1e-12) || !mat.EqualApprox(&gram, Identity(min(m, n)).Dense(), 1e-13) {
				t.Errorf("%v at scale %g: wrong factors", shape, scale)
			}
		}
	}
}

func TestSolve(t *testing.T) {
	for _, n := range []int{1, 2, 9, 50, 131} {
		a, want := random(n, n), random(n, 3)
		var b mat.Dense
		b.Mul(a, want)
		if x, err := Solve(nil, a, &b); err != nil || !mat.EqualApprox(x, want, 1e-10) {
			t.Errorf("n = %d: wrong solution, error %v", n, err)
		}
	}
	if _, err := Solve(nil, mat.NewDense(2, 2, []float64{1, 2, 2, 4}), random(2, 1)); !errors.Is(err, fault.ErrSingular) {
		t.Errorf("singular matrix: got %v", err)
	}
}

func BenchmarkTallQR(b *testing.B) {
	a := random(40000, 160)
	b.Run("QR", func(b *testing.B) {
		for b.Loop() {
			QR(nil, a)
		}
	})
	b.Run("R", func(b *testing.B) {
		for b.Loop() {
			R(nil, a)
		}
	})
}
