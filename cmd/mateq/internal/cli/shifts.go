package cli

import (
	"bytes"
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/shift"
)

func (s *session) shiftsCommand() *cobra.Command {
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
		RunE: s.action(s.printShifts),
	}
	s.matrixFlags(cmd, "A", "E", "B", "C")
	s.transposeFlag(cmd)
	s.discreteFlag(cmd)
	s.columnFlag(cmd, "B (or of Cᵀ)")
	cmd.Flags().Var(choiceValue(&s.shifts, choices...), "shifts", listed(choices, "or")+" (default penzl)")
	offer(cmd, "shifts", cobra.ShellCompDirectiveNoFileComp, choices...)
	s.countFlag(cmd)
	s.tolFlag(cmd)
	s.plotFlag(cmd, "the shifts")
	s.outputFlag(cmd, "the shifts")
	return cmd
}

func (s *session) printShifts() error {
	s.expectSolve()
	s.shifts = cmp.Or(s.shifts, string(mateq.Penzl))
	opt, err := s.solverOptions()
	if err != nil {
		return err
	}
	m, err := s.readModel("A", "E", "B", "C")
	if err != nil {
		return err
	}
	eq := mateq.LyapunovEq{A: m.A, E: m.E, B: optional(m.B), C: optional(m.C), Transpose: s.transpose, Discrete: s.discrete}
	if s.transpose {
		eq.C, err = s.pickRow(m.C)
	} else {
		eq.B, err = s.pickColumn(m.B, "B")
	}
	if err != nil {
		return err
	}
	stop := s.computing("choosing shifts")
	set, outcome := mateq.Shifts(s.ctx, eq, opt)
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
	s.report.Prefix, s.report.Body = "# ", list.String()
	s.report.Text("method", s.shifts)
	s.report.Text("status", string(statusOf(outcome)))
	s.report.Line("count", "%d", len(set.Shifts))
	s.report.Set("count", len(set.Shifts))
	s.report.Set("shifts", pairs)
	s.reportSweeps(set.Sweeps)
	s.report.Notice(set.Notices...)

	if slices.Contains([]string{"", ".txt", ".dat"}, strings.ToLower(filepath.Ext(s.output))) && s.output != "" {
		if err := s.writeBytes(s.output, list.Bytes()); err != nil {
			return err
		}
		s.report.Text("output", s.output)
		s.output = ""
	}
	variables := []matfile.Variable{{Name: "shifts", Matrix: resultfile.ShiftTable(set.Shifts)}}
	return s.deliver(outcome, variables, shiftPanel("number", set.Shifts, nil))
}

// statusOf returns the status of an iteration that has a result but no residual.
func statusOf(outcome error) result.Status {
	if outcome != nil {
		return result.NotConverged
	}
	return result.Converged
}

func (s *session) reportSweeps(sweeps int) {
	s.report.Set("steps", sweeps)
	if sweeps > 0 {
		s.report.Set("sweeps", sweeps)
		s.report.Line("sweeps", "%d", sweeps)
	}
}
