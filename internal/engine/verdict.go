package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/result"
)

const (
	// ErrorPerTol times the tolerance is the relative error that a converged solution may have.
	ErrorPerTol = 1e4
	// UsefulError is the most that a success may have, even if rounding is to blame.
	UsefulError = 1e-3
	// Roundings of the equation's terms is what a backward stable method stays within.
	Roundings = 20
)

// ErrorGoal returns the relative error that an iteration, and then compression, may
// each leave. It is lower if a term of the right-hand side is far weaker than the
// others, since its part of X is to be right too.
func ErrorGoal(eq equation.Equation, tol float64) float64 {
	const (
		share = 0.1 // Of the error allowed; the estimates are rough.
		// A weak term's part may have this many times the relative error of the whole.
		leniency = 100
		// Below this share of the largest, a term is taken for noise.
		weakest = 1e-22
	)
	goal := share * ErrorPerTol * tol
	if dense.Width(eq.Factors[0]) < 2 {
		return goal
	}
	left, right := dense.ColumnNorms(eq.Factors[0]), dense.ColumnNorms(eq.Factors[1])
	for j := range left {
		if left[j] *= right[j]; eq.Sigma != nil {
			left[j] *= dense.MaxAbs(eq.Sigma.RawRowView(j))
		}
	}
	least, largest := 1.0, slices.Max(left)
	for _, size := range left {
		if size > 0 {
			least = min(least, max(weakest, size/largest))
		}
	}
	return goal * min(1, leniency*least)
}

type judgedLater struct{}

// JudgedLater marks the solves under a context as steps towards a result whose error is measured by
// itself. A dense solve of a well-conditioned equation then takes its error from the condition number,
// and spares the further solves that would measure it.
func JudgedLater(ctx context.Context) context.Context {
	return context.WithValue(ctx, judgedLater{}, true)
}

// IsJudgedLater reports whether a context has that mark.
func IsJudgedLater(ctx context.Context) bool { return ctx.Value(judgedLater{}) != nil }

// Judge sets the status of a solution from its residual and its error estimate.
func Judge(pool *parallel.Pool, eq equation.Equation, sol *result.Solution, tol float64) {
	JudgeBy(sol, tol, max(eq.Pencils[0].Dim(), eq.Pencils[1].Dim()), func() float64 { return eq.Rounding(pool, sol) })
}

// Rejudge is Judge for a solution that has been measured anew. A residual that is all
// rounding comes out differently each time, which must not overturn a success.
func Rejudge(pool *parallel.Pool, eq equation.Equation, sol *result.Solution, tol float64) {
	RejudgeBy(sol, tol, max(eq.Pencils[0].Dim(), eq.Pencils[1].Dim()), func() float64 { return eq.Rounding(pool, sol) })
}

// RejudgeBy is Rejudge for any equation, as JudgeBy is Judge.
func RejudgeBy(sol *result.Solution, tol float64, order int, rounding func() float64) {
	const scatter = 2
	JudgeBy(sol, tol, order, func() float64 { return scatter * rounding() })
}

// JudgeBy is Judge for any equation of the given order. The function returns the residual
// that one rounding error in each of its terms can cause.
func JudgeBy(sol *result.Solution, tol float64, order int, rounding func() float64) {
	allowance := float64(Roundings)
	if sol.Stats.Method == "dense" {
		// The errors of a Schur form add up over its order, like a random walk.
		allowance += math.Sqrt(float64(order))
	}
	switch {
	case sol.Residual <= tol && sol.ErrorEstimate <= ErrorPerTol*tol:
		sol.Status = result.Converged
	case !(sol.ErrorEstimate <= UsefulError && sol.Residual <= math.MaxFloat64):
		sol.Status = result.NotConverged
	case sol.Residual <= tol || sol.Residual <= allowance*rounding():
		sol.Status = result.RoundingLimited
	default:
		sol.Status = result.NotConverged
	}
}

// Shortfall says which tests a solution fails.
func Shortfall(sol *result.Solution, tol float64) string {
	var failed []string
	if gainOnly := sol.Gain != nil && math.IsNaN(sol.Residual); !(sol.Residual <= tol) && !gainOnly {
		failed = append(failed, fmt.Sprintf("the residual is %.2g, above the tolerance %.2g", sol.Residual, tol))
	}
	if sol.ErrorEstimate > ErrorPerTol*tol {
		failed = append(failed, fmt.Sprintf("the estimated error is %.2g, above the %.2g allowed", sol.ErrorEstimate, ErrorPerTol*tol))
	}
	return cmp.Or(strings.Join(failed, ", and "), "the error could not be estimated")
}

// ErrPrecision is wrapped by the error of a solve that float64 has too few digits for.
var ErrPrecision = errors.New("the equation is too ill-conditioned for this method at the precision of float64")

// Failure returns the error that goes with a judged solution, or nil for a success.
// The cause says why the method stopped, and is nil if it ran to its end.
func Failure(sol *result.Solution, tol float64, cause error) error {
	switch {
	case sol.Status != result.NotConverged:
		return nil
	case math.IsNaN(sol.Residual) && cause == nil:
		return fault.Errorf(fault.ErrOverflow, "the solution is too large for float64")
	}
	return fault.Errorf(fault.ErrNotConverged, "%s: %w", Shortfall(sol, tol), cmp.Or(cause, ErrPrecision))
}
