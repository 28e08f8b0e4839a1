package equation

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/result"
)

// Product is the matrix Factors[0] · Core · Factors[1]ᵀ. A nil Core is the identity.
type Product struct {
	Factors [2]*mat.Dense
	Core    *mat.Dense
}

// Factored returns a solution that is held in factors.
func Factored(sol *result.Solution) Product {
	if sol.Z != nil {
		return Product{[2]*mat.Dense{sol.Z, sol.Z}, sol.D}
	}
	return Product{Factors: [2]*mat.Dense{sol.L, sol.R}}
}

// Expand returns a solution as one matrix, which may be its own X.
func Expand(pool *parallel.Pool, sol *result.Solution) *mat.Dense {
	if sol.X != nil {
		return sol.X
	}
	return Factored(sol).Dense(pool)
}

// Dense multiplies the product out.
func (p Product) Dense(pool *parallel.Pool) *mat.Dense {
	left := p.Factors[0]
	if p.Core != nil {
		left = kernel.Product(pool, left, false, p.Core, false)
	}
	return kernel.Product(pool, left, false, p.Factors[1], true)
}

// Norm returns the 2-norm, however much the terms cancel.
func (p Product) Norm(pool *parallel.Pool) float64 {
	for i, factor := range p.Factors {
		if rows, cols := factor.Dims(); rows > cols {
			p.Factors[i] = dense.R(pool, factor)
		}
	}
	return norm.Dense(p.Dense(pool))
}

// Ends returns the side that a product with a matrix or its transpose meets
// first, and the side of its result.
func Ends(trans bool) (in, out int) {
	if trans {
		return 0, 1
	}
	return 1, 0
}

// inner returns Core · factorᵀ x for the factor on the given side.
func (p Product) inner(pool *parallel.Pool, side int, x *mat.Dense) *mat.Dense {
	c := kernel.Product(pool, p.Factors[side], true, x, false)
	if p.Core != nil {
		c = kernel.Product(pool, p.Core, side == 0, c, false)
	}
	return c
}

// Apply multiplies x by the product or its transpose.
func (p Product) Apply(pool *parallel.Pool, x *mat.Dense, trans bool) *mat.Dense {
	in, out := Ends(trans)
	return kernel.Product(pool, p.Factors[out], false, p.inner(pool, in, x), false)
}

// RoughNorm estimates the 2-norm in a few passes over the factors.
func (p Product) RoughNorm(pool *parallel.Pool) float64 {
	apply := func(x *mat.Dense, trans bool) *mat.Dense { return p.Apply(pool, x, trans) }
	return norm.New(pool, apply, p.Factors[1].RawMatrix().Rows).Run(norm.Rough)
}

// Distance estimates ‖p − q‖₂ likewise.
func Distance(pool *parallel.Pool, p, q Product) float64 {
	return norm.New(pool, func(x *mat.Dense, trans bool) *mat.Dense {
		y := p.Apply(pool, x, trans)
		dense.AddScaled(pool, y, -1, q.Apply(pool, x, trans))
		return y
	}, p.Factors[1].RawMatrix().Rows).Run(norm.Rough)
}
