package engine

import (
	"math"
	"slices"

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
func (f frame) enter(m *mat.Dense, kind Kind) *mat.Dense {
	if m != nil && f.order != nil {
		from, to := m.RawMatrix(), memory.RawDense(m.Dims())
		kernel.Gather(f.order, from.Cols, to.RawMatrix().Data, from.Cols, from.Data, from.Stride)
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

// scatterRows moves each row i of m to row order[i]. It lists the cycles of the
// permutation, cuts them into runs, and shifts the runs side by side.
func scatterRows(pool *parallel.Pool, m dense.View, order []int32) {
	const runLength = 1024 // Long enough that the one row saved for each costs little.
	var runs [][]int32     // Each row of a run moves to the next one.
	listed, done := make([]int32, 0, len(order)), make([]bool, len(order))
	for first, next := range order {
		if done[first] || int(next) == first {
			continue
		}
		start := len(listed)
		for at := int32(first); !done[at]; at = order[at] {
			listed, done[at] = append(listed, at), true
		}
		runs = slices.AppendSeq(runs, slices.Chunk(listed[start:], runLength))
	}
	// The first row of a run is filled by the last row of the run before it.
	last := dense.New(len(runs), m.Cols)
	pool.Ranges(len(runs), max(1, len(runs)*runLength/len(order)), func(lo, hi int) {
		for k, run := range runs[lo:hi] {
			copy(last.Row(lo+k), m.Row(int(run[len(run)-1])))
			for i := len(run) - 1; i > 0; i-- {
				copy(m.Row(int(run[i])), m.Row(int(run[i-1])))
			}
		}
	})
	for k, run := range runs {
		copy(m.Row(int(order[run[len(run)-1]])), last.Row(k))
	}
}
