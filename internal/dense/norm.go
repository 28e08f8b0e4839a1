package dense

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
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

// MaxAbs returns the largest magnitude in v, or NaN if v holds one.
func (v View) MaxAbs() float64 {
	if v.Empty() {
		return 0
	}
	// Without their signs, floats are ordered as their bits are, NaN last.
	var most uint64
	for i := range v.Rows {
		for _, x := range v.Row(i) {
			most = max(most, math.Float64bits(x)<<1)
		}
	}
	return math.Float64frombits(most >> 1)
}

// Norm2 estimates ‖a‖₂ from below, as a rule within one percent. It is NaN or
// +Inf if an entry is.
func Norm2(a *mat.Dense) float64 {
	// From a random start, this many Lanczos steps come within a percent even
	// when the singular values have no gap.
	const steps = 20
	v := Of(a)
	most := v.MaxAbs()
	if most == 0 || math.IsNaN(most) || math.IsInf(most, 0) {
		return most
	}
	_, exp := math.Frexp(most)
	if exp < -200 || exp > 200 {
		v = v.Clone()
		v.Ldexp(-exp)
	} else {
		exp = 0
	}
	// Lanczos on aᵀa. Lost orthogonality only repeats converged values.
	rng := rand.New(rand.NewPCG(1, 2))
	work := New(3, v.Cols)
	previous, x, next := work.Row(0), work.Row(1), work.Row(2)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	Scale(1/Length(x), x)
	var diagonal, off []float64
	for beta := 0.0; ; {
		clear(next)
		for i := range v.Rows {
			kernel.Axpy(kernel.Dot(v.Row(i), x), v.Row(i), next)
		}
		kernel.Axpy(-beta, previous, next)
		alpha := kernel.Dot(x, next)
		kernel.Axpy(-alpha, x, next)
		diagonal, off = append(diagonal, alpha), append(off, beta)
		if beta = Length(next); len(diagonal) == min(steps, v.Cols) || beta <= Eps*diagonal[0] {
			break
		}
		Scale(1/beta, next)
		previous, x, next = x, next, previous
	}
	return math.Ldexp(math.Sqrt(largestEigenvalue(diagonal, off)), exp)
}

// largestEigenvalue bisects for the largest eigenvalue of a positive
// semidefinite tridiagonal matrix, in which off[i] joins rows i−1 and i.
func largestEigenvalue(diagonal, off []float64) float64 {
	lo, hi := 0.0, 0.0
	for _, d := range diagonal {
		lo, hi = max(lo, d), hi+d
	}
	for range 50 {
		mid, pivot := (lo+hi)/2, 1.0
		for i := 0; i < len(diagonal) && pivot > 0; i++ {
			pivot = mid - diagonal[i] - off[i]*(off[i]/pivot)
		}
		if pivot > 0 {
			hi = mid
		} else {
			lo = mid
		}
	}
	return lo
}
