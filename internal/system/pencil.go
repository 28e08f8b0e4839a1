package system

import (
	"context"
	"errors"
	"math"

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

// Pencil returns the pair under a map, ready to be factored. A singular E is an error.
func Pencil(ctx context.Context, pool *parallel.Pool, pair operand.Pair, m Map, maxMemory int64) (operator.Pencil, error) {
	if p, gains := pair.Operator(); p != nil {
		w := m.weights()
		for i := range w {
			w[i] = [2]float64{w[i][0] * gains[0], w[i][1] * gains[1]}
		}
		return &combined{p, w, pair.E.Matrix == nil}, CheckE(ctx, pool, pair)
	}
	if _, trans := operand.Untranspose(pair.A.Matrix); trans {
		p, err := Pencil(ctx, pool, pair.T(), m, maxMemory)
		if err != nil {
			return nil, err
		}
		return operator.Transpose(p), nil
	}
	a, e := operand.Sparse(pair.A.Matrix), operand.Sparse(pair.E.Matrix)
	mappedA, mappedE := a, e
	w := m.weights()
	if m != For(false) {
		mappedA = operand.Sum(w[0][0], a, w[0][1], e)
	}
	if m.Cayley {
		mappedE = operand.Sum(w[1][0], a, w[1][1], e)
	}
	var p operator.Pencil
	var err error
	regular := e == nil
	pool.Do(func() {
		p, err = NewSolver(ctx, mappedA, mappedE, pool.Threads())
	}, func() {
		regular = regular || plainlyRegular(e)
	})
	if err != nil {
		return nil, err
	}
	if regular {
		return p, nil
	}
	if t := operator.TraitsOf(p); t.FactorBytes+t.WorkBytes > maxMemory {
		return nil, &fault.MemoryError{Needed: t.FactorBytes + t.WorkBytes, Limit: maxMemory}
	}
	if m.Cayley {
		return p, CheckE(ctx, pool, pair)
	}
	return p, checkByFactoring(ctx, p, complex(math.Inf(1), 0), e, pair.E.Name)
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

// LooksNegated reports whether the diagonal of A has the sign of E's throughout,
// as that of a stiffness matrix beside a mass matrix has.
func LooksNegated(pair operand.Pair) bool {
	if p, _ := pair.Operator(); p != nil {
		return false
	}
	found := false
	for i := range pair.Dim() {
		d := pair.A.Matrix.At(i, i)
		if pair.E.Matrix != nil {
			d *= pair.E.Matrix.At(i, i)
		}
		if d < 0 {
			return false
		}
		found = found || d > 0
	}
	return found
}
