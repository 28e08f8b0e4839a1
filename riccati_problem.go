package mateq

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/riccati"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/lapack"
)

// riccatiProblem is a checked Riccati equation, written as that of a regulator. Its problem
// holds (Aᵀ, Eᵀ) as the left pencil, and Q as the right-hand side.
type riccatiProblem struct {
	*problem
	B, R, N *mat.Dense // N is nil if it is zero.
	// Row j of the caller's K is 2^gainExp[j] times this problem's. In these units of the
	// inputs, the rows of R are near 1.
	gainExp          []int
	filter, gainOnly bool
}

func (eq RiccatiEq) problem() (*riccatiProblem, error) {
	pair, err := operand.NewPair("A", eq.A, "E", eq.E)
	if err != nil {
		return nil, err
	}
	p := &riccatiProblem{problem: &problem{Problem: *system.New(system.Lyapunov, pair, eq.Discrete)}, filter: eq.Filter, gainOnly: eq.GainOnly}
	readB := func() (operand.Checked, error) { return pair.Tall("B", eq.B) }
	readC := func() (operand.Checked, error) { return pair.Wide("C", eq.C) }
	if eq.Filter {
		readB, readC = readC, readB
	} else {
		p.Left, p.Right = p.Right, p.Left
	}
	b, err := readB()
	if err != nil {
		return nil, err
	}
	if b.Cols == 0 && b.Rows > 0 {
		return nil, badInput("the matrix %s is empty, so there is no gain to find; that is a Lyapunov equation", b.Name)
	}
	if err := p.setStateWeight(eq.Q, readC); err != nil {
		return nil, err
	}
	r, errR := operand.Optional("R", eq.R)
	n, errN := operand.Optional("N", eq.N)
	if err := cmp.Or(errR, errN); err != nil {
		return nil, err
	}
	stored, count := b, "as many columns as B"
	if eq.Filter {
		stored, count = b.T(), "as many columns as C has rows"
	}
	switch {
	case n.Matrix != nil && (n.Rows != b.Rows || n.Cols != b.Cols):
		return nil, n.Mismatch(stored, "have a row for each state and "+count)
	case r.Matrix == nil:
		r, _ = operand.Required("R", operand.Identity(b.Cols))
	case r.Rows != b.Cols || r.Cols != b.Cols:
		return nil, r.Mismatch(stored, "be square with "+count)
	}
	if r, err = r.Symmetrized(); err != nil || p.Empty() {
		return p, err
	}
	a, e := pair.Exponents(eq.Discrete)
	return p, p.setInputs(b, r, n, a, e)
}

// setStateWeight takes Q, which is full or a weight of the outputs that readC checks.
func (p *riccatiProblem) setStateWeight(weight mat.Matrix, readC func() (operand.Checked, error)) error {
	q, err := operand.Optional("Q", weight)
	if err != nil {
		return err
	}
	if q.Matrix == nil || q.Rows != p.Left.Dim() || q.Cols != q.Rows {
		ct, err := readC()
		switch {
		case q.Matrix != nil && err != nil && ct.Matrix == nil:
			return q.Mismatch(p.Left.A, "have the size of A")
		case err != nil:
			return err
		case q.Matrix != nil && (q.Rows != ct.Cols || q.Cols != ct.Cols):
			return q.Mismatch(p.Left.A, fmt.Sprintf("have the size of A, or be %[1]d×%[1]d as a weight of %s", ct.Cols, ct.Name))
		}
		p.U = p.Absorb(ct)
		p.V, p.XExp = p.U, p.XExp+ct.Exponent()
	}
	if q.Matrix == nil {
		return nil
	}
	if q, err = q.Symmetrized(); p.U == nil {
		p.Y = p.Absorb(q)
	} else {
		p.Sigma = p.Absorb(q)
	}
	return err
}

