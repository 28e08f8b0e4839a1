// Package lowrank finishes the factors that an iteration has built: it cuts them
// to the least rank that meets the tolerance, and measures the residual of what
// is left.
//
// The rank is chosen on small random sketches of the factors. The residual is
// then measured on the factors themselves, so a poor sketch can cost time or
// columns, but cannot make a result look better than it is.
package lowrank

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// roundingFactor times ε(‖A‖‖F‖ + ‖E‖‖B‖)‖X‖ is the residual that a backward
// stable method may leave. It is the factor of LAPACK's own tests.
const roundingFactor = 30

// From this residual on a solution is of no use, even if rounding is to blame.
const useless = 1e-2

// Equation is A X F + E X B + U Vᵀ = 0 for the pencils (A, E) and (B, F). If Right
// is nil it is A X Eᵀ + E X Aᵀ + U Σ Uᵀ = 0, where a nil Σ is the identity.
type Equation struct {
	Left, Right operator.Pencil
	U, V        *mat.Dense
	Sigma       *mat.Dense

	// Orders, if set, renumber the solution's left and right factors: row i here is
	// their row Orders[side][i].
	Orders [2][]int32
}

// sides is an equation as A X Fᵀ + E X Bᵀ + U Vᵀ = 0, whose two sides are alike.
type sides struct {
	pool    *parallel.Pool
	pencils [2]operator.Pencil
	rhs     [2]*mat.Dense
	rhsNorm float64
	orders  [2][]int32
}

func (eq Equation) sides(pool *parallel.Pool) sides {
	s := sides{pool: pool, pencils: [2]operator.Pencil{eq.Left, eq.Left}, rhs: [2]*mat.Dense{eq.U, eq.U}, orders: eq.Orders}
	switch {
	case eq.Right != nil:
		s.pencils[1], s.rhs[1] = operator.Transpose(eq.Right), eq.V
	case eq.Sigma != nil:
		s.rhs[1] = kernel.Product(pool, eq.U, false, eq.Sigma, false)
	default:
		g := kernel.Product(pool, eq.U, true, eq.U, false)
		s.rhsNorm = ProductNorm(g, g)
		return s
	}
	// The terms of U Vᵀ may cancel, which Gram matrices would hide.
	small := kernel.Product(pool, dense.R(pool, s.rhs[0]), false, dense.R(pool, s.rhs[1]), true)
	_, s.rhsNorm = orthonormalizer(pool, small)
	return s
}

// factored is X = factors[0] · core · factors[1]ᵀ, where a nil core is the identity.
type factored struct {
	factors [2]*mat.Dense
	core    *mat.Dense
}

func factorsOf(sol *result.Solution) factored {
	if sol.Z != nil {
		return factored{[2]*mat.Dense{sol.Z, sol.Z}, sol.D}
	}
	return factored{factors: [2]*mat.Dense{sol.L, sol.R}}
}

// ends returns the side that a product with a matrix or its transpose meets
// first, and the side of its result.
func ends(trans bool) (in, out int) {
	if trans {
		return 0, 1
	}
	return 1, 0
}

// inner returns core · factorᵀ x for the factor on side in.
func (f factored) inner(pool *parallel.Pool, in int, x *mat.Dense) *mat.Dense {
	c := kernel.Product(pool, f.factors[in], true, x, false)
	if f.core != nil {
		c = kernel.Product(pool, f.core, false, c, false)
	}
	return c
}

// residual is the left side of an equation at X.
type residual struct {
	sides
	factored
	scratch []float64
}

// blocks returns storage for two pairs of blocks of vectors.
func (r *residual) blocks(side int) (both, spare *mat.Dense) {
	size := probes * r.pencils[side].Dim()
	if len(r.scratch) < 4*size {
		r.scratch = memory.Raw(4 * size)
	}
	return mat.NewDense(size/probes, 2*probes, r.scratch[:2*size]), mat.NewDense(size/probes, 2*probes, r.scratch[2*size:4*size])
}

func (r *residual) apply(x *mat.Dense, trans bool) *mat.Dense {
	in, out := ends(trans)
	both, spare := r.blocks(in)
	r.pencils[in].MulE(columns(both, 0, probes), x, true)
	r.pencils[in].MulA(columns(both, probes, 2*probes), x, true)
	if order := r.orders[in]; order != nil {
		r.pool.Ranges(len(order), 1<<12, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				*(*[2 * probes]float64)(spare.RawRowView(int(order[i]))) = [2 * probes]float64(both.RawRowView(i))
			}
		})
		both = spare
	}
	return r.expand(out, r.inner(r.pool, in, both), kernel.Product(r.pool, r.rhs[in], true, x, false))
}

