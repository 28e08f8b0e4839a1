// Package shift chooses, reads and prints shifts for the ADI and rational
// Krylov methods.
//
// A shift is the σ of A + σE, so its real part is negative for a stable pencil,
// and the best shifts lie among the eigenvalues. In every list that this package
// computes, a complex shift is followed by its conjugate. The H2-optimal and
// pseudo-H2-optimal shifts need projection, and are in package krylov.
package shift

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/operator"
)

// Options are the settings of a strategy. Nil and zero values give the defaults.
type Options struct {
	// Count is the number of shifts, at most 1000; a conjugate pair is two. The
	// default is 16 for Penzl, and what Tol needs for Wachspress.
	Count int
	// Tol is the ADI residual that one pass through Wachspress's shifts aims
	// for. The default is 1e-10.
	Tol float64
	// Threads bounds the threads used. The default is GOMAXPROCS.
	Threads int
}

const maxCount = 1000

var errNoEstimate = fault.Errorf(fault.ErrNotConverged, "no stable eigenvalue could be estimated to choose shifts from")

func (opt *Options) resolve() (Options, error) {
	var o Options
	if opt != nil {
		o = *opt
	}
	if o.Count < 0 || o.Count > maxCount {
		return o, fault.Errorf(fault.ErrInput, "the number of shifts is %d: it must be from 1 to %d", o.Count, maxCount)
	}
	if !(o.Tol >= 0 && o.Tol < 1) {
		return o, fault.Errorf(fault.ErrInput, "the tolerance is %g: it must lie between 0 and 1", o.Tol)
	}
	if o.Tol == 0 {
		o.Tol = 1e-10
	}
	return o, nil
}

// spectrum estimates both ends of the spectrum of (A, E), by Arnoldi's method
// on E⁻¹A and on its inverse side by side. It returns the stable estimates, one
// of each conjugate pair.
func spectrum(ctx context.Context, p operator.Pencil, outerSteps, innerSteps, threads int) ([]complex128, error) {
	if p == nil || p.Dim() < 1 {
		return nil, fault.Errorf(fault.ErrInput, "the pencil is empty")
	}
	pool := parallel.New(threads)
	var outer, inner []complex128
	var outerErr, innerErr error
	pool.Do(
		func() { inner, innerErr = arnoldi.Ritz(ctx, pool, p, 0, innerSteps) },
		func() { outer, outerErr = arnoldi.Ritz(ctx, pool, p, cmplx.Inf(), outerSteps) },
	)
	switch {
	case errors.Is(outerErr, fault.ErrSingular):
		return nil, fault.Errorf(fault.ErrSingular, "E is singular: for a descriptor system, call mateq.Shifts with its matrices")
	case outerErr != nil:
		return nil, outerErr
	case errors.Is(innerErr, fault.ErrSingular):
		return nil, cmp.Or(stability.Confirm(ctx, p, 0, false), errNoEstimate)
	case innerErr != nil:
		return nil, innerErr
	}
	outer = append(outer, inner...)
	var stable []complex128
	for _, λ := range outer {
		if real(λ) < 0 && imag(λ) >= 0 {
			stable = append(stable, complex(real(λ), math.Abs(imag(λ))))
		}
	}
	if len(stable) == 0 {
		return nil, cmp.Or(stability.Confirm(ctx, p, outer[len(outer)-1], false), stability.Confirm(ctx, p, outer[0], false), errNoEstimate)
	}
	return stable, nil
}
