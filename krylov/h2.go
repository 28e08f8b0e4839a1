package krylov

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/krylov/internal/fixedpoint"
	"github.com/mateq/mateq/operator"
)

// H2Options control PseudoH2 and IRKA. Nil and zero values give the defaults.
type H2Options struct {
	// Count is the number of shifts, which is the order of the reduced model; a
	// conjugate pair is two. It is lowered, with a notice, if the system has
	// fewer states that matter. The default is the order of Start, if there is
	// one. Otherwise IRKA needs a count, and PseudoH2 chooses it from Tol.
	Count int
	// Tol is the residual that one ADI pass through the shifts is to reach, with a
	// factor 2 to spare, when PseudoH2 chooses the count. The default is 1e-10.
	Tol float64
	// PointTol ends the iteration once a sweep changes no shift or direction by
	// more than this, relatively. The default is 1e-8.
	PointTol float64
	// MaxSweeps bounds the sweeps on the full model, each of which factors at
	// every shift. The default is 100.
	MaxSweeps int
	// Threads and MaxMemory are as in Options.
	Threads   int
	MaxMemory int64

	// Start is a reduced model to start from. The default comes from low-rank
	// Gramians. PseudoH2 reads only its A, which must have order Count. For IRKA
	// it may be larger, if it is balanced: the iteration then runs on it first,
	// from its leading part, which saves sweeps on the full model.
	Start *Model

	// Progress is called after each sweep on the full model.
	Progress func(sweep int, change float64)
}

// Model is the small system x′ = A x + B u, y = C x.
type Model struct{ A, B, C *mat.Dense }

// H2Result is the outcome of PseudoH2 or IRKA: the last sweep if it converged,
// and otherwise the one with the least change.
type H2Result struct {
	// Shifts are in order of modulus, conjugate pairs adjacent. Even without
	// convergence they have negative real parts and are fit for ADI.
	Shifts []complex128
	// Model is IRKA's reduced model, which interpolates at −Shifts. PseudoH2
	// leaves it empty.
	Model Model

	// Converged says that the reduced model is stable and that Change, the
	// largest relative distance from a shift to its pole, is within PointTol.
	Converged bool
	Change    float64

	Sweeps         int // On the full model.
	Factorizations int // Including those of the start.
	Notices        []string

	// V and W are orthonormal, and Model is the projection on V along W: its A is
	// (WᵀE V)⁻¹ WᵀA V. They are nil unless IRKA has swept over the full model.
	V, W *mat.Dense
}

const (
	// The Gramians behind a start are solved this far, so that the model they
	// give has nearly the fixed points of the full one.
	startTol = 1e-13
	// More shifts than this are no low rank.
	maxPoints = 1000
)

func (opt *H2Options) resolve() (H2Options, error) {
	var o H2Options
	if opt != nil {
		o = *opt
	}
	s := settings(opt)
	s.MaxSteps, o.Threads, o.MaxMemory = o.MaxSweeps, s.Threads, s.MaxMemory
	if err := s.Check(1); err != nil {
		return o, err
	}
	if o.Count < 0 || o.Count > maxPoints {
		return o, fault.Errorf(fault.ErrInput, "the number of shifts is %d: it must be from 1 to %d", o.Count, maxPoints)
	}
	if !(o.PointTol >= 0 && o.PointTol < 1) {
		return o, fault.Errorf(fault.ErrInput, "the tolerance on the shifts is %g: it must lie between 0 and 1", o.PointTol)
	}
	if s := o.Start; s != nil {
		if s.A == nil || s.A.IsEmpty() || s.A.RawMatrix().Rows != s.A.RawMatrix().Cols || s.A.RawMatrix().Rows < o.Count {
			return o, fault.Errorf(fault.ErrInput, "the starting model needs a square A with at least as many rows as there are shifts")
		}
		o.Count = cmp.Or(o.Count, s.A.RawMatrix().Rows)
	}
	o.Tol, o.PointTol, o.MaxSweeps = cmp.Or(o.Tol, engine.DefaultTol), cmp.Or(o.PointTol, 1e-8), cmp.Or(o.MaxSweeps, 100)
	return o, nil
}

// onFull and onSurrogate bound the sweeps on the full model, and the cheap ones
// on a projection of it.
func (o *H2Options) onFull() fixedpoint.Settings {
	return fixedpoint.Settings{Tol: o.PointTol, MaxSweeps: o.MaxSweeps, Patience: max(20, 2*o.MaxSweeps/3), Progress: o.Progress}
}

func (o *H2Options) onSurrogate() fixedpoint.Settings {
	return fixedpoint.Settings{Tol: o.PointTol / 10, MaxSweeps: 200, Patience: 80}
}

