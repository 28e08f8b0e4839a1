package mateq

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/system"
)

// frame is how the dense method sees one side of an equation: in some units, and if E is
// singular as the smaller pencil (WᵀA V, WᵀE V) of its finite modes.
type frame struct {
	system.Units
	v, w *mat.Dense
}

func frameOf(pair operand.Pair, u system.Units) (f frame) {
	if f.Units = u; pair.Split != nil {
		f.v, f.w = pair.Split.InUnits(u.Rows, u.Cols).Bases()
	}
	return f
}

// T returns the frame of the transposed pencil.
func (f frame) T() frame { return frame{f.Units.T(), f.w, f.v} }

// matrix returns an A or an E in the frame. Nil stays nil.
func (j *job) matrix(f frame, m mat.Matrix) mat.Matrix {
	if stored, _ := operand.Untranspose(m); operand.IsImplicit(stored) {
		m = operand.Dense(m)
	}
	if m = f.Apply(m); f.v == nil {
		return m
	}
	return kernel.Product(j.pool, f.w, true, precise.Product(j.pool, operand.Sparse(m), precise.Of(f.v)).Rounded(), false)
}

// enter brings the rows of a right-hand side into the frame.
func (j *job) enter(f frame, b *mat.Dense) *mat.Dense {
	if b = dense.ScaledRows(b, f.Rows, 1); f.w == nil {
		return b
	}
	return kernel.Product(j.pool, f.w, true, b, false)
}

// leave brings the rows of a solution out of the frame.
func (j *job) leave(f frame, x *mat.Dense) *mat.Dense {
	if f.v != nil {
		x = kernel.Product(j.pool, f.v, false, x, false)
	}
	return dense.ScaledRows(x, f.Cols, 1)
}

// bothSides does one of those to the rows of m with the first frame, and to its columns with the second.
func bothSides(frames [2]frame, m *mat.Dense, move func(frame, *mat.Dense) *mat.Dense) *mat.Dense {
	if m = move(frames[0], m); frames[1].Rows == nil && frames[1].v == nil {
		return m
	}
	return dense.Of(move(frames[1], dense.Of(m).Transposed().Dense())).Transposed().Dense()
}
