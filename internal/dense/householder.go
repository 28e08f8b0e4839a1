package dense

import (
	"math"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// Reflect overwrites x with the v, v[0] = 1, for which (I − tau·v vᵀ) x is beta
// followed by zeros. If x is of that form already, tau is 0.
func Reflect(x []float64) (beta, tau float64) {
	alpha, tail := x[0], Length(x[1:])
	if tail == 0 {
		x[0] = 1
		return alpha, 0
	}
	beta = -math.Copysign(math.Hypot(alpha, tail), alpha)
	if math.Abs(beta) < 0x1p-900 {
		// Subnormal numbers have too few digits to give an orthogonal matrix.
		Scale(0x1p200, x)
		beta, tau = Reflect(x)
		return beta * 0x1p-200, tau
	}
	Scale(1/(alpha-beta), x[1:])
	x[0] = 1
	return beta, (beta - alpha) / beta
}

// Reflectors is the orthogonal matrix I − Vᵀ T V: the product, first to last, of
// the reflectors whose vectors are the rows of V. T is upper triangular, with
// the factors tau on its diagonal.
type Reflectors struct{ V, T View }

// Link fills in T above its diagonal.
func (h Reflectors) Link(pool *parallel.Pool) {
	gram := Product(pool, h.V, false, h.V, true)
	for j := 1; j < h.T.Rows; j++ {
		for i := range j {
			h.T.Set(i, j, -h.T.At(j, j)*kernel.Dot(h.T.Row(i)[i:j], gram.Row(j)[i:j]))
		}
	}
}

// Right multiplies c from the right by the matrix or its transpose.
func (h Reflectors) Right(pool *parallel.Pool, c View, trans bool) {
	store := Borrow()
	defer store.Release()
	m, k := c.Rows, h.V.Rows
	work := store.Matrix(2*m, k)
	cv, cvt := work.Sub(0, m, 0, k), work.Sub(m, 2*m, 0, k)
	Mul(pool, cv, 1, c, false, h.V, true, 0)
	Mul(pool, cvt, 1, cv, false, h.T, trans, 0)
	Mul(pool, c, -1, cvt, false, h.V, false, 1)
}

// Left multiplies c from the left by the matrix or its transpose. Only the first
// filled rows of c may be other than zero.
func (h Reflectors) Left(pool *parallel.Pool, c View, filled int, trans bool) {
	store := Borrow()
	defer store.Release()
	k, n := h.V.Rows, c.Cols
	work := store.Matrix(2*k, n)
	vc, tvc := work.Sub(0, k, 0, n), work.Sub(k, 2*k, 0, n)
	Mul(pool, vc, 1, h.V.Sub(0, k, 0, filled), false, c.Sub(0, filled, 0, n), false, 0)
	Mul(pool, tvc, 1, h.T, trans, vc, false, 0)
	Mul(pool, c, -1, h.V, true, tvc, false, 1)
}