// expand returns A L c₁ + E L c₂ + U d for the given side, where c is [c₁ c₂].
func (r *residual) expand(side int, c, d *mat.Dense) *mat.Dense {
	both, spare := r.blocks(side)
	n, data := r.pencils[side].Dim(), spare.RawMatrix().Data
	if order := r.orders[side]; order == nil {
		kernel.Mul(r.pool, both, 1, r.factors[side], false, c, false, 0)
	} else {
		kernel.Mul(r.pool, spare, 1, r.factors[side], false, c, false, 0)
		r.pool.Ranges(n, 1<<12, func(lo, hi int) {
			kernel.Gather(order[lo:hi], 2*probes, both.RawMatrix().Data[2*probes*lo:], 2*probes, data, 2*probes)
		})
	}
	y, z := mat.NewDense(n, probes, data[:n*probes]), mat.NewDense(n, probes, data[n*probes:])
	r.pencils[side].MulA(y, columns(both, 0, probes), false)
	r.pencils[side].MulE(z, columns(both, probes, 2*probes), false)
	kernel.Mul(r.pool, z, 1, r.rhs[side], false, d, false, 1)
	from, to := z.RawMatrix().Data, y.RawMatrix().Data
	r.pool.Ranges(len(to), 1<<15, func(lo, hi int) { kernel.Axpy(1, from[lo:hi], to[lo:hi]) })
	return y
}

// measure runs an estimate of the residual's norm, and returns it relative to the
// right-hand side. The nearer it is to the tolerance, the more digits it gets.
func (r *residual) measure(p *power, tol float64) float64 {
	norm := p.run(0.03) / r.rhsNorm
	cheap := r.pencils[0].Dim()*width(r.factors[0]) < 1<<16
	if cheap || 0.88*tol < norm && norm <= tol {
		norm = p.run(2e-4) / r.rhsNorm
	}
	return norm
}

// status judges a residual.
func (r *residual) status(norm, tol float64) result.Status {
	if norm <= tol {
		return result.Converged
	}
	if !(norm < useless) {
		return result.NotConverged
	}
	estimate := func(n int, m linear) float64 { return newPower(r.pool, m, randomProbes(r.pool, n), false).run(0.1) }
	var a, e [2]float64
	for i, p := range r.pencils {
		if i == 1 && r.factors[0] == r.factors[1] {
			a[1], e[1] = a[0], e[0]
			break
		}
		of := func(mul func(dst, x *mat.Dense, trans bool)) float64 {
			return estimate(p.Dim(), func(x *mat.Dense, trans bool) *mat.Dense {
				y := memory.Dense(p.Dim(), probes)
				mul(y, x, trans)
				return y
			})
		}
		a[i], e[i] = of(p.MulA), of(p.MulE)
	}
	x := estimate(r.pencils[1].Dim(), func(x *mat.Dense, trans bool) *mat.Dense {
		in, out := ends(trans)
		return kernel.Product(r.pool, r.factors[out], false, r.inner(r.pool, in, x), false)
	})
	if norm*r.rhsNorm <= roundingFactor*epsilon/2*(a[0]*e[1]+e[0]*a[1])*x {
		return result.RoundingLimited
	}
	return result.NotConverged
}

// Assess sets the Rank, Residual and Status of sol from its factors.
func (eq Equation) Assess(pool *parallel.Pool, sol *result.Solution, tol float64) {
	r := residual{sides: eq.sides(pool), factored: factorsOf(sol)}
	sol.Rank = width(r.factors[0])
	if sol.Rank == 1 && mat.Norm(r.factors[0], 1) == 0 {
		sol.Rank = 0
	}
	if r.rhsNorm == 0 && sol.Rank == 0 {
		sol.Residual, sol.Status = 0, result.Converged
		return
	}
	p := newPower(pool, r.apply, randomProbes(r.pool, r.pencils[1].Dim()), false)
	p.run(0.005)
	sol.Residual = r.measure(p, tol)
	sol.Status = r.status(sol.Residual, tol)
}
