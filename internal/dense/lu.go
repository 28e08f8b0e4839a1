package dense

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// Up to this order, elimination and substitution use no matrix products.
const luLeaf = 8

// Solve returns the x of a x = b, by LU factorization with partial pivoting. A
// zero pivot, or an x that is not finite, is a fault.ErrSingular.
func Solve(pool *parallel.Pool, a, b *mat.Dense) (*mat.Dense, error) {
	av, bv := Of(a), Of(b)
	n := av.Rows
	if av.Cols != n || bv.Rows != n {
		return nil, fault.Errorf(fault.ErrInput, "cannot solve a %d×%d system for %d×%d right-hand sides",
			n, av.Cols, bv.Rows, bv.Cols)
	}
	if x := bv.Clone(); SolveInPlace(pool, av.Clone(), x) {
		return x.Dense(), nil
	}
	return nil, fault.Errorf(fault.ErrSingular, "a %d×%d matrix is singular to working precision", n, n)
}

// SolveInPlace is Solve, but overwrites b with x, and a too. It reports whether it has succeeded.
func SolveInPlace(pool *parallel.Pool, a, b View) bool {
	const wide = 256 // From so many columns on, it pays to give each thread its own.
	if !eliminate(pool, a, b, 0, a.Rows) {
		return false
	}
	parts, within := 1, pool
	if b.Cols >= wide && a.Rows >= wide {
		parts, within = min(pool.Threads(), 2*b.Cols/wide), nil
	}
	pool.For(parts, func(i int) {
		part := b.Sub(0, b.Rows, b.Cols*i/parts, b.Cols*(i+1)/parts)
		forward(within, a, part)
		backward(within, a, part)
	})
	return b.MaxAbs() <= math.MaxFloat64
}

// eliminate factors columns lo..hi−1 of a, and exchanges the rows of b along
// with those of a. It reports whether it found a pivot for each.
func eliminate(pool *parallel.Pool, a, b View, lo, hi int) bool {
	n := a.Rows
	if hi-lo > luLeaf {
		mid := (lo + hi) / 2
		if !eliminate(pool, a, b, lo, mid) {
			return false
		}
		u := a.Sub(lo, mid, mid, hi)
		forward(pool, a.Sub(lo, mid, lo, mid), u)
		Mul(pool, a.Sub(mid, n, mid, hi), -1, a.Sub(mid, n, lo, mid), false, u, false, 1)
		return eliminate(pool, a, b, mid, hi)
	}
	for j := lo; j < hi; j++ {
		best := j
		for i := j + 1; i < n; i++ {
			if math.Abs(a.At(i, j)) > math.Abs(a.At(best, j)) {
				best = i
			}
		}
		if a.At(best, j) == 0 {
			return false
		}
		a.SwapRows(j, best)
		b.SwapRows(j, best)
		pivot := a.Row(j)[j:hi]
		for i := j + 1; i < n; i++ {
			row := a.Row(i)[j:hi]
			row[0] /= pivot[0]
			for k := 1; k < len(row); k++ {
				row[k] -= row[0] * pivot[k]
			}
		}
	}
	return true
}

// SwapRows exchanges two rows.
func (v View) SwapRows(i, j int) {
	if i == j || v.Empty() {
		return
	}
	x, y := v.Row(i), v.Row(j)
	for k := range x {
		x[k], y[k] = y[k], x[k]
	}
}

// forward divides b from the left by the unit lower triangle of l.
func forward(pool *parallel.Pool, l, b View) {
	n := l.Rows
	if n > luLeaf {
		top, bottom := b.Sub(0, n/2, 0, b.Cols), b.Sub(n/2, n, 0, b.Cols)
		forward(pool, l.Sub(0, n/2, 0, n/2), top)
		Mul(pool, bottom, -1, l.Sub(n/2, n, 0, n/2), false, top, false, 1)
		forward(pool, l.Sub(n/2, n, n/2, n), bottom)
		return
	}
	for i := range n {
		for j := range i {
			kernel.Axpy(-l.At(i, j), b.Row(j), b.Row(i))
		}
	}
}

// backward divides b from the left by the upper triangle of u.
func backward(pool *parallel.Pool, u, b View) {
	n := u.Rows
	if n > luLeaf {
		top, bottom := b.Sub(0, n/2, 0, b.Cols), b.Sub(n/2, n, 0, b.Cols)
		backward(pool, u.Sub(n/2, n, n/2, n), bottom)
		Mul(pool, top, -1, u.Sub(0, n/2, n/2, n), false, bottom, false, 1)
		backward(pool, u.Sub(0, n/2, 0, n/2), top)
		return
	}
	for i := n - 1; i >= 0; i-- {
		row := b.Row(i)
		for j := i + 1; j < n; j++ {
			kernel.Axpy(-u.At(i, j), b.Row(j), row)
		}
		for k := range row {
			row[k] /= u.At(i, i)
		}
	}
}
