package engine

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/operator"
)

// Side is one pencil of an equation, with the way to its factorizations.
type Side struct {
	operator.Pencil
	Source int  // Which of the cache's pencils it is.
	Trans  bool // It is the transpose of that one.

	frame frame
	// Pencil is diag(rows) (A, E) diag(cols) for the caller's pencil. Both are nil if it is that.
	rows, cols []float64
}

// InCallerUnits returns a factor of X in the caller's units.
func (s Side) InCallerUnits(v *mat.Dense) *mat.Dense { return dense.ScaledRows(v, s.cols, 1) }

// EquationsInCallerUnits returns a copy of a factor of a residual, in the caller's units.
func (s Side) EquationsInCallerUnits(w *mat.Dense) *mat.Dense {
	w = dense.Join(w)
	dense.Of(w).ScaleRows(s.rows, -1)
	return w
}

// EquationsInOwnUnits goes the other way, and may return w itself.
func (s Side) EquationsInOwnUnits(w *mat.Dense) *mat.Dense { return dense.ScaledRows(w, s.rows, 1) }

// Dual returns a caller's matrix that X is multiplied by, such as the B of a Riccati equation,
// as it goes with a task's Given equation.
func (s Side) Dual(b *mat.Dense) *mat.Dense {
	return frame{s.frame.order, -s.frame.exp}.enter(nil, b, States)
}

// StateNorm returns the Frobenius norm of a factor of X, in the caller's units.
func (s Side) StateNorm(v *mat.Dense) float64 { return dense.Of(s.InCallerUnits(v)).Frobenius() }

// units returns what the rows of a matrix are multiplied by on the way from the
// caller's units, as factors and their power.
func (s Side) units(kind Kind) ([]float64, int) {
	if kind == Equations {
		return s.rows, 1
	}
	return s.cols, -1
}

// Prepared is the optional ability of a pencil that knows its entries.
type Prepared interface {
	// Balanced returns diag(rows) (A, E) diag(cols), with nil for factors of 1.
	Balanced() (q operator.Pencil, rows, cols []float64)
	// DiagonalOfE returns a diagonal matrix that is close to the balanced E, or nil.
	DiagonalOfE() []float64
	// LeastDamping returns what the entries suggest for the least of |Re λ| / |λ|.
	LeastDamping() float64
}

// Balanced is that method for any pencil.
func Balanced(p operator.Pencil) (q operator.Pencil, rows, cols []float64) {
	if prepared, ok := p.(Prepared); ok {
		return prepared.Balanced()
	}
	if prepared, ok := operator.Transpose(p).(Prepared); ok {
		q, cols, rows = prepared.Balanced()
		return operator.Transpose(q), rows, cols
	}
	return p, nil, nil
}
