package native

import (
	"math"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
)

// shifts is re1 + i·im and re2 − i·im: a conjugate pair, or two real numbers.
type shifts struct{ re1, re2, im float64 }

// blockShifts returns the eigenvalues of the 2×2 diagonal block at k. Of two real
// ones, re2 is the closer to the last diagonal entry.
func blockShifts(h dense.View, k int) shifts {
	a, d, product := h.At(k, k), h.At(k+1, k+1), h.At(k, k+1)*h.At(k+1, k)
	half := (a - d) / 2
	square := half*half + product
	if square <= 0 {
		return shifts{d + half, d + half, math.Sqrt(-square)}
	}
	move := product / (half + math.Copysign(math.Sqrt(square), half))
	return shifts{a + move, d - move, 0}
}

// exceptionalShifts returns a pair that breaks a cycle near row k.
func exceptionalShifts(h dense.View, k int) shifts {
	size := math.Abs(h.At(k, k-1)) + math.Abs(h.At(k-1, k-2))
	return shifts{h.At(k, k) + 0.7*size, h.At(k, k) + 0.7*size, 0.6 * size}
}

// window applies similarity rotations to a Hessenberg matrix, but not above row
// top nor from column end on. It gathers them in qt, whose first row goes with
// row offset; qt may be empty.
type window struct {
	h, qt            dense.View
	top, end, offset int
}

// francis brings rows first..last of the matrix to real Schur form, by the
// implicit double-shift iteration.
func (w window) francis(first, last int, norm float64) bool {
	for hi, sweeps := last, 0; hi > first; {
		lo := hessenbergBlock(w.h, first, hi, sweeps, norm)
		if w.qt.Empty() {
			w.top, w.end = lo, hi+1
		}
		if lo >= hi-1 {
			if lo < hi {
				w.standardize(lo)
			}
			hi, sweeps = lo-1, 0
			continue
		}
		if sweeps++; sweeps > maxSweeps {
			return false
		}
		s := blockShifts(w.h, hi-1)
		if s.re1 = s.re2; sweeps%10 == 0 {
			s = exceptionalShifts(w.h, hi)
		}
		w.chase(s, lo, hi, lo, hi)
	}
	return true
}

// standardize splits the 2×2 block at k, or else makes its diagonal constant.
func (w window) standardize(k int) {
	upper, lower := w.h.Row(k)[k:w.end], w.h.Row(k + 1)[k:w.end]
	var c, s float64
	upper[0], upper[1], lower[0], lower[1], _, _, _, _, c, s = gonum.Implementation{}.Dlanv2(upper[0], upper[1], lower[0], lower[1])
	kernel.Rot(upper[2:], lower[2:], c, s)
	rotateColumns(w.h.Sub(w.top, k, 0, w.end), k-w.top, k, c, s)
	if !w.qt.Empty() {
		kernel.Rot(w.qt.Row(k-w.offset), w.qt.Row(k+1-w.offset), c, s)
	}
}

// chase takes steps from..to−1 of the double-shift sweep over rows lo..hi. Step
// lo brings the bulge in, and step k moves it out of column k−1.
func (w window) chase(s shifts, lo, hi, from, to int) {
	h, stride := w.h.Data, w.h.Stride
	for k := from; k < to; k++ {
		at, last := k*stride+k, k+1 == hi
		var x, y, z float64
		if k == lo {
			d1, d2, below := h[at]-s.re1, h[at]-s.re2, h[at+stride]
			x, y, z = d1*d2+s.im*s.im+below*h[at+1], below*(d1+(h[at+stride+1]-s.re2)), below*h[at+2*stride+1]
		} else if x, y = h[at-1], h[at+stride-1]; !last {
			z, h[at+2*stride-1] = h[at+2*stride-1], 0
		}
		c1, s1, y := givens(y, z)
		c0, s0, x := givens(x, y)
		if k > lo {
			h[at-1], h[at+stride-1] = x, 0
		}
		rotateRows(h[at:], stride, w.end-k, last, c0, s0, c1, s1)
		if !w.qt.Empty() {
			rotateRows(w.qt.Data[(k-w.offset)*w.qt.Stride:], w.qt.Stride, w.qt.Cols, last, c0, s0, c1, s1)
		}
		if last {
			rotateColumns(w.h.Sub(w.top, hi+1, 0, w.end), hi+1-w.top, k, c0, s0)
			continue
		}
		for at, end := w.top*stride+k, min(k+3, hi)*stride+k; at <= end; at += stride {
			p := h[at : at+3 : at+3]
			middle := c1*p[1] + s1*p[2]
			p[0], p[1], p[2] = c0*p[0]+s0*middle, c0*middle-s0*p[0], c1*p[2]-s1*p[1]
		}
	}
}

// rotateRows rotates n entries of rows 1 and 2 of a, unless it is the last step
// and there is no row 2, and then of rows 0 and 1.
func rotateRows(a []float64, stride, n int, last bool, c0, s0, c1, s1 float64) {
	middle := a[stride:][:n]
	if !last {
		kernel.Rot(middle, a[2*stride:], c1, s1)
	}
	kernel.Rot(a[:n], middle, c0, s0)
}
