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
		inner := f.enter(m, States)
		if got, want := inner.At(0, 2), m.At(int(f.order[0]), 2)/64; got != want {
			t.Errorf("n = %d: an entry entered as %g, want %g", n, got, want)
		}
		if err := f.leave(parallel.New(2), inner, States); err != nil || !mat.Equal(inner, m) {
			t.Errorf("n = %d: the matrix has changed (error %v)", n, err)
		}
	}
}
