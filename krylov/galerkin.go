package krylov

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// This file is the Galerkin projection of Flagg and Gugercin's section 2. With
// orthonormal bases Q and P of rational Krylov spaces of (A, U) and (Bᵀ, V), it
// takes X = Q Y Pᵀ, where Y solves the small equation
//
//	(QᵀA Q) Y + Y (PᵀB P) + (QᵀU)(PᵀV)ᵀ = 0.
//
// The paper calls the second basis U. With an E or an F, arnoldi.Projection brings
// the small equation into this form. In a Lyapunov equation P is Q.

// galerkin is that method, as an engine.Method.
type galerkin struct {
	*engine.Run
	eq    *engine.Task
	sides []*side // One for Lyapunov, two for Sylvester.

	best      *iterate    // Nil until a projected equation has been solved.
	enough    func() bool // Asked after each projected solve.
	ready     bool
	recent    []*iterate       // The latest ones.
	reference *result.Solution // ADI's, once it has been needed.
	judged    float64          // The error estimate of the last solution that was judged at the floor of rounding.
	restored  bool             // The spaces come from an earlier solve, and are yet to be projected.

	// The Ritz values that looked unstable last time, and those that proved not to be.
	suspects, cleared []complex128
}

// iterate is the solution Y of a projected equation.
type iterate struct {
	y           *mat.Dense
	left, right *arnoldi.Reduced
	residual    float64
	floor       float64 // About the least residual that rounding allows.
	condition   lapack.Condition

	// Its error in the caller's units, once it is verified.
	truncation, rounding float64
	verified             bool
}

func newGalerkin(ctx context.Context, eq equation.Equation, s *engine.Settings) (*galerkin, error) {
	method := "rational-krylov"
	if s.Extended {
		method = "extended-krylov"
	}
	run, err := engine.New(ctx, s, method, eq)
	if err != nil {
		return nil, err
	}
	g := &galerkin{Run: run, eq: run.Tasks[0], ready: run.Tasks[0].RightSideSize == 0}
	for i := range eq.Sides() {
		g.sides = append(g.sides, newSide(run.Pool, g.eq.Side[i], g.eq.Factors[i]))
	}
	// The margin covers the error of the estimate and leaves room to compress.
	g.aim(min(run.Tol/2, g.eq.ErrorGoal*run.LeastDamping(g.eq)), 0)
	return g, g.takeShifts()
}

func (g *galerkin) left() *side     { return g.sides[0] }
func (g *galerkin) right() *side    { return g.sides[len(g.sides)-1] }
func (g *galerkin) steps() int      { return max(g.left().steps, g.right().steps) }
func (g *galerkin) dimension() int  { return max(g.left().Len(), g.right().Len()) }
func (g *galerkin) exhausted() bool { return g.left().Exhausted() && g.right().Exhausted() }
func (g *galerkin) Ready() bool     { return g.ready }

// aim makes the method ready at the given estimate of the residual, but not before a step.
func (g *galerkin) aim(residual float64, step int) {
	g.enough = func() bool { return g.steps() >= step && (g.best.residual <= residual || g.atRoundingFloor()) }
}

// Tighten goes on, by an eighth at least, if the estimate has promised too much. At the
// floor of rounding it does so only while the error falls.
func (g *galerkin) Tighten(_ int, sol *result.Solution) bool {
	if g.best == nil || sol.Status != result.NotConverged && sol.ErrorEstimate <= engine.ErrorPerTol*max(g.Tol, engine.DefaultTol) {
		return false
	}
	if g.best.residual <= nearFloor*g.best.floor {
		if g.judged > 0 && !(sol.ErrorEstimate < g.judged/2) {
			return false
		}
		g.judged = sol.ErrorEstimate
	}
	g.aim(g.best.residual/2, g.steps()+1+g.steps()/8)
	g.ready = false
	return true
}

