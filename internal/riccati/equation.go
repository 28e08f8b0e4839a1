// Package riccati solves dense algebraic Riccati equations: by doubling or an ordered
// QZ form, and then by Newton's method, which also shows the error.
package riccati

import (
	"cmp"
	"math"
	"sync"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/precise"
)

type matrix = dense.View

// Equation is one of
//
//	Aᵀ X E + Eᵀ X A − Kᵀ R K + Q = 0,             K = R⁻¹ (Bᵀ X E + Nᵀ)
//	Aᵀ X A − Eᵀ X E − Kᵀ (R + Bᵀ X B) K + Q = 0,  K = (R + Bᵀ X B)⁻¹ (Bᵀ X A + Nᵀ).
//
// An empty E is the identity, and an empty N is zero.
type Equation struct {
	A, E, B, Q, R, N dense.View
	// If U is set, Q is U Σ Uᵀ but for rounding. An empty Sigma is the identity.
	U, Sigma dense.View
	Discrete bool

	Pool *parallel.Pool
}

// Up to this many multiplications, a precise product takes a few milliseconds.
const cheapPreciseWork = 3e6

func (eq *Equation) cheaplyPrecise() bool {
	n, m := float64(eq.B.Rows), float64(eq.B.Cols)
	return n*n*(n+m) <= cheapPreciseWork
}

func (eq *Equation) mul(a, b matrix) matrix  { return dense.Product(eq.Pool, a, false, b, false) }
func (eq *Equation) tmul(a, b matrix) matrix { return dense.Product(eq.Pool, a, true, b, false) }
func (eq *Equation) mult(a, b matrix) matrix { return dense.Product(eq.Pool, a, false, b, true) }

// timesE returns x E, which may be x itself.
func (eq *Equation) timesE(x matrix) matrix {
	if eq.E.Empty() {
		return x
	}
	return eq.mul(x, eq.E)
}

func (eq *Equation) fullE() matrix {
	if eq.E.Empty() {
		return dense.Identity(eq.A.Rows)
	}
	return eq.E
}

func (eq *Equation) solve(a, b matrix) (matrix, error) {
	x, err := dense.Solve(eq.Pool, a.Dense(), b.Dense())
	if err != nil {
		return matrix{}, err
	}
	return dense.Of(x), nil
}

// gain returns the K that goes with x, and the matrix that it has been divided by.
func (eq *Equation) gain(x matrix) (k, weight matrix, err error) {
	bx := eq.tmul(eq.B, x)
	if weight = eq.R; eq.Discrete {
		weight = eq.mul(bx, eq.B)
		weight.Add(1, eq.R)
		weight.Pairs(0.5, 0.5)
		bx = eq.mul(bx, eq.A)
	} else {
		bx = eq.timesE(bx)
	}
	if !eq.N.Empty() {
		bx.Add(1, eq.N.Transposed())
	}
	k, err = eq.solve(weight, bx)
	return k, weight, err
}

// closedLoop returns A − B K.
func (eq *Equation) closedLoop(k matrix) matrix {
	f := eq.A.Clone()
	dense.Mul(eq.Pool, f, -1, eq.B, false, k, false, 1)
	return f
}

// leftSide returns the left side at x, whose gain is k. It is written as the Lyapunov
// equation of the closed loop F = A − B K,
//
//	Fᵀ X E + Eᵀ X F + Q + Kᵀ R K − N K − Kᵀ Nᵀ,
//
// or with Fᵀ X F − Eᵀ X E, since an error in K changes that only to second order.
func (eq *Equation) leftSide(x, k matrix) matrix {
	f, half := eq.closedLoop(k), eq.Q.Clone()
	dense.Mul(eq.Pool, half, 0.5, k, true, eq.mul(eq.R, k), false, 0.5)
	if !eq.N.Empty() {
		dense.Mul(eq.Pool, half, -1, eq.N, false, k, false, 1)
	}
	switch {
	case x.MaxAbs() == 0:
	case !eq.Discrete:
		dense.Mul(eq.Pool, half, 1, f, true, eq.timesE(x), false, 1)
	case eq.E.Empty():
		dense.Mul(eq.Pool, half, 0.5, f, true, eq.mul(x, f), false, 1)
		half.Add(-0.5, x)
	default:
		dense.Mul(eq.Pool, half, 0.5, f, true, eq.mul(x, f), false, 1)
		dense.Mul(eq.Pool, half, -0.5, eq.E, true, eq.mul(x, eq.E), false, 1)
	}
	half.Pairs(1, 1)
	return half
}

// doubled evaluates an equation with twice the digits.
type doubled struct {
	*Equation
	// The products with the transposes of the equation's matrices.
	at, et, bt, rt func(precise.Matrix) precise.Matrix
	q              func() precise.Matrix
}

