package mateq

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/riccati"
	"github.com/mateq/mateq/result"
)

// denseBytes returns the memory that a dense solve takes at its peak.
func (j *riccatiJob) denseBytes() int64 {
	const matrices = 40 // Of order n; the Hamiltonian pencil counts four for each of its own.
	n := float64(j.p.Left.Dim())
	return int64(min(8*matrices*n*n, math.MaxInt64/2))
}

// denseEquation returns the problem with all its matrices in full.
func (j *riccatiJob) denseEquation() *riccati.Equation {
	view := func(m *mat.Dense) dense.View {
		if m == nil {
			return dense.View{}
		}
		return dense.Of(m)
	}
	p := j.p
	return &riccati.Equation{
		A: view(operand.Dense(p.Right.A.Matrix)), E: view(operand.Dense(p.Right.E.Matrix)), B: view(p.B),
		Q: view(p.Products(j.pool).FullRightSide(j.pool)), U: view(p.U), Sigma: view(p.Sigma), R: view(p.R), N: view(p.N),
		Discrete: p.Discrete, Pool: j.pool,
	}
}

// direct solves by the dense method.
func (j *riccatiJob) direct(ctx context.Context) (*Solution, error) {
	if needed := j.denseBytes(); needed > j.opt.MaxMemory {
		return nil, fmt.Errorf("%w; the dense method suits a few thousand states, and larger equations need Q as Cᵀ C",
			&fault.MemoryError{Needed: needed, Limit: j.opt.MaxMemory})
	}
	eq := j.denseEquation()
	found, err := j.solveFinite(ctx, eq, engine.ErrorGoal(equation.Equation{}, j.opt.Tol))
	if err != nil {
		return nil, err
	}
	sol := &Solution{
		X: found.X.Dense(), Gain: found.K.Transposed().Dense(), Rank: found.X.Rows,
		ErrorEstimate: found.Error, Stats: result.Stats{Method: string(Dense), Schur: found.Schur},
	}
	if j.p.Y == nil && !j.p.gainOnly {
		if err := j.factorize(sol); err != nil {
			return nil, err
		}
	}
	var rounding func() float64
	sol.Residual, rounding = eq.Measure(dense.Of(equation.Expand(j.pool, sol)))
	engine.JudgeBy(sol, j.opt.Tol, found.X.Rows, rounding)
	return sol, engine.Failure(sol, j.opt.Tol, nil)
}

// factorize replaces the X of a solution with Z, and with D if X is indefinite.
func (j *riccatiJob) factorize(sol *Solution) error {
	x, n := dense.Of(sol.X), sol.Rank
	if sol.X, sol.Z = nil, dense.SemidefiniteFactor(x, n); x.MaxAbs() == 0 {
		sol.Rank = 0
		return nil
	}
	// Cholesky's method passes over what is negative, so its product shows whether that matters.
	lost := func() float64 {
		difference := dense.Of(equation.Expand(j.pool, sol))
		difference.Add(-1, x)
		return difference.MaxAbs() / x.MaxAbs()
	}
	if noise := max(sol.ErrorEstimate, 8*dense.Eps) + float64(n)*dense.Eps; lost() > noise {
		z, signs, err := riccati.SignedFactor(x, dense.Eps)
		if err != nil {
			return err
		}
		sol.Z, sol.D = z, riccati.Core(signs)
	}
	sol.Rank, sol.ErrorEstimate = dense.Width(sol.Z), sol.ErrorEstimate+lost()
	return nil
}
