package krylov

import (
	"cmp"
	"context"
	"errors"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
)

func (g *galerkin) lapack() *lapack.Options { return &lapack.Options{Threads: g.Pool.Threads()} }

func (g *galerkin) timesSigma(b *mat.Dense) *mat.Dense {
	if g.eq.Sigma == nil {
		return b
	}
	return kernel.Product(g.Pool, b, false, g.eq.Sigma, false)
}

// sketches returns the sketches of A Q T and of E Q T.
func (g *galerkin) sketches(s *side) (a, e *mat.Dense) {
	a, e = s.projection.SAQ, s.projection.SEQ
	if t := s.reduced.T; t != nil {
		a, e = kernel.Product(g.Pool, a, false, t, false), kernel.Product(g.Pool, e, false, t, false)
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
	apply := func(x *mat.Dense, trans bool) *mat.Dense {
		from, _ := equation.Ends(trans)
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
	it.residual = norm.New(nil, apply, fp.RawMatrix().Rows).Run(norm.Rough) / g.eq.RightSideSize
	whole := func(m *mat.Dense) float64 { return dense.Of(m).Frobenius() }
	it.floor = dense.Eps * whole(it.y) * (whole(aq)*whole(fp) + whole(eq)*whole(bp)) / float64(g.dimension()) / g.eq.RightSideSize
}

// confirmCollision returns the error of a projected equation on a complete space. A
// collision there may be the full equation's, or only due to rounding.
func (g *galerkin) confirmCollision(ctx context.Context, err error) error {
	suspect, ok := errors.AsType[*fault.CollisionError](err)
	if !ok {
		return err
	}
	return cmp.Or(stability.Collision(ctx, g.left().Pencil, g.right().Pencil, suspect), fault.Errorf(fault.ErrNotConverged, "%w", engine.ErrPrecision))
}

// checkStability tells an unstable eigenvalue of the pencil from one that is an
// artefact of the projection. Only the former stays put as the space grows, so
// only such Ritz values are put to the test, each once.
func (g *galerkin) checkStability(ctx context.Context) error {
	const settled = 1e-4
	s, before := g.left(), g.suspects
	noise := 4 * dense.Eps * cmplx.Abs(cmplxs.MaxAbs(s.ritz))
	g.suspects = slices.DeleteFunc(slices.Clone(s.ritz), func(λ complex128) bool { return real(λ) < -noise || imag(λ) < 0 })
	for _, λ := range g.suspects {
		same := func(μ complex128) bool { return cmplx.Abs(λ-μ) <= settled*cmplx.Abs(λ)+noise }
		if slices.ContainsFunc(g.cleared, same) || !s.Exhausted() && !slices.ContainsFunc(before, same) {
			continue
		}
		g.Cache.MakeRoom(s.key(λ), g.budget())
		if err := stability.Confirm(ctx, s.Pencil, λ, false); err != nil {
			return err
		}
		g.cleared = append(g.cleared, λ)
	}
	return nil
}