func (eq *Equation) doubled() *doubled {
	d := &doubled{Equation: eq, at: eq.transposed(eq.A), et: eq.transposed(eq.E), bt: eq.transposed(eq.B), rt: eq.transposed(eq.R)}
	d.q = sync.OnceValue(func() precise.Matrix {
		if eq.U.Empty() {
			return precise.Of(eq.Q.Dense())
		}
		ut := eq.U.Transposed()
		return eq.transposed(ut)(eq.transposed(eq.Sigma)(precise.Of(ut.Dense())))
	})
	return d
}

// transposed returns the precise product with aᵀ, where an empty a is the identity.
func (eq *Equation) transposed(a matrix) func(precise.Matrix) precise.Matrix {
	if a.Empty() {
		return func(x precise.Matrix) precise.Matrix { return precise.Product(eq.Pool, nil, x) }
	}
	rows := operand.Sparse(a.Transposed().Dense())
	return func(x precise.Matrix) precise.Matrix { return precise.Product(eq.Pool, rows, x) }
}

// gain refines its solve, so an ill-conditioned weight costs K no digits.
func (d *doubled) gain(x precise.Matrix) (k matrix, err error) {
	const maxSteps = 20 // Enough for a solve that gives one digit.
	xb, last := d.bt(x).T(), d.et
	weight := precise.Zero(d.R.Rows, d.R.Cols)
	weight.Add(1, precise.Of(d.R.Dense()))
	if d.Discrete {
		weight.Add(1, d.bt(xb))
		last = d.at
	}
	target := last(xb)
	if !d.N.Empty() {
		target.Add(1, precise.Of(d.N.Dense()))
	}
	k = dense.New(d.B.Cols, d.B.Rows)
	for step, before := 0, math.Inf(1); step < maxSteps; step++ {
		defect := d.transposed(k)(weight)
		defect.Add(-1, target)
		change, err := d.solve(dense.Of(weight.Rounded()), dense.Of(defect.Rounded()).Transposed())
		if err != nil {
			return k, err
		}
		size := change.MaxAbs()
		if !(size < before) {
			break
		}
		k.Add(-1, change)
		if before = size; size <= dense.Eps*k.MaxAbs() {
			break
		}
	}
	return k, nil
}

func (d *doubled) leftSide(x precise.Matrix, k matrix) matrix {
	kt := d.transposed(k)
	ft := func(y precise.Matrix) precise.Matrix {
		product := d.at(y)
		product.Add(-1, kt(d.bt(y)))
		return product
	}
	half := precise.Zero(d.A.Rows, d.A.Rows)
	half.Add(0.5, d.q())
	half.Add(0.5, kt(d.rt(precise.Of(k.Dense()))))
	if !d.N.Empty() {
		half.Add(-1, kt(precise.Of(d.N.Dense()).T()))
	}
	if d.Discrete {
		half.Add(0.5, ft(ft(x).T()))
		half.Add(-0.5, d.et(d.et(x).T()))
	} else {
		half.Add(1, d.et(ft(x).T()))
	}
	half.Add(1, half.T())
	return dense.Of(half.Rounded())
}

// Measure returns the relative residual of x, and a function for the residual that one
// rounding error in each term can cause. Both are NaN if x has no gain.
func (eq *Equation) Measure(x dense.View) (residual float64, rounding func() float64) {
	k, weight, err := eq.gain(x)
	var left matrix
	if err == nil && eq.cheaplyPrecise() {
		d := eq.doubled()
		if k, err = d.gain(precise.Of(x.Dense())); err == nil {
			left = d.leftSide(precise.Of(x.Dense()), k)
		}
	} else if err == nil {
		left = eq.leftSide(x, k)
	}
	if err != nil {
		return math.NaN(), math.NaN
	}
	scale := size(eq.Q)
	if scale == 0 {
		scale = cmp.Or(eq.largestTerm(x, k, weight), 1)
	}
	return size(left) / scale, func() float64 {
		f, e, gain := size(eq.A)+size(eq.B)*size(k), cmp.Or(size(eq.E), 1), size(k)
		operator := 2 * f * e
		if eq.Discrete {
			operator = f*f + e*e
		}
		return dense.Eps * (operator*size(x) + size(eq.Q) + gain*gain*size(eq.R) + 2*gain*size(eq.N)) / scale
	}
}

func (eq *Equation) largestTerm(x, k, weight matrix) float64 {
	quadratic := size(eq.tmul(k, eq.mul(weight, k)))
	if eq.Discrete {
		return max(quadratic, size(eq.tmul(eq.A, eq.mul(x, eq.A))), size(eq.tmul(eq.fullE(), eq.timesE(x))))
	}
	return max(quadratic, size(eq.tmul(eq.A, eq.timesE(x))))
}

// size returns the 2-norm, and 0 for an empty matrix.
func size(m matrix) float64 {
	if m.Empty() {
		return 0
	}
	return norm.Dense(m.Dense())
}
