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

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
)

const (
	// An eigenvalue counts as found when it is this accurate.
	settled = 1e-9
	// An eigenvalue that rounding could move across the edge is said to lie on it
	// only if it is known to this fraction of its size, or if it may be zero.
	resolved = 1e-6
	// The first move away from a singular shift, beside a typical eigenvalue. It
	// grows by nudgeGrowth until the matrix can be factored.
	leastNudge, nudgeGrowth = 1e-40, 1e3
)

// onTheEdge explains an eigenvalue that may be stable, but by less than rounding.
const onTheEdge = "it is on the edge to working precision, as for an insulated body, or a free or undamped structure"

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

// Confirm looks for an eigenvalue of p near θ by two-sided inverse iteration, and
// returns a *fault.UnstableError if it finds one that is not stable. Nil proves
// nothing. Its test does not depend on the scaling of rows and columns.
func Confirm(ctx context.Context, p operator.Pencil, θ complex128, discrete bool) error {
	const rounds = 4 // Each moves the shift to the last estimate.
	s := &search{Pencil: p}
	s.vectors = [2]*mat.Dense{dense.Random(p.Dim(), 2), dense.Random(p.Dim(), 2)}
	s.typical = dense.Of(dense.Apply(p.MulA, s.vectors[0], false)).Frobenius() / dense.Of(dense.Apply(p.MulE, s.vectors[0], false)).Frobenius()
	if !(s.typical > 0 && s.typical <= math.MaxFloat64) {
		s.typical = 1
	}
	for range rounds {
		λ, doubt, found, err := s.iterate(ctx, θ)
		if found {
			return verdict(λ, doubt, discrete)
		}
		if err != nil || cmplx.IsNaN(λ) || cmplx.IsInf(λ) {
			return err
		}
		θ = λ
	}
	return nil
}

// verdict judges an eigenvalue that is known to within doubt.
func verdict(λ complex128, doubt float64, discrete bool) error {
	growth, size := Growth(λ, discrete), cmplx.Abs(λ)
	if λ = complex(real(λ), math.Abs(imag(λ))); imag(λ) <= max(doubt, settled*size) {
		λ = complex(real(λ), 0)
	}
	switch {
	case growth > doubt:
		return &fault.UnstableError{Eigenvalue: λ, Discrete: discrete}
	case growth < -doubt, doubt > resolved*size && (discrete || size > doubt):
		return nil
	case discrete:
		return &fault.UnstableError{Eigenvalue: λ / complex(cmplx.Abs(λ), 0), Discrete: true, Advice: onTheEdge}
	}
	return &fault.UnstableError{Eigenvalue: complex(0, imag(λ)), Advice: onTheEdge}
}

// Edge is Confirm at 0, or in discrete time at 1 and −1. A mode there shows
// itself only by a solution that grows until rounding seems to explain its residual.
func Edge(ctx context.Context, p operator.Pencil, discrete bool) error {
	if !discrete {
		return Confirm(ctx, p, 0, false)
	}
	return cmp.Or(Confirm(ctx, p, 1, true), Confirm(ctx, p, -1, true))
}

// search holds a right and a left vector. Each is complex, as two real columns.
type search struct {
	operator.Pencil
	vectors [2]*mat.Dense
	typical float64 // The size of an eigenvalue.
}

func entries(v *mat.Dense) []complex128 { return kernel.View[complex128](v.RawMatrix().Data) }

// iterate runs inverse iteration with one factorization near θ. The eigenvalue is
// found once it moves no more than rounding could move it.
func (s *search) iterate(ctx context.Context, θ complex128) (λ complex128, doubt float64, found bool, err error) {
	const (
		usualSolves = 4
		// At a singular shift the eigenvalue may be defective, which makes the
		// iteration slow, and no better shift can be had.
		patientSolves = 32
	)
	solves, floor := usualSolves, leastNudge*s.typical
	f, err := s.Factor(ctx, -θ)
	for nudge := max(floor, dense.Eps*cmplx.Abs(θ)); errors.Is(err, fault.ErrSingular); nudge *= nudgeGrowth {
		if nudge > s.typical+cmplx.Abs(θ) {
			return cmplx.NaN(), 0, false, nil
		}
		solves = patientSolves
		f, err = s.Factor(ctx, -θ-complex(nudge, 0))
	}
	if err != nil {
		return 0, 0, false, err
	}
	defer f.Release()
	var history []complex128
	for k := range solves {
		for side, v := range s.vectors {
			if err := cmp.Or(ctx.Err(), s.invert(f, v, imag(θ) != 0, side == 1)); err != nil {
				return 0, 0, false, err
			}
		}
		λ, doubt = s.quotient()
		history, doubt = append(history, λ), max(doubt, floor)
		if k+1 < usualSolves {
			continue
		}
		drift := max(cmplx.Abs(λ-history[k-1]), cmplx.Abs(λ-history[k/2]))
		if drift <= max(doubt, settled*cmplx.Abs(λ)) {
			return λ, doubt + drift, true, nil
		}
	}
	return λ, doubt, false, nil
}

// invert overwrites v with (A − θE)⁻¹ E v, or the transposed product, at length 1.
func (s *search) invert(f operator.Factorization, v *mat.Dense, isComplex, trans bool) error {
	var im *mat.Dense
	if isComplex {
		im = memory.RawDense(v.Dims())
	}
	if err := f.Solve(v, im, dense.Apply(s.MulE, v, trans), trans); err != nil {
		return err
	}
	if isComplex {
		cmplxs.AddScaled(entries(v), 1i, entries(im))
	}
	dense.Scale(1/dense.Of(v).Frobenius(), v.RawMatrix().Data)
	return nil
}

// quotient returns λ = yᵀAx / yᵀEx, and how far it moves when each entry of A and E
// is rounded: ε |y|ᵀ(|A| + |λ||E|)|x| / |yᵀEx|. An operator has no entries, but with
// random factors on x the terms of a product do not cancel, and so show their size.
func (s *search) quotient() (λ complex128, doubt float64) {
	const roundings = 2 // The random sums come to about half of the true ones.
	x, y := s.vectors[0], entries(s.vectors[1])
	shaken := dense.Random(s.Dim(), 2)
	cmplxs.Mul(entries(shaken), entries(x))
	var product [2]complex128
	var size [2]float64
	for k, multiply := range []func(dst, x *mat.Dense, trans bool){s.MulA, s.MulE} {
		image, terms := entries(dense.Apply(multiply, x, false)), entries(dense.Apply(multiply, shaken, false))
		for i, v := range y {
			product[k] += v * image[i]
			size[k] += cmplx.Abs(v) * cmplx.Abs(terms[i])
		}
	}
	λ = product[0] / product[1]
	return λ, roundings * dense.Eps * (size[0] + cmplx.Abs(λ)*size[1]) / cmplx.Abs(product[1])
}
