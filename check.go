package mateq

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/result"
)

// Check recomputes the residual of sol from its matrices alone, and gives the
// status that it earns against opt.Tol.
func (eq LyapunovEq) Check(sol *Solution, opt *Options) (residual float64, status result.Status, err error) {
	return check(eq.problems, sol, opt)
}

// Check recomputes the residual of sol from its matrices alone, and gives the
// status that it earns against opt.Tol. For a cross Gramian, the equation is
// SylvesterEq{A: A, B: A, E: E, F: E, U: B, V: C.T()}.
func (eq SylvesterEq) Check(sol *Solution, opt *Options) (residual float64, status result.Status, err error) {
	return check(eq.problems, sol, opt)
}

func check(read func() ([]*problem, error), sol *Solution, opt *Options) (float64, result.Status, error) {
	j, err := newJob(opt, read)
	if err != nil {
		return 0, "", err
	}
	p := j.problems[0]
	if p.Empty() {
		return 0, result.Converged, nil
	}
	if sol, err = p.accept(sol); err != nil {
		return 0, "", err
	}
	p.assess(j.pool, sol, j.opt.Tol)
	return sol.Residual, sol.Status, nil
}

// accept checks the matrices of a solution that the caller gives, and returns it
// in the problem's units.
func (p *problem) accept(sol *Solution) (*Solution, error) {
	if sol == nil {
		return nil, badInput("the solution is missing")
	}
	var err error
	switch {
	case sol.X != nil && sol.Z == nil && sol.L == nil:
		var x operand.Checked
		if x, err = p.Left.Tall("X", sol.X); err == nil && x.Cols != p.Right.Dim() {
			err = x.Mismatch(p.Right.A, "have as many columns as "+p.Right.A.Name)
		}
	case sol.Z != nil && sol.X == nil && sol.L == nil:
		err = p.acceptFactors("Z", sol.Z, sol.D, "Z", sol.Z)
	case sol.L != nil && sol.X == nil && sol.Z == nil:
		err = p.acceptFactors("L", sol.L, nil, "R", sol.R)
	default:
		err = badInput("the solution must hold just one of Z, L and R, or X")
	}
	if err != nil {
		return nil, err
	}
	if sol, err = p.Convert(sol, system.Inward); err != nil {
		return nil, badInput("the solution is out of all scale with this equation")
	}
	return sol, nil
}

func (p *problem) acceptFactors(lName string, left, middle *mat.Dense, rName string, right *mat.Dense) error {
	l, err := p.Left.Tall(lName, left)
	if err != nil {
		return err
	}
	r, err := p.Right.Tall(rName, right)
	if err != nil {
		return err
	}
	d, err := operand.Optional("D", middle)
	switch {
	case l.Cols != r.Cols:
		return r.Mismatch(l, "have as many columns as "+lName)
	case d.Matrix != nil && (d.Rows != l.Cols || d.Cols != l.Cols):
		return d.Mismatch(l, "be square with as many columns as "+lName)
	}
	return err
}

// assess sets the residual and the status of sol.
func (p *problem) assess(pool *parallel.Pool, sol *Solution, tol float64) {
	eq := p.Products(pool)
	sol.Residual = eq.Residual(pool, sol)
	engine.Judge(pool, eq, sol, tol)
}