// Step extends the spaces by a shift, and solves the projected equation if that is due.
func (g *galerkin) Step(ctx context.Context) error {
	moved := true
	// A resumed space is projected before it grows.
	if !g.restored {
		var err error
		if moved, err = g.extend(ctx); err != nil {
			return err
		}
		if moved && !g.exhausted() && !g.projectionDue() {
			return nil
		}
	}
	g.restored = false
	if err := g.project(ctx); err != nil {
		return err
	}
	switch {
	case !moved && !g.exhausted():
		return g.StepLimit()
	case g.exhausted() || g.hopeless():
		return fault.Errorf(fault.ErrNotConverged, "after %d steps %s", g.steps(), g.whyStopped())
	}
	g.ready = g.best != nil && g.enough()
	return nil
}

// project solves the projected equation and keeps the solution if it is the best
// so far. A projected equation may be singular though the full one is not: it is
// then passed over.
func (g *galerkin) project(ctx context.Context) error {
	l, r := g.left(), g.right()
	if l.Len() == 0 || r.Len() == 0 || l.Len() == len(l.ritz) && r.Len() == len(r.ritz) {
		return nil
	}
	schur, err := g.reduce(ctx)
	if err == nil && g.eq.Lyapunov {
		err = g.checkStability(ctx)
	}
	if err != nil {
		return err
	}
	it := &iterate{left: l.reduced, right: r.reduced}
	rhs := kernel.Product(g.Pool, g.timesSigma(l.reduced.B), false, r.reduced.B, true)
	it.y, it.condition, err = g.solveProjected(ctx, schur, rhs)
	if !g.exhausted() && (errors.Is(err, fault.ErrSingular) || errors.Is(err, fault.ErrOverflow)) {
		return nil
	} else if err != nil {
		return g.confirmCollision(ctx, err)
	}
	g.estimate(it)
	if it.residual <= nearFloor*it.floor {
		// The error of the Schur form shows. One step of refinement removes it.
		kernel.Mul(g.Pool, rhs, 1, l.reduced.A, false, it.y, false, 1)
		kernel.Mul(g.Pool, rhs, 1, it.y, false, r.reduced.A, true, 1)
		if correction, _, err := g.solveProjected(ctx, schur, rhs); err == nil {
			it.y.Add(it.y, correction)
			g.estimate(it)
		}
	}
	if it.residual < math.MaxFloat64 {
		g.accept(it)
	}
	return nil
}

// reduce projects each side on its basis, and returns the Schur forms of QᵀA Q and PᵀBᵀP.
func (g *galerkin) reduce(ctx context.Context) ([]*lapack.Schur, error) {
	schur, errs := make([]*lapack.Schur, len(g.sides)), make([]error, len(g.sides))
	g.Pool.For(len(g.sides), func(i int) {
		s := g.sides[i]
		s.reduced, errs[i] = s.projection.Reduce()
		if errs[i] == nil {
			schur[i], errs[i] = lapack.NewSchur(ctx, s.reduced.A, nil, g.lapack())
		}
		if errs[i] == nil {
			s.ritz, s.seen, s.merits = schur[i].Eigenvalues(), len(s.poles), nil
		}
	})
	return schur, cmp.Or(errs...)
}

// solveProjected returns Y, by the method of Bartels and Stewart.
func (g *galerkin) solveProjected(ctx context.Context, schur []*lapack.Schur, rhs *mat.Dense) (*mat.Dense, lapack.Condition, error) {
	if !g.eq.Lyapunov {
		return lapack.Sylvester(ctx, schur[0], schur[1].Transpose(), rhs, g.lapack())
	}
	dense.Of(rhs).Pairs(0.5, 0.5)
	return lapack.Lyapunov(ctx, schur[0], rhs, g.lapack())
}

// accept reports an iterate, and keeps it if it is the best.
func (g *galerkin) accept(it *iterate) {
	const driftLevel = 1e-5 // Below this residual, a stall may be due to drift: see aimAtResidual.
	if g.best == nil || it.residual < g.best.residual || g.judged > 0 && it.residual <= nearFloor*it.floor || g.Uncompressed || g.exhausted() && it.residual < 2*g.best.residual {
		g.best = it
	}
	g.recent = append(g.recent[max(0, len(g.recent)-patience):], it)
	g.Report(g.steps(), it.residual)
	if !g.Extended && it.residual < driftLevel && it.residual > atFloor*it.floor && g.gainSince(g.steps()-patience) < 2 {
		g.Pool.For(len(g.sides), func(i int) { g.sides[i].aimAtResidual(it.y, i == 1) })
	}
}
