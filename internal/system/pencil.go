package system

import (
	"context"
	"errors"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// NewSolver returns the analysed pencil of two stored matrices, where a nil e is the
// identity. A program that links another linear solver sets it before its first solve.
var NewSolver = func(ctx context.Context, a, e *sparse.CSR, threads int) (operator.Pencil, error) {
	p, err := sparse.NewPencil(a, e, &sparse.Options{Threads: threads})
	if err == nil {
		_, err = p.Analyze(ctx)
	}
	return p, err
}

// Pencil returns the pair under a map, ready to be factored. A singular E is an error
// unless the pair has its Split.
func Pencil(ctx context.Context, pool *parallel.Pool, pair operand.Pair, m Map, maxMemory int64) (operator.Pencil, error) {
	return pencilIn(ctx, pool, pair, Balance, m, maxMemory)
}

// IterationPencil is Pencil, held in the units that an iteration wants.
func IterationPencil(ctx context.Context, pool *parallel.Pool, pair operand.Pair, m Map, maxMemory int64) (operator.Pencil, error) {
	return pencilIn(ctx, pool, pair, func(pair operand.Pair) Units { return BalanceModes(ctx, pool, pair, m, maxMemory) }, m, maxMemory)
}

func pencilIn(ctx context.Context, pool *parallel.Pool, pair operand.Pair, units func(operand.Pair) Units, m Map, maxMemory int64) (operator.Pencil, error) {
	if p, gains := pair.Operator(); p != nil {
		w := m.weights()
		for i := range w {
			w[i] = [2]float64{w[i][0] * gains[0], w[i][1] * gains[1]}
		}
		return wrap(&combined{p, w, pair.E.Matrix == nil}, pair.Split, m), CheckE(ctx, pool, pair)
	}
	if _, trans := operand.Untranspose(pair.A.Matrix); trans {
		p, err := pencilIn(ctx, pool, pair.T(), units, m, maxMemory)
		if err != nil {
			return nil, err
		}
		return operator.Transpose(p), nil
	}
	// Dense matrices are converted once, for the choice of units and for the solver.
	pair.A.Matrix, pair.E.Matrix = operand.Sparse(pair.A.Matrix), operand.From(operand.Sparse(pair.E.Matrix))
	if e := operand.Sparse(pair.E.Matrix); pair.Split == nil && e != nil && hasEmptyLine(e) {
		return nil, SingularE(pair.E.Name)
	}
	p, err := prepare(ctx, pool, pair, units(pair), m, maxMemory)
	if err != nil {
		return nil, err
	}
	return p, nil
}

// prepare scales, maps and analyses stored matrices, and checks their E.
func prepare(ctx context.Context, pool *parallel.Pool, pair operand.Pair, units Units, m Map, maxMemory int64) (*prepared, error) {
	a, e := operand.Sparse(units.Apply(pair.A.Matrix)), operand.Sparse(units.Apply(pair.E.Matrix))
	p := &prepared{rows: units.Rows, cols: units.Cols, weights: m.weights(), pool: pool}
	p.stored[0] = func() [2]*sparse.CSR { return [2]*sparse.CSR{a, e} }
	p.stored[1] = sync.OnceValue(func() [2]*sparse.CSR {
		return [2]*sparse.CSR{operand.Sparse(a.T()), operand.Sparse(operand.T(operand.From(e)))}
	})
	mappedA, mappedE := a, e
	if m != For(false) {
		mappedA = operand.Sum(p.weights[0][0], a, p.weights[0][1], e)
	}
	if m.Cayley {
		mappedE = operand.Sum(p.weights[1][0], a, p.weights[1][1], e)
	}
	iterating, err := chooseIterative(ctx, pool, mappedA, mappedE, pair.Split != nil, maxMemory)
	if err != nil {
		return nil, err
	}
	if iterating != nil {
		if p.inner, p.damping = iterating, leastDamping(pool, mappedA, e); m.Cayley {
			return p, CheckE(ctx, pool, pair)
		}
		return p, nil
	}
	regular := e == nil
	pool.Do(func() { p.inner, err = NewSolver(ctx, mappedA, mappedE, pool.Threads()) }, func() {
		p.damping, p.plainE = leastDamping(pool, mappedA, e), mappedE != nil && !m.Cayley && isScaledPermutation(mappedE)
		if regular = regular || pair.Split == nil && plainlyRegular(pool, e); regular && e != nil && !m.Cayley {
			p.diagonal = diagonalOf(e)
		}
	})
	if err != nil {
		return nil, err
	}
	if pair.Split != nil {
		p.split, p.inner = pair.Split, &finite{p.inner, pair.Split.InUnits(units.Rows, units.Cols), p.weights, m.Cayley}
		return p, nil
	}
	if regular {
		return p, nil
	}
	if t := p.Traits(); t.FactorBytes+t.WorkBytes > maxMemory {
		return nil, &fault.MemoryError{Needed: t.FactorBytes + t.WorkBytes, Limit: maxMemory}
	}
	if m.Cayley {
		return p, CheckE(ctx, pool, pair)
	}
	return p, checkByFactoring(ctx, p.inner, cmplx.Inf(), e, pair.E.Name)
}

// products is a pair as a pencil for multiplying only. It copies nothing.
type products struct {
	pool *parallel.Pool
	pair operand.Pair
}

func (p products) Dim() int { return p.pair.Dim() }

func (p products) MulA(dst, x *mat.Dense, trans bool) { p.multiply(dst, p.pair.A, x, trans) }
func (p products) MulE(dst, x *mat.Dense, trans bool) { p.multiply(dst, p.pair.E, x, trans) }

func (p products) multiply(dst *mat.Dense, m operand.Checked, x *mat.Dense, trans bool) {
	if trans {
		m = m.T()
	}
	dst.Copy(operand.Mul(p.pool, m.Matrix, x))
}

func (products) Factor(context.Context, complex128) (operator.Factorization, error) {
	return nil, errors.ErrUnsupported
}
