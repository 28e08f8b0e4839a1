package mateq_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/model"
)

// The controllability Gramian of a heat equation with 8,000 states, as Z Zᵀ.
func ExampleLyapunov() {
	m, err := model.Generate("heat3d", 20, nil)
	if err != nil {
		log.Fatal(err)
	}
	sol, err := mateq.Lyapunov(context.Background(), mateq.LyapunovEq{A: m.A, B: m.B}, nil)
	if err != nil {
		log.Fatal(err)
	}
	rows, cols := sol.Z.Dims()
	fmt.Println(sol.Status, sol.Residual <= mateq.DefaultTol)
	fmt.Println(rows, "rows, fewer than 20 columns:", cols < 20)
	// Output:
	// converged true
	// 8000 rows, fewer than 20 columns: true
}

// A X + X B + Y = 0, with a full right-hand side.
func ExampleSylvester() {
	sol, err := mateq.Sylvester(context.Background(), mateq.SylvesterEq{
		A: mat.NewDense(2, 2, []float64{1, 2, 0, 3}),
		B: mat.NewDense(1, 1, []float64{1}),
		Y: mat.NewDense(2, 1, []float64{-6, -8}),
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", mat.Formatted(sol.X))
	// Output:
	// ⎡1.000⎤
	// ⎣2.000⎦
}
