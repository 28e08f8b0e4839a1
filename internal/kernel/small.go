package kernel

import "math/bits"

// SmallSize is the largest order of a SmallFront that takes Add.
const SmallSize = 64

// SmallFront is the upper triangle of a real matrix, and Half further on that of its transpose,
// unless Half is 0 for a symmetric one. Row is a multiple of ChunkWidth. Left of the diagonal
// the methods may write anything, and right of the matrix there must be zeros.
//
// In so small a matrix, calls and branches cost more than arithmetic. These methods have one
// assembly version, of four lanes, for both AVX2 and AVX-512.
type SmallFront struct {
	Data            []float64
	Size, Row, Half int
}

// SmallFrontsPay reports whether those methods are faster than the general kernels.
func SmallFrontsPay() bool { return active == avx2 || active == avx512 }

func (f *SmallFront) halves() int { return 1 + min(1, f.Half) }

// first returns the first entry, once the last is known to lie in the slice.
func (f *SmallFront) first() *float64 { return matrix(f.Data, 1, f.Half+f.Size*f.Row, 0) }

// Clear sets the front to zero.
func (f *SmallFront) Clear() {
	if clearSmallSIMD(f.Size, f.first(), f.Row, f.Half) {
		return
	}
	for h := range f.halves() {
		clear(f.Data[h*f.Half:][:f.Size*f.Row])
	}
}

// Add adds the last rows and columns of a child to those of f that are the set bits of places.
// There must be ChunkWidth readable entries after the child.
func (f *SmallFront) Add(child *SmallFront, places uint64) {
	if places == 0 {
		return
	}
	from := child.Data[(child.Size-bits.OnesCount64(places))*(child.Row+1):]
	_ = child.Data[child.Half+child.Size*child.Row+ChunkWidth-1]
	if addSmallSIMD(places, f.first(), f.Row, f.Half, &from[0], child.Row, child.Half) {
		return
	}
	for h := range f.halves() {
		for i, rows := 0, places; rows != 0; i, rows = i+1, rows&(rows-1) {
			to, source := f.Data[h*f.Half+bits.TrailingZeros64(rows)*f.Row:], from[h*child.Half+i*(child.Row+1):]
			for j, columns := 0, rows; columns != 0; j, columns = j+1, columns&(columns-1) {
				to[bits.TrailingZeros64(columns)] += source[j]
			}
		}
	}
}

// Eliminate removes the w pivots from k on, a multiple of PanelWidth, and stores the Panels of
// Uᵀ and L. Of an unsymmetric front it returns the sums of their squared multipliers.
func (f *SmallFront) Eliminate(k, w int, u, l []float64) (uSquares, lSquares float64) {
	n, corner := f.Size-k-w, f.Data[k*(f.Row+1):]
	u, l = u[:Triangle(w)+n*w], l[:Triangle(w)+n*w]
	_ = f.first()
	if uSquares, lSquares, done := eliminateSmallSIMD(w, n, &corner[0], f.Row, f.Half, &u[0], &l[0]); done {
		return uSquares, lSquares
	}
	factors, last := [2][]float64{u, l}, f.halves()-1
	place := func(i int) int { return Triangle(min(i, w)) + max(0, i-w)*w }
	var squares [2]float64
	for m := range w {
		inverse := 1 / corner[m*(f.Row+1)]
		for h := range f.halves() {
			pivot, other := corner[h*f.Half+m*f.Row:][:w+n], corner[(last-h)*f.Half+m*f.Row:]
			factors[h][Triangle(m)+m] = inverse
			for i := m + 1; i < w+n; i++ {
				multiplier := pivot[i] * inverse
				factors[h][place(i)+m], squares[h] = multiplier, squares[h]+float64(last)*multiplier*multiplier
				Axpy(-other[i]*inverse, pivot[i:], corner[h*f.Half+i*(f.Row+1):])
			}
		}
	}
	return squares[0], squares[1]
}
