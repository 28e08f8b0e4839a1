package cli

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/internal/modelvar"
)

func sylvesterCommand(t *task) *cobra.Command {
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
		RunE: t.action(func(t *task) error { return solve(t, resultfile.Sylvester) }),
	}
	t.in.matrixFlags(cmd, modelvar.Sylvester)
	t.in.equationFlags(cmd, "U and V")
	solveFlags(t, cmd, "L and R, or X")
	cmd.Flags().Var(fileValue(&t.solver.rightShifts, "FILE"), "right-shifts", "a file or list of shifts for B (default: those of --shifts)")
	return cmd
}

func readSylvester(in *inputs) (p problem, err error) {
	wanted, err := rightHandSide(in, modelvar.Factors)
	if err != nil {
		return p, err
	}
	source, err := in.source(wanted, modelvar.Coefficients)
	if err != nil {
		return p, err
	}
	defer in.progress.reading()()
	m, err := source.Sylvester()
	if err != nil {
		return p, err
	}
	in.report.Notice(m.Notices...)

	eq := mateq.SylvesterEq{A: m.A, B: m.B, E: m.E, F: m.F, Discrete: in.discrete}
	p.states, _ = m.A.Dims()
	right, _ := m.B.Dims()
	p.size = fmt.Sprintf("X is %d×%d", p.states, right)
	side := "U Vᵀ"
	switch {
	case m.Y != nil:
		side, eq.Y, err = "Y", m.Y, preferFull(in, m.U != nil && m.V != nil, "U and V")
	case m.U == nil:
		err = in.missing("U", ", or a full right-hand side with -Y")
	case m.V == nil:
		err = in.missing("V", "")
	default:
		eq.U, _, err = in.column.of(m.U, "U", byColumn)
		eq.V, _, _ = in.column.of(m.V, "V", byColumn)
		p.size += ", " + in.column.describe(m.U.RawMatrix().Cols)
		p.zero = zeroFactors(p.states, right)
	}
	p.formula = formula(in, "A X F + E X B", "A X B − E X F", side, m.E, m.F)
	p.solve, p.check = bind(mateq.Sylvester, eq), eq.Verify
	return p, cmp.Or(err, in.protect(m.Paths...))
}
