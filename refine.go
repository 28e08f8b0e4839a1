package mateq

import (
	"context"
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

// refine estimates the error of what a direct method has found, improves it if need
// be, and finishes it. The error solves the same equation with the residual as its
// right-hand side, so each step of iterative refinement measures it as well.
func (j *job) refine(ctx context.Context, p *problem, raw Solution, solve func(y *mat.Dense) (*mat.Dense, error)) (*Solution, error) {
	r := &refinement{job: j, p: p, solve: solve, x: equation.Expand(j.pool, &raw)}
	r.symmetric = p.Form == system.Lyapunov && (p.Y == nil || dense.Of(r.x).IsSymmetric(0))
	r.precise = p.preciseWork() <= cheapPreciseWork
	// The first correction can be trusted only if the second is smaller.
	first, second := r.step(), 0.0
	if first > trustedError {
		second = r.step()
	}
	raw.ErrorEstimate = max(dense.Eps, first+r.left(second, first))
	sol := j.finish(p, raw)
	// Refinement goes through X, which loses the smallest directions of a factor. An
	// uncompressed one is therefore kept if it meets the default tolerance.
	good := sol.Status == result.Converged || j.opt.Uncompressed && sol.Residual <= DefaultTol
	if !good || raw.ErrorEstimate > max(r.goal(), trustedError) {
		refined := j.finish(p, Solution{X: r.x, Stats: raw.Stats, ErrorEstimate: r.converge(first, second)})
		if isBetter(refined, sol) {
			sol = refined
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return sol, engine.Failure(sol, j.opt.Tol, nil)
}

const (
	// A correction this small is near the rounding of X, and shows a solver that works.
	trustedError = 1e-13
	// Up to this many multiplications, a precise residual takes a few milliseconds.
	cheapPreciseWork = 3e6
)

// preciseWork counts the multiplications in one of the terms of a residual.
func (p *problem) preciseWork() float64 {
	work := func(pair, other operand.Pair) float64 {
		return float64(other.Dim()) * float64(max(pair.Dim(), operand.NonZeros(pair.A.Matrix), operand.NonZeros(pair.E.Matrix)))
	}
	return work(p.Left, p.Right) + work(p.Right, p.Left)
}

// refinement is an X that is being improved.
type refinement struct {
	*job
	p                  *problem
	solve              func(y *mat.Dense) (*mat.Dense, error)
	x                  *mat.Dense
	symmetric, precise bool
}

func (r *refinement) goal() float64 { return engine.ErrorGoal(equation.Equation{}, r.opt.Tol) }

// step corrects x, and returns the relative size of the correction, or +Inf.
func (r *refinement) step() float64 {
	var left *mat.Dense
	if r.precise {
		left = r.p.LeftSide(r.pool, r.x)
	} else {
		left = r.p.Products(r.pool).LeftSide(r.pool, r.x)
	}
	if r.symmetric {
		dense.Of(left).Pairs(0.5, 0.5)
	}
	corrected, err := r.solve(left)
	if err != nil {
		return math.Inf(1)
	}
	size := norm.Dense(corrected)
	if size == 0 {
		return 0
	}
	size /= norm.Dense(r.x)
	dense.AddScaled(r.pool, corrected, 1, r.x)
	if r.x = corrected; r.symmetric {
		dense.Of(r.x).Pairs(0.5, 0.5)
	}
	return size
}

// left estimates the error before a correction, given the one before it. With precise
// residuals the corrections fall geometrically, and their sum is the error. With
// others they end as noise of its size.
func (r *refinement) left(correction, previous float64) float64 {
	const slowest = 0.999 // A solver that gains less in a step gains nothing.
	if !r.precise || correction <= trustedError {
		return correction
	}
	return correction / (1 - min(correction/previous, slowest))
}

// converge goes on from two corrections, and returns an estimate of the error of x.
func (r *refinement) converge(previous, last float64) float64 {
	const (
		maxSteps   = 12
		worthwhile = 0.5 // The most that a step may leave, for another to follow.
	)
	if last == 0 {
		return max(dense.Eps, min(previous, trustedError))
	}
	if !r.precise && last > r.goal() {
		r.precise = true
		previous, last = r.step(), r.step()
	}
	for range maxSteps {
		if last <= trustedError || !r.precise || !(last < worthwhile*previous) {
			break
		}
		previous, last = last, r.step()
	}
	return max(dense.Eps, r.left(last, previous))
}

// isBetter reports whether a solution is to be preferred to another of its equation.
func isBetter(sol, other *Solution) bool {
	order := []result.Status{result.Converged, result.RoundingLimited, result.NotConverged, result.Interrupted}
	if sol.Status != other.Status {
		return slices.Index(order, sol.Status) < slices.Index(order, other.Status)
	}
	return sol.ErrorEstimate < other.ErrorEstimate || math.IsNaN(other.ErrorEstimate)
}
