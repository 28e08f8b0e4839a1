package sparse_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/sparse"
)

func TestCSRAgainstDense(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 5))
		rows, cols := 1+r.IntN(6), 1+r.IntN(6)
		var list triplets
		want := mat.NewDense(rows, cols, nil)
		add := func(i, j int, v float64) {
			list.add(i, j, v)
			want.Set(i, j, want.At(i, j)+v)
		}
		for range r.IntN(12) {
			i, j, v := r.IntN(rows), r.IntN(cols), float64(r.IntN(3)-1)
			if add(i, j, v); rows == cols && r.IntN(8) > 0 {
				add(j, i, v)
			}
		}
		m := must(sparse.FromTriplets(rows, cols, list.i, list.j, list.v))
		if !mat.Equal(m, want) || !mat.Equal(sparse.FromMatrix(m.T()), want.T()) || !mat.Equal(sparse.FromMatrix(want), want) {
			t.Fatalf("seed %d: wrong entries", seed)
		}
		if m.IsSymmetric() != mat.Equal(want, want.T()) {
			t.Fatalf("seed %d: wrong symmetry", seed)
		}
		for trans, op := range map[bool]mat.Matrix{false: want, true: want.T()} {
			_, inner := op.Dims()
			x := randomBlock(r, inner, 1+r.IntN(20))
			var got, product mat.Dense
			m.Mul(&got, x, trans)
			if product.Mul(op, x); !mat.EqualApprox(&got, &product, 1e-13) {
				t.Fatalf("seed %d: wrong product", seed)
			}
		}
	}
}

func TestCSRRefusesBadStructure(t *testing.T) {
	failure := func(_ *sparse.CSR, err error) error { return err }
	for i, err := range []error{
		failure(sparse.FromTriplets(2, 2, []int{2}, []int{0}, []float64{1})),
		failure(sparse.FromTriplets(2, 2, []int{0}, []int{-1}, []float64{1})),
		failure(sparse.FromTriplets(2, 2, []int{0}, nil, []float64{1})),
		failure(sparse.FromTriplets(-1, 2, nil, nil, nil)),
		failure(sparse.NewCSR(1, 2, []int{0, 2}, []int32{1, 1}, []float64{1, 1})),
		failure(sparse.NewCSR(1, 2, []int{0, 1}, []int32{2}, []float64{1})),
		failure(sparse.NewCSR(2, 2, []int{0, 2, 1}, []int32{0}, []float64{1})),
	} {
		if !errors.Is(err, fault.ErrInput) {
			t.Errorf("case %d: got %v", i, err)
		}
	}
}

func TestMatricesOfAReorderedPencil(t *testing.T) {
	a, e := generated("fem2d", 9)
	q, order, err := must(sparse.NewPencil(a, e, nil)).Reordered(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	movedA, movedE := q.Matrices()
	for i, row := range order {
		for j, col := range order {
			if movedA.At(i, j) != a.At(int(row), int(col)) || movedE.At(i, j) != e.At(int(row), int(col)) {
				t.Fatalf("entry (%d, %d) differs", i, j)
			}
		}
	}
}
