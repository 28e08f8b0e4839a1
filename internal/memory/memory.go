// Package memory allocates large arrays so that touching them is cheap.
package memory

import (
	"strings"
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

// Raw returns n numbers of any value, in huge pages, that start on a cache line.
//
// Clearing them would do more harm than take time: make may clear a fresh array
// before there is a chance to ask for huge pages, and so fault in small ones. A
// strings.Builder is the standard library's one way to get memory that is not cleared.
func Raw(n int) []float64 {
	bytes := 8*n + cacheLine
	var b strings.Builder
	b.Grow(bytes)
	b.WriteByte(0)
	start := unsafe.Pointer(unsafe.StringData(b.String()))
	if bytes >= adviceBytes {
		adviseHuge(uintptr(start), bytes)
	}
	return unsafe.Slice((*float64)(unsafe.Add(start, -uintptr(start)%cacheLine)), n)
}

// Aligned is like Raw, but returns zeros.
func Aligned(n int) []float64 {
	a := Raw(n)
	clear(a)
	return a
}

// Dense returns a matrix of zeros in Aligned storage.
func Dense(rows, cols int) *mat.Dense { return mat.NewDense(rows, cols, Aligned(rows*cols)) }

// RawDense returns a matrix in Raw storage, for a caller that sets every entry.
func RawDense(rows, cols int) *mat.Dense { return mat.NewDense(rows, cols, Raw(rows*cols)) }
