package system

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// Separate returns the pair with its Split if E is singular, and otherwise as it is.
func Separate(ctx context.Context, pool *parallel.Pool, pair operand.Pair, maxMemory int64) (operand.Pair, error) {
	err := CheckE(ctx, pool, pair)
	if !errors.Is(err, ErrDescriptor) {
		return pair, err
	}
	if p, _ := pair.Operator(); p != nil {
		split, failure := separateLowRank(ctx, pool, pair, maxMemory)
		if pair.Split = split; split == nil {
			return pair, cmp.Or(failure, err)
		}
		return pair, nil
	}
	pair.Split, err = descriptor.Analyse(ctx, pool, operand.Sparse(pair.A.Matrix), operand.Sparse(pair.E.Matrix), maxMemory)
	return pair, err
}

// separateLowRank returns the split of an operator that is a sparse pencil plus U Vᵀ, and nil for
// any other. That pencil is what is left of the sparse one with the further unknowns z = Vᵀx.
func separateLowRank(ctx context.Context, pool *parallel.Pool, pair operand.Pair, maxMemory int64) (*descriptor.Split, error) {
	p, gains := pair.Operator()
	if _, trans := operator.Transpose(p).(*operator.LowRank); trans {
		split, err := separateLowRank(ctx, pool, pair.T(), maxMemory)
		return split.T(), err
	}
	sum, ok := p.(*operator.LowRank)
	if !ok {
		return nil, nil
	}
	base, u, v := sum.Parts()
	stored, ok := base.(*sparse.Pencil)
	if !ok {
		return nil, nil
	}
	var rows, cols []int
	var values []float64
	add := func(i, j int, x float64) { rows, cols, values = append(rows, i), append(cols, j), append(values, x) }
	n, k := u.Dims()
	a, e := stored.Matrices()
	e.DoNonZero(add)
	wholeE, _ := sparse.FromTriplets(n+k, n+k, rows, cols, values)
	rows, cols, values = nil, nil, nil
	a.DoNonZero(add)
	for j := range k {
		for i := range n {
			add(i, n+j, u.At(i, j))
			add(n+j, i, v.At(i, j))
		}
		add(n+j, n+j, -1)
	}
	wholeA, _ := sparse.FromTriplets(n+k, n+k, rows, cols, values)
	split, err := descriptor.Analyse(ctx, pool, wholeA, wholeE, maxMemory)
	if err != nil {
		return nil, err
	}
	return split.Leading(e).Divided(-math.Ilogb(gains[0]), -math.Ilogb(gains[1])), nil
}

// AnyPencil is Pencil with no map, for solves at finite shifts alone. These do not mind a singular
// E, even one whose structure is not recognized.
func AnyPencil(ctx context.Context, pool *parallel.Pool, pair operand.Pair, maxMemory int64) (operator.Pencil, error) {
	p, err := Pencil(ctx, pool, pair, For(false), maxMemory)
	if op, _ := pair.Operator(); op != nil && errors.Is(err, ErrDescriptor) {
		return p, nil
	} else if !errors.Is(err, ErrDescriptor) {
		return p, err
	}
	if pair, err = Separate(ctx, pool, pair, maxMemory); errors.Is(err, descriptor.ErrUnrecognized) {
		return NewSolver(ctx, operand.Sparse(pair.A.Matrix), operand.Sparse(pair.E.Matrix), pool.Threads())
	} else if err != nil {
		return nil, err
	}
	return Pencil(ctx, pool, pair, For(false), maxMemory)
}

// Project gives a problem whose sides have the same eigenvalues the split of its left one,
// and leaves of its right-hand side what drives the finite modes.
func (p *Problem) Project(split *descriptor.Split) {
	p.Left.Split, p.Right.Split = split, split
	if p.Form == Lyapunov {
		p.Right.Split = split.T()
	}
	if p.Y != nil {
		symmetric := dense.Of(p.Y).IsSymmetric(0)
		for range 2 {
			half, doubt := split.Inputs(p.Y)
			p.Y, p.Doubt = dense.Of(half).Transposed().Dense(), p.Doubt+doubt
		}
		if symmetric {
			dense.Of(p.Y).Pairs(0.5, 0.5)
		}
		return
	}
	u, doubt := split.Inputs(p.U)
	v, other := u, doubt
	if p.Form != Lyapunov {
		v, other = split.T().Inputs(p.V)
	}
	p.U, p.V, p.Doubt = u, v, doubt+other
}
