// Package system prepares a caller's matrices for the solvers, once: it scales
// them, maps their eigenvalues to where an iteration needs them, separates the
// infinite ones of a singular E, and yields an equation of pencils and the way back.
package system

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/operator"
)

// Form is a kind of equation. Fingerprints hold these values.
type Form int

const (
	Lyapunov Form = iota
	Sylvester
	CrossGramian
)

// Problem is a caller's equation, with its matrices as they are stored. It is
// written as a Sylvester equation, and scaled by powers of two so that no solver
// meets an extreme exponent.
type Problem struct {
	Form        Form
	Discrete    bool
	Left, Right operand.Pair // (A, E) and (B, F).

	// The right-hand side is U Σ Vᵀ, or else Y. A Lyapunov equation has V = U.
	U, V, Sigma, Y *mat.Dense
	// Doubt is the relative error that Project has left in it.
	Doubt float64

	// The caller's X is 2^XExp times this problem's, and each of the caller's
	// eigenvalues is 2^LeftExp or 2^RightExp times this problem's.
	XExp, LeftExp, RightExp int
}

// New starts a problem whose two sides have the same eigenvalues.
func New(f Form, pair operand.Pair, discrete bool) *Problem {
	a, e := pair.Exponents(discrete)
	pair = pair.Divided(a, e)
	p := &Problem{Form: f, Discrete: discrete, Left: pair, Right: pair.T(), XExp: -a - e, LeftExp: a - e, RightExp: a - e}
	if f == CrossGramian {
		p.Right = pair
	}
	return p
}

// NewSylvester starts a problem with two pencils. Its two terms must be scaled
// alike, so the larger one sets the scale.
func NewSylvester(left, right operand.Pair, discrete bool) *Problem {
	a, e := left.Exponents(false)
	b, f := right.Exponents(false)
	switch {
	case discrete:
		b = e + f - a
	case left.A.Max != 0 && (right.A.Max == 0 || a-e >= b-f):
		b = a - e + f
	default:
		a = b - f + e
	}
	p := &Problem{Form: Sylvester, Discrete: discrete, Left: left.Divided(a, e), Right: right.Divided(b, f),
		XExp: -a - f, LeftExp: a - e, RightExp: b - f}
	if discrete {
		p.XExp = -a - b
	}
	return p
}

// Absorb scales a factor of the right-hand side, and notes what that does to X.
func (p *Problem) Absorb(c operand.Checked) *mat.Dense {
	exp := c.Exponent()
	p.XExp += exp
	return c.Divided(exp).Block()
}

// NeedsStability reports whether the solution asked for is a Gramian.
func (p *Problem) NeedsStability() bool { return p.Form != Sylvester && p.Y == nil }

// Definite reports whether the solution is asked for as Z Zᵀ.
func (p *Problem) Definite() bool { return p.Form == Lyapunov && p.Y == nil && p.Sigma == nil }

// Empty reports whether X has no entries.
func (p *Problem) Empty() bool { return p.Left.Dim() == 0 || p.Right.Dim() == 0 }

// Pairs returns the pencils that need a decomposition of their own.
func (p *Problem) Pairs() []operand.Pair {
	if p.Form == Sylvester {
		return []operand.Pair{p.Left, p.Right}
	}
	return []operand.Pair{p.Left}
}

// Pencils returns (A, E) and (B, F) under the given maps, ready to be factored.
func (p *Problem) Pencils(ctx context.Context, pool *parallel.Pool, maps [2]Map, maxMemory int64) (sides [2]operator.Pencil, err error) {
	var errs [2]error
	pool.For(len(p.Pairs()), func(i int) { sides[i], errs[i] = IterationPencil(ctx, pool, p.Pairs()[i], maps[i], maxMemory) })
	switch err = cmp.Or(errs[0], errs[1]); {
	case err != nil:
	case p.Form == CrossGramian:
		sides[1] = sides[0]
	case p.Form == Lyapunov:
		sides[1] = operator.Transpose(sides[0])
	}
	return sides, err
}

// Products returns the equation for multiplying only. A discrete one becomes a
// continuous one with the same left side.
func (p *Problem) Products(pool *parallel.Pool) equation.Equation {
	var left, right operator.Pencil = products{pool, p.Left}, products{pool, p.Right}
	var eq equation.Equation
	switch {
	case p.Form == Lyapunov:
		eq = equation.Lyapunov(combine(left, For(p.Discrete).weights()), p.U, nil)
	case p.Discrete:
		// Cayley's map would add terms that cancel, and may dwarf these.
		eq = equation.Sylvester(left, combine(right, weights{{0, -1}, {1, 0}}), p.U, p.V)
	default:
		eq = equation.Sylvester(left, right, p.U, p.V)
	}
	eq.Sigma, eq.Y = p.Sigma, p.Y
	return eq
}

// Fingerprint identifies the equation, however its matrices are stored. Its
// first field is the version of this scheme.
func (p *Problem) Fingerprint() string {
	matrices := []mat.Matrix{p.Left.A.Matrix, p.Left.E.Matrix, p.U, p.Sigma, p.Y}
	if p.Form != Lyapunov {
		matrices = append(matrices, p.Right.A.Matrix, p.Right.E.Matrix, p.V)
	}
	var digest uint64
	for _, word := range []int{int(p.Form), p.XExp, p.LeftExp, p.RightExp} {
		digest = operand.Mix(digest, uint64(word))
	}
	for _, m := range matrices {
		digest = operand.Mix(digest, operand.Digest(operand.From(m)))
	}
	time := "continuous"
	if p.Discrete {
		time = "discrete"
	}
	return fmt.Sprintf("1:%dx%d:%s:%016x", p.Left.Dim(), p.Right.Dim(), time, digest)
}

// LeftSide returns the left side of the equation at x, rounded only once.
func (p *Problem) LeftSide(pool *parallel.Pool, x *mat.Dense) *mat.Dense {
	// The sum is built transposed: L X R is the transpose of Rᵀ (L X)ᵀ.
	term := func(left, right operand.Checked) precise.Matrix {
		half := precise.Product(pool, operand.Sparse(left.Matrix), precise.Of(x)).T()
		if right.Matrix == nil {
			return half
		}
		return precise.Product(pool, operand.Sparse(right.T().Matrix), half)
	}
	first, second, sign := p.Right.E, p.Right.A, 1.0
	if p.Discrete {
		first, second, sign = p.Right.A, p.Right.E, -1
	}
	sum := term(p.Left.A, first)
	if p.Form == Lyapunov && !p.Discrete && dense.Of(x).IsSymmetric(0) {
		sum.Add(1, sum.T())
	} else {
		sum.Add(sign, term(p.Left.E, second))
	}
	if p.Y != nil {
		sum.Add(1, precise.Of(p.Y).T())
	} else {
		weighted := precise.Product(pool, operand.Sparse(operand.From(p.Sigma)), precise.Of(p.U).T())
		sum.Add(1, precise.Product(pool, operand.Sparse(p.V), weighted))
	}
	return dense.Of(sum.Rounded()).Transposed().Dense()
}
