package cli

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/result"
)

func (s *session) checkCommand() *cobra.Command {
	var equation string
	cmd := &cobra.Command{
		Use:   "check MODEL RESULT",
		Short: "Recompute the residual of a result",
		Long: `Recompute the residual of a result from its matrices alone. The exit code is 0
if it meets the tolerance or is as small as rounding allows, and 3 if not.

A result that mateq wrote as .mat or .npz says which equation it solves, and to
what tolerance. For any other, the equation follows from the variables and the
flags.`,
		Example: `  mateq check model.mat z.mat
  mateq check model.mat from-matlab.mat --transpose --tol 1e-6
  mateq check -A a.mtx -B b.mtx z.mtx --json`,
		Args: func(cmd *cobra.Command, args []string) error {
			if s.given("A") && len(args) < 2 {
				return arguments("RESULT")(cmd, args)
			}
			return arguments("MODEL", "RESULT")(cmd, args)
		},
		RunE: s.action(func() error { return s.check(resultfile.Kind(slices.Index(resultfile.Kinds, equation) + 1)) }),
	}
	s.matrixFlags(cmd, "A", "B", "C", "E", "F", "U", "V", "Y", "Sigma")
	cmd.Flags().Var(choiceValue(&equation, resultfile.Kinds...), "equation", listed(resultfile.Kinds, "or"))
	offer(cmd, "equation", cobra.ShellCompDirectiveNoFileComp, resultfile.Kinds...)
	s.transposeFlag(cmd)
	s.discreteFlag(cmd)
	s.columnFlag(cmd, "the right-hand side")
	cmd.Flags().Var(positiveValue(&s.tol, "TOL", 1), "tol", "relative residual to accept (default: the result's own, or 1e-10)")
	return cmd
}

func (s *session) check(kind resultfile.Kind) error {
	s.expectSolve()
	path := s.args[len(s.args)-1]
	s.args = s.args[:len(s.args)-1]
	file, err := s.readFile(path)
	if err != nil {
		return err
	}
	has, lone := func(string) bool { return false }, "Z"
	if !resultfile.Describes(file) {
		if has, err = s.modelNames(); err != nil {
			return err
		}
		if has("Y") {
			lone = "X"
		}
	}
	stored, err := resultfile.Read(file, path, lone)
	if err != nil {
		return err
	}
	if !s.cmd.Flags().Changed("transpose") {
		s.transpose = stored.Equation.Transpose
	}
	if !s.cmd.Flags().Changed("discrete") {
		s.discrete = stored.Equation.Discrete
	}
	s.column, s.tol, s.factored = cmp.Or(s.column, stored.Equation.Column), cmp.Or(s.tol, stored.Tol), stored.X == nil && resultfile.Describes(file)
	p, err := s.readProblem(cmp.Or(kind, stored.Equation.Kind, guessKind(stored.Solution, has)))
	if err != nil {
		return err
	}

	stop := s.computing("checking")
	residual, status, err := p.check(stored.Solution, &mateq.Options{Tol: s.tol, Threads: s.threads})
	stop()
	if err != nil {
		return err
	}
	if !resultfile.Describes(file) {
		_, stored.Rank = stored.Factors()[0].Matrix.Dims()
	} else {
		s.report.Set("method", stored.Stats.Method)
		s.report.Set("steps", stored.Stats.Steps)
		s.report.Set("factorizations", stored.Stats.Factorizations)
	}
	s.reportResidual(status, residual, stored.Rank)
	s.reported = true
	if status == result.NotConverged {
		return fault.Errorf(fault.ErrNotConverged, "%s does not solve this equation: its residual %.3e is above the tolerance %g", path, residual, s.tolerance())
	}
	return nil
}

// modelNames returns a test for the matrices that MODEL and the flags provide.
func (s *session) modelNames() (func(string) bool, error) {
	if len(s.args) == 0 {
		return s.given, nil
	}
	file, err := s.readFile(s.args[0])
	if err == nil {
		file, err = file.Scope("A")
	}
	return func(name string) bool { return s.given(name) || file.Has(name) }, err
}

// guessKind tells the equation of a result that does not name it.
func guessKind(sol *mateq.Solution, has func(string) bool) resultfile.Kind {
	switch {
	case sol.Z != nil:
		return resultfile.Lyapunov
	case has("U") && has("V"), has("Y") && has("B"):
		return resultfile.Sylvester
	case sol.X != nil:
		return resultfile.Lyapunov
	}
	return resultfile.CrossGramian
}
