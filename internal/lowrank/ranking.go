package lowrank

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
)

// ranking writes a Sum anew as terms of falling size: column j of the left
// factor times mix[0] with column j of the right one times mix[1].
type ranking struct {
	equation.Equation
	pool    *parallel.Pool
	rhsNorm float64

	factors [2]tall
	mix     [2]*mat.Dense
	signs   []float64 // Of the terms of an indefinite X.

	// The sketches of A and E times the new factors, and of the right-hand side.
	a, e, b [2]*mat.Dense
	effect  []float64 // effect[r] is the largest relative residual term from r on.
	power   *norm.Iteration
}

// rank finds the mixing matrices. It fails if x is zero or not finite.
func (k *ranking) rank(x Sum, indefinite bool) bool {
	count := k.Sides()
	k.pool.For(count, func(i int) {
		k.factors[i] = x.side(i == 1)
		k.a[i], k.e[i], k.b[i] = k.factors[i].sketch(k.pool, k.Pencils[i], x.Sketchers[i], k.Factors[i])
	})
	if !k.Lyapunov {
		k.balance()
	}
	for _, e := range k.e[:count] {
		if size := slices.Max(dense.ColumnNorms(e)); !(size > 0) || math.IsInf(size, 0) {
			return false
		}
	}
	mul := func(a, b *mat.Dense) *mat.Dense { return kernel.Product(k.pool, a, false, b, false) }
	v, graded := grade(k.pool, k.e[count-1])
	sizes := dense.ColumnNorms(graded)
	floor := noiseLevel * slices.Max(sizes)
	for j, size := range sizes {
		sizes[j] = max(size, floor)
	}
	switch {
	case !k.Lyapunov:
		// With the right factor made nearly orthonormal, the left one carries the
		// singular values. Each factor ends up with their square roots.
		up := dense.ScaledColumns(v, sizes, 1)
		turn, left := grade(k.pool, mul(k.e[0], up))
		values := dense.ColumnNorms(left)
		k.mix = [2]*mat.Dense{dense.ScaledColumns(mul(up, turn), values, -0.5), dense.ScaledColumns(mul(dense.ScaledColumns(v, sizes, -1), turn), values, 0.5)}
	case indefinite:
		up := dense.ScaledColumns(v, sizes, 1)
		values, vectors, err := lapack.SymEigen(kernel.Product(k.pool, up, true, mul(x.core(), up), false), true, nil)
		if err != nil {
			return false
		}
		k.mix[0] = mul(dense.ScaledColumns(v, sizes, -1), k.byMagnitude(values, vectors))
	default:
		k.mix[0], k.e[0] = v, graded
	}
	for i := range count {
		if k.a[i] = mul(k.a[i], k.mix[i]); k.e[i] != graded {
			k.e[i] = mul(k.e[i], k.mix[i])
		}
	}
	if k.Lyapunov {
		k.a[1], k.e[1], k.b[1] = k.a[0], k.e[0], k.b[0]
		if k.Sigma != nil {
			k.b[1] = mul(k.b[0], k.Sigma)
		}
		if indefinite {
			k.a[1], k.e[1] = dense.ScaledColumns(k.a[0], k.signs, 1), dense.ScaledColumns(k.e[0], k.signs, 1)
		}
	}
	a0, e0, a1, e1 := dense.ColumnNorms(k.a[0]), dense.ColumnNorms(k.e[0]), dense.ColumnNorms(k.a[1]), dense.ColumnNorms(k.e[1])
	k.effect = make([]float64, len(a0))
	for j, largest := len(a0)-1, 0.0; j >= 0; j-- {
		largest = max(largest, (a0[j]*e1[j]+e0[j]*a1[j])/k.rhsNorm)
		k.effect[j] = largest
	}
	return !math.IsNaN(k.effect[0])
}

// balance makes the two columns of each term equally large. Otherwise a term could
// be lost in the rounding of one factor though the other makes it matter.
func (k *ranking) balance() {
	sizes := [2][]float64{dense.ColumnNorms(k.e[0]), dense.ColumnNorms(k.e[1])}
	for i := range sizes {
		factors := make([]float64, len(sizes[i]))
		for j, size := range sizes[i] {
			if size != 0 {
				factors[j] = math.Sqrt(sizes[1-i][j]) / math.Sqrt(size)
			}
			k.factors[i].scales[j] *= factors[j]
		}
		k.a[i], k.e[i] = dense.ScaledColumns(k.a[i], factors, 1), dense.ScaledColumns(k.e[i], factors, 1)
	}
}

// byMagnitude returns the eigenvectors times the roots of the eigenvalues' sizes,
// largest first, and records the signs.
func (k *ranking) byMagnitude(ascending []float64, vectors *mat.Dense) *mat.Dense {
	n := len(ascending)
	out := memory.Dense(n, n)
	for j, lo, hi := 0, 0, n-1; j < n; j++ {
		from := hi
		if -ascending[lo] > ascending[hi] {
			from, lo = lo, lo+1
		} else {
			hi--
		}
		k.signs = append(k.signs, math.Copysign(1, ascending[from]))
		dense.Columns(out, j, j+1).Scale(math.Sqrt(math.Abs(ascending[from])), dense.Columns(vectors, from, from+1))
	}
	return out
}
