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

// linear is a matrix M known by its products: M x, or Mᵀ x if trans is set.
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
	p := &power{pool: pool, m: m, trans: trans}
	p.x, _ = orthonormal(pool, start)
	return p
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
	p.x, p.norm = orthonormal(p.pool, p.m(p.x, p.trans))
	p.trans = !p.trans
}

// orthonormal returns an orthonormal basis of y's columns, with zeros in place of
// dependent ones, and ‖y‖₂. The norm is NaN if y is not finite.
func orthonormal(pool *parallel.Pool, y *mat.Dense) (*mat.Dense, float64) {
	values, v, err := lapack.SymEigen(kernel.Product(pool, y, true, y, false), true, nil)
	if err != nil {
		return y, math.NaN()
	}
	largest := max(0, values[len(values)-1])
	for i, value := range values {
		if value <= 1e-10*largest {
			values[i] = 0
		}
	}
	return kernel.Product(pool, y, false, scaled(v, values, -0.5), false), math.Sqrt(largest)
}

func randomProbes(n int) *mat.Dense {
	random := rand.New(rand.NewPCG(uint64(n), 1))
	x := memory.Dense(n, probes)
	for i, data := 0, x.RawMatrix().Data; i < len(data); i++ {
		data[i] = random.Float64() - 0.5
	}
	return x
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
