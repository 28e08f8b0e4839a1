// Package stability is the one test of whether a pencil is unstable. Solvers
// bring it their suspicions, and it names an eigenvalue only on evidence.
package stability

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

const (
	// An eigenvalue counts as found when it is this accurate.
	settled = 1e-9
	// An eigenvalue that rounding could move across the edge is said to lie on it
	// only if it is known to this fraction of its size, or if the matrix is singular there.
	resolved = 1e-6
)

// onTheEdge explains an eigenvalue that may be stable, but by less than rounding.
const onTheEdge = "it is on the edge to working precision, as for an insulated body, a free or undamped structure, or a mesh too fine for float64"

// StableIfDiscrete is the advice for a continuous system with all eigenvalues in the unit disc.
const StableIfDiscrete = "it would be stable in discrete time"

// Growth returns how far λ lies beyond the stable region; it is negative inside.
func Growth(λ complex128, discrete bool) float64 {
	if discrete {
		return cmplx.Abs(λ) - 1
	}
	return real(λ)
}

// LeastStable returns the eigenvalue that decays the slowest or grows the
// fastest, and whether it decays.
func LeastStable(eigenvalues []complex128, discrete bool) (λ complex128, stable bool) {
	λ = slices.MaxFunc(eigenvalues, func(a, b complex128) int { return cmp.Compare(Growth(a, discrete), Growth(b, discrete)) })
	return λ, Growth(λ, discrete) < 0
}

// Suspect reports whether a Ritz value with the given residual is worth a call of
// Confirm. Ritz values of a stable pencil can lie anywhere, but seldom with a
// small residual.
func Suspect(θ complex128, residual float64) bool {
	const clearlyBeyond, onAxis = 0.2, 1e-7
	size := cmplx.Abs(θ)
	return residual < clearlyBeyond*real(θ) || residual <= onAxis*size && real(θ) >= -onAxis*size
}

// Confirm looks for an eigenvalue of p near θ, and returns a *fault.UnstableError if
// it finds one that is not stable. Nil proves nothing.
func Confirm(ctx context.Context, p operator.Pencil, θ complex128, discrete bool) error {
	iterates := operator.TraitsOf(p).Iterative
	if iterates && falseAlarm(ctx, p, θ, discrete) {
		return nil
	}
	λ, doubt, sharp, err := find(ctx, p, θ)
	if iterates && errors.Is(err, fault.ErrMemory) {
		return nil // The solve itself needs no factors, and may yet succeed.
	}
	if err != nil || math.IsInf(doubt, 1) {
		return err
	}
	// Rounding moves a defective eigenvalue by some times the doubt, which is of first order.
	const clearly = 16
	growth, size := Growth(λ, discrete), cmplx.Abs(λ)
	if λ = complex(real(λ), math.Abs(imag(λ))); imag(λ) <= max(doubt, settled*size) {
		λ = complex(real(λ), 0)
	}
	switch {
	case growth > clearly*doubt:
		return &fault.UnstableError{Eigenvalue: λ, Discrete: discrete}
	case growth < -doubt || !sharp:
		return nil
	case doubt <= resolved*size && discrete:
		return &fault.UnstableError{Eigenvalue: λ / complex(size, 0), Discrete: true, Advice: onTheEdge}
	case doubt <= resolved*size:
		return &fault.UnstableError{Eigenvalue: complex(0, imag(λ)), Advice: onTheEdge}
	}
	// What is left is so uncertain that only a singular matrix at the edge is evidence.
	edge := complex128(0)
	if discrete {
		edge = complex(math.Copysign(1, real(λ)), 0)
	}
	if cmplx.Abs(λ-edge) > clearly*doubt {
		return nil
	}
	f, err := p.Factor(inexact.NeedFactors(ctx), -edge)
	if errors.Is(err, fault.ErrSingular) {
		return &fault.UnstableError{Eigenvalue: edge, Discrete: discrete, Advice: onTheEdge}
	} else if err == nil {
		f.Release()
	}
	return err
}

// Eigenvalue returns the eigenvalue of p near θ, if it finds one to working precision.
func Eigenvalue(ctx context.Context, p operator.Pencil, θ complex128) (λ complex128, found bool) {
	λ, _, sharp, err := find(ctx, p, θ)
	return λ, sharp && err == nil
}

// Collision returns a suspected collision if the two pencils do have eigenvalues near
// its own that rounding their entries could bring together, and otherwise nil.
func Collision(ctx context.Context, left, right operator.Pencil, suspect *fault.CollisionError) error {
	λ, doubtLeft, sharpLeft, errLeft := find(ctx, left, suspect.Left)
	μ, doubtRight, sharpRight, errRight := find(ctx, right, suspect.Right)
	gap, doubt := min(cmplx.Abs(λ+μ), cmplx.Abs(λ+cmplx.Conj(μ))), doubtLeft+doubtRight
	if suspect.Discrete {
		gap, doubt = min(cmplx.Abs(λ*μ-1), cmplx.Abs(λ*cmplx.Conj(μ)-1)), doubtLeft*cmplx.Abs(μ)+doubtRight*cmplx.Abs(λ)
	}
	// The matrices may be the outcome of a computation, with this many roundings in each entry.
	const roundings = 16
	if err := cmp.Or(errLeft, errRight); err != nil || !(sharpLeft && sharpRight && gap <= roundings*doubt) {
		return err
	}
	return suspect
}

// TypicalSize returns the size of a typical eigenvalue, which for a discretized
// operator is near the largest, or 1 if that is of no use.
func TypicalSize(p operator.Pencil) float64 { return SizesOf(nil, p).Typical() }

// Sizes are the norms of A and of E for typical rows.
type Sizes struct{ A, E float64 }

// SizesOf measures them on a random state.
func SizesOf(pool *parallel.Pool, p operator.Pencil) Sizes {
	x := descriptor.Of(p).States(dense.NoiseOn(pool, p.Dim()))
	length, image := dense.FrobeniusOn(pool, x), dense.Apply(p.MulA, x, false)
	a := dense.FrobeniusOn(pool, image)
	p.MulE(image, x, false)
	return Sizes{a / length, dense.FrobeniusOn(pool, image) / length}
}

// Typical returns the TypicalSize of the pencil.
func (s Sizes) Typical() float64 {
	if ratio := s.A / s.E; ratio > 0 && ratio <= math.MaxFloat64 {
		return ratio
	}
	return 1
}

// Edge is Confirm at 0, or in discrete time at 1 and −1. A mode there shows
// itself only by a solution that grows until rounding seems to explain its residual.
func Edge(ctx context.Context, p operator.Pencil, discrete bool) error {
	if !discrete {
		return Confirm(ctx, p, 0, false)
	}
	return cmp.Or(Confirm(ctx, p, 1, true), Confirm(ctx, p, -1, true))
}
