// Package inexact holds the optional abilities of a pencil that solves by iteration, and
// so can trade digits for time. Its plain solves are as accurate as a factorization's.
package inexact

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/operator"
)

// Factorization is the ability to solve roughly.
type Factorization interface {
	// SolveWithin is Solve, but may leave in column j a residual of tol[j] times that column
	// of b. A single tolerance holds for all columns.
	SolveWithin(tol []float64, re, im, b *mat.Dense, trans bool) error
}

// Solve is SolveWithin if f is able, and otherwise Solve.
func Solve(f operator.Factorization, tol []float64, re, im, b *mat.Dense, trans bool) error {
	if able, ok := f.(Factorization); ok {
		return able.SolveWithin(tol, re, im, b, trans)
	}
	return f.Solve(re, im, b, trans)
}

// Within returns f with solves that may leave the given relative residual.
func Within(f operator.Factorization, tol float64) operator.Factorization {
	return within{f, []float64{tol}}
}

type within struct {
	operator.Factorization
	tol []float64
}

func (f within) Solve(re, im, b *mat.Dense, trans bool) error {
	return Solve(f.Factorization, f.tol, re, im, b, trans)
}

// Review lets a pencil turn to factors for good if its iterations fail or lag, and
// reports whether its traits have changed so. It must be called while no solve runs: then
// timing cannot change which way a system is solved.
func Review(p operator.Pencil) bool {
	able, ok := p.(interface{ Review() bool })
	return ok && able.Review()
}

type needKey struct{}

// NeedFactors returns a context in which Factor makes true factors. Only those can
// tell that a matrix is singular, or solve with one that nearly is.
func NeedFactors(ctx context.Context) context.Context { return context.WithValue(ctx, needKey{}, true) }

// NeedsFactors reports whether ctx is such a context.
func NeedsFactors(ctx context.Context) bool { return ctx.Value(needKey{}) != nil }

type forbidKey struct{}

// ForbidFactors returns a context in which Factor makes what only iterates. A solve that is too
// slow then fails, where it would otherwise turn to factors.
func ForbidFactors(ctx context.Context) context.Context {
	return context.WithValue(ctx, forbidKey{}, true)
}

// ForbidsFactors reports whether ctx is such a context.
func ForbidsFactors(ctx context.Context) bool { return ctx.Value(forbidKey{}) != nil }
