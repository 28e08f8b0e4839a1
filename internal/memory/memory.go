// Package memory allocates large arrays so that touching them is cheap.
package memory

import (
	"unsafe"

	"gonum.org/v1/gonum/mat"
)

const cacheLine = 64

// Aligned returns n zeros that start on a cache line, in huge pages if they
// fill any: a fault for every small page costs more than most of our passes.
func Aligned(n int) []float64 {
	a := make([]float64, n+cacheLine/8-1)
	adviseHuge(a)
	skip := int(-uintptr(unsafe.Pointer(&a[0])) % cacheLine / 8)
	return a[skip : skip+n : skip+n]
}

// Dense returns a matrix of zeros in Aligned storage.
func Dense(rows, cols int) *mat.Dense {
	return mat.NewDense(rows, cols, Aligned(rows*cols))
}
