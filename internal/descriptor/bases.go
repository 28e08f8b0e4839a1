package descriptor

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
)

// Bases returns a V and a W whose columns span the finite right and left deflating subspaces,
// so that (WᵀA V, WᵀE V) has just the finite eigenvalues. They are columns of Pᵣ and of Pₗᵀ,
// and so keep the units and the zeros of the pencil. There must be a finite eigenvalue.
func (s *Split) Bases() (v, w *mat.Dense) {
	return s.basis(), s.T().basis()
}

// basis picks columns of Pᵣ by elimination with pivots from the diagonal. What is left after each
// step is a projector again, whose trace is its rank. So a pivot of fair size is always at
// hand, and the choice does not depend on the units.
func (s *Split) basis() *mat.Dense {
	n, _ := s.e.Dims()
	projector := s.States(dense.Identity(n).Dense())
	left, pivots := make([]float64, n), make([]bool, n)
	for i := range left {
		left[i] = projector.At(i, i)
	}
	lower, upper := dense.New(s.Finite, n), dense.New(s.Finite, n)
	for k := range s.Finite {
		best := -1
		for i, v := range left {
			if !pivots[i] && (best < 0 || math.Abs(v) > math.Abs(left[best])) {
				best = i
			}
		}
		pivots[best] = true
		column, row := mat.Col(lower.Row(k), best, projector), mat.Row(upper.Row(k), best, projector)
		for l := range k {
			kernel.Axpy(-upper.At(l, best), lower.Row(l), column)
			kernel.Axpy(-lower.At(l, best), upper.Row(l), row)
		}
		dense.Scale(1/left[best], column)
		for i := range left {
			left[i] -= column[i] * row[i]
		}
	}
	basis, k := mat.NewDense(n, s.Finite, nil), 0
	for j, chosen := range pivots {
		if chosen {
			basis.SetCol(k, mat.Col(left, j, projector))
			k++
		}
	}
	return basis
}
