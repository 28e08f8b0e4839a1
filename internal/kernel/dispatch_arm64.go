//go:build !noasm

package kernel

import (
	"runtime"

	"github.com/klauspost/cpuid/v2"
)

// supported offers NEON unless cpuid is sure that it is missing. Only Linux gives
// cpuid a full list of features, and an empty one means that it was unreadable.
// Silence is safe to take for yes: Go's own runtime uses NEON on every arm64.
func supported() []level {
	listed := runtime.GOOS == "linux" && cpuid.CPU.Has(cpuid.FP)
	if listed && !cpuid.CPU.Has(cpuid.ASIMD) {
		return []level{plain}
	}
	return []level{plain, neon}
}

// NEON needs no paired sweeps: its own take all eight lanes.
var pairedSweeps [2]sweep

// Each function below runs the assembly if it is active, and reports whether it was.

func (u *Update) simd() bool {
	if active != neon {
		return false
	}
	add := 1
	if u.Overwrite {
		add = 0
	}
	multiplyNEON(u.M, u.N, u.K, u.Alpha, &u.A[0], u.ARow, u.ACol, &u.B[0], u.BRow, u.tileStep(), &u.C[0], u.CRow, u.Skew, add)
	return true
}

func dotSIMD(n int, x, y *float64) (float64, bool) {
	if active != neon {
		return 0, false
	}
	return dotNEON(n, x, y), true
}

func axpySIMD(n int, alpha float64, x, y *float64) bool {
	if active == neon {
		axpyNEON(n, alpha, x, y)
	}
	return active == neon
}

func addProductsSIMD(n int, x, y, z *float64) bool {
	if active == neon {
		addProductsNEON(n, x, y, z)
	}
	return active == neon
}

func axpyPreciseSIMD(int, float64, *float64, *float64, *float64) bool { return false }

func rotSIMD(n int, x, y *float64, c, s float64) bool {
	if active == neon {
		rotNEON(n, x, y, c, s)
	}
	return active == neon
}

func gatherSIMD(m, n int, dst *float64, dstRow int, src *float64, srcRow int, index *int32) bool {
	if active == neon {
		gatherNEON(m, n, dst, dstRow, src, srcRow, index)
	}
	return active == neon
}

func sparseMulSIMD(m, n int, start *int, index *int32, value, x *float64, xRow int, y *float64, yRow int) bool {
	if active == neon {
		sparseMulNEON(m, n, start, index, value, x, xRow, y, yRow)
	}
	return active == neon
}

func substituteSIMD(w, n int, triangle, x *float64, xRow int) bool {
	if active == neon {
		substituteNEON(w, n, triangle, x, xRow)
	}
	return active == neon
}

func transposeSIMD(w, n int, scale, src *float64, srcRow int, dst *float64, dstRow int) bool {
	if active == neon {
		transposeNEON(w, n, scale, src, srcRow, dst, dstRow)
	}
	return active == neon
}

func extendAddSIMD(dst, src *float64, dstHalf, srcHalf int, lines []Line, chunks []Chunk) bool {
	if active == neon {
		extendAddNEON(dst, src, dstHalf, srcHalf, &lines[0], len(lines), &chunks[0], len(chunks))
	}
	return active == neon
}

// factorSIMD has no NEON version: a general block alone would fill the registers.
func factorSIMD(int, []float64, []float64, int, []float64, []float64) bool { return false }
