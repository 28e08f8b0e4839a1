// Package arnoldi builds orthonormal bases of Krylov spaces, and projects a
// pencil on them.
package arnoldi

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

const (
	// DeflationTol is the length below which what one pass of Gram–Schmidt leaves of
	// a unit vector is rounding error, and is dropped.
	DeflationTol = 1e-13
	// A vector that loses more than this in the second pass was rounding error
	// inside the space.
	secondPassTol = 0.1
)

// Basis is an n×k matrix Q with orthonormal columns that grows by blocks.
type Basis struct {
	pool *parallel.Pool
	n, k int
	data []float64 // Qᵀ, so that each vector is contiguous and new ones go last.

	split *descriptor.Split // If set, the basis stays in the finite modes.

	// Fresh pages cost more than the arithmetic on them, so the tall temporaries
	// of a step are kept for the next.
	work [4][]float64
}

// NewBasis returns an empty basis of vectors of length n.
func NewBasis(pool *parallel.Pool, n int) *Basis { return &Basis{pool: pool, n: n} }

// BasisFor returns an empty basis of states of p. If its E is singular, the basis stays in the
// finite modes.
func BasisFor(pool *parallel.Pool, p operator.Pencil) *Basis {
	return &Basis{pool: pool, n: p.Dim(), split: descriptor.Of(p)}
}

// Room returns the most vectors that the basis can hold.
func (b *Basis) Room() int {
	if b.split != nil {
		return b.split.Finite
	}
	return b.n
}

// Restore makes the orthonormal columns of q the basis.
func (b *Basis) Restore(q *mat.Dense) {
	b.k = 0
	_, k := q.Dims()
	b.place(q)
	b.k = k
}

// Len returns k.
func (b *Basis) Len() int { return b.k }

// Truncate keeps the first k vectors.
func (b *Basis) Truncate(k int) { b.k = k }

// Reserve makes room for k vectors in all.
func (b *Basis) Reserve(k int) {
	if k*b.n > len(b.data) {
		grown := memory.Raw(b.grownRoom(k) * b.n)
		copy(grown, b.data[:b.k*b.n])
		b.data = grown
	}
}

// grownRoom returns how many vectors the storage holds once it has grown for k. The old
// and the new storage are alive at once, so it grows by no more than half.
func (b *Basis) grownRoom(k int) int { return max(k, min(3*b.k/2, b.n)) }

// Bytes returns the storage of the basis, and how much more it needs for a moment to
// take in a number of vectors.
func (b *Basis) Bytes(more int) (held, growth int64) {
	held = 8 * int64(len(b.data))
	for _, w := range b.work {
		held += 8 * int64(len(w))
	}
	if k := min(b.k+more, b.n); k*b.n > len(b.data) {
		growth = 8 * int64(b.grownRoom(k)) * int64(b.n)
	}
	return held, growth
}

// Rows returns a view of Q's columns lo..hi−1 as the rows of a matrix.
func (b *Basis) Rows(lo, hi int) *mat.Dense {
	return mat.NewDense(hi-lo, b.n, b.data[lo*b.n:hi*b.n])
}

// Columns returns a copy of Q's columns lo..hi−1.
func (b *Basis) Columns(lo, hi int) *mat.Dense {
	return b.columnsInto(memory.Dense(b.n, hi-lo), lo)
}

// columnsInto fills dst with the columns from lo on, and returns it.
func (b *Basis) columnsInto(dst *mat.Dense, lo int) *mat.Dense {
	transpose(b.pool, dst, b.Rows(lo, lo+dst.RawMatrix().Cols))
	return dst
}

// scratch returns an n×cols matrix of any content, good until the next call for
// the same slot.
func (b *Basis) scratch(slot, cols int) *mat.Dense {
	if len(b.work[slot]) < b.n*cols {
		b.work[slot] = memory.Aligned(b.n * cols)
	}
	return mat.NewDense(b.n, cols, b.work[slot][:b.n*cols])
}

