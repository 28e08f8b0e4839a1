package kernel

import "math/bits"

// Substitute overwrites the w×n matrix x with T⁻¹x, for w ≤ PanelWidth. T is
// unit lower triangular, stored as in a Panel.
func Substitute(w, n int, triangle, x []float64, xRow int) {
	if w < 2 || n == 0 {
		return
	}
	_ = triangle[Triangle(w)-1]
	if substituteSIMD(w, n, &triangle[0], matrix(x, w, n, xRow), xRow) {
		return
	}
	for i := 1; i < w; i++ {
		for j, factor := range triangle[Triangle(i):][:i] {
			Axpy(-factor, x[j*xRow:][:n], x[i*xRow:])
		}
	}
}

// ChunkWidth is the number of destination entries that a Chunk spans.
const ChunkWidth = 8

// Line pairs a source row with a destination row, by their offsets. It takes
// the chunks from First on.
type Line struct{ Dst, Src, First int }

// Chunk spreads consecutive source entries over the set bits of Mask, at
// offsets from the starts of a line's rows.
type Chunk struct{ Dst, Src, Mask int }

// ExtendAdd adds a child's update matrix to its parent's front. ChunkWidth
// entries must be readable at each chunk's source, and writable at its destination.
// Unless dstHalf is 0, it does the same again dstHalf and srcHalf further on.
func ExtendAdd(dst, src []float64, dstHalf, srcHalf int, lines []Line, chunks []Chunk) {
	if len(lines) == 0 || extendAddSIMD(&dst[0], &src[0], dstHalf, srcHalf, lines, chunks) {
		return
	}
	if dstHalf != 0 {
		ExtendAdd(dst[dstHalf:], src[srcHalf:], 0, 0, lines, chunks)
	}
	for _, line := range lines {
		for _, chunk := range chunks[line.First:] {
			to, from := dst[line.Dst+chunk.Dst:][:ChunkWidth], line.Src+chunk.Src
			for mask := uint8(chunk.Mask); mask != 0; mask &= mask - 1 {
				to[bits.TrailingZeros8(mask)%ChunkWidth] += src[from]
				from++
			}
		}
	}
}

// FactorSymmetric factors the w×w block whose upper triangle is in a as L D Lᵀ,
// without pivoting, and stores the triangle of L's Panel. It may overwrite a.
func FactorSymmetric[T Scalar](w int, a []T, aRow int, l []T) {
	if Parts[T]() == 1 && factorSIMD(w, Floats(a), nil, aRow, Floats(l), nil) {
		return
	}
	for k := range w {
		pivot := a[k*aRow:][:w]
		inverse := 1 / pivot[k]
		l[Triangle(k)+k] = inverse
		for i := k + 1; i < w; i++ {
			factor, row := pivot[i]*inverse, a[i*aRow:][:w]
			l[Triangle(i)+k] = factor
			for j := i; j < w; j++ {
				row[j] -= factor * pivot[j]
			}
		}
	}
}

// FactorGeneral factors a w×w block as L D U, without pivoting, and stores the
// triangles of the Panels of Uᵀ and L. The block's upper triangle is in a, and
// that of its transpose, less the diagonal, in at. It may overwrite both.
func FactorGeneral[T Scalar](w int, a, at []T, aRow int, u, l []T) {
	if Parts[T]() == 1 && factorSIMD(w, Floats(a), Floats(at), aRow, Floats(u), Floats(l)) {
		return
	}
	for k := range w {
		pivotRow, pivotColumn := a[k*aRow:][:w], at[k*aRow:][:w]
		inverse := 1 / pivotRow[k]
		u[Triangle(k)+k], l[Triangle(k)+k] = inverse, inverse
		for i := k + 1; i < w; i++ {
			down, across := pivotColumn[i]*inverse, pivotRow[i]*inverse
			l[Triangle(i)+k], u[Triangle(i)+k] = down, across
			row, column := a[i*aRow:][:w], at[i*aRow:][:w]
			for j := i; j < w; j++ {
				row[j] -= down * pivotRow[j]
				column[j] -= across * pivotColumn[j]
			}
		}
	}
}

// SubstituteComplex computes Y = T⁻¹X for a complex w×n matrix X and a Panel's
// triangle T, all given as float64s. It stores (D⁻¹Y)ᵀ in panel, and in doubled
// each row of Y followed by i times it: a complex product with Y is a real one
// with that.
func SubstituteComplex(w, n int, triangle, x []float64, xRow int, panel, doubled []float64) {
	t, out := View[complex128](triangle), View[complex128](panel)[:w*n]
	for i := range w {
		y, rotated := doubled[4*i*n:][:2*n], View[complex128](doubled[(4*i+2)*n:][:2*n])
		copy(y, x[i*xRow:])
		if i > 0 {
			u := Update{M: 1, N: 2 * n, K: 2 * i, Alpha: -1, A: triangle[2*Triangle(i):], ACol: 1, B: doubled, BRow: 2 * n, C: y}
			u.Run()
		}
		inverse := t[Triangle(i)+i]
		for j, v := range View[complex128](y) {
			rotated[j], out[j*w+i] = complex(-imag(v), real(v)), v*inverse
		}
	}
}
