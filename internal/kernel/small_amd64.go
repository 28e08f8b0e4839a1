//go:build !noasm

package kernel

func clearSmallSIMD(size int, data *float64, row, half int) bool {
	if active != plain {
		clearSmallAVX2(size, data, row, half)
	}
	return active != plain
}

func addSmallSIMD(places uint64, dst *float64, dstRow, dstHalf int, src *float64, srcRow, srcHalf int) bool {
	if active != plain {
		addSmallAVX2(places, dst, dstRow, dstHalf, src, srcRow, srcHalf)
	}
	return active != plain
}

func eliminateSmallSIMD(w, n int, corner *float64, row, half int, u, l *float64) (uSquares, lSquares float64, done bool) {
	if active != plain {
		uSquares, lSquares = eliminateSmallAVX2(w, n, corner, row, half, u, l)
	}
	return uSquares, lSquares, active != plain
}
