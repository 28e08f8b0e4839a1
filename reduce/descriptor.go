package reduce

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
)

// The transfer function of a descriptor system is a proper one plus s M₁ + s² M₂ + …. Only the
// first is reduced, and the rest is kept as it is.

// newProperPlant is newPlant for the proper part. With a singular E, its B and C reach only the
// finite modes, its D includes the constant that the others add, and their higher terms are set aside.
func newProperPlant(ctx context.Context, sys mateq.System, opt *Options) (*plant, error) {
	s, err := newPlant(sys, opt)
	if err != nil {
		return nil, err
	}
	if s.pair, err = system.Separate(ctx, s.pool, s.pair, s.opt.Solver.MaxMemory); err != nil || s.pair.Split == nil {
		return s, err
	}
	split := s.pair.Split
	if terms := split.Polynomial(s.b.Block(), s.ct.Block()); len(terms) > 0 {
		for _, m := range terms {
			if err := finite("the polynomial part", operand.MaxAbs(m)); err != nil {
				return nil, err
			}
		}
		dense.AddScaled(nil, terms[0], 1, s.feedthrough())
		s.d, _ = operand.Optional("D", terms[0])
		s.improper = terms[1:]
	}
	b, doubtB := split.Inputs(s.b.Block())
	ct, doubtC := split.T().Inputs(s.ct.Block())
	s.b, _ = operand.Optional("B", b)
	s.ct, _ = operand.Optional("C", ct)
	s.doubt = doubtB + doubtC + split.Defect
	s.given.E, s.given.B, s.given.C, s.given.D = s.pair.KnownE(), b, ct.T(), s.d.Matrix
	return s, nil
}

// addImproper gives a reduced model, which may be nil, the terms that were set aside. For each
// input u that they have, it adds the states u, u′, u″ and so on. E is then singular.
func (s *plant) addImproper(m *Model) *Model {
	if m == nil || len(s.improper) == 0 {
		return m
	}
	degrees, n := make([]int, s.b.Cols), m.Order
	for j := range degrees {
		for k, term := range s.improper {
			if slices.ContainsFunc(mat.Col(nil, j, term), func(v float64) bool { return v != 0 }) {
				degrees[j] = k + 1
			}
		}
		n += degrees[j] + min(1, degrees[j])
	}
	a, e, b, c := dense.Identity(n).Dense(), mat.NewDense(n, n, nil), mat.NewDense(n, s.b.Cols, nil), mat.NewDense(s.ct.Cols, n, nil)
	a.Copy(m.A)
	e.Copy(dense.Identity(m.Order).Dense())
	b.Copy(m.B)
	c.Copy(m.C)
	at := m.Order
	for j, degree := range degrees {
		if degree == 0 {
			continue
		}
		b.Set(at, j, -1) // 0 = x − u
		for _, term := range s.improper[:degree] {
			e.Set(at+1, at, 1)
			at++
			c.SetCol(at, mat.Col(nil, j, term))
		}
		at++
	}
	m.A, m.E, m.B, m.C = a, e, b, c
	m.notice("the response grows like s^%d; the model keeps that exactly, with a singular E and %d states beside its order", len(s.improper), n-m.Order)
	return m
}
