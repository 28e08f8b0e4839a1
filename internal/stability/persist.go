package stability

import (
	"context"
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/operator"
)

// Blur is the most, beside the norms of A and E, by which a pencil may have to change for its
// computed eigenvalues to be exact. A stable one that no such change brings to the edge needs
// no call of Persists.
const Blur = 1e5 * dense.Eps

// NearestEdge returns the point of the edge of stability that is nearest to λ.
func NearestEdge(λ complex128, discrete bool) complex128 {
	if discrete {
		if imag(λ) == 0 {
			return complex(math.Copysign(1, real(λ)), 0)
		}
		return λ / complex(cmplx.Abs(λ), 0)
	}
	return complex(0, imag(λ))
}

// Persists reports whether a computed eigenvalue θ stands for a mode that does not decay:
// one beyond the edge, or so near it that rounding cannot tell. Where Confirm asks for
// evidence of that, this asks for evidence of decay. The right and left vectors, with
// A x = θ E x and yᵀA = θ yᵀE, are each two real columns. The gap is the distance from θ to
// the nearest other eigenvalue.
func Persists(ctx context.Context, p operator.Pencil, θ complex128, x, y *mat.Dense, gap float64, discrete bool) (bool, error) {
	// The matrices may be the outcome of a computation, with this many roundings in each
	// entry. A defective eigenvalue moves by some times its doubt, which is of first order.
	const roundings, clearly = 50, 16
	_, rounding, residual := (&search{Pencil: p, vectors: [2]*mat.Dense{x, y}}).quotient()
	growth, doubt := Growth(θ, discrete), roundings*rounding+clearly*residual
	switch {
	case math.Abs(growth) > doubt:
		return growth > 0, nil
	case isDamped(p, θ, x, y, gap, rounding+residual, discrete):
		return false, nil
	case residual <= rounding && doubt <= resolved*cmplx.Abs(θ):
		return true, nil
	}
	// The eigenvalue may be defective, and its doubt then says nothing. If it stands for one
	// on the edge, the pencil is all but singular the whole way there.
	toward := func(share float64) complex128 { return θ + complex(share, 0)*(NearestEdge(θ, discrete)-θ) }
	const nearlyAll, aLittle = 0.9, 0.25
	if growth < 0 {
		if regular, err := clearlyRegular(ctx, p, toward(nearlyAll)); regular || err != nil {
			return false, err
		}
	}
	λ, doubt, sharp, err := find(ctx, p, θ)
	switch {
	case err != nil:
		return false, err
	case sharp && doubt <= resolved*cmplx.Abs(λ):
		return Growth(λ, discrete) >= -roundings*doubt, nil
	case growth >= 0:
		return true, nil
	}
	// From a point on the way, inverse iteration heads back to a stable eigenvalue.
	z := toward(aLittle)
	λ, doubt, _, err = newSearch(p).iterate(ctx, z)
	if cmplx.IsNaN(λ) { // The solves overflow, as they do near a long cascade of equal poles.
		return -growth <= math.Sqrt(Blur)*TypicalSize(p), err
	}
	return !(Growth(λ, discrete) < Growth(z, discrete) && cmplx.Abs(λ-z) > roundings*doubt), err
}

// isDamped reports whether θ is a simple complex eigenvalue with a damping that no rounding has made
// up. The doubt of a slow mode of a stiff structure is far above its damping, but lies in its frequency.
func isDamped(p operator.Pencil, θ complex128, x, y *mat.Dense, gap, doubt float64, discrete bool) bool {
	const leastDamping, isolated, clearly = 1e-7, 1e-3, 5
	frequency := math.Abs(imag(θ))
	if frequency <= clearly*doubt || gap <= max(isolated*frequency, clearly*doubt) {
		return false
	}
	ax, ex := precise.Images(p, x, false)
	var above, below complex128
	for i, v := range entries(y) {
		above, below = above+v*entries(ax)[i], below+v*entries(ex)[i]
	}
	return Growth(above/below, discrete) < -leastDamping*frequency
}

// clearlyRegular reports whether no change of the size Blur makes A − zE singular.
func clearlyRegular(ctx context.Context, p operator.Pencil, z complex128) (bool, error) {
	f, err := p.Factor(inexact.NeedFactors(ctx), -z)
	if errors.Is(err, fault.ErrSingular) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer f.Release()
	b := dense.Random(p.Dim(), 1)
	x, err := arnoldi.Solve(f, z, b, false)
	size := func(m *mat.Dense) float64 { return dense.Of(m).Frobenius() }
	entry := (size(dense.Apply(p.MulA, b, false)) + cmplx.Abs(z)*size(dense.Apply(p.MulE, b, false))) / size(b)
	// The entries of b are of size 1, and so is its part along the direction that grows the most.
	return err == nil && Blur*entry*size(x) < 1, nil
}
