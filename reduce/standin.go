package reduce

import (
	"slices"

	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/reduce/internal/peak"
)

// A stand-in is a balanced truncation so fine that it can take the place of the full model, where
// the work would otherwise need a dense one.

// isStable reports whether the first balanced states make a stable model.
func (s *plant) isStable(b *balancing, order int) bool {
	poles := b.poles
	if order != b.Reliable {
		a, _, _ := b.model.Leading(order)
		poles, _ = lapack.Eigenvalues(a, nil, &lapack.Options{Threads: s.pool.Threads()})
	}
	return len(poles) > 0 && !slices.ContainsFunc(poles, func(λ complex128) bool { return !(stability.Growth(λ, s.given.Discrete) < 0) })
}

// standInOrder returns the most reliable states that make a stable model.
func (s *plant) standInOrder(b *balancing) int {
	if b.stableOrder == nil {
		order := b.Reliable
		for order > 0 && !s.isStable(b, order) {
			order--
		}
		b.stableOrder = &order
	}
	return *b.stableOrder
}

// truncated returns the first balanced states, with the plant's D.
func (s *plant) truncated(b *balancing, order int) peak.System {
	sys := peak.System{D: s.feedthrough(), Discrete: s.given.Discrete}
	if order > 0 {
		sys.A, sys.B, sys.C = b.model.Leading(order)
	}
	return sys
}

// standIn returns the finest model that the Gramians give.
func (s *plant) standIn(b *balancing) peak.System { return s.truncated(b, s.standInOrder(b)) }
