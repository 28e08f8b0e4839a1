package cli

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/result"
)

func checkCommand(t *task) *cobra.Command {
	var equation string
	cmd := &cobra.Command{
		Use:   "check MODEL RESULT",
		Short: "Recompute the residual and the error of a result",
		Long: `Recompute the residual of a result from its matrices alone, and estimate its
error by solving the equation. The exit code is 0 if a solve would call the
result a success, and 3 if not.

A result that mateq wrote as .mat or .npz says which equation it solves, and to
what tolerance. For any other, the equation follows from the variables and the
flags.`,
		Example: `  mateq check model.mat z.mat
  mateq check model.mat from-matlab.mat --transpose --tol 1e-6
  mateq check -A a.mtx -B b.mtx z.mtx --json`,
		Args: func(cmd *cobra.Command, args []string) error {
			if t.in.given(modelvar.Leading, modelvar.Mass) && len(args) < 2 {
				return arguments("RESULT")(cmd, args)
			}
			return arguments("MODEL", "RESULT")(cmd, args)
		},
	}
	cmd.RunE = t.action(func(t *task) error {
		return check(t, resultfile.Kind(slices.Index(resultfile.Kinds, equation)+1), cmd.Flags().Changed)
	})
	t.in.matrixFlags(cmd, modelvar.Union(modelvar.Lyapunov, modelvar.Sylvester, modelvar.Riccati))
	choiceFlag(cmd, &equation, "equation", listed(resultfile.Kinds), resultfile.Kinds...)
	t.in.transposeFlag(cmd)
	t.in.filterFlag(cmd)
	t.in.equationFlags(cmd, "the right-hand side")
	cmd.Flags().Var(positiveValue(&t.solver.tol, "TOL", 1), "tol", "relative residual to accept (default: the result's own, or 1e-10)")
	return cmd
}

func check(t *task, kind resultfile.Kind, given func(flag string) bool) error {
	t.report.expectSolve()
	path := t.in.args[len(t.in.args)-1]
	t.in.args = t.in.args[:len(t.in.args)-1]
	file, err := t.in.readFile(path)
	if err != nil {
		return err
	}
	has, lone := func(string) bool { return false }, "Z"
	if !resultfile.Describes(file) {
		if has, err = modelNames(&t.in); err != nil {
			return err
		}
		if has("Y") {
			lone = "X"
		}
	}
	read := func() (resultfile.Result, error) { return resultfile.Read(file, path, lone) }
	if kind == 0 && !resultfile.Describes(file) && (given("filter") || t.in.given(modelvar.Costs...) || resultfile.HasGain(file)) {
		kind = resultfile.Riccati
	}
	if kind == resultfile.Riccati && !resultfile.Describes(file) {
		read = func() (resultfile.Result, error) { return resultfile.ReadRiccati(file, path, t.in.transpose) }
	}
	stored, err := read()
	if err != nil {
		return err
	}
	if !given("transpose") && !given("filter") {
		t.in.transpose = stored.Equation.Transpose
	}
	if !given("discrete") {
		t.in.discrete = stored.Equation.Discrete
	}
	t.in.column, t.solver.tol = cmp.Or(t.in.column, columnChoice(stored.Equation.Column)), cmp.Or(t.solver.tol, stored.Tol)
	t.in.factored = stored.X == nil && resultfile.Describes(file)
	p, err := readProblem(&t.in, cmp.Or(kind, stored.Equation.Kind, guessKind(stored.Solution, has)))
	if err != nil {
		return err
	}

	stop := t.progress.computing("checking")
	stored.Solution, err = p.check(t.ctx, stored.Solution, &mateq.Options{Tol: t.solver.tol, Threads: t.limits.threads, MaxMemory: t.limits.maxMemory, LinearSolver: t.solver.linear.option()})
	stop()
	if err != nil {
		return err
	}
	if !resultfile.Describes(file) {
		_, stored.Rank = stored.Factors()[0].Matrix.Dims()
	} else {
		t.report.Merge(work(stored.Stats))
	}
	t.report.index(stored.Stats.Index)
	t.report.verdict(stored.Solution, t.solver.tolerance())
	t.report.Notice(stored.Notices...)
	t.report.describesResult = true
	if stored.Status == result.NotConverged {
		return fault.Errorf(fault.ErrNotConverged, "%s does not solve this equation: %s", path, engine.Shortfall(stored.Solution, t.solver.tolerance()))
	}
	return nil
}

// modelNames returns a test for the matrices that MODEL and the flags provide.
func modelNames(in *inputs) (func(string) bool, error) {
	if len(in.args) == 0 {
		return func(name string) bool { return in.given(name) }, nil
	}
	file, err := in.readFile(in.args[0])
	if err == nil {
		file, err = file.Scope(modelvar.Leading)
	}
	return func(name string) bool { return in.given(name) || file.Has(name) }, err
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
