package engine

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
)

// Kind says how a tall matrix changes between the caller's terms and a method's.
type Kind int

const (
	// States marks a factor of X.
	States Kind = iota
	// Equations marks a factor of the right-hand side or of a residual.
	Equations
	// Basis marks columns like those of a factor of X, whose size means nothing.
	Basis
)

// Tall describes an array of a result.State that has a row for each unknown of a side.
type Tall struct {
	Side int
	Kind Kind
}

// frame leads from the caller's terms to those that a method works in, for one
// side. No method knows of it.
type frame struct {
	order []int32 // Row i is the caller's row order[i]. Nil is the caller's order.
	exp   int     // The caller's factors are 2^exp times as large.
}

// enter returns m, which may be nil, in the method's terms. It does not change m.
func (f frame) enter(pool *parallel.Pool, m *mat.Dense, kind Kind) *mat.Dense {
	const taskRows = 1 << 14
	if m != nil && f.order != nil {
		from, to := m.RawMatrix(), memory.RawDense(m.Dims())
		pool.Ranges(from.Rows, taskRows, func(lo, hi int) {
			kernel.Gather(f.order[lo:hi], from.Cols, to.RawMatrix().Data[lo*from.Cols:], from.Cols, from.Data, from.Stride)
		})
		m = to
	}
	if kind == Basis {
		return m
	}
	return operand.ScaledDense(m, -f.exp)
}

// leave brings m, which may be nil, into the caller's terms. It works in place,
// since a result is the largest thing that a solve holds.
func (f frame) leave(pool *parallel.Pool, m *mat.Dense, kind Kind) error {
	if m == nil {
		return nil
	}
	if f.order != nil {
		scatterRows(pool, dense.Of(m), f.order)
	}
	if kind == Basis || f.exp == 0 {
		return nil
	}
	if dense.Of(m).Ldexp(f.exp); !(dense.Of(m).MaxAbs() <= math.MaxFloat64) {
		return fault.Errorf(fault.ErrOverflow, "the factors of the solution overflow")
	}
	return nil
}

// scatterRows moves each row i of m to row order[i]. Every so many rows one is saved, which cuts
// the long cycles of the permutation into runs that can be shifted side by side.
func scatterRows(pool *parallel.Pool, m dense.View, order []int32) {
	const spacing, runsPerTask = 512, 8
	heads := dense.New((len(order)+spacing-1)/spacing, m.Cols)
	for k := range heads.Rows {
		copy(heads.Row(k), m.Row(k*spacing))
	}
	done := make([]bool, len(order))
	// shift fills the rows after first, up to one that is saved or is first itself.
	shift := func(first int32, saved []float64, run []int32) []int32 {
		for at := order[first]; ; at = order[at] {
			if run, done[at] = append(run, at), true; at%spacing == 0 || at == first {
				break
			}
		}
		for i := len(run) - 1; i > 0; i-- {
			copy(m.Row(int(run[i])), m.Row(int(run[i-1])))
		}
		copy(m.Row(int(run[0])), saved)
		return run[:0]
	}
	pool.Ranges(heads.Rows, runsPerTask, func(lo, hi int) {
		var run []int32
		for k := lo; k < hi; k++ {
			run = shift(int32(k*spacing), heads.Row(k), run)
		}
	})
	var run []int32
	saved := make([]float64, m.Cols)
	for i, to := range order {
		if !done[i] && int(to) != i {
			copy(saved, m.Row(i))
			run = shift(int32(i), saved, run)
		}
	}
}
