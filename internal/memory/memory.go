// Package memory allocates large arrays so that touching them is cheap.
package memory

import (
	"unsafe"

	"gonum.org/v1/gonum/mat"
)

const (
	cacheLine = 64
	// A program that never allocates this many bytes at once has no use for huge pages.
	adviceBytes = 16 << 10
)

// Make is make([]T, n), in huge pages where the system has them: a fault for every
// small page costs more than most passes over the data, above all in a virtual machine.
func Make[T any](n int) []T {
	a := make([]T, n)
	if bytes := n * int(unsafe.Sizeof(a[0])); bytes >= adviceBytes {
		adviseHuge(uintptr(unsafe.Pointer(&a[0])), bytes)
	}
	return a
}

// Aligned returns n zeros from Make that start on a cache line.
func Aligned(n int) []float64 {
	a := Make[float64](n + cacheLine/8 - 1)
	skip := int(-uintptr(unsafe.Pointer(&a[0])) % cacheLine / 8)
	return a[skip : skip+n : skip+n]
}

// Dense returns a matrix of zeros in Aligned storage.
func Dense(rows, cols int) *mat.Dense {
	return mat.NewDense(rows, cols, Aligned(rows*cols))
}
