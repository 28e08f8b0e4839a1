package precise

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
)

// Pencil is the optional ability of an operator.Pencil to multiply precisely.
type Pencil interface {
	// Products returns A x and E x, or those with the transposes.
	Products(x *mat.Dense, trans bool) (ax, ex Matrix)
}

// products is Products if p is able, and otherwise has the usual rounding errors.
func products(p operator.Pencil, x *mat.Dense, trans bool) (ax, ex Matrix, able bool) {
	for _, turned := range []bool{false, true} {
		if turned {
			p, trans = operator.Transpose(p), !trans
		}
		if q, ok := p.(Pencil); ok {
			ax, ex = q.Products(x, trans)
			return ax, ex, true
		}
	}
	return Of(dense.Apply(p.MulA, x, trans)), Of(dense.Apply(p.MulE, x, trans)), false
}

func canRefine(p operator.Pencil) bool {
	_, plain := p.(Pencil)
	_, turned := operator.Transpose(p).(Pencil)
	return plain || turned
}

// PlainE reports whether p's usual product with E is rounded only once, since that has no more than
// one entry in a row or a column. It calls p's method of that name.
func PlainE(p operator.Pencil) bool {
	able, ok := p.(interface{ PlainE() bool })
	return ok && able.PlainE()
}

// Images returns A x and E x, rounded only once if p is able.
func Images(p operator.Pencil, x *mat.Dense, trans bool) (ax, ex *mat.Dense) {
	a, e, _ := products(p, x, trans)
	return a.Rounded(), e.Rounded()
}

// Solve is f.Solve, for the factorization of p at a finite σ, with iterative
// refinement. It also estimates the relative error that is left, in the given norm.
// If p cannot multiply precisely, it only measures that error.
func Solve(p operator.Pencil, f operator.Factorization, σ complex128, re, im, b *mat.Dense, trans bool, size func(*mat.Dense) float64) (float64, error) {
	const (
		maxSteps = 30    // Enough for a factorization with half a digit.
		enough   = 1e-14 // Little more than the rounding of the solution itself.
		// A solve by iteration need not gain more in a step than this; three then gain all.
		rough = 1e-6
	)
	leastRate := 0.0
	if canRefine(p) && operator.TraitsOf(p).Iterative {
		f, leastRate = inexact.Within(f, rough), rough
	}
	if err := f.Solve(re, im, b, trans); err != nil {
		return 0, err
	}
	x := []*mat.Dense{re}
	if im != nil {
		x = append(x, im)
	}
	for step, before := 1, 1.0; ; step++ {
		defects, able := defect(p, σ, x, b, trans)
		corrections, err := solveComplex(f, defects, trans)
		if err != nil {
			return 0, err
		}
		var change, whole float64
		for i := range x {
			change, whole = math.Hypot(change, size(corrections[i])), math.Hypot(whole, size(x[i]))
		}
		if change == 0 {
			return 0, nil
		}
		change /= whole
		rate := max(leastRate, change/before)
		if !able || !(rate < 1) {
			return change, nil
		}
		for i := range x {
			dense.AddScaled(nil, x[i], 1, corrections[i])
		}
		if left := change * min(1, rate/(1-rate)); left <= enough || step == maxSteps {
			return left, nil
		}
		before = change
	}
}

// defect returns b − (A + σE) x. Here and below, a complex matrix is a list of two parts.
func defect(p operator.Pencil, σ complex128, x []*mat.Dense, b *mat.Dense, trans bool) (parts []*mat.Dense, able bool) {
	sums := []Matrix{Zero(b.Dims())}
	if len(x) == 2 {
		sums = append(sums, Zero(b.Dims()))
	}
	sums[0].Add(1, Of(b))
	for i := range x {
		var ax, ex Matrix
		ax, ex, able = products(p, x[i], trans)
		sums[i].Add(-1, ax)
		sums[i].Add(-real(σ), ex)
		if len(x) == 2 {
			sums[1-i].Add(float64(2*i-1)*imag(σ), ex)
		}
	}
	for _, sum := range sums {
		parts = append(parts, sum.Rounded())
	}
	return parts, able
}

func solveComplex(f operator.Factorization, b []*mat.Dense, trans bool) ([]*mat.Dense, error) {
	both := dense.Join(b...)
	re, w := memory.RawDense(both.Dims()), dense.Width(b[0])
	if len(b) == 1 {
		return []*mat.Dense{re}, f.Solve(re, nil, both, trans)
	}
	im := memory.RawDense(both.Dims())
	err := f.Solve(re, im, both, trans)
	x := []*mat.Dense{dense.Columns(re, 0, w), dense.Columns(im, 0, w)}
	dense.AddScaled(nil, x[0], -1, dense.Columns(im, w, 2*w))
	dense.AddScaled(nil, x[1], 1, dense.Columns(re, w, 2*w))
	return x, err
}
