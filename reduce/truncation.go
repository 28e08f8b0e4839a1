package reduce

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
)

// BalancedTruncation reduces a stable system by the square-root method, to
// opt.Order states or to the fewest whose error bound meets opt.MaxError. The
// bound is twice the sum of the Hankel singular values left out, with an
// allowance for their accuracy. An order above the numerical rank is lowered to
// it, with a notice; if opt.Solver.Tol is zero, finer Gramians are tried first.
func BalancedTruncation(ctx context.Context, sys mateq.System, opt *Options) (*Model, error) {
	s, err := newPlant(sys, opt)
	if err != nil {
		return nil, err
	}
	if err := s.opt.checkTarget(); err != nil {
		return nil, err
	}
	b, unconverged := s.balanceForTarget(ctx)
	if b == nil {
		return nil, unconverged
	}
	m := &Model{Hankel: b.Hankel, Notices: slices.Clone(b.Notices)}
	order := s.chooseOrder(b.Hankel, m)
	m.ErrorBound = b.bound(order)
	if err := s.truncate(b, order, m); err != nil {
		return nil, err
	}
	return m, unconverged
}

// balanceForTarget balances the system. If Gramians to the default tolerance are
// too coarse for the order or the error asked for, it does so again with finer ones.
func (s *plant) balanceForTarget(ctx context.Context) (*balancing, error) {
	const finestTol = 1e-14
	b, err := s.balance(ctx, s.firstAim())
	if err != nil || s.opt.Solver.Tol != 0 || b.P.Stats.Method == string(mateq.Dense) {
		return b, err
	}
	if s.opt.Order <= b.Reliable && (s.opt.MaxError == 0 || b.bound(b.Reliable) <= s.opt.MaxError) {
		return b, nil
	}
	finer, err := s.balance(ctx, finestTol)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil:
		return b, nil
	}
	return finer, nil
}

// truncate sets the matrices of a model of the given order.
func (s *plant) truncate(b *balancing, order int, m *Model) error {
	if b.model.Order() == 0 {
		s.constant(m)
		return s.complete(m)
	}
	m.A, m.B, m.C = b.model.Leading(order)
	return s.complete(m)
}

// bound returns the error bound for a model of the given order.
func (h *Hankel) bound(order int) float64 {
	sum := h.missing
	for _, σ := range slices.Backward(h.Values[order:]) {
		sum += σ
	}
	return max(2*sum, h.leastBound)
}

func (s *plant) chooseOrder(h *Hankel, m *Model) int {
	rank, order := max(1, h.Reliable), s.opt.Order
	if order > rank {
		m.notice("the order was lowered from %d to %d, the numerical rank: further Hankel singular values are below their accuracy of %.2g",
			order, rank, h.Accuracy)
		return rank
	}
	if order > 0 {
		return order
	}
	for order = 1; order < rank && h.bound(order) > max(s.opt.MaxError, h.leastBound); {
		order++
	}
	if h.bound(order) > s.opt.MaxError {
		m.notice("the error bound is %.3g and not %.3g, which is beyond the accuracy of the Gramians",
			h.bound(order), s.opt.MaxError)
	}
	return order
}

// constant sets the model to one stable state that nothing reaches.
func (s *plant) constant(m *Model) {
	m.A, m.B, m.C = mat.NewDense(1, 1, nil), mat.NewDense(1, s.b.Cols, nil), mat.NewDense(s.ct.Cols, 1, nil)
	if !s.given.Discrete {
		m.A.Set(0, 0, -1)
	}
	m.notice("no input reaches an output through the states, so the model is D beside one idle state")
}
