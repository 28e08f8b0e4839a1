package mateq

import (
	"cmp"
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/riccati"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/result"
)

// With a singular E, the state is Pᵣ x + M₀ B u + M₁ B u′ + …, and only its first part has
// dynamics. The equation is that of the first part, whose cost takes in the second. A cost that
// sees the others has no Riccati equation.

// solve runs the job, and again in its projected form if E proves to be singular.
func (j *riccatiJob) solve(ctx context.Context) (sol *Solution, err error) {
	p, opt := j.p, j.opt
	if p.Left.Split == nil {
		sol, err = j.run(ctx)
		if op, _ := p.Left.Operator(); op != nil || !errors.Is(err, system.ErrDescriptor) {
			return sol, err
		}
	}
	j.opt, j.notices = opt, nil
	if err := j.project(ctx); err != nil || p.Left.Split == nil {
		return nil, cmp.Or(err, imprecise("its E cannot be told from a singular one"))
	}
	if sol, err = j.run(ctx); sol == nil {
		return nil, err
	}
	sol.Stats.Index = p.Left.Split.Index
	sol.ErrorEstimate += p.Doubt + p.Left.Split.Defect
	if x := cmp.Or(sol.Z, sol.X); x != nil {
		sol.ErrorEstimate += 2 * p.Left.Split.Stray(x)
	}
	if err == nil && sol.ErrorEstimate > engine.ErrorPerTol*j.opt.Tol {
		if sol.Status = result.RoundingLimited; !(sol.ErrorEstimate <= engine.UsefulError) {
			sol.Status = result.NotConverged
		}
		err = engine.Failure(sol, j.opt.Tol, nil)
	}
	return sol, err
}

// project brings the problem into its projected form, if E is singular.
func (j *riccatiJob) project(ctx context.Context) error {
	p := j.p
	pair, err := system.Separate(ctx, j.pool, p.Left, j.opt.MaxMemory)
	if err != nil || pair.Split == nil {
		return err
	}
	split, m := pair.Split.T(), dense.Width(p.B) // Of (A, E).
	improper := false
	direct := func(s *mat.Dense) *mat.Dense { // Sᵀ M₀ B
		terms := split.Polynomial(p.B, s)
		if improper = improper || len(terms) > 1; len(terms) == 0 {
			return mat.NewDense(dense.Width(s), m, nil)
		}
		return terms[0]
	}
	weighted := direct(cmp.Or(p.Y, p.U)) // Q M₀ B, in the end.
	r := dense.Of(p.R).Clone()
	if p.Y != nil {
		r.Add(1, dense.Of(direct(weighted)))
	} else {
		d := weighted
		if p.Sigma != nil {
			weighted = kernel.Product(nil, p.Sigma, false, d, false)
		}
		kernel.Mul(nil, r.Dense(), 1, d, true, weighted, false, 1)
		weighted = kernel.Product(j.pool, p.U, false, weighted, false)
	}
	if p.N != nil {
		r.Add(2, dense.Of(direct(p.N)))
		dense.AddScaled(j.pool, weighted, 1, p.N)
	}
	if improper {
		return fault.Errorf(fault.ErrSingular, "the cost sees derivatives of the input (or in discrete time its later values), since the system is improper; there is no Riccati equation for that")
	}
	r.Pairs(0.5, 0.5)
	p.Project(pair.Split)
	b, doubt := split.Inputs(p.B)
	p.B, p.R, p.N, p.Doubt = b, r.Dense(), nil, p.Doubt+doubt
	if dense.Of(weighted).MaxAbs() > 0 {
		p.N, _ = pair.Split.Inputs(weighted)
		j.notice("the algebraic equations pass the input on to the cost, which adds to R and N")
	}
	return nil
}

// solveFinite solves a dense equation, and if E is singular that of its finite modes.
func (j *riccatiJob) solveFinite(ctx context.Context, eq *riccati.Equation, goal float64) (*riccati.Solution, error) {
	pair := j.p.Right
	if pair.Split == nil {
		if err := system.CheckE(ctx, j.pool, pair); err != nil {
			return nil, err
		}
		return eq.Solve(ctx, goal)
	}
	f := frameOf(pair, system.Balance(pair))
	enter := func(f frame, m dense.View) dense.View {
		if m.Empty() {
			return m
		}
		return dense.Of(j.enter(f, m.Dense()))
	}
	small := *eq
	small.A, small.E = dense.Of(mat.DenseCopyOf(j.matrix(f, pair.A.Matrix))), dense.Of(mat.DenseCopyOf(j.matrix(f, pair.E.Matrix)))
	small.B, small.U, small.N = enter(f, eq.B), enter(f.T(), eq.U), enter(f.T(), eq.N)
	small.Q = enter(f.T(), enter(f.T(), eq.Q).Transposed())
	small.Q.Pairs(0.5, 0.5)
	found, err := small.Solve(ctx, goal)
	if err != nil {
		return nil, err
	}
	// The small matrices have been rounded, which only a residual of the whole can show.
	leave := func(x dense.View) dense.View {
		x = dense.Of(bothSides([2]frame{f.T(), f.T()}, x.Dense(), j.leave))
		x.Pairs(0.5, 0.5)
		return x
	}
	return eq.RefineWithin(ctx, leave(found.X), &small, found, func(m dense.View) dense.View { return enter(f.T(), enter(f.T(), m).Transposed()) }, leave)
}
