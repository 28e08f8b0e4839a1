package mateq

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/residual"
)

type form int

const (
	lyapunov form = iota
	sylvester
	crossGramian
)

// problem is a checked equation, written as a Sylvester equation and scaled by
// powers of two so that no solver meets an extreme exponent.
type problem struct {
	form        form
	discrete    bool
	left, right operand.Pair // (A, E) and (B, F).

	// The right-hand side is U Σ Vᵀ, or else Y. A Lyapunov equation has V = U.
	u, v, sigma, y *mat.Dense

	// readOutput checks the other one of B and Cᵀ, which only IRKA shifts need.
	// It is nil if there is none.
	readOutput func() (operand.Checked, error)

	// The caller's X is 2^xExp times this problem's, and each of the caller's
	// eigenvalues is 2^leftExp or 2^rightExp times this problem's.
	xExp, leftExp, rightExp int
}

func (eq LyapunovEq) problems() ([]*problem, error) {
	pair, err := operand.NewPair("A", eq.A, "E", eq.E)
	if err != nil {
		return nil, err
	}
	p := newSymmetric(lyapunov, pair, eq.Discrete)
	return []*problem{p}, p.setLyapunov(eq)
}

func (eq SylvesterEq) problems() ([]*problem, error) {
	left, errLeft := operand.NewPair("A", eq.A, "E", eq.E)
	right, errRight := operand.NewPair("B", eq.B, "F", eq.F)
	if err := cmp.Or(errLeft, errRight); err != nil {
		return nil, err
	}
	p := newSylvester(left, right, eq.Discrete)
	if !operand.Absent(eq.Y) {
		if !operand.Absent(eq.U) || !operand.Absent(eq.V) {
			return nil, badInput("give the right-hand side either as Y or as U and V, but not both")
		}
		return []*problem{p}, p.setFull(eq.Y)
	}
	u, errU := left.Tall("U", eq.U)
	v, errV := right.Tall("V", eq.V)
	if err := cmp.Or(errU, errV); err != nil {
		return nil, err
	}
	if u.Cols != v.Cols {
		return nil, v.Mismatch(u, "have as many columns as U")
	}
	p.u, p.v = p.absorb(u), p.absorb(v)
	return []*problem{p}, nil
}

func (sys System) crossGramian() ([]*problem, error) {
	pair, err := operand.NewPair("A", sys.A, "E", sys.E)
	if err != nil {
		return nil, err
	}
	b, errB := pair.Tall("B", sys.B)
	ct, errC := pair.Wide("C", sys.C)
	if err := cmp.Or(errB, errC); err != nil {
		return nil, err
	}
	if b.Cols != ct.Cols {
		return nil, ct.T().Mismatch(b, "have as many rows as B has columns, since a cross Gramian pairs outputs with inputs")
	}
	p := newSymmetric(crossGramian, pair, sys.Discrete)
	p.right = p.left
	p.u, p.v = p.absorb(b), p.absorb(ct)
	return []*problem{p}, nil
}

func (sys System) gramians() ([]*problem, error) {
	pair, err := operand.NewPair("A", sys.A, "E", sys.E)
	if err != nil {
		return nil, err
	}
	p := newSymmetric(lyapunov, pair, sys.Discrete)
	q := *p
	return []*problem{p, &q}, cmp.Or(
		p.setLyapunov(LyapunovEq{B: sys.B, C: sys.C}),
		q.setLyapunov(LyapunovEq{B: sys.B, C: sys.C, Transpose: true}))
}

// newSymmetric starts a problem whose two sides have the same eigenvalues.
func newSymmetric(f form, pair operand.Pair, discrete bool) *problem {
	a, e := pair.Exponents(discrete)
	pair = pair.Divided(a, e)
	return &problem{form: f, discrete: discrete, left: pair, right: pair.T(), xExp: -a - e, leftExp: a - e, rightExp: a - e}
}

