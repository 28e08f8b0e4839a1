package engine

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/result"
)

// solution compresses, measures and judges the iterate of a task, and returns it in
// the caller's terms. If the steps are meant to be over, that may spend the iterate.
func (r *Run) solution(m Method, task int, resumable, last bool) (*result.Solution, *spending, error) {
	t := r.Tasks[task]
	it, err := m.Iterate(task)
	if err != nil {
		return nil, nil, err
	}
	if t.Rescaled() {
		it.X = t.rescaledSum(it.X)
	}
	sol := &result.Solution{Stats: cloned(t.Stats), Notices: slices.Clone(t.Notices)}
	const spareShare = 0.1 // Of the error that the iterate has anyway.
	goal := lowrank.Goal{Residual: r.Tol, Error: t.ErrorGoal, Spare: spareShare * it.Truncation, Uneven: t.Rescaled()}
	if last && it.Repeat != nil && r.worthSpending(t, it.X) {
		goal.KeepRest, goal.Spend = resumable, func(out lowrank.Outcome) bool {
			return it.Truncation+it.Rounding+out.Lost <= ErrorPerTol*r.Tol*out.Size
		}
	}
	var out lowrank.Outcome
	rightSide, rounding := t.givenSize, func() float64 { return t.Given.Rounding(r.Pool, sol) }
	if it.Measure == nil {
		out = r.Compress(t.Given, it.X, goal, sol)
	} else {
		out, rounding = it.Measure(it.X, goal, sol)
		rightSide = out.Size + it.Truncation // X may be zero where that is not, and the reverse.
	}
	sol.ErrorEstimate = RelativeError(it.Truncation+it.Rounding+out.Lost, out.Size, rightSide)
	JudgeBy(sol, r.Tol, max(t.Side[0].Dim(), t.Side[1].Dim()), rounding)
	if !it.Verified && (rightSide != 0 || it.Measure != nil) || sol.Status == result.RoundingLimited && !r.blameless(it, sol, out.Size) {
		sol.Status = result.NotConverged
	}
	if resumable {
		sol.State = &result.State{Arrays: m.State(task, func() *result.Solution { return t.rescaledRest(out.Rest()) })}
		for name, at := range m.Layout() {
			if array := sol.State.Arrays[name]; array != nil {
				factors, power := t.Side[at.Side].units(at.Kind)
				dense.Of(array).ScaleRows(factors, -power)
			}
		}
	}
	err = t.eachTall(sol, m.Layout(), func(_ string, m **mat.Dense, at Tall) error {
		return t.Side[at.Side].frame.leave(r.Pool, *m, at.Kind)
	})
	sol.Stats.Elapsed = time.Since(r.started)
	if !out.Spent {
		return sol, nil, err
	}
	return sol, &spending{out.Short || sol.Status != result.Converged, it.Repeat}, err
}

// spending is what is left of an iterate that has been spent.
type spending struct {
	short  bool
	repeat func()
}

// worthSpending reports whether the result would take much more room than the factorizations have left.
func (r *Run) worthSpending(t *Task, x lowrank.Sum) bool {
	const (
		leastBlock = 256 << 10 // Only whole pages can be given back, and each block takes a dozen system calls.
		least      = 32 << 20
	)
	var bytes int64
	for _, s := range t.Side[:t.Sides()] {
		bytes += 8 * int64(s.Dim()) * int64(x.Columns())
	}
	return memory.CanDiscard && bytes > least+2*r.Cache.Traits[0].FactorBytes && bytes > leastBlock*int64(len(x.Terms))
}

// Compress sets the factors of sol to x, which solves eq, and sets its Rank and Residual.
func (r *Run) Compress(eq equation.Equation, x lowrank.Sum, goal lowrank.Goal, sol *result.Solution) lowrank.Outcome {
	if r.Uncompressed {
		return lowrank.Join(r.Pool, eq, x, sol, r.Tol)
	}
	return lowrank.Compress(r.Pool, eq, x, sol, goal)
}

// RelativeError returns an error over the size of the solution. That of X = 0 is 1,
// unless the right-hand side is zero too.
func RelativeError(err, size, rightSide float64) float64 {
	switch {
	case rightSide == 0:
		return 0
	case size == 0:
		return 1
	}
	return max(dense.Eps, err/size)
}

// blameless reports whether a method has done its part, so that it may blame rounding.
func (r *Run) blameless(it Iterate, sol *result.Solution, size float64) bool {
	const (
		minorShare = 0.1 // Of the residual, for what steps have yet to remove.
		// An estimate of the truncation error sees rounding too, up to this many times its own estimate.
		noise = 30
	)
	return (sol.Residual <= r.Tol || it.Remaining < minorShare*sol.Residual) &&
		it.Truncation <= max(ErrorPerTol*r.Tol*size, noise*it.Rounding)
}

// rescaledSum returns x in the caller's units, in which its sketches do not hold.
func (t *Task) rescaledSum(x lowrank.Sum) (out lowrank.Sum) {
	for _, term := range x.Terms {
		term.Left = lowrank.Block{V: t.Side[0].InCallerUnits(term.Left.V)}
		if !t.Lyapunov {
			term.Right = lowrank.Block{V: t.Side[1].InCallerUnits(term.Right.V)}
		}
		out.Terms = append(out.Terms, term)
	}
	return out
}

// rescaledRest brings what compression has cut off, which may be nil, into the method's units.
func (t *Task) rescaledRest(rest *result.Solution) *result.Solution {
	if rest != nil {
		rest.Z, rest.L = dense.ScaledRows(rest.Z, t.Side[0].cols, -1), dense.ScaledRows(rest.L, t.Side[0].cols, -1)
		rest.R = dense.ScaledRows(rest.R, t.Side[1].cols, -1)
	}
	return rest
}
