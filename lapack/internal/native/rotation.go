// Package native holds the eigenvalue and singular value decompositions that
// are written in Go, on the SIMD kernels. They overwrite their arguments, which
// must be finite and scaled well away from overflow and underflow.
//
// Transformations are gathered in transposed matrices, named qt, zt and so on,
// so that they act on contiguous rows.
package native

import (
	"math"
	"slices"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

const (
	eps = dense.Eps

	// An iteration fails after this many sweeps for one eigenvalue.
	maxSweeps = 300
	// After this many, it gives up on relative accuracy in a graded matrix, and
	// neglects whatever is small beside the norm.
	patientSweeps = 12
	// The reflectors in one block.
	panel = 32
	// Up to this order, reflectors are applied one at a time.
	unblocked = 32
)

// givens returns the rotation for which c·f + s·g = r and c·g − s·f = 0.
func givens(f, g float64) (c, s, r float64) {
	if g == 0 {
		return 1, 0, f
	}
	if sum := f*f + g*g; sum > 0x1p-900 && sum < 0x1p900 {
		r = math.Sqrt(sum)
		return f / r, g / r, r
	}
	most := max(math.Abs(f), math.Abs(g))
	f, g = f/most, g/most
	r = math.Sqrt(f*f + g*g)
	return f / r, g / r, r * most
}

// rotateColumns rotates columns j and j+1 in the first rows of a.
func rotateColumns(a dense.View, rows, j int, c, s float64) {
	for at := j; rows > 0; rows, at = rows-1, at+a.Stride {
		p := a.Data[at : at+2 : at+2]
		p[0], p[1] = c*p[0]+s*p[1], c*p[1]-s*p[0]
	}
}

// rotor gathers rotations of neighbouring rows, and applies many at a time to
// strips of columns that fit the cache. It ignores them if it has no matrix.
type rotor struct {
	pool    *parallel.Pool
	of      dense.View
	pending []rotation
}

type rotation struct {
	row  int
	c, s float64
}

func (r *rotor) rotate(row int, c, s float64) {
	if r.of.Empty() {
		return
	}
	if r.of.Rows <= 2*unblocked { // It all fits the cache.
		kernel.Rot(r.of.Row(row), r.of.Row(row+1), c, s)
		return
	}
	if r.pending == nil {
		r.pending = make([]rotation, 0, 32*r.of.Rows)
	}
	if r.pending = append(r.pending, rotation{row, c, s}); len(r.pending) == cap(r.pending) {
		r.flush()
	}
}

func (r *rotor) flush() {
	if len(r.pending) == 0 {
		return
	}
	const stripEntries = 1 << 16
	strips := (r.of.Rows*r.of.Cols + stripEntries - 1) / stripEntries
	width := max(128, (r.of.Cols/strips+8)&^7)
	r.pool.Ranges(r.of.Cols, width, func(lo, hi int) {
		strip := r.of.Sub(0, r.of.Rows, lo, hi)
		for _, g := range r.pending {
			kernel.Rot(strip.Row(g.row), strip.Row(g.row+1), g.c, g.s)
		}
	})
	r.pending = r.pending[:0]
}

// gather returns the transposed product of the reflectors whose vectors are in
// the rows of v. The vector in row k starts at column k+offset; what precedes it
// may be cleared.
func gather(pool *parallel.Pool, v dense.View, tau []float64, offset int) dense.View {
	n := v.Cols
	qt := dense.Identity(n)
	for hi := len(tau); hi > 0; {
		if first := hi - 1 + offset; n <= unblocked {
			hi--
			reflectRows(qt.Sub(first, n, first, n), v.Row(hi)[first:], tau[hi])
			continue
		}
		lo := max(0, hi-panel)
		h := dense.Reflectors{V: v.Sub(lo, hi, lo+offset, n), T: dense.New(hi-lo, hi-lo)}
		for i := range hi - lo {
			clear(h.V.Row(i)[:i])
			h.T.Set(i, i, tau[lo+i])
		}
		h.Link(pool)
		h.Right(pool, qt.Sub(lo+offset, n, lo+offset, n), true)
		hi = lo
	}
	return qt
}

// reflectRows multiplies a from the right by I − tau·v vᵀ.
func reflectRows(a dense.View, v []float64, tau float64) {
	for i := range a.Rows {
		row := a.Row(i)
		kernel.Axpy(-tau*kernel.Dot(v, row), v, row)
	}
}

// sortValues sorts values by compare, and returns the old place of each.
func sortValues(values []float64, compare func(a, b float64) int) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return compare(values[i], values[j]) })
	slices.SortStableFunc(values, compare)
	return order
}

// columns returns the matrix whose columns are the rows of vt, in that order.
func columns(vt dense.View, order []int) dense.View {
	if vt.Empty() {
		return vt
	}
	sorted := dense.New(vt.Rows, vt.Cols)
	for i, from := range order {
		copy(sorted.Row(i), vt.Row(from))
	}
	vt.CopyTransposed(sorted)
	return vt
}

// activeBlock returns the first row of the unreduced block that ends in row hi,
// for a matrix with diagonal d and off-diagonal e whose norm is about norm.
func activeBlock(d, e []float64, hi, sweeps int, norm float64) int {
	floor := eps * eps * norm
	if sweeps > patientSweeps {
		floor = eps * norm
	}
	for lo := hi; lo > 0; lo-- {
		if x := math.Abs(e[lo-1]); x <= floor || x <= eps/2*(math.Abs(d[lo-1])+math.Abs(d[lo])) {
			e[lo-1] = 0
			return lo
		}
	}
	return 0
}
