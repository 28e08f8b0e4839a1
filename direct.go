package mateq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/sparsedense"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// denseBytes returns the memory that a dense solve takes at its peak.
func (j *job) denseBytes() int64 {
	// How many matrices of a side's size are alive, and how many of X's.
	const perSide, perE, perSolution = 4, 4, 8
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

// direct solves the problems through Schur forms. These spread the rounding of the
// largest entries over all states, so a problem that fails to converge is tried again
// in units in which its states are equally large.
func (j *job) direct(ctx context.Context) ([]*Solution, error) {
	if needed := j.denseBytes(); needed > j.opt.MaxMemory {
		return nil, fmt.Errorf("%w; the dense method suits a few thousand states, and larger equations need an iterative method and a factored right-hand side",
			&fault.MemoryError{Needed: needed, Limit: j.opt.MaxMemory})
	}
	first := j.problems[0]
	shared, failure := j.decompose(ctx, first, [2]system.Units{})
	return j.sideBySide(2*j.denseBytes() <= j.opt.MaxMemory, func(p *problem) (*Solution, error) {
		var sol *Solution
		err, shared := failure, shared
		if err == nil {
			if p != first {
				shared.left, shared.frames = shared.left.Transpose(), [2]frame{shared.frames[0].T(), shared.frames[0].T()}
			}
			sol, err = j.solveDense(ctx, p, shared)
		}
		if !errors.Is(err, fault.ErrNotConverged) && (sol == nil || sol.ErrorEstimate <= engine.ErrorPerTol*max(j.opt.Tol, DefaultTol)) {
			return sol, err
		}
		var other *Solution
		forms, otherErr := j.decompose(ctx, p, j.stateUnits(ctx, p))
		if otherErr == nil {
			other, otherErr = j.solveDense(ctx, p, forms)
		}
		if sol == nil || ctx.Err() != nil || other != nil && isBetter(other, sol) {
			return other, otherErr
		}
		return sol, err
	})
}

// schurForms are those of a problem's two pencils, in some frames.
type schurForms struct {
	left, right *lapack.Schur
	frames      [2]frame // Of (A, E) and of (Bᵀ, Fᵀ).
}

func (j *job) lapack() *lapack.Options {
	return &lapack.Options{Discrete: j.problems[0].Discrete, Threads: j.opt.Threads}
}

func (j *job) decompose(ctx context.Context, p *problem, units [2]system.Units) (f schurForms, err error) {
	if p.Form != system.Sylvester {
		// A decomposition would take the rounding errors of a singular E for eigenvalues.
		if err := system.CheckE(ctx, j.pool, p.Left); err != nil {
			return f, err
		}
	}
	own := units[0].Rows != nil // The right side has units of its own.
	if p.Left.Split != nil && !own {
		units[0] = system.Balance(p.Left)
	}
	left := frameOf(p.Left, units[0])
	a, e := j.matrix(left, p.Left.A.Matrix), j.matrix(left, p.Left.E.Matrix)
	if p.Form == system.Sylvester || p.Form == system.CrossGramian && own {
		f.frames = [2]frame{left, frameOf(p.Right.T(), units[1])}
		right := f.frames[1].T()
		f.left, f.right, err = lapack.NewSchurPair(ctx, a, e, j.matrix(right, p.Right.A.Matrix), j.matrix(right, p.Right.E.Matrix), j.lapack())
	} else {
		f.left, err = lapack.NewSchur(ctx, a, e, j.lapack())
		if f.right, f.frames = f.left, [2]frame{left, left}; p.Form == system.CrossGramian {
			f.frames[1] = left.T()
		}
	}
	if errors.Is(err, fault.ErrSingular) {
		for _, pair := range p.Pairs() {
			if err := system.CheckE(ctx, j.pool, pair); err != nil {
				return f, err
			}
		}
		return f, imprecise("its E cannot be told from a singular one")
	}
	if err == nil && p.NeedsStability() {
		err = j.confirmUnstable(ctx, f.left.Eigenvalues())
	}
	return f, err
}

// stateUnits returns the units in which the rows and the columns of X are about equally large.
func (j *job) stateUnits(ctx context.Context, p *problem) (units [2]system.Units) {
	factors := [2]*mat.Dense{p.U, p.V}
	if p.Y != nil {
		rows, cols := p.Y.Dims()
		factors[0] = kernel.Product(j.pool, p.Y, false, dense.Random(cols, norm.Probes), false)
		factors[1] = kernel.Product(j.pool, p.Y, true, dense.Random(rows, norm.Probes), false)
	}
	for i, pair := range []operand.Pair{p.Left, p.Right.T()} {
		if i == 1 && p.Form == system.Lyapunov {
			units[1] = units[0]
		} else if op, err := system.Pencil(ctx, j.pool, pair, system.For(p.Discrete), j.opt.MaxMemory); err == nil {
			units[i] = system.ForStates(pair, system.StateSizes(ctx, op, factors[i]))
		}
	}
	return units
}

// solveDense solves by the method of Hammarling, or of Bartels and Stewart.
func (j *job) solveDense(ctx context.Context, p *problem, f schurForms) (*Solution, error) {
	var condition lapack.Condition
	solve := func(y *mat.Dense) (x *mat.Dense, err error) {
		y = bothSides(f.frames, y, j.enter)
		var c lapack.Condition
		if p.Form == system.Lyapunov {
			x, c, err = lapack.Lyapunov(ctx, f.left, y, j.lapack())
		} else {
			x, c, err = lapack.Sylvester(ctx, f.left, f.right, y, j.lapack())
		}
		if err != nil {
			return nil, err
		}
		condition = cmp.Or(condition, c)
		return bothSides(f.frames, x, j.leave), nil
	}
	raw := Solution{Stats: result.Stats{Method: string(Dense), Schur: f.left.Source()}}
	if p.Right.Dim() > p.Left.Dim() {
		raw.Stats.Schur = f.right.Source()
	}
	var err error
	if p.Definite() {
		raw.Z, condition, err = lapack.LyapunovFactor(ctx, f.left, j.enter(f.frames[0], p.U), j.lapack())
		if err == nil {
			raw.Z = j.leave(f.frames[0], raw.Z)
		}
	} else {
		raw.X, err = solve(p.Products(j.pool).FullRightSide(j.pool))
	}
	if err != nil {
		return nil, j.confirmFailure(ctx, p, err)
	}
	const harmless = engine.ErrorPerTol * DefaultTol
	if raw.ErrorEstimate = dense.Eps * float64(condition); p.Definite() && engine.IsJudgedLater(ctx) && raw.ErrorEstimate <= harmless {
		if sol := j.finish(p, raw); sol.Status != result.NotConverged {
			return sol, nil
		}
	}
	sol, err := j.refine(ctx, p, raw, solve)
	if sol != nil && condition.Warning() != "" {
		sol.Notices = append(sol.Notices, fmt.Sprintf("the equation is ill-conditioned (condition number about %.1e), so small changes to its matrices can change the solution much", condition))
	}
	return sol, err
}

// sparseDense solves a lopsided equation, with a sparse factorization for each
// eigenvalue of the small side.
func (j *job) sparseDense(ctx context.Context) ([]*Solution, error) {
	const copiesOfX = 8
	p := j.problems[0]
	if needed := 8 * copiesOfX * int64(p.Left.Dim()) * int64(p.Right.Dim()); needed > j.opt.MaxMemory {
		return nil, &fault.MemoryError{Needed: needed, Limit: j.opt.MaxMemory}
	}
	solver, err := sparsedense.New(ctx, j.pool, p.Left, p.Right, p.Discrete, j.opt.MaxMemory)
	if err != nil {
		return nil, err
	}
	defer solver.Release()
	solve := func(y *mat.Dense) (*mat.Dense, error) { return solver.Solve(ctx, y) }
	x, err := solve(p.Products(j.pool).FullRightSide(j.pool))
	if err != nil {
		return nil, j.confirmFailure(ctx, p, err)
	}
	sol, err := j.refine(ctx, p, Solution{X: x, Stats: result.Stats{Method: "sparse-dense"}}, solve)
	if sol != nil {
		sol.Stats.Factorizations = solver.Factorizations()
	}
	return []*Solution{sol}, err
}
