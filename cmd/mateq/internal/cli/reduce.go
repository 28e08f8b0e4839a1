package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/chart"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
	"github.com/mateq/mateq/result"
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

func reduceCommand(t *task) *cobra.Command {
	var r reduction
	cmd := &cobra.Command{
		Use:   "reduce MODEL (--order R | --max-error E)",
		Short: "Reduce a model by balanced truncation or IRKA",
		Long: `Reduce the stable system E x′ = A x + B u, y = C x + D u to a few states.

Balanced truncation (bt) keeps stability, and bounds the error of the response
at every frequency. IRKA seeks the least error in the H2 norm. The reduced model
is written as A, B, C and D, and is itself a MODEL. With --discrete it keeps
the sample time Ts.`,
		Example: `  mateq reduce model.mat --method bt --order 20 -o small.mat
  mateq reduce model.mat --max-error 1e-6 -o small.mat --plot response.png
  mateq reduce model.mat --method irka --order 10 -o small.mat`,
		Args: arguments("[MODEL]"),
		RunE: t.action(func(t *task) error { return reduceModel(t, r) }),
	}
	flags := cmd.Flags()
	t.in.matrixFlags(cmd, modelvar.System)
	choiceFlag(cmd, &r.method, "method", "bt or irka (default bt)", truncation, irka)
	flags.Var(countValue(&r.order, "R", maxCount), "order", "number of states to keep")
	flags.Var(positiveValue(&r.maxError, "E", math.Inf(1)), "max-error", "keep the fewest states whose error bound is at most E (bt only)")
	flags.Var(countValue(&r.maxSweeps, "N", maxCount), "max-sweeps", "stop IRKA after N sweeps")
	t.in.equationFlags(cmd, "B")
	choiceFlag(cmd, &t.solver.method, "gramians", "method for the Gramians: "+listed(methods), methods...)
	t.solver.iterationFlags(cmd)
	t.out.flags(cmd, "both responses, their error and its bound", "A, B, C and D")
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

func reduceModel(t *task, r reduction) error {
	if err := r.validate(); err != nil {
		return err
	}
	t.out.writes = slices.Concat(modelvar.Reduced, []string{modelvar.SampleTime})
	sys, opt, err := readForReduction(t)
	if err != nil {
		return err
	}
	opt.Order, opt.MaxError, opt.MaxSweeps = r.order, r.maxError, r.maxSweeps
	method := reduce.BalancedTruncation
	if r.method == irka {
		// The steps of IRKA are its sweeps. Its Gramians are only a start.
		method, opt.MaxSweeps = reduce.IRKA, cmp.Or(r.maxSweeps, t.solver.maxSteps)
		opt.Solver.MaxSteps, opt.Solver.Progress = 0, nil
		opt.Sweep = func(sweep int, change float64) {
			t.progress.approach(fmt.Sprintf("sweep %d, change %.2e", sweep, change), result.Progress{Steps: sweep, Residual: change}, sweepGoal)
		}
	}
	stop := t.progress.computing("reducing")
	small, outcome := method(t.ctx, sys, opt)
	stop()
	if small == nil || !hasResult(outcome) {
		return outcome
	}
	reportReduction(t, r, small, outcome)

	// The model is written first, since its plot can take far longer.
	if err := t.out.write((&model.Model{A: small.A, E: small.System().E, B: small.B, C: small.C, D: small.D, Ts: t.in.sampleTime}).Variables()); err != nil {
		return err
	}
	var panels []chart.Panel
	if t.out.plot != "" {
		if panels, err = responsePanels(t, sys, small, opt, r.method != irka); err != nil {
			return err
		}
	}
	return t.out.finish(t.ctx, outcome, panels...)
}

func reportReduction(t *task, r reduction, small *reduce.Model, outcome error) {
	if r.method == irka {
		t.report.Text("status", statusOf(outcome))
		t.report.Line("reduction", "IRKA")
		t.report.Set("rank", small.Order)
		t.report.sweeps(small.Sweeps)
	} else {
		t.report.gramians(small.Hankel, t.solver.tolerance())
		t.report.Set("gramian_method", small.Hankel.P.Stats.Method)
		reportHankel(&t.report, small.Hankel)
		t.report.Line("reduction", "balanced truncation")
		t.report.Set("error_bound", small.ErrorBound)
		if !math.IsInf(small.ErrorBound, 1) {
			t.report.Line("error bound", "%.3e", small.ErrorBound)
		}
	}
	if outcome != nil {
		t.report.Set("status", statusOf(outcome))
	}
	t.report.Set("method", cmp.Or(r.method, truncation))
	t.report.Set("order", small.Order)
	t.report.Set("stable", small.Stable)
	t.report.Line("order", "%d, %s", small.Order, map[bool]string{true: "stable", false: "NOT stable"}[small.Stable])
	t.report.Notice(small.Notices...)
}

func responsePanels(t *task, sys mateq.System, small *reduce.Model, opt *reduce.Options, bounded bool) ([]chart.Panel, error) {
	defer t.progress.computing("sampling the frequency response")()
	w := small.Frequencies(plotFrequencies)
	full, err := reduce.FrequencyResponse(t.ctx, sys, w, opt)
	if err != nil {
		return nil, err
	}
	reduced, err := reduce.FrequencyResponse(t.ctx, small.System(), w, opt)
	if err != nil {
		return nil, err
	}
	distance := full.Distance(reduced)
	t.report.Set("sampled_error", slices.Max(distance))
	t.report.Line("error", "at most %.3e at the %d frequencies of the plot", slices.Max(distance), len(w))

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
	if bounded && !math.IsInf(small.ErrorBound, 1) {
		panels[1].Levels = []chart.Level{{Name: "error bound", Y: small.ErrorBound}}
	}
	return panels, nil
}
