package adi

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// numbering is the order of unknowns that an iteration runs in: its row i is the
// caller's row order[i]. A nil one is the caller's own.
type numbering []int32

// analyse learns the pencil's traits, and moves a sparse one to its own order.
func (c *cache) analyse(ctx context.Context) (err error) {
	c.kept = map[complex128]operator.Factorization{}
	if p, ok := c.pencil.(*sparse.Pencil); ok {
		c.pencil, c.order, err = p.Reordered(ctx)
	} else if p, ok = operator.Transpose(c.pencil).(*sparse.Pencil); ok {
		p, c.order, err = p.Reordered(ctx)
		c.pencil = operator.Transpose(p)
	}
	if err == nil {
		c.traits = operator.TraitsOf(c.pencil)
		c.real = c.traits.Symmetric
	}
	return err
}

// enter returns m in the iteration's order.
func (order numbering) enter(m *mat.Dense) *mat.Dense {
	if order == nil || m == nil {
		return m
	}
	from, to := m.RawMatrix(), memory.RawDense(m.Dims())
	kernel.Gather(order, from.Cols, to.RawMatrix().Data, from.Cols, from.Data, from.Stride)
	return to
}

// leave returns m in the caller's order.
func (order numbering) leave(m *mat.Dense) *mat.Dense {
	if order == nil || m == nil {
		return m
	}
	out := memory.RawDense(m.Dims())
	for i, row := range order {
		copy(out.RawRowView(int(row)), m.RawRowView(i))
	}
	return out
}
