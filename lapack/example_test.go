package lapack_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/lapack"
)

// One decomposition serves an equation and its transpose.
func Example() {
	ctx := context.Background()
	a := mat.NewDense(2, 2, []float64{-1, 2, 0, -3})
	y := mat.NewDiagDense(2, []float64{1, 1})
	s, err := lapack.NewSchur(ctx, a, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range []*lapack.Schur{s, s.Transpose()} {
		x, _, err := lapack.Lyapunov(ctx, s, y, nil)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.4f\n", mat.Formatted(x))
	}
	// Output:
	// ⎡0.6667  0.0833⎤
	// ⎣0.0833  0.1667⎦
	// ⎡0.5000  0.2500⎤
	// ⎣0.2500  0.3333⎦
}
