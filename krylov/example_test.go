package krylov_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/sparse"
)

// With A = −diag(1, …, n) and b all ones, X(i,j) is 1/(i+j).
func Example() {
	const n = 500
	a, b := mat.NewDiagDense(n, nil), mat.NewDense(n, 1, nil)
	for i := range n {
		a.SetDiag(i, -float64(i+1))
		b.Set(i, 0, 1)
	}
	p, err := sparse.NewPencil(sparse.FromMatrix(a), nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()

	sol, err := krylov.Lyapunov(ctx, p, b, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, X(1,3) = %.6f\n", sol.Status, mat.Dot(sol.Z.RowView(0), sol.Z.RowView(2)))

	optimal, err := krylov.PseudoH2(ctx, p, b, &krylov.H2Options{Count: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3g\n", optimal.Shifts)
	// Output:
	// converged, X(1,3) = 0.250000
	// [(-4.23+0i) (-47+0i) (-279+0i)]
}
