package reduce

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
)

// BalancedTruncation reduces a stable system by the square-root method, to
// opt.Order states or to the fewest whose error bound meets opt.MaxError. The
// bound is twice the sum of the Hankel singular values left out, with an
// allowance for their accuracy. An order above the numerical rank is lowered to
// it, with a notice; if opt.Solver.Tol is zero, finer Gramians are tried first.
//
// With opt.KeepUnstable the system need not be stable, and all this holds for its stable part.
func BalancedTruncation(ctx context.Context, sys mateq.System, opt *Options) (*Model, error) {
	s, err := newProperPlant(ctx, sys, opt)
	if err != nil {
		return nil, err
	}
	if err := s.opt.checkTarget(); err != nil {
		return nil, err
	}
	s.truncating = !s.opt.MatchDC
	s, b, unconverged := s.balanceStable(ctx, (*plant).reachesTarget)
	if b == nil {
		return nil, unconverged
	}
	m := &Model{Hankel: b.Hankel, Notices: slices.Clone(b.Notices)}
	order := s.chooseOrder(b, m)
	if err := s.truncate(b, order, m); err != nil {
		return nil, err
	}
	m.ErrorBound, order = b.bound(order), min(order, b.model.Order())
	var states *mat.Dense
	if s.opt.MatchDC {
		if states, err = s.residualize(b, order, m); err == nil {
			err = s.matchGain(ctx, b, m)
		}
		if err != nil {
			return nil, err
		}
	}
	s.balancedBases(b, order, states, m)
	if unconverged != nil || !m.Stable || len(b.checked) == 0 || !(s.checkedError(ctx, b, m) <= m.ErrorBound) {
		m.ErrorBound = math.Inf(1)
		m.notice("no error bound can be given, since the Hankel singular values are not known well enough")
	}
	return s.deliver(b, order, m, cmp.Or(ctx.Err(), unconverged))
}

// reachesTarget reports whether the Gramians are fine enough for the order or the
// error asked for, or are as fine as the caller wants them.
func (s *plant) reachesTarget(b *balancing) bool {
	return s.opt.Solver.Tol != 0 || s.opt.Order <= b.Reliable && (s.opt.MaxError == 0 || b.bound(b.Reliable) <= s.opt.MaxError)
}

// truncate sets a model of the given order.
func (s *plant) truncate(b *balancing, order int, m *Model) error {
	s.leading(b, order, m)
	if b.model.Order() == 0 && s.kept == nil {
		m.notice("no input reaches an output through the states, so the model is D beside one idle state")
	}
	return s.complete(m)
}

// leading sets the matrices of a model to the first balanced states. With none, it has
// one stable state that nothing reaches.
func (s *plant) leading(b *balancing, order int, m *Model) {
	if min(order, b.model.Order()) > 0 {
		m.A, m.B, m.C = b.model.Leading(order)
		return
	}
	m.A, m.B, m.C = mat.NewDense(1, 1, nil), mat.NewDense(1, s.b.Cols, nil), mat.NewDense(s.ct.Cols, 1, nil)
	if !s.given.Discrete {
		m.A.Set(0, 0, -1)
	}
}

// bound returns the error bound for a model of the given order.
func (b *balancing) bound(order int) float64 {
	sum := b.missing
	for _, σ := range slices.Backward(b.Values[order:]) {
		sum += σ
	}
	return 2*sum + b.leastBound
}

func (s *plant) chooseOrder(b *balancing, m *Model) int {
	// No state is worth keeping that lowers the bound by less than this share.
	const negligible = 0.01
	kept := s.kept.count()
	least := max(0, 1-kept) // A model has a state.
	rank, order := max(least, b.Reliable), s.opt.Order
	if order > rank {
		m.notice("the order was lowered from %d to %d, the numerical rank: further Hankel singular values are below their accuracy", kept+order, kept+rank)
		return rank
	}
	if s.opt.MaxError == 0 {
		return order
	}
	goal := s.opt.MaxError
	if b.bound(rank) > goal {
		goal = (1 + negligible) * b.bound(rank)
	}
	for order = least; order < rank && b.bound(order) > goal; {
		order++
	}
	if b.bound(order) > s.opt.MaxError {
		m.notice("the error bound is %.3g and not %.3g, which is beyond the accuracy of the Gramians", b.bound(order), s.opt.MaxError)
	}
	return order
}
