package mateq

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/pencil"
	"github.com/mateq/mateq/internal/sparsedense"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// denseBytes returns the memory that a dense solve takes at its peak.
func (j *job) denseBytes() int64 {
	// How many matrices of a side's size are alive, and how many of X's.
	const perSide, perE, perSolution = 4, 4, 6
	p := j.problems[0]
	words := float64(perSolution+len(j.problems)-1) * float64(p.left.Dim()) * float64(p.right.Dim())
	for _, side := range p.sides() {
		square := float64(side.Dim()) * float64(side.Dim())
		words += perSide * square
		if side.E.Matrix != nil {
			words += perE * square
		}
	}
	return int64(min(8*words, math.MaxInt64/2))
}

// direct solves the problems through Schur forms.
func (j *job) direct(ctx context.Context) ([]*Solution, error) {
	if needed := j.denseBytes(); needed > j.opt.MaxMemory {
		return nil, fmt.Errorf("%w; the dense method suits a few thousand states, and larger equations need an iterative method and a factored right-hand side",
			&fault.MemoryError{Needed: needed, Limit: j.opt.MaxMemory})
	}
	first := j.problems[0]
	opt := &lapack.Options{Discrete: first.discrete, Threads: j.opt.Threads}
	left, right, err := j.schurForms(ctx, opt)
	if err != nil {
		return nil, err
	}
	if first.needsStability() {
		if err := checkStable(left.Eigenvalues(), first.discrete); err != nil {
			return nil, err
		}
	}
	return j.each(func(p *problem) (*Solution, error) {
		if p != first {
			left = left.Transpose()
		}
		sol := &Solution{Stats: result.Stats{Method: string(Dense)}}
		var condition lapack.Condition
		switch {
		case p.form != lyapunov:
			sol.X, condition, err = lapack.Sylvester(ctx, left, right, j.fullRightSide(p), opt)
		case p.y != nil || p.sigma != nil:
			sol.X, condition, err = lapack.Lyapunov(ctx, left, j.fullRightSide(p), opt)
		default:
			sol.Z, condition, err = lapack.LyapunovFactor(ctx, left, p.u, opt)
		}
		if err != nil {
			return nil, err
		}
		j.notice("%s", condition.Warning())
		return sol, j.finish(p, sol)
	})
}

func (j *job) schurForms(ctx context.Context, opt *lapack.Options) (left, right *lapack.Schur, err error) {
	p := j.problems[0]
	if p.form == sylvester {
		left, right, err = lapack.NewSchurPair(ctx, p.left.A.Matrix, p.left.E.Matrix, p.right.A.Matrix, p.right.E.Matrix, opt)
	} else {
		left, err = lapack.NewSchur(ctx, p.left.A.Matrix, p.left.E.Matrix, opt)
		right = left
	}
	if errors.Is(err, fault.ErrSingular) {
		culprit := p.left
		if p.form == sylvester && (culprit.E.Matrix == nil || pencil.CheckE(ctx, j.pool, p.right) != nil) {
			culprit = p.right
		}
		err = pencil.SingularE(culprit.E.Name)
	}
	return left, right, err
}

// checkStable returns an error that names the least stable eigenvalue, unless
// all are stable.
func checkStable(eigenvalues []complex128, discrete bool) error {
	if λ, stable := pencil.LeastStable(eigenvalues, discrete); !stable {
		return &fault.UnstableError{Eigenvalue: λ, Discrete: discrete}
	}
	return nil
}

// fullRightSide returns Y or U Σ Vᵀ, exactly symmetric in the second case if U is V.
func (j *job) fullRightSide(p *problem) *mat.Dense {
	if p.y != nil {
		return p.y
	}
	if p.sigma == nil {
		return kernel.Product(j.pool, p.u, false, p.v, true)
	}
	y := kernel.Product(j.pool, kernel.Product(j.pool, p.u, false, p.sigma, false), false, p.u, true)
	for i := range p.left.Dim() {
		for k := range i {
			y.Set(k, i, y.At(i, k))
		}
	}
	return y
}

// sparseDense solves a lopsided equation, with a sparse factorization for each
// eigenvalue of the small side.
func (j *job) sparseDense(ctx context.Context) ([]*Solution, error) {
	const copiesOfX = 5
	p := j.problems[0]
	if needed := 8 * copiesOfX * int64(p.left.Dim()) * int64(p.right.Dim()); needed > j.opt.MaxMemory {
		return nil, &fault.MemoryError{Needed: needed, Limit: j.opt.MaxMemory}
	}
	x, factorizations, err := sparsedense.Sylvester(ctx, j.pool, p.left, p.right, j.fullRightSide(p), p.discrete, j.opt.MaxMemory)
	if err != nil {
		return nil, err
	}
	sol := &Solution{X: x, Stats: result.Stats{Method: "sparse-dense", Factorizations: factorizations}}
	if err = j.finish(p, sol); sol.Status == result.RoundingLimited {
		j.notice("the solution is large against the right-hand side, so the equation may be ill-conditioned")
	}
	return []*Solution{sol}, err
}

// finish brings what a direct method found into the form asked for, and gives it
// its residual and status.
func (j *job) finish(p *problem, sol *Solution) error {
	n, m := p.left.Dim(), p.right.Dim()
	switch {
	case p.y != nil || sol.X == nil:
	case p.form == lyapunov:
		sol.Z, sol.D, sol.X = operand.Dense(operand.Identity(n)), sol.X, nil
	case m <= n:
		sol.L, sol.R, sol.X = sol.X, operand.Dense(operand.Identity(m)), nil
	default:
		sol.L, sol.R, sol.X = operand.Dense(operand.Identity(n)), operand.Dense(sol.X.T()), nil
	}
	switch {
	case p.y != nil:
		sol.Rank = m
		p.assess(j.pool, sol, j.opt.Tol)
	case j.opt.Uncompressed:
		sol.Rank = min(n, m)
		p.assess(j.pool, sol, j.opt.Tol)
	default:
		eq := lowrank.Equation{Left: pencil.Products(j.pool, p.left, pencil.For(p.discrete)), U: p.u, Sigma: p.sigma}
		if p.form != lyapunov {
			eq.Right, eq.V = pencil.Products(j.pool, p.right, pencil.For(p.discrete)), p.v
		}
		if eq.Finish(j.pool, sol, j.opt.Tol); sol.Status == result.NotConverged {
			p.assess(j.pool, sol, j.opt.Tol)
		}
	}
	if sol.Status == result.NotConverged {
		return fault.Errorf(fault.ErrNotConverged,
			"the residual is %.3g, above the tolerance %.3g: the equation is too ill-conditioned for float64", sol.Residual, j.opt.Tol)
	}
	return nil
}
