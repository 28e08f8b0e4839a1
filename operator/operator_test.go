package operator_test

import (
	"testing"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// inheriting has the method Reorder only by embedding.
type inheriting struct{ *sparse.Pencil }

func TestReorderKeepsWrappersInPlace(t *testing.T) {
	m, err := model.Generate("convdiff2d", 6, nil)
	if err != nil {
		t.Fatal(err)
	}
	p, err := sparse.NewPencil(sparse.FromMatrix(m.A), nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	if q, order, err := operator.Reorder(t.Context(), inheriting{p}); q != (inheriting{p}) || order != nil || err != nil {
		t.Errorf("a wrapper became %T, with the order %v and the error %v", q, order, err)
	}
	q, order, err := operator.Reorder(t.Context(), operator.Transpose(p))
	if err != nil || len(order) != p.Dim() {
		t.Fatalf("the order is %v, with the error %v", order, err)
	}
	got := dense.Apply(q.MulA, dense.Identity(p.Dim()).Dense(), false)
	for i, row := range order {
		for j, col := range order {
			if want := m.A.At(int(col), int(row)); got.At(i, j) != want {
				t.Fatalf("entry (%d, %d) is %g, want %g", i, j, got.At(i, j), want)
			}
		}
	}
}
