package lowrank

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// This file multiplies a tall factor by small matrices. It gathers the blocks a few rows at a
// time, so that the product is one deep one.

const gathered, taskRows = 48, 1536

func (f tall) rows() int { return f.blocks[0].V.RawMatrix().Rows }

// packed returns t with the scales of the factor's columns, ready for many products.
func (f tall) packed(t *mat.Dense) kernel.Packed {
	return kernel.NewPacked(dense.ScaledRows(t, f.scales, 1))
}

// visit gathers the rows from..to−1, without their scales, and hands them to body in pieces.
// Entry (i, j) of a piece is a[i·row + j·col].
func (f tall) visit(pool *parallel.Pool, from, to int, body func(first, count int, a []float64, row, col int)) {
	k := len(f.scales)
	height, row, col := gathered, k, 1
	if !slices.ContainsFunc(f.blocks, func(b Block) bool { return b.V.RawMatrix().Stride > 1 }) {
		// Single columns are copied as they lie, in runs that a prefetcher can follow. The gap
		// keeps them from sharing their places in the cache.
		const run, gap = taskRows / 4, 8
		height, row, col = run, 1, run+gap
	}
	buffers := sync.Pool{New: func() any { return new(memory.Raw(max(height, col) * k)) }}
	pool.Ranges(to-from, taskRows, func(lo, hi int) {
		buffer := buffers.Get().(*[]float64)
		defer buffers.Put(buffer)
		for i := from + lo; i < from+hi; i += height {
			count, at := min(height, from+hi-i), 0
			for _, block := range f.blocks {
				v := block.V.RawMatrix()
				kernel.Copy(count, v.Cols, (*buffer)[at*col:], row, v.Data[i*v.Stride:], v.Stride)
				at += v.Cols
			}
			for first := 0; first < count; first += gathered {
				body(i+first, min(gathered, count-first), (*buffer)[first*row:], row, col)
			}
		}
	})
}

// whole returns the factor itself.
func (f tall) whole(pool *parallel.Pool) *mat.Dense {
	out := memory.RawDense(f.rows(), len(f.scales))
	memory.Touch(pool, out.RawMatrix().Data)
	f.visit(pool, 0, f.rows(), func(first, count int, a []float64, row, col int) {
		for i := range count {
			to := out.RawRowView(first + i)
			for j, scale := range f.scales {
				to[j] = scale * a[i*row+j*col]
			}
		}
	})
	return out
}

// times returns the factor times each of the matrices. With spend, it gives the pages of the
// blocks back to the system as it goes, so the products take little more memory than the blocks did.
func (f tall) times(pool *parallel.Pool, spend bool, matrices ...*mat.Dense) (products []*mat.Dense) {
	const waves = 16 // The two overlap by the rows of one wave.
	n, wave := f.rows(), f.rows()
	if spend {
		wave = (n/waves/taskRows/pool.Threads() + 1) * taskRows * pool.Threads()
	}
	var operands []kernel.Packed
	for _, t := range matrices {
		operands, products = append(operands, f.packed(t)), append(products, memory.RawDense(n, dense.Width(t)))
	}
	for from := 0; from < n; from += wave {
		to := min(n, from+wave)
		for _, p := range products {
			memory.Touch(pool, p.RawMatrix().Data[from*dense.Width(p):to*dense.Width(p)])
		}
		f.visit(pool, from, to, func(first, count int, a []float64, row, col int) {
			for i, p := range products {
				operands[i].Apply(count, a, row, col, p.RawMatrix().Data[first*dense.Width(p):], dense.Width(p))
			}
		})
		if spend {
			pool.For(len(f.blocks), func(i int) {
				v := f.blocks[i].V.RawMatrix()
				memory.Discard(v.Data[:to*v.Cols])
			})
		}
	}
	return products
}

// gram returns Yᵀ Y for the factor times t, which has few columns.
func (f tall) gram(pool *parallel.Pool, t *mat.Dense) *mat.Dense {
	operand, w := f.packed(t), dense.Width(t)
	// Each task has a sum, and room for its rows of Y.
	size := (w + gathered) * w
	parts := make([]float64, (f.rows()+taskRows-1)/taskRows*size)
	f.visit(pool, 0, f.rows(), func(first, count int, a []float64, row, col int) {
		sum := parts[first/taskRows*size:]
		y := sum[w*w:]
		operand.Apply(count, a, row, col, y, w)
		kernel.Gemm(nil, true, false, w, w, count, 1, y, w, y, w, 1, sum, w)
	})
	sum := memory.Dense(w, w)
	for part := range slices.Chunk(parts, size) {
		kernel.Axpy(1, part[:w*w], sum.RawMatrix().Data)
	}
	return sum
}