// gramian solves a Lyapunov equation to startTol, or as far as is cheap, on a
// space with room for count directions. It leaves the solution projected.
func (o *H2Options) gramian(ctx context.Context, p operator.Pencil, b *mat.Dense, count int) (*galerkin, error) {
	// Beyond this many steps for each direction, and some more, the start gains little.
	const stepsEach, moreSteps = 4, 100
	// The basis is used with p itself, so p's ability to reorder is hidden.
	g, err := newGalerkin(ctx, equation.Lyapunov(inOrder{p}, b, nil), &engine.Settings{Threads: o.Threads, MaxMemory: o.MaxMemory})
	if err != nil {
		return nil, err
	}
	if g.eq.RightSideSize == 0 {
		return nil, fault.Errorf(fault.ErrInput, "the system has a zero input or output matrix, so no shifts are optimal")
	}
	defer g.Cache.Release()
	g.enough = func() bool {
		return g.dimension() >= count && (g.best.residual <= startTol || g.atRoundingFloor() || count > 0 && g.steps() >= stepsEach*count+moreSteps)
	}
	if err = g.Advance(ctx, g); errors.Is(err, fault.ErrNotConverged) && g.best != nil {
		err = nil
	}
	return g, err
}

// inOrder is a pencil that keeps the order of its unknowns.
type inOrder struct{ operator.Pencil }

func (p inOrder) Traits() operator.Traits { return operator.TraitsOf(p.Pencil) }

// checkSystem returns an error unless each block suits the pencil.
func checkSystem(p operator.Pencil, blocks map[string]*mat.Dense) (err error) {
	if p == nil {
		return fault.Errorf(fault.ErrInput, "the pencil is missing")
	}
	for _, name := range slices.Sorted(maps.Keys(blocks)) {
		err = cmp.Or(err, operand.CheckBlock(name, blocks[name], p.Dim(), dense.Width(blocks[name])))
	}
	return err
}

// pointsOf returns a point for each real pole and conjugate pair, with its
// place among the poles, and reports whether all were stable. The others are
// mirrored, and kept clear of the imaginary axis.
func pointsOf(poles []complex128) (points []fixedpoint.Point, places []int, stable bool) {
	stable = true
	largest := math.SmallestNonzeroFloat64 / dense.Eps
	for _, λ := range poles {
		largest = max(largest, cmplx.Abs(λ))
	}
	for i, λ := range poles {
		if stable = stable && real(λ) < 0; imag(λ) >= 0 {
			σ := complex(-cmp.Or(math.Abs(real(λ)), dense.Eps*largest), math.Abs(imag(λ)))
			points, places = append(points, fixedpoint.Point{Shift: σ}), append(places, i)
		}
	}
	return points, places, stable
}

func byModulus(points []fixedpoint.Point) []fixedpoint.Point {
	return slices.SortedStableFunc(slices.Values(points), func(a, b fixedpoint.Point) int {
		return cmp.Compare(cmplx.Abs(a.Shift), cmplx.Abs(b.Shift))
	})
}

func shiftsOf(points []fixedpoint.Point) []complex128 {
	var first []complex128
	for _, p := range byModulus(points) {
		first = append(first, p.Shift)
	}
	return withConjugates(first)
}

// report fills in res from an iteration that ended with err, and returns what
// the caller is to get.
func report[M any](ctx context.Context, name string, o *H2Options, res *H2Result, r fixedpoint.Result[M], err error) (*H2Result, error) {
	if err != nil && (ctx.Err() == nil || !errors.Is(err, ctx.Err())) {
		return nil, err
	}
	res.Shifts, res.Change, res.Converged = shiftsOf(r.Points), min(r.Change, math.MaxFloat64), r.Fit && r.Change <= o.PointTol
	res.Sweeps += r.Sweeps
	if len(res.Shifts) < o.Count {
		res.Notices = append(res.Notices, fmt.Sprintf(
			"lowered the order from %d to %d: the system has no more states that matter", o.Count, len(res.Shifts)))
	}
	switch {
	case err != nil || res.Converged:
	case r.Sweeps == 0:
		err = fault.Errorf(fault.ErrNotConverged, "%s broke down at its start, which is returned; try a lower order", name)
	case !r.Fit:
		err = fault.Errorf(fault.ErrNotConverged, "%s found no stable reduced model; try another order", name)
	default:
		err = fault.Errorf(fault.ErrNotConverged, "%s has not converged by sweep %d: its shifts still change by %.2g, above %.2g",
			name, r.Sweeps, r.Change, o.PointTol)
	}
	return res, err
}
