package krylov

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// iterate is the solution Y of a projected equation in standard form.
type iterate struct {
	y           *mat.Dense
	left, right *arnoldi.Reduced
	residual    float64
	floor       float64 // About the least residual that rounding allows.
}

// Within these factors of its floor, a residual is likely to be all rounding
// error, or may be.
const atFloor, nearFloor = 20, 300

// Below this residual, a stall may be due to drift: see aimAtResidual.
const driftLevel = 1e-5

// A residual that has not halved in this many steps has stalled.
const patience = 6

func (g *galerkin) lapack() *lapack.Options { return &lapack.Options{Threads: g.pool.Threads()} }

// projectionDue reports whether to solve the projected equation now. That costs
// O(k³), and is put off until the steps since the last time have cost as much or
// the space has grown by a sixth.
func (g *galerkin) projectionDue() bool {
	const cheapDimension, flopRatio = 48, 10
	for _, s := range g.sides {
		if s.Len() == 0 || s.cycle == nil && s.reduced == nil && len(s.queue) > 0 && !s.Exhausted() {
			return false
		}
	}
	return slices.ContainsFunc(g.sides, func(s *side) bool {
		k, added := g.dimension(), s.Len()-len(s.ritz)
		return added > 0 && (k <= cheapDimension || 6*added >= k || added*s.Pencil.Dim() >= flopRatio*k*k)
	})
}

// project solves the projected equation and keeps the solution if it is the best
// so far. A projected equation may be singular though the full one is not: it is
// then passed over.
func (g *galerkin) project(ctx context.Context) error {
	l, r := g.left(), g.right()
	if l.Len() == 0 || r.Len() == 0 || l.Len() == len(l.ritz) && r.Len() == len(r.ritz) {
		return nil
	}
	schur := make([]*lapack.Schur, len(g.sides))
	errs := make([]error, len(g.sides))
	g.pool.For(len(g.sides), func(i int) {
		s := g.sides[i]
		if s.reduced, errs[i] = s.projection.Reduce(); errs[i] != nil {
			return
		}
		if schur[i], errs[i] = lapack.NewSchur(ctx, s.reduced.A, nil, g.lapack()); errs[i] == nil {
			s.ritz, s.seen, s.merits = schur[i].Eigenvalues(), len(s.poles), nil
		}
	})
	if err := cmp.Or(errs...); err != nil {
		return err
	}
	it := &iterate{left: l.reduced, right: r.reduced}
	rhs := kernel.Product(g.pool, g.timesSigma(l.reduced.B), false, r.reduced.B, true)
	solveFor := func(rhs *mat.Dense) (y *mat.Dense, err error) {
		if !g.isLyapunov() {
			y, _, err = lapack.Sylvester(ctx, schur[0], schur[1].Transpose(), rhs, g.lapack())
			return y, err
		}
		dense.Of(rhs).Pairs(0.5, 0.5)
		y, _, err = lapack.Lyapunov(ctx, schur[0], rhs, g.lapack())
		return y, err
	}
	if g.isLyapunov() {
		if err := g.checkStability(); err != nil {
			return err
		}
	}
	var err error
	it.y, err = solveFor(rhs)
	if err != nil {
		if !g.exhausted() && (errors.Is(err, fault.ErrSingular) || errors.Is(err, fault.ErrOverflow)) {
			return nil
		}
		return err
	}
	g.estimate(it)
	if it.residual <= nearFloor*it.floor {
		// The error of the Schur form shows. One step of refinement removes it.
		kernel.Mul(g.pool, rhs, 1, l.reduced.A, false, it.y, false, 1)
		kernel.Mul(g.pool, rhs, 1, it.y, false, r.reduced.A, true, 1)
		if correction, err := solveFor(rhs); err == nil {
			it.y.Add(it.y, correction)
			g.estimate(it)
		}
	}
	if !(it.residual < math.MaxFloat64) {
		return nil
	}
	if g.best == nil || it.residual < g.best.residual || g.opt.Uncompressed || g.exhausted() && it.residual < 2*g.best.residual {
		g.best = it
	}
	progress := result.Progress{Steps: g.steps(), Factorizations: g.factors.made, Residual: it.residual}
	g.history = append(g.history, progress)
	if !g.opt.Extended && it.residual < driftLevel && it.residual > atFloor*it.floor && g.gainSince(g.steps()-patience) < 2 {
		g.pool.For(len(g.sides), func(i int) { g.sides[i].aimAtResidual(it.y, i == 1) })
	}
	if g.opt.Progress != nil {
		g.opt.Progress(progress)
	}
	return nil
}

func (g *galerkin) timesSigma(b *mat.Dense) *mat.Dense {
	if g.eq.Sigma == nil {
		return b
	}
	return kernel.Product(g.pool, b, false, g.eq.Sigma, false)
}

// sketches returns the sketches of A Q T and of E Q T.
func (g *galerkin) sketches(s *side) (a, e *mat.Dense) {
	a, e = s.projection.SAQ, s.projection.SEQ
	if t := s.reduced.T; t != nil {
		a, e = kernel.Product(g.pool, a, false, t, false), kernel.Product(g.pool, e, false, t, false)
	}
	return a, e
}

