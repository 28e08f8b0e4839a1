package krylov

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// Verify estimates the error of the best iterate in two ways: by how much it differs
// from an earlier one, and by the slow part of its residual, which shows the modes that
// the space has missed. Both can fall short for an ill-conditioned equation, so a
// result that they leave in doubt is compared with ADI's.
func (g *galerkin) Verify(ctx context.Context) error {
	if g.best == nil || g.best.verified {
		return nil
	}
	x, err := g.lifted(g.best)
	if err != nil {
		return err
	}
	g.best.verified = true
	slow, err := g.slowError(ctx, x)
	if errors.Is(err, fault.ErrSingular) {
		slow = math.Inf(1)
	} else if err != nil {
		return err
	}
	g.best.truncation = slow
	if earlier := g.earlier(); earlier != nil && !g.complete() {
		old, err := g.lifted(earlier)
		if err != nil {
			return err
		}
		// The change is the earlier iterate's error. An error falls at least as the
		// root of the residual does.
		change := equation.Distance(g.Pool, g.eq.InCallerUnits(x), g.eq.InCallerUnits(old))
		g.best.truncation = max(slow, change*math.Sqrt(min(1, g.best.residual/earlier.residual)))
	}
	// The rounding errors of a projection are as large in each state.
	condition := float64(g.best.condition)
	for _, t := range []*mat.Dense{g.best.left.T, g.best.right.T} {
		if t == nil {
			continue
		}
		size := norm.Dense(t) // Bringing the projection to standard form divides by E.
		for i := range dense.Width(t) {
			condition = max(condition, size/t.At(i, i))
		}
	}
	g.best.rounding = (arnoldi.DeflationTol + dense.Eps*condition) * x.RoughNorm(g.Pool) * g.eq.Magnification()
	// Estimates that are this share of the error allowed are safe even if far too low.
	const safeShare = 0.01
	x = g.eq.InCallerUnits(x)
	safe := !g.eq.Rescaled() && g.best.residual <= max(g.Tol, engine.DefaultTol) &&
		g.best.truncation+g.best.rounding <= safeShare*engine.ErrorPerTol*max(g.Tol, engine.DefaultTol)*x.RoughNorm(g.Pool)
	if safe || g.best.residual > max(g.Tol, nearFloor*g.best.floor) && !g.exhausted() {
		return nil
	}
	return g.compareWithADI(ctx, x)
}

// compareWithADI replaces the estimates for the best iterate x, if ADI can solve the equation.
func (g *galerkin) compareWithADI(ctx context.Context, x equation.Product) error {
	if g.reference == nil {
		g.Cache.Release()
		eq, opt := g.eq.Given, &adi.Options{Tol: min(g.Tol, engine.DefaultTol), Threads: g.Threads, MaxMemory: g.MaxMemory, Uncompressed: true}
		if eq.Lyapunov {
			g.reference, _ = adi.Lyapunov(ctx, eq.Pencils[0], eq.Factors[0], eq.Sigma, opt)
		} else {
			g.reference, _ = adi.Sylvester(ctx, eq.Pencils[0], operator.Transpose(eq.Pencils[1]), eq.Factors[0], eq.Factors[1], opt)
		}
		g.reference = cmp.Or(g.reference, &result.Solution{ErrorEstimate: math.Inf(1)})
		g.Cache.Made += g.reference.Stats.Factorizations
	}
	if g.reference.ErrorEstimate <= engine.UsefulError {
		truth := equation.Factored(g.reference)
		gap := max(equation.Distance(g.Pool, x, truth), g.reference.ErrorEstimate*truth.RoughNorm(g.Pool))
		// No more of it than rounding can explain is put down to rounding.
		g.best.rounding = min(g.best.rounding, gap)
		g.best.truncation = gap - g.best.rounding
	}
	return ctx.Err()
}

// complete reports whether the spaces of the best iterate are the whole, so that nothing is left out.
func (g *galerkin) complete() bool {
	rows, cols := g.best.y.Dims()
	return rows == g.left().Pencil.Dim() && cols == g.right().Pencil.Dim()
}

// earlier returns the latest iterate that was clearly worse than the best, or else the
// oldest that is kept, or nil.
func (g *galerkin) earlier() (found *iterate) {
	const clearlyWorse = 3
	for _, it := range slices.Backward(g.recent) {
		if it == g.best {
			continue
		}
		if found = it; it.residual > clearlyWorse*g.best.residual {
			break
		}
	}
	return found
}

// slowError estimates the error in the slowest modes. A pair of modes with the share r
// of the residual adds r / (λ + μ) to the error, and r / (λμ) to A⁻¹ R B⁻¹. A product
// with that matrix shows its size, and a further solve shows the rate λ or μ in it.
func (g *galerkin) slowError(ctx context.Context, x equation.Product) (float64, error) {
	const tol = 1e-8 // A mode with a smaller share of a solve is below any tolerance.
	r := &equation.Sampled{Equation: g.eq.Equation, Pool: g.Pool, X: x}
	var size float64
	var times [2]float64 // The reciprocals of the rates.
	for out := range g.sides {
		from, to := g.eq.Side[1-out], g.eq.Side[out]
		v, err := g.SolveA(ctx, from, from.InCallerUnits(dense.Random(from.Dim(), norm.Probes)), true, tol, g.budget())
		if err == nil {
			v, err = g.SolveA(ctx, to, r.Apply(v, out == 1), false, tol, g.budget())
		}
		if err != nil || dense.Of(v).MaxAbs() == 0 {
			return 0, err
		}
		slower, err := g.SolveA(ctx, to, dense.Apply(to.MulE, v, false), false, tol, g.budget())
		if err != nil {
			return 0, err
		}
		size, times[out] = max(size, to.StateNorm(v)/math.Sqrt(norm.Probes)), to.StateNorm(slower)/to.StateNorm(v)
	}
	return size / (times[0] + times[len(g.sides)-1]), nil
}
