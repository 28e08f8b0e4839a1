package reduce

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
)

// residualize turns a truncated model into the singular perturbation of the same order. The
// balanced states that it leaves out are taken to be at rest, x₂ = X x₁ + U u, rather than zero:
//
//	[X U] = (zI − A₂₂)⁻¹ [A₂₁ B₂],  with z = 0, or 1 in discrete time.
//
// It returns the balanced states in terms of the model's, [I; X].
func (s *plant) residualize(b *balancing, order int, m *Model) (*mat.Dense, error) {
	all := s.standInOrder(b)
	if all <= order {
		return nil, nil
	}
	a, in, out := b.model.Leading(all)
	inputs, outputs := s.b.Cols, s.ct.Cols
	// The rows are those of x′ and y, and the columns those of x and u.
	var system mat.Dense
	system.Stack(dense.Join(a, in), dense.Join(out, m.D))
	whole := dense.Of(&system)
	columns := func(lo, hi int) *mat.Dense { // Those of x₁ and u.
		if order == 0 {
			return dense.Join(whole.Sub(lo, hi, all, all+inputs).Dense())
		}
		return dense.Join(whole.Sub(lo, hi, 0, order).Dense(), whole.Sub(lo, hi, all, all+inputs).Dense())
	}
	atRest := dense.New(all-order, all-order)
	if s.given.Discrete {
		atRest = dense.Identity(all - order)
	}
	atRest.Add(-1, whole.Sub(order, all, order, all))
	rest, err := dense.Solve(s.pool, atRest.Dense(), columns(order, all))
	if err != nil {
		return nil, fmt.Errorf("the states that are left out have no steady state, as happens between equal Hankel singular values; try another order: %w", err)
	}
	reduced := columns(0, all+outputs)
	kernel.Mul(s.pool, reduced, 1, dense.Columns(&system, order, all), false, rest, false, 1)
	part := func(i0, i1, j0, j1 int) *mat.Dense { return dense.Of(reduced).Sub(i0, i1, j0, j1).Clone().Dense() }
	if m.D = part(all, all+outputs, order, order+inputs); order == 0 {
		return nil, nil
	}
	m.A, m.B, m.C = part(0, order, 0, order), part(0, order, order, order+inputs), part(all, all+outputs, 0, order)
	var states mat.Dense
	states.Stack(dense.Identity(order).Dense(), dense.Columns(rest, 0, order))
	return &states, s.findPoles(m)
}

// matchGain adds to D what the model still lacks of the full one's steady-state gain. That is the
// gain of the states which the Gramians have not resolved. The bound has an allowance for those,
// and grows only by what exceeds it.
func (s *plant) matchGain(ctx context.Context, b *balancing, m *Model) error {
	if len(b.points) == 0 || b.points[0] != 0 {
		return fault.Errorf(fault.ErrSingular, "the steady-state gain cannot be computed: A is singular to working precision, or its factors do not fit in memory")
	}
	own, err := s.valuesOf(ctx, mateq.System{A: m.A, B: m.B, C: m.C, D: m.D, Discrete: m.Discrete}, b.points[:1])
	if err != nil {
		return err
	}
	m.D.Apply(func(i, j int, d float64) float64 { return d + real(b.checked[0].At(i, j)-own[0].At(i, j)) }, m.D)
	m.ErrorBound += max(0, gainOf(b.checked[0], own[0])-b.missing-b.leastBound/2)
	return nil
}
