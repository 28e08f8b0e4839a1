package mateq_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/operand"
)

// beyondDense is a size at which no dense solve can stand in.
const beyondDense = 6000

func TestSpectraThatCanBeParted(t *testing.T) {
	const n, m = beyondDense, beyondDense - 500
	heat := generate(t, "convdiff2d", 75).A
	for name, eq := range map[string]mateq.SylvesterEq{
		"both stable":        {A: spread(n, -100, -1), B: spread(m, -30, -0.1)},
		"both antistable":    {A: spread(n, 1, 100), B: spread(m, 0.1, 30)},
		"left across zero":   {A: spread(n, -100, 5), B: spread(m, -300, -10)},
		"right across zero":  {A: spread(n, 10, 100), B: spread(m, -5, 30)},
		"opposite sides":     {A: spread(n, 1, 5), B: spread(m, -300, -10)},
		"shifted operator":   {A: affine(1, heat, 3000), B: affine(1, heat.T(), -3000)},
		"discrete":           {A: spread(n, -0.9, 0.9), B: spread(m, -0.5, 0.95), Discrete: true},
		"discrete, lopsided": {A: spread(n, -7, 9), B: spread(m, -0.05, 0.1), Discrete: true},
		"discrete, outside":  {A: spread(n, 0.5, 9), B: spread(m, -30, -3), Discrete: true},
	} {
		t.Run(name, func(t *testing.T) {
			rows, _ := eq.A.Dims()
			cols, _ := eq.B.Dims()
			eq.U, eq.V = ones(rows), ones(cols)
			sol, err := mateq.Sylvester(t.Context(), eq, &mateq.Options{Tol: 1e-5, Resumable: true})
			if err != nil {
				t.Fatal(err)
			}
			sol, err = mateq.Sylvester(t.Context(), eq, &mateq.Options{Resume: sol})
			confirm(t, eq, sol, err)
		})
	}
}

func TestInterlacingSpectra(t *testing.T) {
	interlacing := func(n int) mateq.SylvesterEq {
		return mateq.SylvesterEq{A: spread(n, -float64(n), -1), B: spread(n, 1.5, float64(n)+0.5), U: ones(n), V: ones(n)}
	}
	eq := interlacing(260)
	sol, err := mateq.Sylvester(t.Context(), eq, nil)
	confirm(t, eq, sol, err)

	sol, err = mateq.Sylvester(t.Context(), interlacing(beyondDense), nil)
	if !errors.Is(err, fault.ErrNotConverged) || sol != nil && sol.Residual < 1e-3 {
		t.Errorf("got %v", err)
	}
}

func TestOneSideTiny(t *testing.T) {
	const n = 1500
	rng := rand.New(rand.NewPCG(6, 6))
	a := tridiagonal(n, 0.01, 0.01, func(i int) float64 { return 5*float64(i)/n - 3 })
	e := tridiagonal(n, 0.1, 0.1, func(int) float64 { return 1 })
	nilpotent := tridiagonal(3, 0, 1, func(int) float64 { return 0 })
	for trial, b := range []mat.Matrix{scalar(0.7013), random(rng, 6, 6), affine(1, nilpotent, 4.1), random(rng, 30, 30)} {
		for variant := range 8 {
			t.Run(fmt.Sprint(trial, "/", variant), func(t *testing.T) {
				m, _ := b.Dims()
				eq := mateq.SylvesterEq{A: a, B: b, U: random(rng, n, 2), V: random(rng, m, 2), Discrete: variant&1 != 0}
				if variant&2 != 0 {
					eq.E, eq.F, eq.U, eq.V, eq.Y = e, near(rng, m, 1), nil, nil, random(rng, n, m)
				}
				if variant&4 != 0 {
					eq.A, eq.B, eq.E, eq.F = eq.B.T(), eq.A.T(), operand.T(eq.F), operand.T(eq.E)
					eq.U, eq.V, eq.Y = eq.V, eq.U, operand.T(eq.Y)
				}
				sol, err := mateq.Sylvester(t.Context(), eq, nil)
				confirm(t, eq, sol, err)
				if sol.Stats.Method == "dense" {
					t.Error("the large side was decomposed")
				}
			})
		}
	}
	eq := mateq.SylvesterEq{A: a, B: nilpotent, Y: random(rng, n, 3), Discrete: true}
	sol, err := mateq.Sylvester(t.Context(), eq, nil)
	confirm(t, eq, sol, err)
}
