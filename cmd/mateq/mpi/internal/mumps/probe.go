//go:build mpi

package mumps

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/mateq/mateq/fault"
)

// MUMPS accepts pivots that cost digits, and calls a matrix singular only at a pivot
// that is exactly zero. These limits hold it to about what the default solver does.
const (
	// A componentwise backward error up to goodError is not worth a second solve.
	goodError = 2e-14
	// Refinement that has not worked by then never will.
	mostRefinements = 3
	// Where the terms of M x exceed b by doubtfulGrowth, the cause may be the units of
	// x. Where they exceed a b that suits those units by singularGrowth, x has no digit left.
	doubtfulGrowth, singularGrowth = 1e9, 2e14
)

// probe tries the factors on a fixed random right-hand side. It sets the steps of
// refinement, or returns fault.ErrSingular.
func (f *factorization) probe(ctx context.Context) error {
	if err := f.probeSide(ctx, false); err != nil || f.matrix.symmetric {
		return err
	}
	return f.probeSide(ctx, true)
}

func (f *factorization) probeSide(ctx context.Context, trans bool) error {
	m := f.matrix
	ones := m.newVector(m.n)
	for i := range m.n {
		ones.set(i, 1)
	}
	b := m.randomLike(m.terms(ones, trans))
	x, err := f.refinedSolve(ctx, b, trans)
	for err == nil && f.refinements < mostRefinements && !(m.backwardError(x, b, trans) <= goodError) {
		f.refinements++
		err = f.refine(ctx, x, b, trans)
	}
	if err != nil || trans {
		return err
	}
	terms := m.terms(x, false)
	if growth(terms, b) < doubtfulGrowth {
		return nil
	}
	b = m.randomLike(terms)
	if x, err = f.solve(ctx, b, false); err != nil {
		return err
	}
	if !(growth(m.terms(x, false), b) < singularGrowth) {
		return fault.ErrSingular
	}
	return nil
}

// randomLike returns entries of either sign, between the sizes and their halves.
func (m shifted) randomLike(sizes []float64) vector {
	random := rand.New(rand.NewPCG(1, 1))
	b := m.newVector(m.n)
	for i, size := range sizes {
		u := random.Float64() - 0.5
		b.set(i, complex(size*(u+math.Copysign(0.5, u)), 0))
	}
	return b
}

// residual returns b − M x, for any number of columns.
func (m shifted) residual(x, b vector, trans bool) vector {
	r := vector{slices.Clone(b.data), b.parts}
	for top := 0; top < b.len(); top += m.n {
		m.each(trans, func(i, j int, value complex128, _ float64) { r.set(top+i, r.at(top+i)-value*x.at(top+j)) })
	}
	return r
}

// terms returns (|α||A| + |σ||E|) |x|.
func (m shifted) terms(x vector, trans bool) []float64 {
	sizes, sums := make([]float64, m.n), make([]float64, m.n)
	for j := range sizes {
		sizes[j] = cmplx.Abs(x.at(j))
	}
	m.each(trans, func(i, j int, _ complex128, size float64) { sums[i] += size * sizes[j] })
	return sums
}

// backwardError returns the largest |b − M x| / (|M||x| + |b|) of any row, or NaN.
func (m shifted) backwardError(x, b vector, trans bool) (worst float64) {
	r := m.residual(x, b, trans)
	for i, size := range m.terms(x, trans) {
		worst = max(worst, cmplx.Abs(r.at(i))/(size+cmplx.Abs(b.at(i))))
	}
	return worst
}

// growth returns the largest ratio of a row's terms to its entry of b, or NaN.
func growth(terms []float64, b vector) (worst float64) {
	for i, size := range terms {
		worst = max(worst, size/cmplx.Abs(b.at(i)))
	}
	return worst
}
