package system

import (
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

func TestBackUndoesTheMap(t *testing.T) {
	pair, err := operand.NewPair("A", mat.NewDense(1, 1, []float64{3}), "E", mat.NewDense(1, 1, []float64{4}))
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range []Map{For(false), For(true), {Gain: 1, Offset: 5, Negate: true}, {Gain: 0.3, Cayley: true, Negate: true}} {
		formed, err := Pencil(t.Context(), nil, pair, m, 1<<30)
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range []operator.Pencil{formed, combine(products{nil, pair}, m.weights())} {
			one, a, e := mat.NewDense(1, 1, []float64{1}), mat.NewDense(1, 1, nil), mat.NewDense(1, 1, nil)
			p.MulA(a, one, false)
			p.MulE(e, one, false)
			if λ := m.Back(complex(a.At(0, 0)/e.At(0, 0), 0)); cmplx.Abs(λ-0.75) > 1e-14 {
				t.Errorf("%+v leads back to %g", m, λ)
			}
		}
	}
}

func TestMassMatrixNeedsNoFactorization(t *testing.T) {
	m, err := model.Generate("fem2d", 40, nil)
	if err != nil {
		t.Fatal(err)
	}
	mass := sparse.FromMatrix(m.E)
	if !plainlyRegular(nil, mass) {
		t.Error("a mass matrix is not plainly regular")
	}
	// With its row sums taken off the diagonal, it sends constants to zero.
	n, _ := mass.Dims()
	sums := mat.NewDiagDense(n, nil)
	mass.DoNonZero(func(i, _ int, v float64) { sums.SetDiag(i, sums.At(i, i)+v) })
	if plainlyRegular(nil, operand.Sum(-1, mass, 1, sparse.FromMatrix(sums))) {
		t.Error("a singular matrix is plainly regular")
	}
}
