package reduce

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/krylov"
)

// balancedBases sets the V and W of a model of the first balanced states. If states is not nil,
// it gives more of the balanced states in terms of the model's.
func (s *plant) balancedBases(b *balancing, order int, states *mat.Dense, m *Model) {
	if !s.opt.Bases || order == 0 && s.kept != nil {
		return
	}
	if order == 0 { // The idle state stands for any that E does not annihilate.
		m.V = operand.Mul(s.pool, s.pair.E.T().Matrix, dense.Random(s.pair.Dim(), 1))
		m.W = operand.Mul(s.pool, s.pair.E.Matrix, m.V)
		return
	}
	right := dense.Columns(b.model.Right, 0, order)
	if states != nil {
		right = kernel.Product(s.pool, dense.Columns(b.model.Right, 0, states.RawMatrix().Rows), false, states, false)
	}
	m.V, m.W = kernel.Product(s.pool, b.P.Z, false, right, false), kernel.Product(s.pool, b.Q.Z, false, dense.Columns(b.model.Left, 0, order), false)
}

// interpolatingBases sets the V and W of a model from IRKA.
func (s *plant) interpolatingBases(found *krylov.H2Result, m *Model) error {
	if m.V, m.W = found.V, found.W; m.V == nil {
		return fault.Errorf(fault.ErrNotConverged, "IRKA has made no sweep on the full system, so its model has no bases; try another order, or balanced truncation")
	}
	if k := s.kept; k != nil {
		m.V, m.W = dense.ScaledRows(m.V, k.units.Cols, 1), dense.ScaledRows(m.W, k.units.Rows, 1)
	}
	return nil
}

// normalizeBases changes W within its span, so that Wᵀ E V = I for the caller's E.
func (s *plant) normalizeBases(m *Model) error {
	if !s.opt.Bases {
		return nil
	}
	if s.kept != nil {
		s = s.kept.whole
	}
	product := operand.Project(s.pool, m.V, s.pair.E.T().Matrix, m.W)
	inverse, err := dense.Solve(s.pool, product, dense.Identity(dense.Width(m.V)).Dense())
	if err != nil {
		return fmt.Errorf("the reduced model has no bases with Wᵀ E V = I: %w", err)
	}
	m.W = kernel.Product(s.pool, m.W, false, inverse, false)
	return finite("the bases", operand.MaxAbs(m.V), operand.MaxAbs(m.W))
}
