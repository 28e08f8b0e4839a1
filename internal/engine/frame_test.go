package engine

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
)

func TestLeavingUndoesEntering(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 2, 7, 5000} {
		f := frame{exp: 6}
		for _, i := range random.Perm(n) {
			f.order = append(f.order, int32(i))
		}
		m := dense.Random(n, 3)
		inner := f.enter(nil, m, States)
		if got, want := inner.At(0, 2), m.At(int(f.order[0]), 2)/64; got != want {
			t.Errorf("n = %d: an entry entered as %g, want %g", n, got, want)
		}
		if err := f.leave(parallel.New(2), inner, States); err != nil || !mat.Equal(inner, m) {
			t.Errorf("n = %d: the matrix has changed (error %v)", n, err)
		}
	}
}

func TestScatterRowsWithCyclesOfAnyLength(t *testing.T) {
	const n = 20000
	rng := rand.New(rand.NewPCG(1, 1))
	for _, block := range []int{1, 2, 7, 700, n} {
		order, m := make([]int32, n), dense.New(n, 2)
		for first := 0; first < n; first += block {
			for i, to := range rng.Perm(min(block, n-first)) {
				order[first+i] = int32(first + to)
				copy(m.Row(first+i), []float64{float64(first + to), -float64(first + to)})
			}
		}
		scatterRows(parallel.New(3), m, order)
		for i := range n {
			if m.At(i, 0) != float64(i) || m.At(i, 1) != -float64(i) {
				t.Fatalf("shuffled in blocks of %d, row %d holds %v", block, i, m.Row(i))
			}
		}
	}
}
