//go:build !noasm

package kernel

import (
	"unsafe"

	"github.com/klauspost/cpuid/v2"
)

func supported() []level {
	switch cpu := &cpuid.CPU; {
	case !cpu.Supports(cpuid.AVX2, cpuid.FMA3, cpuid.BMI1, cpuid.BMI2, cpuid.POPCNT):
		return []level{plain}
	case cpu.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL):
		return []level{plain, avx2, avx512}
	}
	return []level{plain, avx2}
}

// pairedSweeps carry more real columns than a register has lanes.
var pairedSweeps = [2]sweep{forwardPaired8, backwardPaired8}

// Each function below runs the active assembly, and reports whether there was any.

func (u *Update) simd() bool {
	add := 1
	if u.Overwrite {
		add = 0
	}
	switch active {
	case avx512:
		multiplyAVX512(u.M, u.N, u.K, u.Alpha, &u.A[0], u.ARow, u.ACol, &u.B[0], u.BRow, u.tileStep(), &u.C[0], u.CRow, u.Skew, add)
	case avx2:
		multiplyAVX2(u.M, u.N, u.K, u.Alpha, &u.A[0], u.ARow, u.ACol, &u.B[0], u.BRow, u.tileStep(), &u.C[0], u.CRow, u.Skew, add)
	}
	return active != plain
}

func dotSIMD(n int, x, y *float64) (float64, bool) {
	switch active {
	case avx512:
		return dotAVX512(n, x, y), true
	case avx2:
		return dotAVX2(n, x, y), true
	}
	return 0, false
}

func axpySIMD(n int, alpha float64, x, y *float64) bool {
	switch active {
	case avx512:
		axpyAVX512(n, alpha, x, y)
	case avx2:
		axpyAVX2(n, alpha, x, y)
	}
	return active != plain
}

func addProductsSIMD(n int, x, y, z *float64) bool {
	switch active {
	case avx512:
		addProductsAVX512(n, x, y, z)
	case avx2:
		addProductsAVX2(n, x, y, z)
	}
	return active != plain
}

func axpyPreciseSIMD(n int, alpha float64, x, hi, lo *float64) bool {
	switch active {
	case avx512:
		axpyPreciseAVX512(n, alpha, x, hi, lo)
	case avx2:
		axpyPreciseAVX2(n, alpha, x, hi, lo)
	}
	return active != plain
}

func rotSIMD(n int, x, y *float64, c, s float64) bool {
	switch active {
	case avx512:
		rotAVX512(n, x, y, c, s)
	case avx2:
		rotAVX2(n, x, y, c, s)
	}
	return active != plain
}

func gatherSIMD(m, n int, dst *float64, dstRow int, src *float64, srcRow int, index *int32) bool {
	switch active {
	case avx512:
		gatherAVX512(m, n, dst, dstRow, src, srcRow, index)
	case avx2:
		gatherAVX2(m, n, dst, dstRow, src, srcRow, index)
	}
	return active != plain
}

func sparseMulSIMD(m, n int, start *int, index *int32, value, x *float64, xRow int, y *float64, yRow int) bool {
	switch {
	case active == plain:
		return false
	case n == 1:
		sparseMulVector(m, n, start, index, value, x, xRow, y, yRow)
	case active == avx512:
		sparseMulAVX512(m, n, start, index, value, x, xRow, y, yRow)
	default:
		sparseMulAVX2(m, n, start, index, value, x, xRow, y, yRow)
	}
	return true
}

func substituteSIMD(w, n int, triangle, x *float64, xRow int) bool {
	switch active {
	case avx512:
		substituteAVX512(w, n, triangle, x, xRow)
	case avx2:
		substituteAVX2(w, n, triangle, x, xRow)
	}
	return active != plain
}

func transposeSIMD(w, n int, scale, src *float64, srcRow int, dst *float64, dstRow int) bool {
	switch active {
	case avx512:
		transposeAVX512(w, n, scale, src, srcRow, dst, dstRow)
	case avx2:
		transposeAVX2(w, n, scale, src, srcRow, dst, dstRow)
	}
	return active != plain
}

func extendAddSIMD(dst, src *float64, dstHalf, srcHalf int, lines []Line, chunks []Chunk) bool {
	switch active {
	case avx512:
		extendAddAVX512(dst, src, dstHalf, srcHalf, &lines[0].Dst, len(lines), &chunks[0].Dst, len(chunks))
	case avx2:
		extendAddAVX2(dst, src, dstHalf, srcHalf, &lines[0].Dst, len(lines), &chunks[0].Dst, len(chunks))
	}
	return active != plain
}

func factorSIMD(w int, a, at []float64, aRow int, u, l []float64) bool {
	if active != avx512 {
		return false
	}
	_ = u[Triangle(w)-1]
	factorBlockAVX512(w, matrix(a, w, w, aRow), unsafe.SliceData(at), aRow, &u[0], unsafe.SliceData(l))
	return true
}
