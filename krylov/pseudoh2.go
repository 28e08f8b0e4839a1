package krylov

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/densepencil"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/krylov/internal/fixedpoint"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/operator"
)

// PseudoH2 returns pseudo-H2-optimal shifts for the stable system (A, E, b):
// shifts σ that are the eigenvalues of (QᵀAQ, QᵀEQ), where Q is a basis of their
// own rational Krylov space. With them, ADI and Galerkin projection give the same
// solution of A X Eᵀ + E X Aᵀ + b bᵀ = 0. If E is not symmetric and positive
// definite, (E Q)ᵀ takes the place of Qᵀ, as it does in Lyapunov.
//
// Several columns count as one long vector, so that the shifts suit a method that
// applies each of them to all columns.
//
// There are many such sets. This one grows from the Ritz values on the dominant
// directions of a low-rank Gramian, unless Start says otherwise. Errors are as
// for IRKA.
func PseudoH2(ctx context.Context, p operator.Pencil, b *mat.Dense, opt *H2Options) (*H2Result, error) {
	o, err := opt.resolve()
	if err = cmp.Or(err, checkSystem(p, map[string]*mat.Dense{"B": b})); err != nil {
		return nil, err
	}
	const name = "the pseudo-H2 iteration"
	n := p.Dim()
	b = operand.ScaledDense(b, -dense.Exponent(operand.MaxAbs(b), 0))
	long, column := stack(p, b)
	full, res := &oneSided{Cache: engine.NewCache(parallel.New(o.Threads), o.MaxMemory, long), b: column}, &H2Result{}
	finish := func(r fixedpoint.Result[*projected], err error) (*H2Result, error) {
		res.Factorizations = full.Made
		return report(ctx, name, &o, res, r, err)
	}
	if o.Start != nil {
		if order := o.Start.A.RawMatrix().Rows; order != o.Count || order > n {
			return nil, fault.Errorf(fault.ErrInput, "the starting model has order %d: it must equal the number of shifts, and be at most %d", order, n)
		}
		poles, err := lapack.Eigenvalues(o.Start.A, nil, nil)
		if err != nil {
			return nil, err
		}
		points, _, _ := pointsOf(poles)
		return finish(fixedpoint.Iterate(ctx, points, full.sweep, o.onFull()))
	}
	s, err := newStarter(ctx, &o, full)
	if err != nil {
		return nil, err
	}
	most := min(n, s.ranked.RawMatrix().Rows, maxPoints)
	// A solver stops somewhat below its tolerance, to leave room for compression.
	count, goal := min(o.Count, most), o.Tol/2
	if count == 0 {
		count = s.leastCount(ctx, goal, most, n)
	}
	for least := 1; ; least *= 2 {
		points, err := s.points(ctx, count, o.onSurrogate())
		if err != nil {
			return nil, err
		}
		r, err := fixedpoint.Iterate(ctx, points, full.sweep, o.onFull())
		if o.Count > 0 || err != nil || r.Sweeps == 0 {
			return finish(r, err)
		}
		residual := full.adiResidual(ctx, r.Model, r.Points, true, n)
		if residual <= goal || count == most && residual <= o.Tol {
			return finish(r, nil)
		}
		if count == most {
			res.Notices = append(res.Notices, fmt.Sprintf(
				"one pass through these %d shifts reaches a residual of %.2g, not %.2g, so they must be cycled", count, residual, o.Tol))
			return finish(r, nil)
		}
		// The residual has fallen by about the same factor with each shift.
		needed := float64(count) * math.Log(goal) / math.Log(min(residual, 0.5))
		count, res.Sweeps = min(most, 2*count, max(count+least, int(math.Ceil(needed)))), res.Sweeps+r.Sweeps
	}
}

// oneSided is a system of one column that the pseudo-H2 iteration sweeps over.
type oneSided struct {
	*engine.Cache
	b        *mat.Dense
	weighted bool // Whether the test space is E Q. Once it has been, it stays so.
}

// projected is a projection of a system, with its basis.
type projected struct {
	*arnoldi.Reduced
	basis *arnoldi.Basis
}

func (s *oneSided) sweep(ctx context.Context, at []fixedpoint.Point) (*projected, []fixedpoint.Point, bool, error) {
	p := s.Pencils[0]
	q := arnoldi.BasisFor(s.Pool, p)
	if err := interpolate(ctx, s.Cache, at, target{Basis: q, b: s.b}); err != nil {
		return nil, nil, false, err
	}
	projection := arnoldi.NewProjection(q, p, s.b)
	projection.Weighted = projection.Weighted || s.weighted
	reduced, err := projection.Reduce()
	if err != nil {
		return nil, nil, false, err
	}
	s.weighted = projection.Weighted
	poles, err := lapack.Eigenvalues(reduced.A, nil, &lapack.Options{Threads: s.Pool.Threads()})
	next, _, stable := pointsOf(poles)
	return &projected{reduced, q}, next, stable, err
}

