// Package norm estimates the 2-norm of a matrix from its products, by subspace
// iteration. The estimates rise towards the true value.
package norm

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
)

// Probes is the number of vectors that estimate a norm together. A product with
// a residual needs twice as many, which fill one SIMD register.
const Probes = 4

// An iteration whose estimate rises by less than these fractions in a step has,
// as a rule, the norm to a fifth, to a few percent, or to a percent.
const Rough, Fair, Fine = 0.1, 0.005, 2e-4

// Linear is a matrix M known by its products: M x, or Mᵀ x if trans is set. A
// product need only last until the next one.
type Linear func(x *mat.Dense, trans bool) *mat.Dense

// Iteration is an estimate under way.
type Iteration struct {
	X     *mat.Dense // The next operand; its columns are orthonormal or zero.
	Trans bool       // The next product is with Mᵀ.
	Norm  float64

	pool *parallel.Pool
	m    Linear
}

// From returns an iteration whose first product is with the columns of start.
func From(pool *parallel.Pool, m Linear, start *mat.Dense, trans bool) *Iteration {
	turn, _ := orthonormalizer(pool, start)
	if turn != nil {
		start = kernel.Product(pool, start, false, turn, false)
	}
	return &Iteration{pool: pool, m: m, X: start, Trans: trans}
}

// New returns an iteration from a random start, for an m with the given number of columns.
func New(pool *parallel.Pool, m Linear, cols int) *Iteration {
	start := memory.RawDense(cols, Probes)
	data := start.RawMatrix().Data
	pool.Ranges(len(data), noiseBlock, func(lo, hi int) { clear(data[lo:hi]) })
	AddNoise(pool, 1, start)
	return From(pool, m, start, false)
}

// Run steps until the estimate has risen by less than the given fraction.
func (it *Iteration) Run(rise float64) float64 {
	const maxSteps = 60
	for range maxSteps {
		before := it.Norm
		if it.step(); !(it.Norm > before*(1+rise)) {
			break
		}
	}
	return it.Norm
}

func (it *Iteration) step() {
	y := it.m(it.X, it.Trans)
	var turn *mat.Dense
	if turn, it.Norm = orthonormalizer(it.pool, y); turn != nil {
		if y.RawMatrix().Rows != it.X.RawMatrix().Rows {
			it.X = memory.RawDense(y.Dims())
		}
		kernel.Mul(it.pool, it.X, 1, y, false, turn, false, 0)
	}
	it.Trans = !it.Trans
}

// orthonormalizer returns ‖y‖₂, and a T for which the columns of y T are orthonormal,
// or zero in place of dependent ones. If y is not finite they are NaN and nil.
func orthonormalizer(pool *parallel.Pool, y *mat.Dense) (*mat.Dense, float64) {
	const dependent = 1e-10 // Of the largest squared singular value.
	values, v, err := lapack.SymEigen(kernel.Product(pool, y, true, y, false), true, nil)
	if err != nil {
		return nil, math.NaN()
	}
	largest := max(0, values[len(values)-1])
	for i, value := range values {
		if value <= dependent*largest {
			values[i] = 0
		}
	}
	return dense.ScaledColumns(v, values, -0.5), math.Sqrt(largest)
}

// noiseBlock is the number of entries that have one seed, and make one task.
const noiseBlock = 1 << 15

// AddNoise adds fixed pseudo-random numbers of about the given size to x.
func AddNoise(pool *parallel.Pool, size float64, x *mat.Dense) {
	data := x.RawMatrix().Data
	pool.Ranges(len(data), noiseBlock, func(lo, hi int) {
		random := rand.NewPCG(uint64(lo), 1)
		for i := lo; i < hi; i++ {
			data[i] += size * 0x1p-63 * float64(int64(random.Uint64()))
		}
	})
}

// Of roughly estimates the norm of the n×n matrix behind a pencil's MulA or MulE.
func Of(pool *parallel.Pool, n int, multiply func(dst, x *mat.Dense, trans bool)) float64 {
	return New(pool, func(x *mat.Dense, trans bool) *mat.Dense { return dense.Apply(multiply, x, trans) }, n).Run(Rough)
}

// FewColumns is the most for which Dense is exact, and is faster than an iteration.
const FewColumns = 16

// ofTwoColumns returns the norm of one or two columns, from the closed form for their Gram matrix.
func ofTwoColumns(a dense.View) float64 {
	var first, mixed, second float64
	for i := range a.Rows {
		row := a.Row(i)
		if first += row[0] * row[0]; len(row) == 2 {
			mixed, second = mixed+row[0]*row[1], second+row[1]*row[1]
		}
	}
	return math.Sqrt((first+second)/2 + math.Hypot((first-second)/2, mixed))
}

// Dense returns ‖a‖₂, as a rule within a percent, and exactly if a has few
// columns. It is NaN or +Inf if an entry is.
func Dense(a *mat.Dense) float64 {
	const squarable = 200 // The exponents whose squares stay in range.
	v := dense.Of(a)
	most := v.MaxAbs()
	if !(most > 0 && most <= math.MaxFloat64) {
		return most
	}
	exp := dense.Exponent(most, squarable)
	if exp != 0 {
		v = v.Clone()
		v.Ldexp(-exp)
		a = v.Dense()
	}
	if v.Cols <= 2 {
		return math.Ldexp(ofTwoColumns(v), exp)
	}
	if v.Cols <= FewColumns {
		_, size := orthonormalizer(nil, a)
		return math.Ldexp(size, exp)
	}
	product := func(x *mat.Dense, trans bool) *mat.Dense { return kernel.Product(nil, a, trans, x, false) }
	return math.Ldexp(New(nil, product, v.Cols).Run(Fine), exp)
}

// Complex returns the 2-norm of a small matrix X + iY, to working precision. It
// is that of [X −Y; Y X].
func Complex(rows, cols int, at func(i, j int) complex128) float64 {
	if rows == 1 && cols == 1 {
		return cmplx.Abs(at(0, 0))
	}
	both := mat.NewDense(2*rows, 2*cols, nil)
	for i := range rows {
		for j := range cols {
			z := at(i, j)
			both.Set(i, j, real(z))
			both.Set(i, cols+j, -imag(z))
			both.Set(rows+i, j, imag(z))
			both.Set(rows+i, cols+j, real(z))
		}
	}
	if _, values, _, err := lapack.SVD(both, false, &lapack.Options{Threads: 1}); err == nil {
		return values[0]
	}
	return Dense(both)
}
