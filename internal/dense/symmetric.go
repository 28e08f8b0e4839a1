package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/parallel"
)

// SymmetricProduct sets c to alpha·aᵀb if inner is set, and else to alpha·a bᵀ.
// The product must be symmetric: half of it is computed, and then mirrored.
func SymmetricProduct(pool *parallel.Pool, c View, alpha float64, a, b View, inner bool) {
	const band = 128 // Narrower blocks skip more of the product; wider ones multiply faster.
	block := func(i0, i1, j0, j1 int) {
		if inner {
			Mul(pool, c.Sub(i0, i1, j0, j1), alpha, a.Sub(0, a.Rows, i0, i1), true, b.Sub(0, b.Rows, j0, j1), false, 0)
		} else {
			Mul(pool, c.Sub(i0, i1, j0, j1), alpha, a.Sub(i0, i1, 0, a.Cols), false, b.Sub(j0, j1, 0, b.Cols), true, 0)
		}
	}
	var triangle func(lo, hi int)
	triangle = func(lo, hi int) {
		if hi-lo <= band {
			block(lo, hi, lo, hi)
			return
		}
		mid := (lo + hi) / 2 &^ 7
		block(lo, mid, mid, hi)
		triangle(lo, mid)
		triangle(mid, hi)
	}
	triangle(0, c.Rows)
	c.Pairs(1, 0)
}

// SemidefiniteFactor returns a Z with Z Zᵀ = X, by Cholesky's method with pivoting, or its first
// columns if there would be more than the given number. With the diagonal scaled to 1 for the
// choice of pivots, each entry keeps its own accuracy. It has at least one column.
func SemidefiniteFactor(x View, most int) *mat.Dense {
	const noise = 0x1p-50
	n := x.Rows
	// Row k of zt is column k of Z, and left is the share of each diagonal entry that Z lacks.
	zt, left, rank := New(max(1, most), n), make([]float64, n), 0
	for i := range left {
		if x.At(i, i) > 0 {
			left[i] = 1
		}
	}
	for ; rank < most; rank++ {
		pivot := floats.MaxIdx(left)
		if !(left[pivot] > noise) {
			break
		}
		column := zt.Sub(rank, rank+1, 0, n)
		column.Copy(x.Sub(pivot, pivot+1, 0, n))
		Mul(nil, column, -1, zt.Sub(0, rank, pivot, pivot+1), true, zt.Sub(0, rank, 0, n), false, 1)
		root := math.Sqrt(left[pivot] * x.At(pivot, pivot))
		for i, v := range column.Row(0) {
			if v /= root; left[i] == 0 { // An earlier pivot, or a row of zeros.
				v = 0
			} else if left[i] -= v / x.At(i, i) * v; left[i] == 0 {
				left[i] = -1
			}
			column.Set(0, i, v)
		}
		column.Set(0, pivot, root)
		left[pivot] = 0
	}
	return zt.Sub(0, max(1, rank), 0, n).Transposed().Dense()
}