// adiResidual returns the relative residual of one ADI pass through the points,
// for a pencil of order n before stacking, or +Inf if it cannot tell. It runs ADI
// on the projection m, and lifts the residual factor. If m interpolates at the
// points, adding the part of b that m misses makes that exact.
func (s *oneSided) adiResidual(ctx context.Context, m *projected, points []fixedpoint.Point, interpolates bool, n int) float64 {
	small, u := densepencil.Hessenberg(m.A)
	w := kernel.Product(nil, u, true, m.B, false)
	for _, p := range points {
		σ := p.Shift
		f, err := small.Factor(ctx, σ)
		if err != nil {
			return math.Inf(1)
		}
		v, err := arnoldi.Solve(f, σ, w, false)
		if err != nil {
			return math.Inf(1)
		}
		weights := []float64{-2 * real(σ)}
		if imag(σ) != 0 {
			weights = []float64{-4 * real(σ), -4 * real(σ) * real(σ) / imag(σ)}
		}
		kernel.Mul(nil, w, 1, v, false, mat.NewDense(len(weights), 1, weights), false, 1)
	}
	w = kernel.Product(nil, u, false, w, false)
	if interpolates {
		w.Sub(w, m.B)
	}
	factor := dense.Apply(s.Pencils[0].MulE, m.basis.Lift(m.Coordinates(w)), false)
	if interpolates {
		factor.Add(factor, s.b)
	}
	ratio := norm.Dense(reshaped(factor, n)) / norm.Dense(reshaped(s.b, n))
	if math.IsNaN(ratio) {
		return math.Inf(1)
	}
	return ratio * ratio
}

// starter finds starting points from the Gramian of a system.
type starter struct {
	full   *oneSided
	ranked *mat.Dense // The projected A in the Gramian's eigenvectors, the dominant last.

	// The projection on the space of the Gramian has nearly the same fixed points.
	// It is nil unless its sweeps cost much less.
	projection *projected
	surrogate  *oneSided
}

func newStarter(ctx context.Context, o *H2Options, full *oneSided) (*starter, error) {
	g, err := o.gramian(ctx, full.Pencils[0], full.b, o.Count)
	if err != nil {
		return nil, err
	}
	full.Made, full.weighted = g.Cache.Made, g.left().projection.Weighted
	// The best Gramian may be from a smaller space than the last. It is padded.
	reduced := g.left().reduced
	k, _ := reduced.A.Dims()
	y := mat.NewDense(k, k, nil)
	y.Copy(g.best.y)
	_, vectors, err := lapack.SymEigen(y, true, g.lapack())
	if err != nil {
		return nil, err
	}
	s := &starter{full: full, ranked: kernel.Product(g.Pool, vectors, true, kernel.Product(g.Pool, reduced.A, false, vectors, false), false)}
	if worthStandingIn(k, full.Pencils[0]) {
		small, u := densepencil.Hessenberg(reduced.A)
		s.projection = &projected{reduced, g.left().Basis}
		s.surrogate = &oneSided{Cache: engine.NewCache(nil, 0, small), b: kernel.Product(nil, u, true, reduced.B, false)}
	}
	return s, nil
}

// points returns the Ritz values on the count dominant directions of the Gramian,
// iterated on the surrogate if there is one.
func (s *starter) points(ctx context.Context, count int, settings fixedpoint.Settings) ([]fixedpoint.Point, error) {
	k, _ := s.ranked.Dims()
	poles, err := lapack.Eigenvalues(s.ranked.Slice(k-count, k, k-count, k), nil, &lapack.Options{Threads: 1})
	if err != nil {
		return nil, err
	}
	points, _, _ := pointsOf(poles)
	if s.surrogate == nil {
		return points, nil
	}
	// Trouble here is the surrogate's, and the full model gets its own chance.
	r, _ := fixedpoint.Iterate(ctx, points, s.surrogate.sweep, settings)
	return r.Points, nil
}

// leastCount bisects for the least count, up to most, whose shifts promise an
// ADI residual within tol. The residual hardly depends on their last digits.
func (s *starter) leastCount(ctx context.Context, tol float64, most, n int) int {
	rough := fixedpoint.Settings{Tol: 1e-3, MaxSweeps: 12, Patience: 4}
	return 1 + sort.Search(most-1, func(i int) bool {
		points, err := s.points(ctx, i+1, rough)
		if err != nil {
			return false
		}
		if s.surrogate != nil {
			return s.full.adiResidual(ctx, s.projection, points, false, n) <= tol
		}
		r, _ := fixedpoint.Iterate(ctx, points, s.full.sweep, rough)
		return r.Sweeps > 0 && s.full.adiResidual(ctx, r.Model, r.Points, true, n) <= tol
	})
}
