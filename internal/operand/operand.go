// Package operand checks the matrices that callers hand in, and works on them
// without copying where it can.
//
// An operand is a *sparse.CSR, a *mat.Dense, one matrix of a caller's
// operator.Pencil, the mat.Transpose of any of these, or nil, which stands for
// the identity.
package operand

import (
	"math"
	"reflect"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/sparse"
)

// Absent reports whether m is nil, a nil pointer, or the transpose of one.
func Absent(m mat.Matrix) bool {
	if v := reflect.ValueOf(m); m == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return true
	}
	t, ok := m.(mat.Untransposer)
	return ok && Absent(t.Untranspose())
}

// From returns m as an operand, and nil if it is absent.
func From(m mat.Matrix) mat.Matrix {
	if Absent(m) {
		return nil
	}
	if rows, cols := m.Dims(); rows == 0 || cols == 0 {
		return Empty(rows, cols)
	}
	switch m := m.(type) {
	case *sparse.CSR, *mat.Dense, *implicit:
		return m
	case mat.Untransposer:
		return T(From(m.Untranspose()))
	case mat.RawSymmetricer, mat.RawTriangular, mat.RawMatrixer, mat.RawVectorer:
		return mat.DenseCopyOf(m)
	}
	return sparse.FromMatrix(m)
}

// Empty returns a matrix with no stored entries. A dimension may be 0.
func Empty(rows, cols int) *sparse.CSR {
	empty, _ := sparse.FromTriplets(rows, cols, nil, nil, nil)
	return empty
}

// T returns the transpose of an operand, without copying.
func T(m mat.Matrix) mat.Matrix {
	if m == nil {
		return nil
	}
	return m.T()
}

// Untranspose returns the stored matrix behind an operand, and whether the
// operand is its transpose.
func Untranspose(m mat.Matrix) (stored mat.Matrix, trans bool) {
	if t, ok := m.(mat.Transpose); ok {
		return t.Matrix, true
	}
	return m, false
}

// Dense returns an operand that is not empty as a dense matrix, which may be the
// operand itself. Nil stays nil.
func Dense(m mat.Matrix) *mat.Dense {
	stored, trans := Untranspose(m)
	switch stored := stored.(type) {
	case *mat.Dense:
		if trans {
			return dense.Of(stored).Transposed().Dense()
		}
		return stored
	case *implicit:
		return Mul(nil, m, dense.Identity(stored.pencil.Dim()).Dense())
	case *sparse.CSR:
		rows, cols := m.Dims()
		data := memory.Make[float64](rows * cols)
		rowStep, colStep := cols, 1
		if trans {
			rowStep, colStep = 1, cols
		}
		stored.DoNonZero(func(i, j int, v float64) { data[i*rowStep+j*colStep] = v })
		return mat.NewDense(rows, cols, data)
	}
	return nil
}

// Sparse returns an operand as a CSR, which may be the operand itself. Nil
// stays nil.
func Sparse(m mat.Matrix) *sparse.CSR {
	if m == nil {
		return nil
	}
	if stored, _ := Untranspose(m); IsImplicit(stored) {
		m = Dense(m)
	}
	return sparse.FromMatrix(m)
}

// eachRun calls fn on slices that together hold the stored entries of an operand.
func eachRun(m mat.Matrix, fn func([]float64)) {
	switch stored, _ := Untranspose(m); stored := stored.(type) {
	case *sparse.CSR:
		_, _, value := stored.Raw()
		fn(value)
	case *mat.Dense:
		raw := stored.RawMatrix()
		if raw.Stride == raw.Cols {
			fn(raw.Data[:raw.Rows*raw.Cols])
			return
		}
		for i := range raw.Rows {
			fn(stored.RawRowView(i))
		}
	}
}

// MaxAbs returns the largest magnitude in an operand: NaN or +Inf if an entry
// is not finite, and 1 for nil. For an operator it is that of a product.
func MaxAbs(m mat.Matrix) (most float64) {
	if m == nil {
		return 1
	}
	eachRun(sample(m), func(run []float64) { most = max(most, dense.MaxAbs(run)) })
	return most
}

// NonZeros counts the stored entries of an operand that are not zero.
func NonZeros(m mat.Matrix) (count int) {
	eachRun(m, func(run []float64) {
		for _, v := range run {
			if v != 0 {
				count++
			}
		}
	})
	return count
}

// Scaled returns 2^exp times an operand, which is exact unless it overflows or
// underflows. It copies unless exp is 0. Nil stays nil.
func Scaled(m mat.Matrix, exp int) mat.Matrix {
	if exp == 0 || m == nil {
		return m
	}
	stored, trans := Untranspose(m)
	switch s := stored.(type) {
	case *implicit:
		stored = &implicit{s.pencil, s.isE, s.exp + exp}
	case *sparse.CSR:
		rows, cols := s.Dims()
		start, index, value := s.Raw()
		stored, _ = sparse.NewCSR(rows, cols, start, index, append([]float64(nil), value...))
	case *mat.Dense:
		stored = mat.DenseCopyOf(s)
	}
	eachRun(stored, func(run []float64) {
		for i, v := range run {
			run[i] = math.Ldexp(v, exp)
		}
	})
	if trans {
		return stored.T()
	}
	return stored
}

// ScaledDense is Scaled for a dense matrix, which may be nil.
func ScaledDense(m *mat.Dense, exp int) *mat.Dense {
	if m == nil {
		return nil
	}
	return Scaled(m, exp).(*mat.Dense)
}
