package adi_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/sparse"
)

func ExampleLyapunov() {
	m, err := model.Generate("heat3d", 10, nil)
	if err != nil {
		log.Fatal(err)
	}
	p, err := sparse.NewPencil(sparse.FromMatrix(m.A), nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	// Three shifts of our own, factored once and used in turn.
	sol, err := adi.Lyapunov(context.Background(), p, m.B, nil, &adi.Options{Shifts: []complex128{-50, -200, -800}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(sol.Status, "with", sol.Stats.Factorizations, "factorizations")
	// Output: converged with 3 factorizations
}
