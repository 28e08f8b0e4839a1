package sparse_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/sparse"
)

func ExamplePencil() {
	a, err := sparse.FromTriplets(2, 2, []int{0, 0, 1}, []int{0, 1, 1}, []float64{-1, 2, -3})
	if err != nil {
		log.Fatal(err)
	}
	p, err := sparse.NewPencil(a, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	f, err := p.Factor(context.Background(), -1) // A − I
	if err != nil {
		log.Fatal(err)
	}
	defer f.Release()
	x := mat.NewDense(2, 1, nil)
	if err := f.Solve(x, nil, mat.NewDense(2, 1, []float64{2, -8}), false); err != nil {
		log.Fatal(err)
	}
	fmt.Println(x.RawMatrix().Data)
	// Output: [1 2]
}
