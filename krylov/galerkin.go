package krylov

import (
	"context"
	"errors"
	"math/cmplx"
	"reflect"
	"slices"
	"time"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/shift"
)

// galerkin is a solve under way.
type galerkin struct {
	eq      lowrank.Equation // With its right-hand side scaled to entries near 1.
	opt     Options
	pool    *parallel.Pool
	factors *factors
	sides   []*side // One for Lyapunov, two for Sylvester.

	sigmaExponent int     // eq.Sigma is Σ / 4^sigmaExponent.
	rhsNorm       float64 // Of the scaled right-hand side.

	best     *iterate // Nil until a projected equation has been solved.
	history  []result.Progress
	notices  []string
	started  time.Time
	saved    time.Time // Of the last checkpoint.
	suspects []complex128
}

func newGalerkin(eq lowrank.Equation, opt Options) (*galerkin, error) {
	if err := opt.check(); err != nil {
		return nil, err
	}
	if opt.Tol == 0 {
		opt.Tol = defaultTol
	}
	g := &galerkin{eq: eq, opt: opt, pool: parallel.New(opt.Threads), started: time.Now(), saved: time.Now()}
	pencils := []operator.Pencil{eq.Left}
	if !g.isLyapunov() && (!reflect.ValueOf(eq.Left).Comparable() || eq.Left != eq.Right) {
		pencils = append(pencils, eq.Right)
	}
	g.factors = newFactors(g.pool, opt.MaxMemory, pencils...)
	g.sides = []*side{newSide(g.pool, eq.Left, eq.U)}
	if !g.isLyapunov() {
		right := newSide(g.pool, operator.Transpose(eq.Right), eq.V)
		right.trans, right.pencil = true, len(pencils)-1
		g.sides = append(g.sides, right)
	}
	for i, s := range g.sides {
		list := [][]complex128{opt.Shifts, opt.RightShifts}[i]
		switch {
		case opt.Extended:
			s.cycle = []complex128{cmplx.Inf(), 0}
		case len(list) == 0:
			s.cycle = g.left().cycle
		default:
			shifts, notices, err := shift.Normalize(list)
			if err != nil {
				return nil, err
			}
			s.cycle, g.notices = onePerPair(shifts), append(g.notices, notices...)
		}
	}
	g.eq.U = g.left().B
	middle := dense.R(g.pool, g.eq.U)
	right := middle
	if !g.isLyapunov() {
		g.eq.V = g.right().B
		right = dense.R(g.pool, g.eq.V)
	}
	if eq.Sigma != nil {
		sigma, exponent := unitScale(eq.Sigma)
		dense.Of(sigma).Ldexp(exponent & 1)
		dense.Of(sigma).Pairs(0.5, 0.5)
		g.eq.Sigma, g.sigmaExponent = sigma, exponent>>1
		middle = kernel.Product(nil, middle, false, sigma, false)
	}
	g.rhsNorm = dense.Norm2(kernel.Product(nil, middle, false, right, true))
	return g, nil
}

func (g *galerkin) isLyapunov() bool { return g.eq.Right == nil }
func (g *galerkin) left() *side      { return g.sides[0] }
func (g *galerkin) right() *side     { return g.sides[len(g.sides)-1] }
func (g *galerkin) steps() int       { return max(g.left().steps, g.right().steps) }
func (g *galerkin) dimension() int   { return max(g.left().Len(), g.right().Len()) }

func (g *galerkin) exhausted() bool { return g.left().Exhausted() && g.right().Exhausted() }

// solve iterates until the factors that it returns meet the tolerance. The
// iteration's own estimate only says when to look.
func (g *galerkin) solve(ctx context.Context) (*result.Solution, error) {
	defer g.factors.release()
	if err := g.resume(); err != nil {
		return nil, err
	}
	if g.rhsNorm == 0 {
		return g.conclude(g.opt.Resumable)
	}
	// The margin covers the error of the estimate and leaves room to compress.
	target, notBefore := g.opt.Tol/2, 0
	for {
		more, err := g.iterate(ctx, func() bool {
			return g.steps() >= notBefore && (g.best.residual <= target || g.atRoundingFloor())
		})
		var memory *fault.MemoryError
		interrupted := err != nil && ctx.Err() != nil && errors.Is(err, ctx.Err())
		if err != nil && !interrupted && (g.best == nil || !errors.As(err, &memory) && !errors.As(err, new(checkpointError))) {
			return nil, err
		}
		sol, concludeErr := g.conclude(g.opt.Resumable)
		switch {
		case concludeErr != nil:
			return nil, concludeErr
		case interrupted:
			sol.Status = result.Interrupted
			return sol, err
		case err != nil || sol.Status != result.NotConverged:
			return sol, err
		case !more:
			return sol, fault.Errorf(fault.ErrNotConverged, "the residual is %.2g after %d steps, above the tolerance %.2g: %s",
				sol.Residual, g.steps(), g.opt.Tol, g.whyStopped())
		}
		target, notBefore = g.best.residual/2, g.steps()+1+g.steps()/8
	}
}

