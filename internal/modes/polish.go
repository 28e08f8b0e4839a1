package modes

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/operator"
)

// A subspace with a small residual still has an error of ε times the fastest eigenvalue over its
// gap. In the response that error is multiplied by the peak of the mode, which on the edge is
// infinite. So this file takes steps of Newton's method, with precise residuals.

// polish corrects the subspaces of the clusters of values that need it, and sets Doubt.
func (f *finder) polish(ctx context.Context) error {
	const (
		onEdge, offEdge = 1e-13, 1e-9 // The errors that are worth a factorization.
		tight           = 0.05        // The radius of a cluster beside its gap, which is about what a step leaves.
		polished        = 100 * dense.Eps
	)
	if len(f.Values) == 0 {
		return nil
	}
	f.Doubt = polished
	_, able := f.pencil.(precise.Pencil)
	_, ableTurned := operator.Transpose(f.pencil).(precise.Pencil)
	bases, changed := [2]*mat.Dense{dense.Join(f.V), dense.Join(f.W)}, false
	var done []complex128
	for i, θ := range f.Values {
		if imag(θ) < 0 || slices.Contains(done, θ) || f.Others() == 0 {
			continue
		}
		gap := f.gaps[i]
		if imag(θ) < tight*gap {
			θ = complex(real(θ), 0)
		}
		var cluster, others []complex128
		for _, λ := range f.Values {
			if cmplx.Abs(complex(real(λ), math.Abs(imag(λ)))-θ) <= tight*gap && !slices.Contains(done, λ) {
				cluster = append(cluster, λ)
			} else {
				others = append(others, λ)
			}
		}
		done = append(done, cluster...)
		doubt, tolerated := dense.Eps*max(f.size, cmplx.Abs(θ))/gap, offEdge
		if stability.Growth(θ, f.Discrete) < tight*tight*gap {
			tolerated = onEdge
		}
		if doubt > tolerated && (able || ableTurned) {
			left, err := f.polishCluster(ctx, θ, func(λ complex128) bool { return distance(λ, cluster) < distance(λ, others) }, bases)
			if err != nil && !errors.Is(err, fault.ErrSingular) && !errors.Is(err, fault.ErrNotConverged) {
				return err
			}
			if err == nil {
				doubt, changed = left, true
			}
		}
		f.Doubt = max(f.Doubt, doubt)
	}
	if !changed {
		return nil
	}
	rough := f.Set
	f.reset()
	if err := f.add(bases[0], bases[1], nil, rough.scale); err != nil {
		return err
	}
	f.Complete, f.Doubt = rough.Complete, rough.Doubt
	for i, λ := range f.Values {
		f.gaps[i] = rough.gaps[slices.IndexFunc(rough.Values, func(μ complex128) bool { return cmplx.Abs(λ-μ) == distance(λ, rough.Values) })]
	}
	return nil
}

// polishCluster adds to the right and the left basis the corrections for some values around θ and its
// conjugate, and returns the relative error that is left.
func (f *finder) polishCluster(ctx context.Context, θ complex128, within func(complex128) bool, bases [2]*mat.Dense) (left float64, err error) {
	const maxSteps, enough = 12, 1e-14
	y, x, err := lapack.Subspaces(f.A, nil, within, true, f.lapack())
	if err != nil || x.IsEmpty() {
		return 0, ErrInseparable
	}
	if y, err = f.dual(y, x); err != nil {
		return 0, err
	}
	factored, err := f.Deflate(f.pencil).Factor(ctx, -θ)
	if err != nil {
		return 0, err
	}
	defer factored.Release()
	start := [2]*mat.Dense{f.product(f.V, false, x), f.product(f.W, false, y)}
	now, k := [2]*mat.Dense{dense.Join(start[0]), dense.Join(start[1])}, dense.Width(x)
	left = math.Inf(1)
	for step := 0; step < maxSteps && left > enough; step++ {
		left = 0
		for side, v := range now {
			trans := side == 1
			residual, ev := precise.Images(f.pencil, v, trans)
			small, err := dense.Solve(f.pool, f.product(now[1-side], true, ev), f.product(now[1-side], true, residual))
			if err != nil {
				return 0, err
			}
			kernel.Mul(f.pool, residual, -1, ev, false, small, false, 1)
			solved, err := arnoldi.Solve(factored, θ, f.StableInput(residual, trans), trans)
			if err != nil {
				return 0, err
			}
			correction := dense.Join(dense.Columns(solved, 0, k))
			if imag(θ) != 0 { // On the cluster, (Λ − Re θ) / Im θ multiplies by i.
				dense.Of(small).Add(-real(θ), dense.Identity(k))
				kernel.Mul(f.pool, correction, 1/imag(θ), dense.Columns(solved, k, 2*k), false, small, false, 1)
			}
			dense.AddScaled(f.pool, v, -1, correction)
			left = max(left, dense.Of(correction).Frobenius()/dense.Of(v).Frobenius())
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
	}
	if !(left <= math.Sqrt(dense.Eps)) {
		return 0, ErrInseparable
	}
	for side, back := range []*mat.Dense{y, x} {
		dense.AddScaled(f.pool, now[side], -1, start[side])
		kernel.Mul(f.pool, bases[side], 1, now[side], false, back, true, 1)
	}
	return left, nil
}

// dual returns the basis with the span of w whose product with x is the identity.
func (s *Set) dual(w, x *mat.Dense) (*mat.Dense, error) {
	inverse, err := dense.Solve(s.pool, s.product(x, true, w), dense.Identity(dense.Width(x)).Dense())
	if err != nil {
		return nil, ErrInseparable
	}
	return s.product(w, false, inverse), nil
}