// apply is Apply with its result in a scratch slot.
func (b *Basis) apply(slot int, multiply func(dst, x *mat.Dense, trans bool), x *mat.Dense, trans bool) *mat.Dense {
	dst := b.scratch(slot, x.RawMatrix().Cols)
	multiply(dst, x, trans)
	return dst
}

// Lift returns Q y, where Q is cut to as many columns as y has rows.
func (b *Basis) Lift(y *mat.Dense) *mat.Dense {
	k, _ := y.Dims()
	return kernel.Product(b.pool, b.Rows(0, k), true, y, false)
}

// Project returns Qᵀ x.
func (b *Basis) Project(x *mat.Dense) *mat.Dense {
	return kernel.Product(b.pool, b.Rows(0, b.k), false, x, false)
}

// Add extends the basis by the columns of w, in order, and returns how many
// brought a new direction. Columns that are not finite bring none. It uses
// block classical Gram–Schmidt twice, so most of the work is matrix products.
func (b *Basis) Add(w *mat.Dense) int {
	count := b.add(w)
	if b.split == nil || count == 0 {
		return count
	}
	// Orthogonalization magnifies the rounding errors, in the infinite modes too.
	b.k -= count
	return b.add(b.split.States(b.Columns(b.k, b.k+count)))
}

func (b *Basis) add(w *mat.Dense) int {
	_, count := w.Dims()
	b.place(w)
	b.pool.For(count, func(j int) { normalize(b.vector(b.k + j)) })
	for _, tol := range []float64{DeflationTol, secondPassTol} {
		if count > 0 && b.k > 0 {
			old, block := b.Rows(0, b.k), b.Rows(b.k, b.k+count)
			kernel.Mul(b.pool, block, -1, kernel.Product(b.pool, old, false, block, true), true, old, false, 1)
		}
		count = b.orthonormalize(count, tol)
	}
	b.k += count
	return count
}

// place copies the columns of w behind the basis.
func (b *Basis) place(w *mat.Dense) {
	_, count := w.Dims()
	b.Reserve(b.k + count)
	transpose(b.pool, b.Rows(b.k, b.k+count), w)
}

func (b *Basis) vector(j int) []float64 { return b.data[j*b.n : (j+1)*b.n] }

// orthonormalize runs modified Gram–Schmidt on the count vectors behind the
// basis, closes the gaps left by those shorter than tol, and returns how many
// remain.
func (b *Basis) orthonormalize(count int, tol float64) (kept int) {
	for j := range count {
		v := b.vector(b.k + j)
		length := math.Sqrt(kernel.Dot(v, v))
		if !(length > tol) || b.k+kept == b.Room() {
			continue
		}
		q, scale := b.vector(b.k+kept), 1/length
		for i, x := range v {
			q[i] = x * scale
		}
		kept++
		pool := b.pool
		if b.n < parallelRows {
			pool = nil
		}
		pool.For(count-j-1, func(i int) {
			later := b.vector(b.k + j + 1 + i)
			kernel.Axpy(-kernel.Dot(q, later), q, later)
		})
	}
	return kept
}

// normalize scales v to length 1, or zeroes it if it cannot.
func normalize(v []float64) {
	if scale := 1 / dense.Length(v); scale > 0 && scale <= math.MaxFloat64 {
		dense.Scale(scale, v)
	} else {
		clear(v)
	}
}

// Vectors this long are worth sharing among threads.
const parallelRows = 8192

// transpose sets dst to srcᵀ, in tiles that stay in the cache.
func transpose(pool *parallel.Pool, dst, src *mat.Dense) {
	const tile = 2048
	d, s := dst.RawMatrix(), src.RawMatrix()
	tiles := func(r0, r1, c0, c1 int) {
		kernel.Transpose(r1-r0, c1-c0, nil, d.Data[c0*d.Stride+r0:], d.Stride, s.Data[r0*s.Stride+c0:], s.Stride)
	}
	if s.Rows >= s.Cols {
		pool.Ranges(s.Rows, tile, func(lo, hi int) { tiles(lo, hi, 0, s.Cols) })
	} else {
		pool.Ranges(s.Cols, tile, func(lo, hi int) { tiles(0, s.Rows, lo, hi) })
	}
}