// iterate extends the spaces until enough, which is asked after each projected
// solve, says so. It reports whether further steps could follow.
func (g *galerkin) iterate(ctx context.Context, enough func() bool) (more bool, err error) {
	// A resumed space is projected before it grows.
	for resumed := g.dimension() > 0 && g.left().reduced == nil; ; resumed = false {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		if more = true; !resumed {
			if more, err = g.step(ctx); err != nil {
				return false, err
			}
		}
		more = more && !g.exhausted()
		if more && !resumed && !g.projectionDue() {
			continue
		}
		if err := g.project(ctx); err != nil {
			return false, err
		}
		if !more || g.best != nil && enough() || g.hopeless() {
			return more && !g.hopeless(), nil
		}
		if err := g.checkpoint(); err != nil {
			return false, err
		}
	}
}

// step extends the side that lags, or both in parallel. It reports false if
// neither can go on.
func (g *galerkin) step(ctx context.Context) (bool, error) {
	var moving []*side
	for i, s := range g.sides {
		if s.Exhausted() {
			continue
		}
		if s.cycle != nil {
			s.refill()
		} else if len(s.queue) == 0 {
			g.plan(s, g.sides[len(g.sides)-1-i])
		}
		if g.opt.MaxSteps > 0 && s.steps+arnoldi.Steps(s.queue[0]) > g.opt.MaxSteps {
			if s.cycle != nil || s.steps >= g.opt.MaxSteps {
				continue
			}
			s.queue[0] = complex(-cmplx.Abs(s.queue[0]), 0)
		}
		moving = append(moving, s)
	}
	if len(moving) == 2 && moving[0].steps != moving[1].steps {
		moving = []*side{slices.MinFunc(moving, func(a, b *side) int { return a.steps - b.steps })}
	}
	if len(moving) == 0 {
		return false, nil
	}
	for len(moving) > 0 {
		if err := g.factors.prepare(ctx, g.coming(moving), g.reserved()); err != nil {
			return false, err
		}
		errs := make([]error, len(moving))
		waiting := slices.Clone(moving)
		g.pool.For(len(moving), func(i int) {
			s := moving[i]
			if e := g.factors.find(s.key(s.queue[0])); e != nil {
				if errs[i] = e.err; e.err == nil {
					errs[i], waiting[i] = s.advance(e.Factorization), nil
				}
			}
		})
		for i, err := range errs {
			if err != nil {
				if err = g.avoid(moving[i], err); err != nil {
					return false, err
				}
				waiting[i] = moving[i]
			}
		}
		moving = slices.DeleteFunc(waiting, func(s *side) bool { return s == nil })
	}
	if g.left().cycle == nil {
		// Of the first shifts, ∞ and 0 are never used again.
		reusable, coming := g.left().reach() > 0 || g.right().reach() > 0, g.coming(nil)
		g.factors.keep(func(key factorKey) bool {
			return reusable && key.σ != 0 && !cmplx.IsInf(key.σ) || slices.Contains(coming, key)
		})
	}
	return true, nil
}

// coming lists the factorizations in the order of their use, starting with
// those of the sides that move now.
func (g *galerkin) coming(moving []*side) (keys []factorKey) {
	for _, s := range moving {
		keys = append(keys, s.key(s.queue[0]))
	}
	for i := range max(len(g.left().queue), len(g.right().queue)) {
		for _, s := range g.sides {
			if i < len(s.queue) && !s.Exhausted() && (g.opt.MaxSteps == 0 || s.steps+i < g.opt.MaxSteps) {
				keys = append(keys, s.key(s.queue[i]))
			}
		}
	}
	return keys
}

func (g *galerkin) reserved() (bytes int64) {
	for _, s := range g.sides {
		bytes += s.bytes()
	}
	return bytes
}

// avoid deals with the failure of the next shift of s. If the shift is ours to
// choose and the equation may yet have a solution, it is moved a little.
func (g *galerkin) avoid(s *side, err error) error {
	if !errors.Is(err, fault.ErrSingular) {
		return err
	}
	a, e := "A", "E"
	if s != g.left() {
		a, e = "B", "F"
	}
	// Only a singular pencil is singular at this many shifts in a row.
	const maxNudges = 3
	switch σ := s.queue[0]; {
	case cmplx.IsInf(σ) || s.nudges == maxNudges:
		return fault.Errorf(fault.ErrSingular, "%s is singular: descriptor systems are not supported", e)
	case g.isLyapunov():
		return &fault.UnstableError{Eigenvalue: 0 - σ}
	case g.opt.Extended:
		return fault.Errorf(fault.ErrSingular, "the extended Krylov method needs the inverse of %s, which is singular: use rational Krylov", a)
	case s.cycle != nil:
		return fault.Errorf(fault.ErrSingular, "%s + σ%s is singular at the shift σ = %.6g: use other shifts", a, e, σ)
	default:
		s.nudges++
		s.queue[0] = σ*1.01 - complex(1e-4*s.typicalModulus(), 0)
		return nil
	}
}
