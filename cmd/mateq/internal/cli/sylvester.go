package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
)

func (s *session) sylvesterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sylvester [MODEL]",
		Short: "Solve a Sylvester equation",
		Long: `Solve a Sylvester equation. E and F default to the identity.

  A X F + E X B + U Vᵀ = 0
  A X B − E X F + U Vᵀ = 0    with --discrete

The result is L and R, with X ≈ L Rᵀ. With a full right-hand side Y in place of
U Vᵀ, the result is X itself.`,
		Example: `  mateq sylvester problem.mat -o x.mat
  mateq sylvester -A left.mat:A -B right.mat:A -U left.mat:B -V right.mat:B -o x.mat
  mateq sylvester -A a.csv -B b.csv -Y y.csv -o x.csv`,
		Args: arguments("[MODEL]"),
		RunE: s.action(func() error { return s.solve(resultfile.Sylvester) }),
	}
	s.matrixFlags(cmd, "A", "B", "E", "F", "U", "V", "Y")
	s.discreteFlag(cmd)
	s.columnFlag(cmd, "U and V")
	s.solveFlags(cmd, "L and R, or X")
	cmd.Flags().Var(fileValue(&s.rightShifts, "FILE"), "right-shifts", "a file or list of shifts for B (default: those of --shifts)")
	return cmd
}

func (s *session) readSylvester() (p problem, err error) {
	wanted, err := s.rightHandSide("U", "V")
	if err != nil {
		return p, err
	}
	source, err := s.source(append(wanted, "A", "B", "E", "F")...)
	if err != nil {
		return p, err
	}
	defer s.reading()()
	m, err := source.Sylvester()
	if err != nil {
		return p, err
	}
	s.report.Notice(m.Notices...)

	eq := mateq.SylvesterEq{A: m.A, B: m.B, E: m.E, F: m.F, Discrete: s.discrete}
	p.states, _ = m.A.Dims()
	right, _ := m.B.Dims()
	p.size = fmt.Sprintf("X is %d×%d", p.states, right)
	side := "U Vᵀ"
	switch {
	case m.Y != nil:
		side, eq.Y, err = "Y", m.Y, s.preferFull(m.U != nil && m.V != nil, "U and V")
	case m.U == nil:
		err = s.missing("U", ", or a full right-hand side with -Y")
	case m.V == nil:
		err = s.missing("V", "")
	default:
		eq.U, err = s.pickColumn(m.U, "U")
		eq.V, _ = s.pickColumn(m.V, "V")
		p.size += ", " + s.describeColumns(m.U.RawMatrix().Cols)
		p.zero = zeroFactors(p.states, right)
	}

	p.formula = "A X F + E X B"
	if s.discrete {
		p.formula = "A X B − E X F"
	}
	if eq.E == nil {
		p.formula = without(p.formula, "E")
	}
	if eq.F == nil {
		p.formula = without(p.formula, "F")
	}
	p.formula += " + " + side + " = 0"
	p.check = eq.Check
	p.solve = func(ctx context.Context, opt *mateq.Options) (*mateq.Solution, error) {
		return mateq.Sylvester(ctx, eq, opt)
	}
	return p, cmp.Or(err, s.protect(m.Paths...))
}
