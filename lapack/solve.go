package lapack

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack/internal/triangular"
)

// Lyapunov solves
//
//	A X Eᵀ + E X Aᵀ + Y = 0, or with Options.Discrete, A X Aᵀ − E X Eᵀ + Y = 0,
//
// where s is the decomposition of (A, E). For the transposed equation, pass
// s.Transpose(). If Y is symmetric, or is so but for rounding, X is symmetric to
// the last bit.
//
// The pencil need not be stable. An equation without a unique solution is a
// *fault.CollisionError, and an X too large for float64 a fault.ErrOverflow.
func Lyapunov(ctx context.Context, s *Schur, y mat.Matrix, opt *Options) (*mat.Dense, Condition, error) {
	if s == nil {
		return nil, 0, errNoSchur
	}
	return newEquation(s, s, opt.discrete()).solve(ctx, y, opt)
}

// Sylvester solves
//
//	A X F + E X B + Y = 0, or with Options.Discrete, A X B − E X F + Y = 0,
//
// where left is the decomposition of (A, E) and right that of (B, F). Its errors
// are those of Lyapunov.
func Sylvester(ctx context.Context, left, right *Schur, y mat.Matrix, opt *Options) (*mat.Dense, Condition, error) {
	if left == nil || right == nil {
		return nil, 0, errNoSchur
	}
	return newEquation(left, right.Transpose(), opt.discrete()).solve(ctx, y, opt)
}

var errNoSchur = fault.Errorf(fault.ErrInput, "the Schur decomposition is missing")

func (eq equation) solve(ctx context.Context, rhs mat.Matrix, opt *Options) (*mat.Dense, Condition, error) {
	left, right, pool := eq.left, eq.right, opt.threads().pool
	m, n := left.form.S.Rows, right.form.S.Rows
	y, err := load("Y", rhs)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, 0, err
	}
	if y.Empty() && m*n == 0 {
		return &mat.Dense{}, 1, nil
	}
	if y.Rows != m || y.Cols != n {
		return nil, 0, fault.Errorf(fault.ErrInput, "Y must be %d×%d, but is %d×%d", m, n, y.Rows, y.Cols)
	}
	separation := eq.separation()
	if err := eq.collision(separation, clearGap); err != nil {
		return nil, 0, err
	}
	symmetric := left == right && y.View.IsSymmetric(4*dense.Eps*y.MaxAbs())

	x, work := y.View, dense.Product(pool, y.View, false, right.form.q, false)
	if symmetric {
		dense.SymmetricProduct(pool, x, -1, left.form.q, work, true)
	} else {
		dense.Mul(pool, x, -1, left.form.q, true, work, false, 0)
	}
	normY := x.Frobenius()
	switch {
	case left.form.diagonal && right.form.diagonal:
		eq.SolveDiagonal(x)
	case symmetric:
		eq.SolveSymmetric(ctx, pool, x)
	default:
		eq.Solve(ctx, pool, x)
	}
	if err := ctx.Err(); err != nil {
		return nil, 0, err
	}
	normX := x.Frobenius()
	dense.Mul(pool, work, 1, left.form.z, false, x, false, 0)
	if symmetric {
		dense.SymmetricProduct(pool, x, 1, work, right.form.z, false)
	} else {
		dense.Mul(pool, x, 1, work, false, right.form.z, true, 0)
	}

	condition := eq.condition(separation, normX/normY)
	if condition > singular || !finite(normX) {
		if err := eq.collision(separation, defectiveGap); err != nil {
			return nil, 0, err
		}
	}
	if err := unscale("the solution", x, y.exp-eq.exp); err != nil {
		return nil, 0, err
	}
	return x.Dense(), condition, nil
}

// LyapunovFactor returns a square Z for which X = Z Zᵀ solves
//
//	A X Eᵀ + E X Aᵀ + B Bᵀ = 0, or with Options.Discrete, A X Aᵀ − E X Eᵀ + B Bᵀ = 0,
//
// where s is the decomposition of (A, E). For the transposed equation, pass
// s.Transpose() and Cᵀ. Neither X nor B Bᵀ is formed, so X may be singular. Z is
// not triangular.
//
// A pencil that is not stable is a *fault.UnstableError, and a Z too large for
// float64 a fault.ErrOverflow.
func LyapunovFactor(ctx context.Context, s *Schur, b mat.Matrix, opt *Options) (*mat.Dense, Condition, error) {
	if s == nil {
		return nil, 0, errNoSchur
	}
	n, pool := s.form.S.Rows, opt.threads().pool
	input, err := load("B", b)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, 0, err
	}
	if input.Rows != n {
		return nil, 0, fault.Errorf(fault.ErrInput, "B must have %d rows, but is %d×%d", n, input.Rows, input.Cols)
	}
	eq := newEquation(s, s, opt.discrete())
	separation := eq.separation()
	if err := eq.checkStable(separation, clearGap); err != nil {
		return nil, 0, err
	}
	if input.Empty() {
		return dense.New(n, n).Dense(), 1, nil
	}
	// Stability depends on the ratio of A to E in discrete time, so there the two
	// must be on one scale.
	p, exp := s.form.Pencil, (s.form.expS+s.form.expT)/2
	if eq.Discrete {
		if exp = s.form.expT; s.form.expS != exp {
			p.S = p.S.Clone()
			p.S.Ldexp(s.form.expS - exp)
		}
	}
	turned := dense.Product(pool, s.form.q, true, input.View, false)
	normB := turned.Frobenius()
	u := triangular.Factor(ctx, pool, p, turned, eq.Discrete)
	normZ := u.Frobenius()
	if err := ctx.Err(); err != nil {
		return nil, 0, err
	}
	z := triangular.TimesUpper(pool, s.form.z, u)

	if !finite(normZ) {
		if err := eq.checkStable(separation, defectiveGap); err != nil {
			return nil, 0, err
		}
	}
	growth := normZ / normB
	condition := eq.condition(separation, math.Ldexp(growth*growth, eq.exp-2*exp))
	if err := unscale("the factor", z, input.exp-exp); err != nil {
		return nil, 0, err
	}
	return z.Dense(), condition, nil
}
