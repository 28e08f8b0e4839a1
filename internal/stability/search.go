package stability

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/nearly"
	"github.com/mateq/mateq/operator"
)

// The first move away from a singular shift, beside a typical eigenvalue. It grows by
// nudgeGrowth until the matrix can be factored.
const leastNudge, nudgeGrowth = 1e-40, 1e3

// find returns an eigenvalue near θ and its uncertainty, which is infinite if it finds
// none, and whether that is all due to rounding. It uses two-sided inverse iteration,
// whose outcome does not depend on the scaling of rows and columns.
func find(ctx context.Context, p operator.Pencil, θ complex128) (λ complex128, doubt float64, sharp bool, err error) {
	const rounds = 6 // Each moves the shift to the last estimate.
	s := newSearch(p)
	doubt = math.Inf(1)
	for i := 0; i < rounds && err == nil && !cmplx.IsNaN(θ) && !cmplx.IsInf(θ); i++ {
		var rounding, drift float64
		θ, rounding, drift, err = s.iterate(ctx, θ)
		if drift <= rounding {
			return θ, rounding + drift, true, err
		}
		if drift <= settled*cmplx.Abs(θ) {
			λ, doubt = θ, rounding+drift
		}
	}
	return λ, doubt, false, err
}

// search holds a right and a left vector. Each is complex, as two real columns.
type search struct {
	operator.Pencil
	vectors [2]*mat.Dense
	typical float64 // The size of an eigenvalue.
}

func newSearch(p operator.Pencil) *search {
	return &search{p, [2]*mat.Dense{dense.Random(p.Dim(), 2), dense.Random(p.Dim(), 2)}, TypicalSize(p)}
}

func entries(v *mat.Dense) []complex128 { return kernel.View[complex128](v.RawMatrix().Data) }

// iterate runs inverse iteration with one factorization near θ. It ends early
// once the estimate drifts no more than rounding could move it.
func (s *search) iterate(ctx context.Context, θ complex128) (λ complex128, doubt, drift float64, err error) {
	const (
		usualSolves = 4
		// At a singular shift the eigenvalue may be defective, which makes the
		// iteration slow, and no better shift can be had.
		patientSolves = 32
		// A stable solve leaves up to this many roundings in each equation.
		solveRoundings = 100
	)
	ctx = inexact.NeedFactors(ctx)
	solves, floor := usualSolves, leastNudge*s.typical
	f, err := s.Factor(ctx, -θ)
	if imag(θ) != 0 {
		// A real eigenvalue is approached from aside, since rounding splits a defective one.
		f, err = nearly.Anyway(f, err)
	}
	for nudge := max(floor, dense.Eps*cmplx.Abs(θ)); errors.Is(err, fault.ErrSingular); nudge *= nudgeGrowth {
		if nudge > s.typical+cmplx.Abs(θ) {
			return cmplx.NaN(), 0, math.Inf(1), nil
		}
		solves = patientSolves
		f, err = s.Factor(ctx, -θ-complex(nudge, 0))
	}
	if err != nil {
		return 0, 0, math.Inf(1), err
	}
	defer f.Release()
	var history []complex128
	for k := range solves {
		for side, v := range s.vectors {
			if err := cmp.Or(ctx.Err(), s.invert(f, v, imag(θ) != 0, side == 1)); err != nil {
				return 0, 0, math.Inf(1), err
			}
		}
		var residual float64
		λ, doubt, residual = s.quotient()
		history, doubt = append(history, λ), max(doubt, floor)
		if k+1 < usualSolves {
			continue
		}
		if drift = max(cmplx.Abs(λ-history[k-1]), cmplx.Abs(λ-history[k/2]), residual/solveRoundings); drift <= doubt {
			break
		}
	}
	return λ, doubt, drift, nil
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
// It also returns |y|ᵀ|Ax − λEx| / |yᵀEx|, which is small only for an eigenvector.
func (s *search) quotient() (λ complex128, doubt, residual float64) {
	const roundings = 2 // The random sums come to about half of the true ones.
	x, y := s.vectors[0], entries(s.vectors[1])
	shaken := dense.Random(s.Dim(), 2)
	cmplxs.Mul(entries(shaken), entries(x))
	var product [2]complex128
	var size [2]float64
	var images [2][]complex128
	for k, multiply := range []func(dst, x *mat.Dense, trans bool){s.MulA, s.MulE} {
		image, terms := entries(dense.Apply(multiply, x, false)), entries(dense.Apply(multiply, shaken, false))
		images[k] = image
		for i, v := range y {
			product[k] += v * image[i]
			size[k] += cmplx.Abs(v) * cmplx.Abs(terms[i])
		}
	}
	λ = product[0] / product[1]
	for i, v := range y {
		residual += cmplx.Abs(v) * cmplx.Abs(images[0][i]-λ*images[1][i])
	}
	return λ, roundings * dense.Eps * (size[0] + cmplx.Abs(λ)*size[1]) / cmplx.Abs(product[1]), residual / cmplx.Abs(product[1])
}
