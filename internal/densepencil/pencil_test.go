package densepencil

import (
	"errors"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
)

func TestSolveInvertsTheProducts(t *testing.T) {
	const n, σ = 9, complex(-0.5, 2)
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(columns int) *mat.Dense {
		m := mat.NewDense(n, columns, nil)
		m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, m)
		return m
	}
	for _, p := range []*Pencil{New(random(n), random(n)), New(random(n), nil)} {
		f, err := p.Factor(t.Context(), σ)
		if err != nil {
			t.Fatal(err)
		}
		for _, trans := range []bool{false, true} {
			b, re, im, ax, er, ei := random(2), random(2), random(2), random(2), random(2), random(2)
			if err := f.Solve(re, im, b, trans); err != nil {
				t.Fatal(err)
			}
			p.MulA(ax, re, trans)
			p.MulE(er, re, trans)
			p.MulE(ei, im, trans)
			ax.Apply(func(i, j int, v float64) float64 { return v + real(σ)*er.At(i, j) - imag(σ)*ei.At(i, j) }, ax)
			if !mat.EqualApprox(ax, b, 1e-12) {
				t.Errorf("trans %v: the real part of (A + σE) x is not b", trans)
			}
		}
	}
}

func TestSingular(t *testing.T) {
	_, err := New(mat.NewDiagDense(2, []float64{1, 2}), nil).Factor(t.Context(), -2)
	if !errors.Is(err, fault.ErrSingular) {
		t.Errorf("got %v", err)
	}
}