// setInputs scales B, R and N to go with Q, and with an A and an E that have been divided by
// 2^a and 2^e.
func (p *riccatiProblem) setInputs(b, r, n operand.Checked, a, e int) error {
	// With Q / 4^c, the equation keeps its form for 2^(c−a) B, N / 2^c and K / 2^c.
	c := (p.XExp + a + e) / 2
	inputs := riccati.EvenExponents(r.Block())
	if operand.MaxAbs(cmp.Or(p.Y, p.U)) == 0 && b.Max > 0 { // Then B alone sets the size of X.
		c = a - b.Exponent() - dense.Exponent(math.Ldexp(1, slices.Max(inputs)), 0)
		p.XExp = 2*c - a - e
	}
	inUnits := func(m operand.Checked, exp func(i int) int) *mat.Dense {
		out := dense.Join(m.Block())
		for i := range m.Rows {
			for j, v := range out.RawRowView(i) {
				out.Set(i, j, math.Ldexp(v, exp(i)+inputs[j]))
			}
		}
		return out
	}
	p.B, p.R = inUnits(b, func(int) int { return c - a }), inUnits(r, func(i int) int { return inputs[i] })
	if n.Matrix != nil && n.Max > 0 {
		p.N = inUnits(n, func(int) int { return -c })
	}
	for _, exp := range inputs {
		p.gainExp = append(p.gainExp, c+exp)
	}
	const squarable = 1e150
	if size := operand.MaxAbs(p.B); size > squarable || p.N != nil && operand.MaxAbs(p.N) > squarable {
		return fault.Errorf(fault.ErrOverflow, "the terms of the equation differ by more than float64 can hold; rescale it")
	}
	if !p.Discrete && isSingularWeight(p.R) {
		return badInput("the matrix R is singular, but in continuous time the gain is R⁻¹ (Bᵀ X E + Nᵀ); give every input a cost")
	}
	return nil
}

func isSingularWeight(r *mat.Dense) bool {
	values, _, err := lapack.SymEigen(r, false, nil)
	noise := 2 * dense.Eps * dense.MaxAbs(values)
	return err != nil || slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v) <= noise })
}

// fingerprint identifies the equation, however its matrices are stored.
func (p *riccatiProblem) fingerprint() string {
	var digest uint64
	for _, m := range []*mat.Dense{p.B, p.R, p.N} {
		digest = operand.Mix(digest, operand.Digest(operand.From(m)))
	}
	for _, exp := range p.gainExp {
		digest = operand.Mix(digest, uint64(exp))
	}
	return fmt.Sprintf("%s:riccati:%016x", p.Fingerprint(), digest)
}

// scaleGain takes a copy of Kᵀ to the other units.
func (p *riccatiProblem) scaleGain(kt mat.Matrix, way system.Direction) *mat.Dense {
	out := mat.DenseCopyOf(kt)
	for j, exp := range p.gainExp {
		if exp != 0 {
			dense.Of(dense.Columns(out, j, j+1)).Ldexp(int(way) * exp)
		}
	}
	return out
}

// outwardGain returns the caller's K, or L, for this problem's Kᵀ.
func (p *riccatiProblem) outwardGain(kt *mat.Dense) (*mat.Dense, error) {
	gain := dense.Of(p.scaleGain(kt, system.Outward))
	if !(gain.MaxAbs() <= math.MaxFloat64) {
		return nil, fault.Errorf(fault.ErrOverflow, "the gain is too large for float64; rescale the equation")
	}
	if p.filter {
		return gain.Dense(), nil
	}
	return gain.Transposed().Dense(), nil
}

// acceptRiccati checks the matrices of a solution that the caller gives, and returns it in the
// problem's units. It may lack either X or the gain.
func (p *riccatiProblem) acceptRiccati(given *Solution) (sol *Solution, err error) {
	if given != nil && given.Gain != nil && given.X == nil && given.Z == nil {
		sol, err = p.Convert(given, system.Inward)
	} else if sol, err = p.accept(given); err == nil && sol.L != nil {
		err = badInput("the solution of a Riccati equation is Z or X, and not L and R")
	}
	if err != nil || given.Gain == nil {
		return sol, err
	}
	n, m := p.B.Dims()
	if p.filter {
		if err = operand.CheckBlock("the gain L", given.Gain, n, m); err == nil {
			sol.Gain = p.scaleGain(given.Gain, system.Inward)
		}
	} else if err = operand.CheckBlock("the gain K", given.Gain, m, n); err == nil {
		sol.Gain = p.scaleGain(given.Gain.T(), system.Inward)
	}
	return sol, err
}
