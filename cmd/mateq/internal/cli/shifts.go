package cli

import (
	"bytes"
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/internal/atomicfile"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/shift"
)

func shiftsCommand(t *task) *cobra.Command {
	choices := []string{string(mateq.Penzl), string(mateq.Wachspress), string(mateq.PseudoH2), string(mateq.IRKA)}
	cmd := &cobra.Command{
		Use:   "shifts MODEL",
		Short: "Print the shifts that a strategy chooses",
		Long: `Print the shifts that a strategy chooses for a model's Lyapunov equation, one to
a line. They are the σ of A + σE, so their real parts are negative. The other
commands read them back with --shifts FILE.`,
		Example: `  mateq shifts model.mat --shifts wachspress --count 8
  mateq shifts model.mat --shifts pseudo-h2 --count 20 > shifts.txt
  mateq lyapunov model.mat --shifts shifts.txt`,
		Args: arguments("[MODEL]"),
		RunE: t.action(printShifts),
	}
	t.in.matrixFlags(cmd, modelvar.Dynamics, modelvar.Input, modelvar.Output)
	t.in.transposeFlag(cmd)
	t.in.equationFlags(cmd, "B (or of Cᵀ)")
	choiceFlag(cmd, &t.solver.shifts, "shifts", listed(choices)+" (default penzl)", choices...)
	t.solver.accuracyFlags(cmd)
	t.solver.linear.solveWith(cmd)
	t.out.flags(cmd, "the shifts", "the shifts")
	return cmd
}

func printShifts(t *task) error {
	t.report.expectSolve()
	t.solver.shifts = cmp.Or(t.solver.shifts, string(mateq.Penzl))
	opt, err := t.solver.options(t.limits, &t.progress)
	if err != nil {
		return err
	}
	m, err := t.in.readModel(modelvar.Input, modelvar.Output)
	if err != nil {
		return err
	}
	eq, _, err := lyapunovOf(&t.in, m)
	if err != nil {
		return err
	}
	if m.B != nil && m.C != nil { // IRKA needs both.
		eq.B, eq.C = cmp.Or[mat.Matrix](eq.B, m.B), cmp.Or[mat.Matrix](eq.C, m.C)
	}
	stop := t.progress.computing("choosing shifts")
	set, outcome := mateq.Shifts(t.ctx, eq, opt)
	stop()
	if set == nil || !hasResult(outcome) {
		return outcome
	}

	var list bytes.Buffer
	if err := shift.Write(&list, set.Shifts); err != nil {
		return err
	}
	pairs := make([][2]float64, len(set.Shifts))
	for i, σ := range set.Shifts {
		pairs[i] = [2]float64{real(σ), imag(σ)}
	}
	t.report.Prefix, t.report.Body = "# ", list.String()
	t.report.Text("method", t.solver.shifts)
	t.report.Text("status", statusOf(outcome))
	t.report.Text("count", len(set.Shifts))
	t.report.Set("shifts", pairs)
	t.report.sweeps(set.Sweeps)
	t.report.Notice(set.Notices...)

	if path := t.out.path; path != "" && slices.Contains([]string{"", ".txt", ".dat"}, strings.ToLower(filepath.Ext(path))) {
		err = t.out.save("output", path, func() error { return atomicfile.Write(path, list.Bytes()) })
	} else {
		err = t.out.write([]matfile.Variable{{Name: "shifts", Matrix: resultfile.ShiftTable(set.Shifts)}})
	}
	if err != nil {
		return err
	}
	return t.out.finish(t.ctx, outcome, shiftPanel("number", set.Shifts, nil))
}

// statusOf returns the status of an iteration that has a result but no residual.
func statusOf(outcome error) result.Status {
	if outcome != nil {
		return result.NotConverged
	}
	return result.Converged
}
