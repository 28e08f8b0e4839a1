package dense

import (
	"math"

	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// Length returns the Euclidean norm of x, without needless overflow or
// underflow.
func Length(x []float64) float64 {
	// In this range, squares that underflowed cannot have mattered.
	if sum := kernel.Dot(x, x); sum > 0x1p-900 && sum < 0x1p1000 {
		return math.Sqrt(sum)
	}
	return gonum.Implementation{}.Dnrm2(len(x), x, 1)
}

// Frobenius returns the Frobenius norm of v.
func (v View) Frobenius() float64 {
	if v.Stride == v.Cols {
		return Length(v.Data[:v.Rows*v.Cols])
	}
	norm := 0.0
	for i := range v.Rows {
		norm = math.Hypot(norm, Length(v.Row(i)))
	}
	return norm
}

// FrobeniusOn is Frobenius on the threads of a pool.
func FrobeniusOn(pool *parallel.Pool, m *mat.Dense) float64 {
	v := Of(m)
	return Length(parallel.Collect(pool, v.Rows, 1+passLength/max(1, v.Cols), func(lo, hi int) float64 { return v.Sub(lo, hi, 0, v.Cols).Frobenius() }))
}

// MaxAbs returns the largest magnitude in v, or NaN if v holds one.
func (v View) MaxAbs() (most float64) {
	if v.Stride == v.Cols {
		return MaxAbs(v.Data[:v.Rows*v.Cols])
	}
	for i := 0; i < v.Rows && v.Cols > 0; i++ {
		most = max(most, MaxAbs(v.Row(i)))
	}
	return most
}

// MaxAbs returns the largest magnitude in x, or NaN if x holds one.
func MaxAbs(x []float64) float64 {
	// Without their signs, floats are ordered as their bits are, NaN last.
	size := func(v float64) uint64 { return math.Float64bits(v) << 1 }
	var most uint64
	for ; len(x) >= 4; x = x[4:] {
		most = max(most, max(max(size(x[0]), size(x[1])), max(size(x[2]), size(x[3]))))
	}
	for _, v := range x {
		most = max(most, size(v))
	}
	return math.Float64frombits(most >> 1)
}

// MaxAbsOn is MaxAbs on the threads of a pool.
func MaxAbsOn(pool *parallel.Pool, x []float64) float64 {
	return MaxAbs(parallel.Collect(pool, len(x), 2*passLength, func(lo, hi int) float64 { return MaxAbs(x[lo:hi]) }))
}

// CheckFinite returns an error that names the first entry of m that is NaN or
// infinite. It reads m only if its largest magnitude, most, says that there is one.
func CheckFinite(name string, m mat.Matrix, most float64) (err error) {
	if most <= math.MaxFloat64 {
		return nil
	}
	check := func(i, j int, v float64) {
		if err == nil && v-v != 0 {
			err = fault.Errorf(fault.ErrInput, "%s(%d,%d) is %v; every entry must be finite", name, i+1, j+1, v)
		}
	}
	if doer, ok := m.(mat.NonZeroDoer); ok {
		doer.DoNonZero(check)
		return err
	}
	rows, cols := m.Dims()
	for at := range rows * cols {
		check(at/cols, at%cols, m.At(at/cols, at%cols))
	}
	return err
}

// Exponent returns the power of two to divide by to bring a size near 1, or 0 if
// the size is within 2^±ordinary already. Such a division is exact, and the
// exponent is even, so that two factors can share it.
func Exponent(size float64, ordinary int) int {
	if _, exp := math.Frexp(size); exp < -ordinary || exp > ordinary {
		return exp &^ 1
	}
	return 0
}
