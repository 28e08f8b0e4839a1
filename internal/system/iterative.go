package system

import (
	"context"
	"errors"
	"fmt"
	"math/cmplx"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/system/internal/multigrid"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// iterative is a pencil that solves by multigrid, and by factors where that fails.
type iterative struct {
	direct   *sparse.Pencil // It multiplies, and is analysed only if factors are needed.
	solver   *multigrid.Solver
	traits   operator.Traits
	patience float64 // The most that a digit may cost.

	work      Workload
	forced    bool            // The caller has chosen it.
	entries   int             // Of A.
	guess     operator.Traits // Of direct, without its analysis.
	maxMemory int64
	usage     *Usage

	// The columns that have been solved for, and their cost. Whole numbers add up alike in any order.
	columns, nanoseconds atomic.Int64

	failed   atomic.Bool // An iteration has.
	switched atomic.Bool // So all further shifts are factored.
}

func (p *iterative) Dim() int                           { return p.direct.Dim() }
func (p *iterative) MulA(dst, x *mat.Dense, trans bool) { p.direct.MulA(dst, x, trans) }
func (p *iterative) MulE(dst, x *mat.Dense, trans bool) { p.direct.MulE(dst, x, trans) }

func (p *iterative) Traits() operator.Traits {
	if !p.switched.Load() {
		return p.traits
	}
	traits := p.direct.Traits()
	traits.HeldBytes += p.traits.HeldBytes
	return traits
}

// Review is what inexact.Review calls.
func (p *iterative) Review() bool {
	if p.switched.Load() || !p.failed.Load() && !(p.lags(p.guess) && p.lags(p.direct.Traits())) {
		return false
	}
	p.switched.Store(true)
	p.usage.Switched.Store(true)
	return true
}

// lags reports whether the iterations have cost more than the given factors would have for all
// the work, or for as much as has been done if that is more.
func (p *iterative) lags(t operator.Traits) bool {
	done := float64(p.columns.Load()) / (p.work.Solves * float64(p.work.Columns))
	return 1e-9*float64(p.nanoseconds.Load()) > max(1, done)*p.byFactors(t)
}

func (p *iterative) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	if p.switched.Load() || inexact.NeedsFactors(ctx) || cmplx.IsNaN(σ) {
		return p.factors(ctx, σ)
	}
	return &shifted{p: p, ctx: ctx, σ: σ}, ctx.Err()
}

// factors makes true factors, if they fit.
func (p *iterative) factors(ctx context.Context, σ complex128) (operator.Factorization, error) {
	// An analysis takes long and much memory, so it is spared if the guess is this far too large.
	const hopeless = 3
	bytes := func(t operator.Traits) int64 { return int64(arnoldi.Steps(σ)) * (t.FactorBytes + t.WorkBytes) }
	needed := bytes(p.guess)
	if needed/hopeless <= p.maxMemory {
		if _, err := p.direct.Analyze(ctx); err != nil {
			return nil, err
		}
		needed = bytes(p.direct.Traits())
	}
	if needed += p.traits.HeldBytes; needed > p.maxMemory {
		return nil, &fault.MemoryError{Needed: needed, Limit: p.maxMemory}
	}
	return p.direct.Factor(ctx, σ)
}

// shifted stands for the factorization at one shift. The work is all in its solves, so
// they end with the context of the call that made it.
type shifted struct {
	p       *iterative
	ctx     context.Context
	σ       complex128
	factors atomic.Pointer[operator.Factorization] // Set once an iteration has failed.
}

func (f *shifted) Solve(re, im, b *mat.Dense, trans bool) error {
	return f.SolveWithin([]float64{0}, re, im, b, trans)
}

func (f *shifted) SolveWithin(tol []float64, re, im, b *mat.Dense, trans bool) error {
	if f.factors.Load() == nil {
		out, err := f.p.solver.Solve(f.ctx, multigrid.System{Shift: f.σ, Trans: trans, Tol: tol, Patience: f.p.patience}, re, im, b)
		f.p.columns.Add(int64(arnoldi.Steps(f.σ) * dense.Width(b)))
		f.p.nanoseconds.Add(int64(1e9 * out.Cost))
		if !errors.Is(err, multigrid.ErrSlow) || inexact.ForbidsFactors(f.ctx) {
			return err
		}
		// No lock is held meanwhile, since a thread that waits in the pool may take up another solve.
		made, err := f.p.factors(f.ctx, f.σ)
		if errors.Is(err, fault.ErrMemory) {
			return fmt.Errorf("the iterative solver converges too slowly, and there is no room for factors: %w", err)
		}
		if f.p.failed.Store(true); err != nil {
			return err
		}
		if f.p.usage.FellBack.Store(true); !f.factors.CompareAndSwap(nil, &made) {
			made.Release()
		}
	}
	return (*f.factors.Load()).Solve(re, im, b, trans)
}

func (f *shifted) Release() {
	if made := f.factors.Swap(nil); made != nil {
		(*made).Release()
	}
}

// Review passes the call of inexact.Review on.
func (p *prepared) Review() bool { return inexact.Review(p.inner) }

// SolveWithin keeps the ability of the factorization. The tolerances hold in balanced units.
func (f inUnits) SolveWithin(tol []float64, re, im, b *mat.Dense, trans bool) error {
	if len(tol) == 1 {
		f.Factorization = inexact.Within(f.Factorization, tol[0])
	}
	return f.Solve(re, im, b, trans)
}
