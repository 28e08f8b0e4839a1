// Package memory allocates large arrays so that touching them is cheap: a fault for
// every small page costs more than most passes over the data, above all in a virtual
// machine.
//
// The heap belongs to the program that imports mateq. Unless that calls Own, nothing
// here reaches beyond our own arrays.
package memory

import (
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/parallel"
)

const (
	cacheLine = 64
	// Fewer bytes are cleared in about the time that it takes to avoid it.
	leastUncleared = 4 << 10
)

var owned atomic.Bool

// Own declares that the process does nothing but solve. Huge pages may then back the
// heap around the arrays as well, and Reclaim may collect.
func Own() { owned.Store(true) }

// Make is make([]T, n), in huge pages where the system has them and they gain.
func Make[T any](n int) []T {
	a := make([]T, n)
	if n > 0 {
		adviseHuge(unsafe.Pointer(&a[0]), uintptr(n)*unsafe.Sizeof(a[0]))
	}
	return a
}

// Number is an element that holds no pointer.
type Number interface {
	uint8 | int32 | int | float32 | float64
}

// Unset returns n numbers of any value, in huge pages, that start on a cache line.
//
// Clearing them would do more harm than take time: make may clear a fresh array
// before there is a chance to ask for huge pages, and so fault in small ones.
func Unset[T Number](n int) []T {
	bytes := n*int(unsafe.Sizeof(T(0))) + cacheLine
	start := uncleared(bytes)
	adviseHuge(start, uintptr(bytes))
	return unsafe.Slice((*T)(unsafe.Add(start, -uintptr(start)%cacheLine)), n)
}

// Raw is Unset for float64.
func Raw(n int) []float64 { return Unset[float64](n) }

// Filled is Unset with a value in every entry. The threads share the work, and the faults.
func Filled[T Number](pool *parallel.Pool, n int, value T) []T {
	const piece = 1 << 16
	a := Unset[T](n)
	pool.Ranges(n, piece, func(lo, hi int) {
		part := a[lo:hi]
		if value == 0 {
			clear(part)
			return
		}
		for i := range part {
			part[i] = value
		}
	})
	return a
}

// builderBuffer is the index of the byte slice in a strings.Builder, or −1 if this
// version of Go has none there.
var builderBuffer = slices.IndexFunc(slices.Collect(reflect.TypeFor[strings.Builder]().Fields()),
	func(f reflect.StructField) bool { return f.Type == reflect.TypeFor[[]byte]() })

// uncleared returns that many bytes on the heap. Only a strings.Builder gets memory
// that nothing has written to, so this takes over the buffer of an empty one. No string
// is ever made of that buffer, which therefore stays an ordinary, writable byte slice.
func uncleared(bytes int) unsafe.Pointer {
	if builderBuffer >= 0 && bytes >= leastUncleared {
		var b strings.Builder
		b.Grow(bytes)
		if buffer := reflect.ValueOf(&b).Elem().Field(builderBuffer); buffer.Cap() >= bytes {
			return buffer.UnsafePointer()
		}
	}
	return unsafe.Pointer(&make([]byte, bytes)[0])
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

// Touch makes the pages of an array whose contents do not matter yet. Threads that
// fault on the same huge page wait for each other, so here each takes whole ones.
func Touch(pool *parallel.Pool, a []float64) {
	const page, piece = 4 << 10 / 8, 2 << 20 / 8
	if len(a) < piece {
		return
	}
	before := int(uintptr(unsafe.Pointer(unsafe.SliceData(a))) / 8 % piece)
	pool.Ranges(before+len(a), piece, func(lo, hi int) {
		for i := max(0, lo-before); i < hi-before; i += page {
			a[i] = 0
		}
	})
}
