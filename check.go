package mateq

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/result"
)

// Check is Verify, for the residual and the status alone.
func (eq LyapunovEq) Check(sol *Solution, opt *Options) (residual float64, status result.Status, err error) {
	return brief(eq.Verify(context.Background(), sol, opt))
}

// Check is Verify, for the residual and the status alone.
func (eq SylvesterEq) Check(sol *Solution, opt *Options) (residual float64, status result.Status, err error) {
	return brief(eq.Verify(context.Background(), sol, opt))
}

func brief(sol *Solution, err error) (float64, result.Status, error) {
	if err != nil {
		return 0, "", err
	}
	return sol.Residual, sol.Status, nil
}

// Verify returns a shallow copy of sol, with the Residual, ErrorEstimate and Status that
// its matrices alone earn against opt.Tol, and with Notices of its own.
//
// A residual cannot show the error, so unless the residual fails already, Verify solves
// the equation and compares. Where it has not, the ErrorEstimate is NaN.
func (eq LyapunovEq) Verify(ctx context.Context, sol *Solution, opt *Options) (*Solution, error) {
	return verify(ctx, eq.problems, sol, opt)
}

// Verify is as for a LyapunovEq. For a cross Gramian, the equation is
// SylvesterEq{A: A, B: A, E: E, F: E, U: B, V: C.T()}.
func (eq SylvesterEq) Verify(ctx context.Context, sol *Solution, opt *Options) (*Solution, error) {
	return verify(ctx, eq.problems, sol, opt)
}

func verify(ctx context.Context, read func() ([]*problem, error), given *Solution, opt *Options) (*Solution, error) {
	j, err := newJob(opt, read)
	if err != nil {
		return nil, err
	}
	p := j.problems[0]
	if p.Empty() {
		return p.emptySolution(), nil
	}
	sol, err := p.accept(given)
	if err != nil {
		return nil, err
	}
	if p.Form == system.Sylvester && p.Y == nil && sameMatrices(p.Left, p.Right) && errors.Is(system.CheckE(ctx, j.pool, p.Left), system.ErrDescriptor) {
		p.Form = system.CrossGramian
	}
	if p.Form != system.Sylvester {
		// An operator's singular E leaves the residual to go by.
		if err := j.project(ctx); err != nil && !errors.Is(err, system.ErrDescriptor) {
			return nil, err
		}
	}
	eq, out := p.Products(j.pool), *given
	if split := p.Left.Split; split != nil {
		out.Stats.Index = split.Index
	}
	sol.Residual, sol.ErrorEstimate = eq.Residual(j.pool, sol), 0
	engine.Rejudge(j.pool, eq, sol, j.opt.Tol)
	out.Residual, out.ErrorEstimate, out.Status, out.Notices = sol.Residual, math.NaN(), sol.Status, nil
	if sol.Status == result.NotConverged {
		return &out, nil
	}
	reference, err := j.reference(ctx, sol.Stats)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case reference == nil:
		out.Notices = []string{"only the residual was checked, since there is no solution to compare with: " + p.Restate(err).Error()}
		if out.Status != result.Converged {
			out.Status = result.NotConverged
		}
		return &out, nil
	}
	sol.ErrorEstimate = max(reference.ErrorEstimate, j.distance(sol, reference))
	engine.Rejudge(j.pool, eq, sol, j.opt.Tol)
	out.ErrorEstimate, out.Status = sol.ErrorEstimate, sol.Status
	return &out, nil
}

func sameMatrices(p, q operand.Pair) bool {
	return operand.Digest(p.A.Matrix) == operand.Digest(q.A.Matrix) && operand.Digest(p.E.Matrix) == operand.Digest(q.E.Matrix)
}

// reference solves the job's problem to compare with. If the automatic choice does not
// converge, it also tries the way that the solution under test was found.
func (j *job) reference(ctx context.Context, way result.Stats) (*Solution, error) {
	const spareSteps = 100
	solve := func(opt Options) (*Solution, error) {
		other := *j
		other.opt = opt
		other.opt.Tol, other.opt.Threads, other.opt.MaxMemory = min(j.opt.Tol, DefaultTol), j.opt.Threads, j.opt.MaxMemory
		other.opt.LinearSolver = j.opt.LinearSolver
		return only(other.run(ctx))
	}
	sol, err := solve(Options{})
	method := Method(way.Method)
	if err == nil || !slices.Contains([]Method{Dense, ADI, RationalKrylov, ExtendedKrylov}, method) {
		return sol, err
	}
	if second, _ := solve(Options{Method: method, MaxSteps: 2*way.Steps + spareSteps}); second != nil && (sol == nil || isBetter(second, sol)) {
		return second, nil
	}
	return sol, err
}

// distance returns ‖X − reference‖₂ / ‖reference‖₂.
func (j *job) distance(sol, reference *Solution) float64 {
	var gap, size float64
	if sol.X == nil && reference.X == nil {
		x := equation.Factored(reference)
		gap, size = equation.Distance(j.pool, equation.Factored(sol), x), x.RoughNorm(j.pool)
	} else {
		x, difference := equation.Expand(j.pool, reference), dense.Join(equation.Expand(j.pool, sol))
		dense.AddScaled(j.pool, difference, -1, x)
		gap, size = norm.Dense(difference), norm.Dense(x)
	}
	if gap == 0 {
		return 0
	}
	return gap / size
}

// accept checks the matrices of a solution that the caller gives, and returns it
// in the problem's units.
func (p *problem) accept(sol *Solution) (*Solution, error) {
	if sol == nil {
		return nil, badInput("the solution is missing")
	}
	var err error
	switch {
	case sol.X != nil && sol.Z == nil && sol.L == nil:
		var x operand.Checked
		if x, err = p.Left.Tall("X", sol.X); err == nil && x.Cols != p.Right.Dim() {
			err = x.Mismatch(p.Right.A, "have as many columns as "+p.Right.A.Name)
		}
	case sol.Z != nil && sol.X == nil && sol.L == nil:
		err = p.acceptFactors("Z", sol.Z, sol.D, "Z", sol.Z)
	case sol.L != nil && sol.X == nil && sol.Z == nil:
		err = p.acceptFactors("L", sol.L, nil, "R", sol.R)
	default:
		err = badInput("the solution must hold just one of Z, L and R, or X")
	}
	if err != nil {
		return nil, err
	}
	if sol, err = p.Convert(sol, system.Inward); err != nil {
		return nil, badInput("the solution is out of all scale with this equation")
	}
	return sol, nil
}

func (p *problem) acceptFactors(lName string, left, middle *mat.Dense, rName string, right *mat.Dense) error {
	l, err := p.Left.Tall(lName, left)
	if err != nil {
		return err
	}
	r, err := p.Right.Tall(rName, right)
	if err != nil {
		return err
	}
	d, err := operand.Optional("D", middle)
	switch {
	case l.Cols != r.Cols:
		return r.Mismatch(l, "have as many columns as "+lName)
	case d.Matrix != nil && (d.Rows != l.Cols || d.Cols != l.Cols):
		return d.Mismatch(l, "be square with as many columns as "+lName)
	}
	return err
}
