package reduce_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
	"github.com/mateq/mateq/sparse"
)

// structure returns the system that is pushed at the first unknown and watched at another.
func structure(t *testing.T, m, d, k *mat.Dense, watched int) mateq.System {
	n, _ := m.Dims()
	b, c := mat.NewDense(n, 1, nil), mat.NewDense(1, n, nil)
	b.Set(0, 0, 1)
	c.Set(0, watched, 1)
	first := must(model.SecondOrder{M: m, D: d, K: k, B: b, C: c}.Model())(t)
	return mateq.System{A: first.A, E: first.E, B: first.B, C: first.C}
}

// Beyond its poles, the response of a chain from end to end is far below rounding.
func TestUndampedChainKeepsItsPoles(t *testing.T) {
	const n = 10
	stiffness := mat.NewDense(n, n, nil)
	var poles []complex128
	for i := range n {
		if stiffness.Set(i, i, 200); i > 0 {
			stiffness.Set(i, i-1, -100)
			stiffness.Set(i-1, i, -100)
		}
		poles = append(poles, complex(0, 20*math.Sin(float64(i+1)*math.Pi/(2*n+2))))
	}
	sys := structure(t, dense.Identity(n).Dense(), mat.NewDense(n, n, nil), stiffness, n-1)
	m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: 2 * n, KeepUnstable: true}))(t)
	checkPoles(t, m, 2*n, 1e-12, poles...)
	if miss := errorAt(t, sys, m, []float64{0, 1, 7, 15}); miss > 1e-13 {
		t.Errorf("the error is %g", miss)
	}
	if miss := must(reduce.Distance(t.Context(), sys, m.System(), nil))(t); miss.HInf > 1e-13 {
		t.Errorf("the distance is %+v", miss)
	}
}

// The rigid-body modes of a free beam are two double poles at 0, which rounding scatters.
func TestFreeBeamHasATrueError(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	t.Parallel()
	const elements, n = 20, 42
	for name, c := range map[string]struct{ length, rigidity, density, damping float64 }{
		"steel": {2, 2100, 3.14, 1e-5}, "silicon": {2e-4, 1.7e-12, 9.32e-8, 1e-9},
	} {
		h := c.length / elements
		assemble := func(factor float64, element ...float64) *mat.Dense {
			units, whole := []float64{1, h, 1, h}, mat.NewDense(n, n, nil)
			for at := 0; at < n-2; at += 2 {
				for k, v := range element {
					whole.RawRowView(at + k/4)[at+k%4] += factor * v * units[k/4] * units[k%4]
				}
			}
			return whole
		}
		stiffness := assemble(c.rigidity/(h*h*h), 12, 6, -12, 6, 6, 4, -6, 2, -12, -6, 12, -6, 6, 2, -6, 4)
		mass := assemble(c.density*h/420, 156, 22, 54, -13, 22, 4, 13, -3, 54, 13, 156, -22, -13, -3, -22, 4)
		sys := structure(t, mass, operand.Times(c.damping, stiffness), stiffness, n-2)
		m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: 10, KeepUnstable: true}))(t)
		checkPoles(t, m, 4, 0)
		miss := must(reduce.Distance(t.Context(), sys, m.System(), nil))(t)
		sampled := errorAt(t, sys, m, []float64{miss.Frequency})
		if miss.HInf < m.Hankel.Values[6] || miss.HInf > m.ErrorBound || math.Abs(sampled/miss.HInf-1) > 1e-6 {
			t.Errorf("%s: the error is %g, and %g when sampled; it must be between %g and %g", name, miss.HInf, sampled, m.Hankel.Values[6], m.ErrorBound)
		}
	}
}

// One block of Arnoldi's method finds only as many copies of a pole as it has columns.
func TestManyCopiesOfAPoleAreFound(t *testing.T) {
	const cells = 520
	for _, copies := range []int{9, 22} {
		t.Run(fmt.Sprint(copies), func(t *testing.T) {
			var rows, cols []int
			var values []float64
			operand.Sparse(plantWith(cells, false, 0).A).DoNonZero(func(i, j int, v float64) {
				rows, cols, values = append(rows, i), append(cols, j), append(values, v)
			})
			n := cells + copies
			sys := mateq.System{A: must(sparse.FromTriplets(n, n, rows, cols, values))(t), B: dense.Random(n, 1), C: dense.Random(1, n)}
			m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: copies + 4, KeepUnstable: true}))(t)
			checkPoles(t, m, copies, 1e-12, 0)
			if miss := errorAt(t, sys, m, []float64{0.1, 10, 1000}); miss > m.ErrorBound {
				t.Errorf("the error is %g, and the bound %g", miss, m.ErrorBound)
			}
		})
	}
}
