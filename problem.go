package mateq

import (
	"cmp"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
)

// problem is a checked equation.
type problem struct {
	system.Problem

	// readOutput checks the other one of B and Cᵀ, which only IRKA shifts need.
	// It is nil if there is none.
	readOutput func() (operand.Checked, error)
}

func (eq LyapunovEq) problems() ([]*problem, error) {
	pair, err := operand.NewPair("A", eq.A, "E", eq.E)
	if err != nil {
		return nil, err
	}
	p := &problem{Problem: *system.New(system.Lyapunov, pair, eq.Discrete)}
	return []*problem{p}, p.setLyapunov(eq)
}

func (eq SylvesterEq) problems() ([]*problem, error) {
	left, errLeft := operand.NewPair("A", eq.A, "E", eq.E)
	right, errRight := operand.NewPair("B", eq.B, "F", eq.F)
	if err := cmp.Or(errLeft, errRight); err != nil {
		return nil, err
	}
	p := &problem{Problem: *system.NewSylvester(left, right, eq.Discrete)}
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
	p.U, p.V = p.Absorb(u), p.Absorb(v)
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
	p := &problem{Problem: *system.New(system.CrossGramian, pair, sys.Discrete)}
	p.U, p.V = p.Absorb(b), p.Absorb(ct)
	return []*problem{p}, nil
}

func (sys System) gramians() ([]*problem, error) {
	pair, err := operand.NewPair("A", sys.A, "E", sys.E)
	if err != nil {
		return nil, err
	}
	p := &problem{Problem: *system.New(system.Lyapunov, pair, sys.Discrete)}
	q := *p
	return []*problem{p, &q}, cmp.Or(
		p.setLyapunov(LyapunovEq{B: sys.B, C: sys.C}),
		q.setLyapunov(LyapunovEq{B: sys.B, C: sys.C, Transpose: true}))
}

// setLyapunov takes the right-hand side and the orientation from eq.
func (p *problem) setLyapunov(eq LyapunovEq) error {
	name, factor, other := "B", eq.B, eq.C
	read := func() (operand.Checked, error) { return p.Left.Tall("B", eq.B) }
	readOther := func() (operand.Checked, error) { return p.Left.Wide("C", eq.C) }
	if eq.Transpose {
		name, factor, other, read, readOther = "C", eq.C, eq.B, readOther, read
		p.Left, p.Right = p.Right, p.Left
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
	p.U = p.Absorb(b)
	p.V = p.U
	p.XExp += b.Exponent()
	sigma, err := operand.Optional("Sigma", eq.Sigma)
	if err != nil || sigma.Matrix == nil {
		return err
	}
	switch {
	case sigma.Rows == b.Cols && sigma.Cols == b.Cols:
		sigma, err = sigma.Symmetrized()
		p.Sigma = p.Absorb(sigma)
		return err
	case eq.Transpose:
		return sigma.Mismatch(b.T(), "be square with as many rows as C")
	}
	return sigma.Mismatch(b, "be square with as many columns as B")
}

func (p *problem) setFull(m mat.Matrix) error {
	y, err := p.Left.Tall("Y", m)
	if err == nil && y.Cols != p.Right.Dim() {
		err = y.Mismatch(p.Right.A, "have as many columns as "+p.Right.A.Name)
	}
	if err == nil {
		p.Y = p.Absorb(y)
	}
	return err
}
