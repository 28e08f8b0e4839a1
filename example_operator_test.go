package mateq_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/operator"
)

// decay is the matrix diag(−1, …, −n), known only as an operator.
type decay int

func (d decay) Dims() (int, int)    { return int(d), int(d) }
func (d decay) T() mat.Matrix       { return d }
func (d decay) At(int, int) float64 { panic("mateq reads no entry of an operator") }

func (d decay) Dim() int                       { return int(d) }
func (d decay) MulE(dst, x *mat.Dense, _ bool) { dst.Copy(x) }
func (d decay) MulA(dst, x *mat.Dense, _ bool) {
	dst.Apply(func(i, _ int, v float64) float64 { return -float64(i+1) * v }, x)
}

// Factor is never asked for an infinite σ, since E is the identity.
func (d decay) Factor(_ context.Context, σ complex128) (operator.Factorization, error) {
	return shiftedDecay(σ), nil
}

type shiftedDecay complex128

func (σ shiftedDecay) Release() {}

func (σ shiftedDecay) Solve(re, im, b *mat.Dense, _ bool) error {
	inverse := func(i int) complex128 { return 1 / (complex128(σ) - complex(float64(i+1), 0)) }
	re.Apply(func(i, _ int, v float64) float64 { return real(inverse(i)) * v }, b)
	if im != nil {
		im.Apply(func(i, _ int, v float64) float64 { return imag(inverse(i)) * v }, b)
	}
	return nil
}

// An A that is also an operator.Pencil is only multiplied, factored and solved with.
func Example_operator() {
	const n = 10000
	b := mat.NewDense(n, 1, slices.Repeat([]float64{1}, n))
	sol, err := mateq.Lyapunov(context.Background(), mateq.LyapunovEq{A: decay(n), B: b}, nil)
	if err != nil {
		log.Fatal(err)
	}
	// X(i, j) is 1/(i + j).
	fmt.Printf("%s by %s, X(1,3) = %.6f\n", sol.Status, sol.Stats.Method, mat.Dot(sol.Z.RowView(0), sol.Z.RowView(2)))
	// Output: converged by adi, X(1,3) = 0.250000
}
