package descriptor

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
)

// Pencil is the optional ability of an operator.Pencil whose E may be singular. Such a pencil
// solves with the whole A + σE, and at an infinite shift applies E⁻. So an iteration that
// starts from Pₗ B sees only the finite eigenvalues, but for rounding.
type Pencil interface {
	// Split returns nil if E is not singular.
	Split() *Split
}

// Of returns the split of p, or nil if it has none.
func Of(p operator.Pencil) *Split {
	if able, ok := p.(Pencil); ok {
		return able.Split()
	}
	if able, ok := operator.Transpose(p).(Pencil); ok {
		return able.Split().T()
	}
	return nil
}

// Known is a singular E that brings the split of its pencil along, from one call of the
// library to another.
type Known struct {
	mat.Matrix
	Split *Split
}

// view lets one analysis serve a pencil that has been transposed, rescaled or reordered. It
// stands for diag(rows) (2^aExp A, 2^eExp E) diag(cols), whose row and column order[i] are then
// moved to i. The methods that change it leave a nil split as it is.
type view struct {
	trans      bool
	rows, cols []float64
	aExp, eExp int
	order      []int32
}

func (s *Split) changed(change func(v *view)) *Split {
	if s == nil {
		return nil
	}
	t := *s
	change(&t.view)
	return &t
}

// T returns the split of the transposed pencil.
func (s *Split) T() *Split {
	return s.changed(func(v *view) { v.trans, v.rows, v.cols = !v.trans, v.cols, v.rows })
}

// Divided returns the split of (A / 2^a, E / 2^e).
func (s *Split) Divided(a, e int) *Split {
	return s.changed(func(v *view) { v.aExp, v.eExp = v.aExp-a, v.eExp-e })
}

// InUnits returns the split of diag(rows) (A, E) diag(cols), where nil stands for ones.
func (s *Split) InUnits(rows, cols []float64) *Split {
	if rows == nil {
		return s
	}
	return s.changed(func(v *view) {
		v.rows = v.enter(mat.NewDense(len(rows), 1, rows), v.rows, 1).RawMatrix().Data
		v.cols = v.enter(mat.NewDense(len(cols), 1, cols), v.cols, 1).RawMatrix().Data
	})
}

// Reordered returns the split of a pencil that operator.Reorder has been applied to, once.
func (s *Split) Reordered(order []int32) *Split {
	return s.changed(func(v *view) { v.order = order })
}

// enter returns m in the analysed order, with its rows multiplied by a power of the units.
func (v *view) enter(m *mat.Dense, units []float64, power int) *mat.Dense {
	if v.order == nil {
		return dense.ScaledRows(m, units, power)
	}
	out := dense.Of(memory.RawDense(m.Dims()))
	for i, row := range v.order {
		copy(out.Row(int(row)), m.RawRowView(i))
	}
	out.ScaleRows(units, power)
	return out.Dense()
}

// leave goes the other way, and overwrites m.
func (v *view) leave(m *mat.Dense, units []float64, power int) *mat.Dense {
	if dense.Of(m).ScaleRows(units, power); v.order == nil {
		return m
	}
	from, out := m.RawMatrix(), memory.RawDense(m.Dims())
	kernel.Gather(v.order, from.Cols, out.RawMatrix().Data, from.Cols, from.Data, from.Stride)
	return out
}
