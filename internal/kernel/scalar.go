package kernel

import "unsafe"

// Scalar is the type of a matrix entry.
type Scalar interface{ float64 | complex128 }

// Parts returns the number of float64s in a T.
func Parts[T Scalar]() int {
	var x T
	return int(unsafe.Sizeof(x)) / 8
}

// Floats returns the storage of a as float64s.
func Floats[T Scalar](a []T) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(a))), len(a)*Parts[T]())
}

// View returns the storage of a as Ts.
func View[T Scalar](a []float64) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(a))), len(a)/Parts[T]())
}

// Complex returns x as a complex number.
func Complex[T Scalar](x T) complex128 {
	if Parts[T]() == 1 {
		return complex(*(*float64)(unsafe.Pointer(&x)), 0)
	}
	return *(*complex128)(unsafe.Pointer(&x))
}

// From returns z as a T, without its imaginary part if T is real.
func From[T Scalar](z complex128) T { return *(*T)(unsafe.Pointer(&z)) }
