// Package pencil turns a checked pair (A, E) into the operator that the
// iterative solvers work on, and makes sure that E is nonsingular.
package pencil

import (
	"context"
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// Map is a change of pencil that moves the eigenvalues, in three stages.
type Map struct {
	// First (A, E) becomes (Gain·A − Offset·E, E).
	Gain, Offset float64
	// Cayley goes on to (A − E, (A + E)/2), which takes the unit disc to the left
	// half-plane. A discrete equation in the old pencils and the continuous one
	// in the new have the same left side.
	Cayley bool
	// Negate ends with (−A, E).
	Negate bool
}

// For returns the map that makes an equation continuous, and does no more.
func For(discrete bool) Map { return Map{Gain: 1, Cayley: discrete} }

// Back returns the eigenvalue that the map takes to μ.
func (m Map) Back(μ complex128) complex128 {
	if m.Negate {
		μ = -μ
	}
	if m.Cayley && cmplx.IsInf(μ) {
		μ = -1
	} else if m.Cayley {
		μ = (2 + μ) / (2 - μ)
	}
	return complex((real(μ)+m.Offset)/m.Gain, imag(μ)/m.Gain)
}

// Restate turns an error that names an unstable eigenvalue of the mapped pencil
// into one about the original. Other errors pass.
func (m Map) Restate(err error) error {
	if e, ok := errors.AsType[*fault.UnstableError](err); ok {
		return &fault.UnstableError{Eigenvalue: m.Back(e.Eigenvalue), Discrete: m.Cayley, Advice: e.Advice}
	}
	return err
}

// weights returns the new A and E as combinations of the old.
func (m Map) weights() (a, e [2]float64) {
	a, e = [2]float64{m.Gain, -m.Offset}, [2]float64{0, 1}
	if m.Cayley {
		a, e = [2]float64{a[0], a[1] - 1}, [2]float64{a[0] / 2, (a[1] + 1) / 2}
	}
	if m.Negate {
		a = [2]float64{-a[0], -a[1]}
	}
	return a, e
}

// Sparse returns the mapped pencil, analysed. A singular E is an error.
func Sparse(ctx context.Context, pool *parallel.Pool, pair operand.Pair, m Map, maxMemory int64) (operator.Pencil, error) {
	if _, trans := operand.Untranspose(pair.A.Matrix); trans {
		p, err := Sparse(ctx, pool, pair.T(), m, maxMemory)
		if err != nil {
			return nil, err
		}
		return operator.Transpose(p), nil
	}
	a, e := operand.Sparse(pair.A.Matrix), operand.Sparse(pair.E.Matrix)
	mappedA, mappedE := a, e
	wa, we := m.weights()
	if m != For(false) {
		mappedA = operand.Sum(wa[0], a, wa[1], e)
	}
	if m.Cayley {
		mappedE = operand.Sum(we[0], a, we[1], e)
	}
	var p *sparse.Pencil
	var err error
	regular := e == nil
	pool.Do(func() {
		if p, err = sparse.NewPencil(mappedA, mappedE, &sparse.Options{Threads: pool.Threads()}); err == nil {
			_, err = p.Analyze(ctx)
		}
	}, func() {
		regular = regular || plainlyRegular(e)
	})
	if err != nil {
		return nil, err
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
	return p, checkByFactoring(ctx, p, complex(math.Inf(1), 0), e, pair.E.Name)
}

// Products returns the mapped pencil for multiplying only. It copies nothing.
func Products(pool *parallel.Pool, pair operand.Pair, m Map) operator.Pencil {
	return products{pool, pair, m}
}

type products struct {
	pool *parallel.Pool
	pair operand.Pair
	m    Map
}

func (p products) Dim() int { return p.pair.Dim() }

func (p products) Traits() operator.Traits {
	return operator.Traits{IdentityE: p.pair.E.Matrix == nil && !p.m.Cayley}
}

func (p products) MulA(dst, x *mat.Dense, trans bool) {
	weights, _ := p.m.weights()
	p.combine(dst, x, trans, weights)
}

func (p products) MulE(dst, x *mat.Dense, trans bool) {
	_, weights := p.m.weights()
	p.combine(dst, x, trans, weights)
}

func (p products) combine(dst, x *mat.Dense, trans bool, weights [2]float64) {
	pair := p.pair
	if trans {
		pair = pair.T()
	}
	dst.Zero()
	for i, m := range []mat.Matrix{pair.A.Matrix, pair.E.Matrix} {
		if weights[i] != 0 {
			operand.Add(dst, weights[i], operand.Mul(p.pool, m, x))
		}
	}
}

func (products) Factor(context.Context, complex128) (operator.Factorization, error) {
	return nil, errors.ErrUnsupported
}

// LooksNegated reports whether the diagonal of A has the sign of E's throughout,
// as that of a stiffness matrix beside a mass matrix has.
func LooksNegated(pair operand.Pair) bool {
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

// LeastStable returns the eigenvalue that decays the slowest or grows the
// fastest, and whether it decays.
func LeastStable(eigenvalues []complex128, discrete bool) (λ complex128, stable bool) {
	worst := math.Inf(-1)
	for _, μ := range eigenvalues {
		growth := real(μ)
		if discrete {
			growth = cmplx.Abs(μ) - 1
		}
		if growth > worst {
			λ, worst = μ, growth
		}
	}
	return λ, worst < 0
}
