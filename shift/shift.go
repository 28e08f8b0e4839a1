// Package shift chooses, reads and prints shifts for the ADI and rational
// Krylov methods.
//
// A shift is the σ of A + σE, so its real part is negative for a stable pencil,
// and the best shifts lie among the eigenvalues. In every list that this package
// computes, a complex shift is followed by its conjugate. The H2-optimal and
// pseudo-H2-optimal shifts need projection, and are in package krylov.
package shift

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/parallel"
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
		func() { inner, innerErr = ritzValues(ctx, pool, p, 0, p.MulE, innerSteps) },
		func() { outer, outerErr = ritzValues(ctx, pool, p, cmplx.Inf(), p.MulA, outerSteps) },
	)
	switch {
	case errors.Is(outerErr, fault.ErrSingular):
		return nil, fault.Errorf(fault.ErrSingular, "E is singular: descriptor systems are not supported")
	case outerErr != nil:
		return nil, outerErr
	case errors.Is(innerErr, fault.ErrSingular):
		return nil, &fault.UnstableError{Eigenvalue: 0, Advice: "A is singular"}
	case innerErr != nil:
		return nil, innerErr
	}
	for _, μ := range inner {
		outer = append(outer, cmplx.Conj(1/μ))
	}
	var stable []complex128
	for _, λ := range outer {
		if real(λ) < 0 && imag(λ) >= 0 && !cmplx.IsInf(λ) {
			stable = append(stable, complex(real(λ), math.Abs(imag(λ))))
		}
	}
	if len(stable) == 0 {
		return nil, &fault.UnstableError{Eigenvalue: outer[0],
			Advice: "no stable eigenvalue was found; if A is a stiffness matrix, use -A"}
	}
	return stable, nil
}

// ritzValues runs Arnoldi's method on (A + σE)⁻¹M, from a vector of ones.
func ritzValues(ctx context.Context, pool *parallel.Pool, p operator.Pencil, σ complex128,
	mulM func(dst, x *mat.Dense, trans bool), steps int) ([]complex128, error) {
	f, err := arnoldi.Factor(ctx, p, σ)
	if err != nil {
		return nil, err
	}
	defer f.Release()
	n := p.Dim()
	steps = min(steps, n)
	basis := arnoldi.NewBasis(pool, n)
	basis.Reserve(steps)
	next, product := mat.NewDense(n, 1, nil), mat.NewDense(n, 1, nil)
	next.Apply(func(int, int, float64) float64 { return 1 }, next)
	basis.Add(next)
	rng := rand.New(rand.NewPCG(1, 1))
	h := mat.NewDense(steps, steps, nil)
	for j := range steps {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		mulM(product, basis.Columns(j, j+1), false)
		if err := f.Solve(next, nil, product, false); err != nil {
			return nil, err
		}
		if j+1 < steps {
			// An invariant subspace need not hold the ends of the spectrum, so
			// the search goes on outside it.
			for w := next; basis.Add(w) == 0; w = product {
				product.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, product)
			}
		}
		h.Slice(0, basis.Len(), j, j+1).(*mat.Dense).Copy(basis.Project(next))
	}
	var eigen mat.Eigen
	if size := mat.Sum(h); math.IsNaN(size) || math.IsInf(size, 0) || !eigen.Factorize(h, mat.EigenNone) {
		return nil, fault.Errorf(fault.ErrOverflow, "the eigenvalues of the pencil could not be estimated: they overflow")
	}
	return eigen.Values(nil), nil
}
