package stability

import (
	"context"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/operator"
)

// falseAlarm reports whether some rough steps of inverse iteration at θ lead to the stable
// region. Evidence takes true factors, which may cost a pencil that iterates a hundred times
// its whole solve.
func falseAlarm(ctx context.Context, p operator.Pencil, θ complex128, discrete bool) bool {
	const (
		// An eigenvalue that Suspect would report gains on the stable ones fivefold in a step. It
		// starts with a thousandth of the vector if there are a million.
		steps = 7
		tol   = 1e-4
		// Of a typical eigenvalue: the steps cannot tell anything smaller from 0.
		least = 1e-11
	)
	f, err := p.Factor(ctx, -θ)
	if err != nil {
		return false
	}
	defer f.Release()
	s := newSearch(p)
	v := s.vectors[0]
	for range steps {
		if s.invert(inexact.Within(f, tol), v, imag(θ) != 0, false) != nil {
			return false
		}
	}
	av, ev := entries(dense.Apply(p.MulA, v, false)), entries(dense.Apply(p.MulE, v, false))
	λ := cmplxs.Dot(entries(v), av) / cmplxs.Dot(entries(v), ev)
	return Growth(λ, discrete) < -max(tol*cmplx.Abs(λ-θ), least*s.typical)
}
