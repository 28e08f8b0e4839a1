//go:build !noasm

package kernel

import "unsafe"

func slicedSIMD(slices []Slice, index []int32, value []float32, sum, y, x, b, w *float32, ω float32) bool {
	switch active {
	case avx512:
		slicedAVX512(len(slices), &slices[0].Value, unsafe.SliceData(index), unsafe.SliceData(value), sum, y, x, b, w, ω)
	case avx2:
		slicedAVX2(len(slices), &slices[0].Value, unsafe.SliceData(index), unsafe.SliceData(value), sum, y, x, b, w, ω)
	}
	return active != plain
}

func dot32SIMD(n int, x, y, sums *float32) bool {
	switch active {
	case avx512:
		dot32AVX512(n, x, y, sums)
	case avx2:
		dot32AVX2(n, x, y, sums)
	}
	return active != plain
}

func combine32SIMD(n int, z, x, y *float32, α, β float32) bool {
	switch active {
	case avx512:
		combine32AVX512(n, z, x, y, α, β)
	case avx2:
		combine32AVX2(n, z, x, y, α, β)
	}
	return active != plain
}

func times32SIMD(n int, z, x, y *float32, α float32) bool {
	switch active {
	case avx512:
		times32AVX512(n, z, x, y, α)
	case avx2:
		times32AVX2(n, z, x, y, α)
	}
	return active != plain
}

func addGathered32SIMD(n int, y, x *float32, index *int32) bool {
	switch active {
	case avx512:
		addGathered32AVX512(n, y, x, index)
	case avx2:
		addGathered32AVX2(n, y, x, index)
	}
	return active != plain
}
