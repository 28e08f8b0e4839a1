package peak

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// At returns the transfer function at z, or nil at a pole. It takes one dense solve, without refinement.
func (s System) At(pool *parallel.Pool, z complex128) *mat.CDense {
	n, inputs := s.B.Dims()
	parts := arnoldi.Steps(z)
	store := dense.Borrow()
	defer store.Release()
	shifted, x := store.Matrix(parts*n, parts*n), dense.New(parts*n, inputs)
	clear(shifted.Data)
	for lo := 0; lo < parts*n; lo += n {
		shifted.Sub(lo, lo+n, lo, lo+n).Copy(dense.Of(s.A))
	}
	for i := range parts * n {
		shifted.Row(i)[i] -= real(z)
		if i >= n {
			shifted.Set(i-n, i, imag(z))
			shifted.Set(i, i-n, -imag(z))
		}
	}
	x.Sub(0, n, 0, inputs).Copy(dense.Of(s.B))
	if !dense.SolveInPlace(pool, shifted, x) {
		return nil
	}
	images := [2]*mat.Dense{1: mat.NewDense(s.C.RawMatrix().Rows, inputs, nil)}
	for i := range parts {
		images[i] = kernel.Product(nil, s.C, false, x.Sub(i*n, (i+1)*n, 0, inputs).Dense(), false)
	}
	return s.fromD(func(i, j int) complex128 { return -complex(images[0].At(i, j), images[1].At(i, j)) })
}

// fromD returns D plus a complex matrix.
func (s System) fromD(plus func(i, j int) complex128) *mat.CDense {
	outputs, inputs := s.D.Dims()
	h := mat.NewCDense(outputs, inputs, nil)
	for i := range outputs {
		for j, d := range s.D.RawRowView(i) {
			h.Set(i, j, complex(d, 0)+plus(i, j))
		}
	}
	return h
}

// hessenbergAt is At for z = iω and an A in Hessenberg form, in O(n²). It eliminates the first columns of
//
//	[A − iωI  B]
//	[C        0],
//
// which leaves −C (A − iωI)⁻¹ B in the corner. Only two rows of A compete for each pivot.
func (s System) hessenbergAt(ω float64) *mat.CDense {
	a, b, c := s.A, s.B, s.C
	n, inputs := b.Dims()
	outputs, _ := c.Dims()
	rows := make([]row, 2+outputs)
	for i := range rows {
		rows[i] = row{make([]float64, n+inputs), make([]float64, n+inputs)}
	}
	load := func(r row, i int) {
		copy(r.re, a.RawRowView(i))
		copy(r.re[n:], b.RawRowView(i))
		clear(r.im)
		r.im[i] = -ω
	}
	pivot, next, corner := rows[0], rows[1], rows[2:]
	for i, r := range corner {
		copy(r.re, c.RawRowView(i))
	}
	load(pivot, 0)
	for k := range n {
		if k+1 < n {
			if load(next, k+1); math.Abs(next.re[k]) > math.Abs(pivot.re[k])+math.Abs(pivot.im[k]) {
				pivot, next = next, pivot
			}
			next.eliminate(k, pivot)
		}
		for _, r := range corner {
			r.eliminate(k, pivot)
		}
		pivot, next = next, pivot
	}
	return s.fromD(func(i, j int) complex128 { return complex(corner[i].re[n+j], corner[i].im[n+j]) })
}

// row is a complex one, in parts that the real kernels can work on.
type row struct{ re, im []float64 }

// eliminate subtracts the multiple of the pivot row that cancels entry k, from the entries after it.
func (r row) eliminate(k int, pivot row) {
	α := complex(r.re[k], r.im[k]) / complex(pivot.re[k], pivot.im[k])
	kernel.Axpy(-real(α), pivot.re[k+1:], r.re[k+1:])
	kernel.Axpy(-imag(α), pivot.re[k+1:], r.im[k+1:])
	kernel.Axpy(imag(α), pivot.im[k+1:], r.re[k+1:])
	kernel.Axpy(-real(α), pivot.im[k+1:], r.im[k+1:])
}
