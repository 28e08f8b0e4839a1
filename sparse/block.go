package sparse

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/mateq/mateq/internal/kernel"
)

// block is a block of vectors. Its imaginary part is empty if it is real.
type block [2]blas64.General

func (b block) columns(from, count int) block {
	for i := range b {
		if b[i].Data != nil {
			b[i].Data, b[i].Cols = b[i].Data[from:], min(count, b[i].Cols-from)
		}
	}
	return b
}

func (f shifted[T]) newBlock(cols int) (b block, release func()) {
	size := f.Dim() * cols
	data := f.buffers.get(kernel.Parts[T]() * size)
	for part := range kernel.Parts[T]() {
		b[part] = blas64.General{Rows: f.Dim(), Cols: cols, Stride: cols, Data: data[part*size:][:size]}
	}
	return b, func() { f.buffers.put(data) }
}

func (b block) rows(from, count int) block {
	for i := range b {
		if b[i].Data != nil {
			b[i].Data, b[i].Rows = b[i].Data[from*b[i].Stride:], count
		}
	}
	return b
}

// set sets b to another block, with its rows multiplied by factors unless those are nil.
func (b block) set(from block, factors []float64) {
	for part, to := range b {
		switch m := from[part]; {
		case to.Data == nil:
		case m.Data == nil:
			clear(to.Data)
		case factors == nil:
			kernel.Copy(to.Rows, to.Cols, to.Data, to.Stride, m.Data, m.Stride)
		default:
			for c := range to.Cols {
				for i, factor := range factors {
					to.Data[i*to.Stride+c] = factor * m.Data[i*m.Stride+c]
				}
			}
		}
	}
}

// addScaled adds αx to y. Like the next function, it takes blocks that newBlock has made.
func addScaled[T kernel.Scalar](y block, α T, x block) {
	z := kernel.Complex(α)
	kernel.Axpy(real(z), x[0].Data, y[0].Data)
	if kernel.Parts[T]() == 2 {
		kernel.Axpy(-imag(z), x[1].Data, y[0].Data)
		kernel.Axpy(real(z), x[1].Data, y[1].Data)
		kernel.Axpy(imag(z), x[0].Data, y[1].Data)
	}
}

// setSum sets z to αx + βy.
func setSum[T kernel.Scalar](z block, α T, x block, β T, y block) {
	clear(z[0].Data)
	clear(z[1].Data)
	addScaled(z, α, x)
	addScaled(z, β, y)
}
