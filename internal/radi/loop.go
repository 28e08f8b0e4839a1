package radi

import (
	"cmp"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

// fedBack is an equation's pencil under the feedback L, for multiplying only.
type fedBack struct {
	operator.Pencil
	pool *parallel.Pool
	l, b *mat.Dense
	inG  float64 // The share of the feedback that Cayley's map puts into G.
}

func (p *fedBack) Traits() operator.Traits {
	return operator.Traits{IdentityE: operator.TraitsOf(p.Pencil).IdentityE && p.inG == 0}
}

func (p *fedBack) MulA(dst, x *mat.Dense, trans bool) {
	p.Pencil.MulA(dst, x, trans)
	p.subtract(dst, 1, x, trans)
}

func (p *fedBack) MulE(dst, x *mat.Dense, trans bool) {
	if p.Pencil.MulE(dst, x, trans); p.inG != 0 {
		p.subtract(dst, p.inG, x, trans)
	}
}

func (p *fedBack) subtract(dst *mat.Dense, share float64, x *mat.Dense, trans bool) {
	out, in := p.l, p.b
	if trans {
		out, in = in, out
	}
	kernel.Mul(p.pool, dst, -share, out, false, kernel.Product(p.pool, in, true, x, false), false, 1)
}

// Linearized returns the Lyapunov equation of the closed loop under the gain l. At an X whose
// gain is near l, its residual is that of eq, to second order in their difference.
//
// Without a Q, that residual is relative to the quadratic term.
func (eq Equation) Linearized(pool *parallel.Pool, l *mat.Dense) equation.Equation {
	loop := &fedBack{Pencil: eq.Pencil, pool: pool, l: l, b: eq.B}
	if eq.Discrete {
		loop.inG = 0.5
	}
	out := equation.Lyapunov(loop, dense.Join(eq.seen(), operand.Times(-1, l)), eq.form())
	if eq.N == nil && eq.Sigma == nil {
		if cost, err := squaresOf(eq.R); err == nil && positive(cost.signs) {
			out = equation.Lyapunov(loop, dense.Join(eq.U, kernel.Product(pool, l, false, cost.rows, true)), nil)
		}
	}
	if out.Scale = equation.Lyapunov(nil, eq.U, eq.Sigma).RightSideNorm(pool); out.Scale == 0 {
		out.Scale = cmp.Or(equation.Lyapunov(nil, l, eq.R).RightSideNorm(pool), norm.Dense(l), 1)
	}
	return out
}

// GainOf returns the L that goes with an X.
func (eq Equation) GainOf(pool *parallel.Pool, x equation.Product) (*mat.Dense, error) {
	xb := x.Apply(pool, eq.B, false)
	target, weight := dense.Apply(eq.Pencil.MulE, xb, false), mat.DenseCopyOf(eq.R)
	if eq.Discrete { // Aᵀ = G + F/2.
		dense.AddScaled(pool, target, 0.5, dense.Apply(eq.Pencil.MulA, xb, false))
		kernel.Mul(pool, weight, 1, eq.B, true, xb, false, 1)
	}
	if eq.N != nil {
		dense.AddScaled(pool, target, 1, eq.N)
	}
	k, err := dense.Solve(pool, weight, transposed(target))
	if err != nil {
		return nil, err
	}
	return transposed(k), nil
}
