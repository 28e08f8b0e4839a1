package cli

import (
	"fmt"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/internal/modelvar"
)

func crossGramianCommand(t *task) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cross-gramian MODEL",
		Short: "Solve for the cross Gramian of a square system",
		Long: `Solve for the cross Gramian of a stable system with as many inputs as outputs.

  A X E + E X A + B C = 0
  A X A − E X E + B C = 0    with --discrete

The result is L and R, with X ≈ L Rᵀ.`,
		Example: `  mateq cross-gramian model.mat -o x.mat
  mateq cross-gramian model.mat --column 2 --plot history.pdf`,
		Args: arguments("[MODEL]"),
		RunE: t.action(func(t *task) error { return solve(t, resultfile.CrossGramian) }),
	}
	t.in.matrixFlags(cmd, modelvar.Dynamics, modelvar.Input, modelvar.Output)
	t.in.equationFlags(cmd, "B and of Cᵀ")
	solveFlags(t, cmd, "L and R")
	return cmd
}

func readCrossGramian(in *inputs) (p problem, err error) {
	sys, err := in.readSystem()
	if err != nil {
		return p, err
	}
	if sys.C, _, err = in.column.of(sys.C.(*mat.Dense), "C", byRow); err != nil {
		return p, err
	}
	states, inputs := sys.B.Dims()
	if outputs, _ := sys.C.Dims(); outputs != inputs {
		return p, usagef("a cross Gramian needs as many inputs as outputs, but B has %s and C has %s; --column K takes one of each",
			counted(inputs, "column"), counted(outputs, "row"))
	}
	p = problem{size: describeSystem(sys), states: states, zero: zeroFactors(states, states)}
	p.formula = formula(in, "A X E + E X A", "A X A − E X E", "B C", sys.E, nil)
	p.check = mateq.SylvesterEq{A: sys.A, B: sys.A, E: sys.E, F: sys.E, U: sys.B, V: sys.C.T(), Discrete: in.discrete}.Verify
	p.solve = bind(mateq.CrossGramian, sys)
	return p, nil
}

func describeSystem(sys mateq.System) string {
	states, inputs := sys.B.Dims()
	outputs, _ := sys.C.Dims()
	return fmt.Sprintf("n = %d, %s, %s", states, counted(inputs, "input"), counted(outputs, "output"))
}
