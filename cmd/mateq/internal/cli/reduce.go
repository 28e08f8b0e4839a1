package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/chart"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
)

const (
	truncation = "bt"
	irka       = "irka"

	// Each frequency of a plot costs a factorization of the full model.
	plotFrequencies = 200
	// sweepGoal is about the change at which IRKA stops; it only scales the bar.
	sweepGoal = 1e-8
)

// reduction holds the flags of reduce.
type reduction struct {
	method    string
	order     int
	maxError  float64
	maxSweeps int
}

func (s *session) reduceCommand() *cobra.Command {
	var r reduction
	cmd := &cobra.Command{
		Use:   "reduce MODEL (--order R | --max-error E)",
		Short: "Reduce a model by balanced truncation or IRKA",
		Long: `Reduce the stable system E x′ = A x + B u, y = C x + D u to a few states.

Balanced truncation (bt) keeps stability, and bounds the error of the response
at every frequency. IRKA seeks the least error in the H2 norm. The reduced model
is written as A, B, C and D, and is itself a MODEL.`,
		Example: `  mateq reduce model.mat --method bt --order 20 -o small.mat
  mateq reduce model.mat --max-error 1e-6 -o small.mat --plot response.png
  mateq reduce model.mat --method irka --order 10 -o small.mat`,
		Args: arguments("[MODEL]"),
		RunE: s.action(func() error { return s.reduce(r) }),
	}
	flags := cmd.Flags()
	s.matrixFlags(cmd, "A", "E", "B", "C", "D")
	flags.Var(choiceValue(&r.method, truncation, irka), "method", "bt or irka (default bt)")
	offer(cmd, "method", cobra.ShellCompDirectiveNoFileComp, truncation, irka)
	flags.Var(countValue(&r.order, "R", maxCount), "order", "number of states to keep")
	flags.Var(positiveValue(&r.maxError, "E", math.Inf(1)), "max-error", "keep the fewest states whose error bound is at most E (bt only)")
	flags.Var(countValue(&r.maxSweeps, "N", maxCount), "max-sweeps", "stop IRKA after N sweeps")
	s.discreteFlag(cmd)
	s.columnFlag(cmd, "B")
	flags.Var(choiceValue(&s.method, methods...), "gramians", "method for the Gramians: "+listed(methods, "or"))
	offer(cmd, "gramians", cobra.ShellCompDirectiveNoFileComp, methods...)
	s.iterationFlags(cmd)
	s.plotFlag(cmd, "both responses, their error and its bound")
	s.outputFlag(cmd, "A, B, C and D")
	return cmd
}

func (r reduction) validate() error {
	switch {
	case r.method == irka && (r.order == 0 || r.maxError > 0):
		return usagef("IRKA needs --order; only --method bt has an error bound for --max-error")
	case r.order == 0 && r.maxError == 0:
		return usagef("give the size of the reduced model with --order R or --max-error E")
	case r.order > 0 && r.maxError > 0:
		return usagef("--order and --max-error each set the size of the reduced model; leave one out")
	}
	return nil
}

func (s *session) reduce(r reduction) error {
	if err := r.validate(); err != nil {
		return err
	}
	s.writes = []string{"A", "B", "C", "D"}
	sys, opt, err := s.readForReduction()
	if err != nil {
		return err
	}
	opt.Order, opt.MaxError, opt.MaxSweeps = r.order, r.maxError, r.maxSweeps
	method := reduce.BalancedTruncation
	if r.method == irka {
		// The steps of IRKA are its sweeps. Its Gramians are only a start.
		method, opt.MaxSweeps = reduce.IRKA, cmp.Or(r.maxSweeps, s.maxSteps)
		opt.Solver.MaxSteps, opt.Solver.Progress = 0, nil
		opt.Sweep = func(sweep int, change float64) {
			s.progress.approach(fmt.Sprintf("sweep %d, change %.2e", sweep, change), change, sweepGoal)
		}
	}
	stop := s.computing("reducing")
	small, outcome := method(s.ctx, sys, opt)
	stop()
	if small == nil || !hasResult(outcome) {
		return outcome
	}
	s.reportReduction(r, small, outcome)

	// The model is written first, since its plot can take far longer.
	if err := s.writeVariables((&model.Model{A: small.A, B: small.B, C: small.C, D: small.D}).Variables()); err != nil {
		return err
	}
	s.output = ""
	var panels []chart.Panel
	if s.plot != "" {
		if panels, err = s.responsePanels(sys, small, opt, r.method != irka); err != nil {
			return err
		}
	}
	return s.deliver(outcome, nil, panels...)
}

func (s *session) reportReduction(r reduction, small *reduce.Model, outcome error) {
	if r.method == irka {
		s.report.Text("status", string(statusOf(outcome)))
		s.report.Line("reduction", "IRKA")
		s.report.Set("rank", small.Order)
		s.reportSweeps(small.Sweeps)
	} else {
		s.reportSolutions(small.Hankel.P, small.Hankel.Q)
		s.report.Set("gramian_method", small.Hankel.P.Stats.Method)
		s.reportHankel(small.Hankel)
		s.report.Line("reduction", "balanced truncation")
		s.report.Set("error_bound", small.ErrorBound)
		s.report.Line("error bound", "%.3e", small.ErrorBound)
	}
	if outcome != nil {
		s.report.Set("status", statusOf(outcome))
	}
	s.report.Set("method", cmp.Or(r.method, truncation))
	s.report.Set("order", small.Order)
	s.report.Set("stable", small.Stable)
	s.report.Line("order", "%d, %s", small.Order, map[bool]string{true: "stable", false: "NOT stable"}[small.Stable])
	s.report.Notice(small.Notices...)
}

func (s *session) responsePanels(sys mateq.System, small *reduce.Model, opt *reduce.Options, bounded bool) ([]chart.Panel, error) {
	defer s.computing("sampling the frequency response")()
	w := small.Frequencies(plotFrequencies)
	full, err := reduce.FrequencyResponse(s.ctx, sys, w, opt)
	if err != nil {
		return nil, err
	}
	reduced, err := reduce.FrequencyResponse(s.ctx, small.System(), w, opt)
	if err != nil {
		return nil, err
	}
	distance := full.Distance(reduced)
	s.report.Set("sampled_error", slices.Max(distance))
	s.report.Line("error", "at most %.3e at the %d frequencies of the plot", slices.Max(distance), len(w))

	frequency := chart.Axis{Label: "frequency (rad/s)", Log: true}
	if sys.Discrete {
		frequency.Label = "frequency (rad/sample)"
	}
	states, _ := sys.A.Dims()
	panels := []chart.Panel{{
		Title: "Frequency response", X: frequency, Y: chart.Axis{Label: "gain (largest singular value)", Log: true},
		Series: []chart.Series{
			{Name: "full model, " + counted(states, "state"), X: w, Y: full.Gain()},
			{Name: "reduced model, " + counted(small.Order, "state"), X: w, Y: reduced.Gain()},
		},
	}, {
		Title: "Error of the reduced model", X: frequency, Y: chart.Axis{Label: "absolute error", Log: true},
		Series: []chart.Series{{Name: "error", X: w, Y: distance}},
	}}
	if bounded {
		panels[1].Levels = []chart.Level{{Name: "error bound", Y: small.ErrorBound}}
	}
	return panels, nil
}
