package system

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/operator"
)

// Separate returns the pair with its Split if E is singular, and otherwise as it is.
func Separate(ctx context.Context, pool *parallel.Pool, pair operand.Pair) (operand.Pair, error) {
	err := CheckE(ctx, pool, pair)
	if p, _ := pair.Operator(); p != nil || !errors.Is(err, ErrDescriptor) {
		return pair, err
	}
	a, e := operand.Sparse(pair.A.Matrix), operand.Sparse(pair.E.Matrix)
	if pair.Split, err = descriptor.Analyse(ctx, pool, a, e); !errors.Is(err, descriptor.ErrUnrecognized) {
		return pair, err
	}
	// A regular pencil is singular at no more than its eigenvalues.
	p, failure := NewSolver(ctx, a, e, pool.Threads())
	for _, ratio := range []float64{-math.Phi, -1e-3 * math.E, -1e3 * math.Pi} {
		if failure != nil {
			return pair, failure
		}
		f, singular := p.Factor(ctx, complex(ratio*stability.TypicalSize(p), 0))
		if singular == nil {
			f.Release()
		}
		if !errors.Is(singular, fault.ErrSingular) {
			return pair, cmp.Or(singular, err)
		}
	}
	return pair, fault.Errorf(fault.ErrSingular, "%w, to working precision; remove redundant equations, or fix an unknown that nothing determines, such as a constant pressure", descriptor.ErrSingularPencil)
}

// AnyPencil is Pencil with no map, for solves at finite shifts alone. These do not mind a singular
// E, even one whose structure is not recognized.
func AnyPencil(ctx context.Context, pool *parallel.Pool, pair operand.Pair, maxMemory int64) (operator.Pencil, error) {
	p, err := Pencil(ctx, pool, pair, For(false), maxMemory)
	if op, _ := pair.Operator(); op != nil || !errors.Is(err, ErrDescriptor) {
		return p, err
	}
	if pair, err = Separate(ctx, pool, pair); errors.Is(err, descriptor.ErrUnrecognized) {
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

// finite is a mapped pencil with a singular E, as a descriptor.Pencil.
type finite struct {
	operator.Pencil
	split   *descriptor.Split
	weights weights
	// Cayley's map takes the infinite eigenvalues to 2, where every step would magnify
	// what rounding puts into their modes. So each solve is then projected.
	cayley bool
}

func (p *finite) Split() *descriptor.Split { return p.split }

func (p *finite) Traits() operator.Traits {
	traits := operator.TraitsOf(p.Pencil)
	traits.HeldBytes += p.split.Bytes()
	return traits
}

func (p *finite) Reorder(ctx context.Context) (operator.Pencil, []int32, error) {
	q, order, err := operator.Reorder(ctx, p.Pencil)
	return &finite{q, p.split.Reordered(order), p.weights, p.cayley}, order, err
}

func (p *finite) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	if α, β := p.weights.at(σ); α == 0 {
		return multipleOf{projected{nil, p.split}, 1 / β, true}, nil
	}
	f, err := p.Pencil.Factor(ctx, σ)
	if err != nil || !p.cayley {
		return f, err
	}
	return projected{f, p.split}, nil
}

// projected solves on the finite modes alone. Without a factorization it applies E⁻.
type projected struct {
	operator.Factorization
	split *descriptor.Split
}

func (f projected) Solve(re, im, b *mat.Dense, trans bool) error {
	split := f.split
	if trans {
		split = split.T()
	}
	if f.Factorization == nil {
		re.Copy(split.Inverse(b))
		return nil
	}
	if err := f.Factorization.Solve(re, im, split.Equations(b), trans); err != nil {
		return err
	}
	for _, part := range []*mat.Dense{re, im} {
		if part != nil {
			part.Copy(split.States(part))
		}
	}
	return nil
}

func (f projected) Release() {
	if f.Factorization != nil {
		f.Factorization.Release()
	}
}