// estimate sets the residual of an iterate from small matrices alone. With the
// bases Q and P the residual is
//
//	(A Q) Y (FᵀP)ᵀ + (E Q) Y (BᵀP)ᵀ + U Vᵀ,
//
// and as its rank is low, sketching every tall factor nearly keeps its norm.
// Unlike a formula from the Arnoldi relation, this stays true when rounding or
// deflation has spoiled that relation.
func (g *galerkin) estimate(it *iterate) {
	l, r := g.left(), g.right()
	aq, eq := g.sketches(l)
	bp, fp := aq, eq
	if r != l {
		bp, fp = g.sketches(r)
	}
	// The residual is tall[0] · core · tall[1]ᵀ, but is never formed.
	tall := [2][3]*mat.Dense{{aq, eq, g.timesSigma(l.sketchedB)}, {fp, bp, r.sketchedB}}
	apply := func(x *mat.Dense, from int) *mat.Dense {
		image := mat.NewDense(tall[1-from][0].RawMatrix().Rows, x.RawMatrix().Cols, nil)
		for i := range 3 {
			c := kernel.Product(nil, tall[from][i], true, x, false)
			if i < 2 {
				c = kernel.Product(nil, it.y, from == 0, c, false)
			}
			kernel.Mul(nil, image, 1, tall[1-from][i], false, c, false, 1)
		}
		return image
	}
	// Subspace iteration, which is exact if the probes outnumber the rank.
	const probes = 8
	x := apply(arnoldi.Random(fp.RawMatrix().Rows, probes), 1)
	for from := range 2 {
		x, _ = dense.QR(nil, x)
		x = apply(x, from)
	}
	it.residual = dense.Norm2(x) / g.rhsNorm
	whole := func(m *mat.Dense) float64 { return dense.Of(m).Frobenius() }
	it.floor = dense.Eps * whole(it.y) * (whole(aq)*whole(fp) + whole(eq)*whole(bp)) / float64(g.dimension()) / g.rhsNorm
}

// gainSince returns the factor by which the residual has fallen since a step.
func (g *galerkin) gainSince(step int) float64 {
	before, after := math.MaxFloat64, math.MaxFloat64
	for _, p := range g.history {
		if after = min(after, p.Residual); p.Steps <= step {
			before = after
		}
	}
	return before / after
}

// atRoundingFloor reports whether the residual has stalled where rounding could
// be the cause.
func (g *galerkin) atRoundingFloor() bool {
	steps := max(patience, g.steps()/6)
	if g.best.residual > atFloor*g.best.floor {
		steps *= 2
	}
	return !g.opt.Uncompressed && g.best.residual <= nearFloor*g.best.floor && g.gainSince(g.steps()-steps) < 2
}

const (
	// A space below this dimension is cheap enough to go on with in any case: a
	// small model converges at the latest when the space is whole.
	patientDimension = 600
	// A larger space is no longer of low rank, and its projection takes minutes.
	maxDimension = 3000
)

// hopeless reports whether, with no limit from the caller, the solve should end.
func (g *galerkin) hopeless() bool {
	if g.opt.MaxSteps > 0 {
		return false
	}
	k := g.dimension()
	if k < patientDimension || g.steps() < 20 || 2*k > max(g.left().Pencil.Dim(), g.right().Pencil.Dim()) {
		return k >= maxDimension
	}
	if g.best == nil {
		return true
	}
	// Convergence tends to speed up, so the forecast gets the benefit of a factor 2.
	halves := math.Log(g.best.residual/g.opt.Tol) / math.Log(g.gainSince(g.steps()/2))
	return k >= maxDimension || float64(k)*(1+halves/2) > 2*maxDimension
}

func (g *galerkin) whyStopped() string {
	switch {
	case g.exhausted():
		return "the space is complete, so the equation is too ill-conditioned for projection; try the dense method"
	case g.opt.MaxSteps > 0:
		return "the limit on steps is reached"
	case g.isLyapunov():
		return "more steps are of little use; the solution may have no low rank, or other shifts may do better"
	}
	return "more steps are of little use; if the spectra of A and -B are not apart, only the dense method can solve it"
}

// checkStability tells an unstable eigenvalue of the pencil from one that is an
// artefact of the projection. Only the former stays put as the space grows, and
// has a small residual.
func (g *galerkin) checkStability() error {
	const settled, confirmed = 1e-4, 1e-10
	s, before := g.left(), g.suspects
	noise := 4 * dense.Eps * cmplx.Abs(cmplxs.MaxAbs(s.ritz))
	unstable := func(λ complex128) bool { return real(λ) >= -noise }
	g.suspects = slices.DeleteFunc(slices.Clone(s.ritz), func(λ complex128) bool { return !unstable(λ) })
	if !slices.ContainsFunc(g.suspects, func(λ complex128) bool {
		return s.Exhausted() || slices.ContainsFunc(before, func(μ complex128) bool { return cmplx.Abs(λ-μ) <= settled*cmplx.Abs(λ)+noise })
	}) {
		return nil
	}
	values, _, vectors, err := lapack.Eigen(s.reduced.A, nil, g.lapack())
	if err != nil {
		return err
	}
	aq, eq := g.sketches(s)
	for j, λ := range values {
		if !unstable(λ) {
			continue
		}
		ax, ex := timesColumn(aq, vectors, j), timesColumn(eq, vectors, j)
		cmplxs.AddScaled(ax, -λ, ex)
		if s.Exhausted() || cmplxs.Norm(ax, 2) <= (confirmed*cmplx.Abs(λ)+16*noise)*cmplxs.Norm(ex, 2) {
			if math.Abs(real(λ)) <= noise {
				λ = complex(0, imag(λ))
			}
			unstable := &fault.UnstableError{Eigenvalue: λ}
			if len(g.suspects) == len(values) {
				unstable.Advice = "if A is a stiffness matrix, use -A"
			}
			return unstable
		}
	}
	return nil
}

// timesColumn returns m times column j of x.
func timesColumn(m mat.Matrix, x *mat.CDense, j int) []complex128 {
	rows, cols := m.Dims()
	product := make([]complex128, rows)
	for i := range rows {
		for k := range cols {
			product[i] += complex(m.At(i, k), 0) * x.At(k, j)
		}
	}
	return product
}
