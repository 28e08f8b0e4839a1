package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
)

func (s *session) crossGramianCommand() *cobra.Command {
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
		RunE: s.action(func() error { return s.solve(resultfile.CrossGramian) }),
	}
	s.matrixFlags(cmd, "A", "E", "B", "C")
	s.discreteFlag(cmd)
	s.columnFlag(cmd, "B and of Cᵀ")
	s.solveFlags(cmd, "L and R")
	return cmd
}

func (s *session) readCrossGramian() (p problem, err error) {
	sys, err := s.readSystem()
	if err != nil {
		return p, err
	}
	if sys.C, err = s.pickRow(sys.C.(*mat.Dense)); err != nil {
		return p, err
	}
	states, inputs := sys.B.Dims()
	if outputs, _ := sys.C.Dims(); outputs != inputs {
		return p, usagef("a cross Gramian needs as many inputs as outputs, but B has %s and C has %s; --column K takes one of each",
			counted(inputs, "column"), counted(outputs, "row"))
	}
	p = problem{formula: "A X E + E X A + B C = 0", size: describeSystem(sys), states: states, zero: zeroFactors(states, states)}
	if s.discrete {
		p.formula = "A X A − E X E + B C = 0"
	}
	if sys.E == nil {
		p.formula = without(p.formula, "E")
	}
	p.check = mateq.SylvesterEq{A: sys.A, B: sys.A, E: sys.E, F: sys.E, U: sys.B, V: sys.C.T(), Discrete: s.discrete}.Check
	p.solve = func(ctx context.Context, opt *mateq.Options) (*mateq.Solution, error) {
		return mateq.CrossGramian(ctx, sys, opt)
	}
	return p, nil
}

func describeSystem(sys mateq.System) string {
	states, inputs := sys.B.Dims()
	outputs, _ := sys.C.Dims()
	return fmt.Sprintf("n = %d, %s, %s", states, counted(inputs, "input"), counted(outputs, "output"))
}
