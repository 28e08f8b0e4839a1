package mateq

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/sparsedense"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// denseBytes returns the memory that a dense solve takes at its peak.
func (j *job) denseBytes() int64 {
	// How many matrices of a side's size are alive, and how many of X's.
	const perSide, perE, perSolution = 4, 4, 6
	p := j.problems[0]
	words := float64(perSolution+len(j.problems)-1) * float64(p.Left.Dim()) * float64(p.Right.Dim())
	for _, side := range p.Pairs() {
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
	opt := &lapack.Options{Discrete: first.Discrete, Threads: j.opt.Threads}
	left, right, err := j.schurForms(ctx, opt)
	if err != nil {
		return nil, err
	}
	if first.NeedsStability() {
		if err := checkStable(left.Eigenvalues(), first.Discrete); err != nil {
			return nil, err
		}
	}
	return j.each(func(p *problem) (*Solution, error) {
		if p != first {
			left = left.Transpose()
		}
		solveFull := func(y *mat.Dense) (*mat.Dense, lapack.Condition, error) {
			if p.Form == system.Lyapunov {
				return lapack.Lyapunov(ctx, left, y, opt)
			}
			return lapack.Sylvester(ctx, left, right, y, opt)
		}
		raw := Solution{Stats: result.Stats{Method: string(Dense)}}
		var condition lapack.Condition
		if p.Definite() {
			raw.Z, condition, err = lapack.LyapunovFactor(ctx, left, p.U, opt)
		} else {
			raw.X, condition, err = solveFull(p.Products(j.pool).FullRightSide(j.pool))
		}
		if err != nil {
			return nil, err
		}
		j.notice("%s", condition.Warning())
		sol := j.finish(p, raw)
		if j.worthRefining(sol) {
			if sol = j.refine(p, raw, sol, solveFull); ctx.Err() != nil {
				return nil, ctx.Err()
			}
		}
		return sol, engine.Failure(sol, j.opt.Tol, nil)
	})
}

func (j *job) schurForms(ctx context.Context, opt *lapack.Options) (left, right *lapack.Schur, err error) {
	p := j.problems[0]
	if p.Form == system.Sylvester {
		left, right, err = lapack.NewSchurPair(ctx, p.Left.A.Matrix, p.Left.E.Matrix, p.Right.A.Matrix, p.Right.E.Matrix, opt)
	} else {
		left, err = lapack.NewSchur(ctx, p.Left.A.Matrix, p.Left.E.Matrix, opt)
		right = left
	}
	if errors.Is(err, fault.ErrSingular) {
		culprit := p.Left
		if p.Form == system.Sylvester && (culprit.E.Matrix == nil || system.CheckE(ctx, j.pool, p.Right) != nil) {
			culprit = p.Right
		}
		err = system.SingularE(culprit.E.Name)
	}
	return left, right, err
}

// checkStable returns an error that names the least stable eigenvalue, unless
// all are stable.
func checkStable(eigenvalues []complex128, discrete bool) error {
	λ, stable := stability.LeastStable(eigenvalues, discrete)
	if stable {
		return nil
	}
	err := &fault.UnstableError{Eigenvalue: λ, Discrete: discrete}
	if !discrete && !slices.ContainsFunc(eigenvalues, func(μ complex128) bool { return real(μ) <= 0 }) {
		err.Advice = wrongSign
	}
	return err
}

// sparseDense solves a lopsided equation, with a sparse factorization for each
// eigenvalue of the small side.
func (j *job) sparseDense(ctx context.Context) ([]*Solution, error) {
	const copiesOfX = 5
	p := j.problems[0]
	if needed := 8 * copiesOfX * int64(p.Left.Dim()) * int64(p.Right.Dim()); needed > j.opt.MaxMemory {
		return nil, &fault.MemoryError{Needed: needed, Limit: j.opt.MaxMemory}
	}
	x, factorizations, err := sparsedense.Sylvester(ctx, j.pool, p.Left, p.Right, p.Products(j.pool).FullRightSide(j.pool), p.Discrete, j.opt.MaxMemory)
	if err != nil {
		return nil, err
	}
	sol := j.finish(p, Solution{X: x, Stats: result.Stats{Method: "sparse-dense", Factorizations: factorizations}})
	if sol.Status == result.RoundingLimited {
		j.notice("the solution is large against the right-hand side, so the equation may be ill-conditioned")
	}
	return []*Solution{sol}, engine.Failure(sol, j.opt.Tol, nil)
}