// newSylvester starts a problem with two pencils. Its two terms must be scaled
// alike, so the larger one sets the scale.
func newSylvester(left, right operand.Pair, discrete bool) *problem {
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
	p := &problem{form: sylvester, discrete: discrete, left: left.Divided(a, e), right: right.Divided(b, f),
		xExp: -a - f, leftExp: a - e, rightExp: b - f}
	if discrete {
		p.xExp = -a - b
	}
	return p
}

// absorb scales a factor of the right-hand side, and notes what that does to X.
func (p *problem) absorb(c operand.Checked) *mat.Dense {
	exp := c.Exponent()
	p.xExp += exp
	return c.Divided(exp).Block()
}

// setLyapunov takes the right-hand side and the orientation from eq.
func (p *problem) setLyapunov(eq LyapunovEq) error {
	name, factor, other := "B", eq.B, eq.C
	read := func() (operand.Checked, error) { return p.left.Tall("B", eq.B) }
	readOther := func() (operand.Checked, error) { return p.left.Wide("C", eq.C) }
	if eq.Transpose {
		name, factor, other, read, readOther = "C", eq.C, eq.B, readOther, read
		p.left, p.right = p.right, p.left
	}
	if !operand.Absent(other) {
		p.readOutput = readOther
	}
	if !operand.Absent(eq.Y) {
		if !operand.Absent(factor) || !operand.Absent(eq.Sigma) {
			return badInput("give the right-hand side either as Y or as %s and Sigma, but not both", name)
		}
		return p.setFull(eq.Y)
	}
	b, err := read()
	if err != nil {
		return err
	}
	p.u = p.absorb(b)
	p.v = p.u
	p.xExp += b.Exponent()
	sigma, err := operand.Optional("Sigma", eq.Sigma)
	if err != nil || sigma.Matrix == nil {
		return err
	}
	switch {
	case sigma.Rows == b.Cols && sigma.Cols == b.Cols:
		p.sigma, err = symmetrized(p.absorb(sigma), sigma.Exponent())
		return err
	case eq.Transpose:
		return sigma.Mismatch(b.T(), "be square with as many rows as C")
	}
	return sigma.Mismatch(b, "be square with as many columns as B")
}

func (p *problem) setFull(m mat.Matrix) error {
	y, err := p.left.Tall("Y", m)
	if err == nil && y.Cols != p.right.Dim() {
		err = y.Mismatch(p.right.A, "have as many columns as "+p.right.A.Name)
	}
	if err == nil {
		p.y = p.absorb(y)
	}
	return err
}

// symmetrized returns the symmetric part of Σ / 2^exp, which may differ from the
// whole only by the rounding of whatever computed it.
func symmetrized(sigma *mat.Dense, exp int) (*mat.Dense, error) {
	allowed := 1e-13 * operand.MaxAbs(sigma)
	for i := range sigma.RawMatrix().Rows {
		for j := range i {
			lower, upper := sigma.At(i, j), sigma.At(j, i)
			if math.Abs(lower-upper) > allowed {
				return nil, badInput("the matrix Sigma must be symmetric, but Sigma(%d,%d) is %g and Sigma(%d,%d) is %g",
					i+1, j+1, math.Ldexp(lower, exp), j+1, i+1, math.Ldexp(upper, exp))
			}
		}
	}
	return mirrored(mat.DenseCopyOf(sigma)), nil
}

// needsStability reports whether the solution asked for is a Gramian.
func (p *problem) needsStability() bool { return p.form != sylvester && p.y == nil }

// definite reports whether the solution is asked for as Z Zᵀ.
func (p *problem) definite() bool { return p.form == lyapunov && p.y == nil && p.sigma == nil }

func (p *problem) empty() bool { return p.left.Dim() == 0 || p.right.Dim() == 0 }

func (p *problem) equation() residual.Equation {
	return residual.Equation{
		A: p.left.A.Matrix, E: p.left.E.Matrix, B: p.right.A.Matrix, F: p.right.E.Matrix,
		U: p.u, Sigma: p.sigma, V: p.v, Y: p.y, Discrete: p.discrete,
	}
}
