package engine

import (
	"errors"
	"math"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/result"
)

const (
	// A backward stable method stays within this many roundings of the equation's terms.
	roundings = 20
	// From this residual on a solution is of no use, even if rounding is to blame.
	useless = 1e-2
)

// Judge sets the status of a solution whose residual has been measured.
func Judge(pool *parallel.Pool, eq equation.Equation, sol *result.Solution, tol float64) {
	allowance := float64(roundings)
	if sol.Stats.Method == "dense" {
		// The errors of a Schur form add up over its order, like a random walk.
		allowance += math.Sqrt(float64(max(eq.Pencils[0].Dim(), eq.Pencils[1].Dim())))
	}
	switch {
	case sol.Residual <= tol:
		sol.Status = result.Converged
	case sol.Residual < useless && sol.Residual <= allowance*eq.Rounding(pool, sol):
		sol.Status = result.RoundingLimited
	default:
		sol.Status = result.NotConverged
	}
}

// Failure returns the error that goes with a judged solution, or nil for a success.
// The cause says why the method stopped, and is nil if it ran to its end.
func Failure(sol *result.Solution, tol float64, cause error) error {
	switch {
	case sol.Status != result.NotConverged:
		return nil
	case math.IsNaN(sol.Residual) && cause == nil:
		return fault.Errorf(fault.ErrOverflow, "the solution is too large for float64")
	case cause == nil:
		cause = errors.New("rounding errors have left it there; the equation is too ill-conditioned for this method in float64")
	}
	return fault.Errorf(fault.ErrNotConverged, "the residual is %.2g, above the tolerance %.2g: %w", sol.Residual, tol, cause)
}
