package lowrank

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
)

// probes is the number of vectors that estimate a norm together. A product with
// a residual needs twice as many, which fill one SIMD register.
const probes = 4

// linear is a matrix M known by its products: M x, or Mᵀ x if trans is set. A
// product need only last until the next one.
type linear func(x *mat.Dense, trans bool) *mat.Dense

// power is a subspace iteration for the largest singular value of a matrix. Its
// estimates rise towards the true value.
type power struct {
	pool  *parallel.Pool
	m     linear
	x     *mat.Dense // The next operand; its columns are orthonormal or zero.
	trans bool
	norm  float64
}

func newPower(pool *parallel.Pool, m linear, start *mat.Dense, trans bool) *power {
	turn, _ := orthonormalizer(pool, start)
	if turn != nil {
		start = kernel.Product(pool, start, false, turn, false)
	}
	return &power{pool: pool, m: m, x: start, trans: trans}
}

// run steps until an estimate has risen by less than the given fraction.
func (p *power) run(rise float64) float64 {
	const maxSteps = 60
	for range maxSteps {
		before := p.norm
		if p.step(); !(p.norm > before*(1+rise)) {
			break
		}
	}
	return p.norm
}

func (p *power) step() {
	y := p.m(p.x, p.trans)
	var turn *mat.Dense
	if turn, p.norm = orthonormalizer(p.pool, y); turn != nil {
		if y.RawMatrix().Rows != p.x.RawMatrix().Rows {
			p.x = memory.RawDense(y.Dims())
		}
		kernel.Mul(p.pool, p.x, 1, y, false, turn, false, 0)
	}
	p.trans = !p.trans
}

// orthonormalizer returns ‖y‖₂, and a T for which the columns of y T are orthonormal,
// or zero in place of dependent ones. If y is not finite they are NaN and nil.
func orthonormalizer(pool *parallel.Pool, y *mat.Dense) (*mat.Dense, float64) {
	values, v, err := lapack.SymEigen(kernel.Product(pool, y, true, y, false), true, nil)
	if err != nil {
		return nil, math.NaN()
	}
	largest := max(0, values[len(values)-1])
	for i, value := range values {
		if value <= 1e-10*largest {
			values[i] = 0
		}
	}
	return scaled(v, values, -0.5), math.Sqrt(largest)
}

func randomProbes(pool *parallel.Pool, n int) *mat.Dense {
	x := memory.Dense(n, probes)
	addNoise(pool, 1, x)
	return x
}

// addNoise adds fixed pseudo-random numbers of about the given size to x.
func addNoise(pool *parallel.Pool, size float64, x *mat.Dense) {
	data := x.RawMatrix().Data
	pool.Ranges(len(data), 1<<15, func(lo, hi int) {
		random := rand.NewPCG(uint64(lo), 1)
		for i := lo; i < hi; i++ {
			data[i] += size * 0x1p-63 * float64(int64(random.Uint64()))
		}
	})
}

// ProductNorm returns ‖U Vᵀ‖₂ from the Gram matrices UᵀU and VᵀV, or NaN if they
// are not finite.
func ProductNorm(u, v *mat.Dense) float64 {
	values, q, err := lapack.SymEigen(v, true, nil)
	if err != nil {
		return math.NaN()
	}
	top := values[len(values)-1]
	if top <= 0 {
		return 0
	}
	for i, value := range values {
		values[i] = max(0, value/top)
	}
	root := scaled(q, values, 0.5)
	values, _, err = lapack.SymEigen(kernel.Product(nil, root, true, kernel.Product(nil, u, false, root, false), false), false, nil)
	if err != nil {
		return math.NaN()
	}
	return math.Sqrt(max(0, values[len(values)-1])) * math.Sqrt(top)
}
