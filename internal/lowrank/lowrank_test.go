package lowrank

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

func gaussian(r *rand.Rand, rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return r.NormFloat64() }, m)
	return m
}

func TestSketchKeepsCoordinateSubspaces(t *testing.T) {
	const n, k = 20000, 200
	for _, stride := range []int{1, 64, 97} {
		x := mat.NewDense(n, k, nil)
		for j := range k {
			x.Set(j*stride, j, 1)
		}
		if cond := mat.Cond(dense.R(nil, NewSketcher(n, k).Apply(nil, x)), 2); cond > 6 {
			t.Errorf("stride %d: condition %g", stride, cond)
		}
	}
}

// The modes of weakly coupled parts lie on a few rows each, far apart.
func TestSketchKeepsScatteredRowsApart(t *testing.T) {
	const k = 300
	r := rand.New(rand.NewPCG(3, 3))
	for n := 30000; n < 30008; n++ {
		s, x, sketches := NewSketcher(n, 1), mat.NewDense(n, 1, nil), []*mat.Dense{}
		for _, i := range r.Perm(n)[:k] {
			x.Set(i, 0, 1)
			sketches = append(sketches, s.Apply(nil, x))
			x.Set(i, 0, 0)
		}
		if cond := mat.Cond(dense.R(nil, dense.Join(sketches...)), 2); !(cond < 6) {
			t.Errorf("n = %d: condition %g", n, cond)
		}
	}
}

func TestGradeFindsTinySingularValues(t *testing.T) {
	const k = 70
	r := rand.New(rand.NewPCG(1, 1))
	u, _ := dense.QR(nil, gaussian(r, 300, k))
	w, _ := dense.QR(nil, gaussian(r, k, k))
	values := make([]float64, k)
	for j := range values {
		values[j] = math.Pow(10, -float64(j)/5)
	}
	_, graded := grade(nil, kernel.Product(nil, dense.ScaledColumns(u, values, 1), false, w, true))
	for j, size := range dense.ColumnNorms(graded) {
		if size < values[j]/2 || size > 2*values[j] {
			t.Errorf("column %d has size %g, want %g", j, size, values[j])
		}
	}
}

// A single column takes another way through the sketcher than a block does.
func TestSketchOfAColumnIsThatOfItsBlock(t *testing.T) {
	const n = 21003
	x, s := gaussian(rand.New(rand.NewPCG(1, 1)), n, 3), NewSketcher(n, 10)
	block, column := s.Apply(nil, x), s.Apply(parallel.New(3), mat.DenseCopyOf(dense.Columns(x, 1, 2)))
	if !mat.EqualApprox(column, dense.Columns(block, 1, 2), 1e-12) {
		t.Error("the sketches differ")
	}
	if ratio := mat.Norm(column, 2) / mat.Norm(dense.Columns(x, 1, 2), 2); math.Abs(ratio-1) > 0.1 {
		t.Errorf("the length has changed by the factor %g", ratio)
	}
}

func TestSolveInSpan(t *testing.T) {
	const n = 5000
	r, rates := rand.New(rand.NewPCG(2, 2)), make([]float64, n)
	for i := range rates {
		rates[i] = math.Exp(8 * r.Float64())
	}
	sum := Sum{Sketchers: [2]*Sketcher{NewSketcher(n, 10)}}
	repeated := gaussian(r, n, 2)
	for _, v := range []*mat.Dense{repeated, gaussian(r, n, 1), repeated, mat.NewDense(n, 1, nil)} {
		sum.Terms = append(sum.Terms, Term{Weight: -4, Left: Block{V: v, A: sum.Sketchers[0].Apply(nil, dense.ScaledRows(v, rates, 1))}})
	}
	var want mat.Dense
	want.Mul(dense.Join(repeated, sum.Terms[1].Left.V), gaussian(r, 3, 2))
	b := dense.ScaledRows(&want, rates, 1)
	if got := sum.SolveInSpan(nil, 0, b, 1); got == nil || !mat.EqualApprox(got, &want, 1e-9) {
		t.Error("a solution in the span is not found")
	}
	if sum.SolveInSpan(nil, 0, b, 1e-9) != nil {
		t.Error("the limit on time is not kept")
	}
}
