package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq/cmd/mateq/internal/chart"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
	"github.com/mateq/mateq/result"
)

const (
	truncation = "bt"
	irka       = "irka"

	// sweepGoal is about the change at which IRKA stops; it only scales the bar.
	sweepGoal = 1e-8
)

// reduction holds the flags of reduce.
type reduction struct {
	method    string
	order     int
	maxError  float64
	maxSweeps int

	keepUnstable, bases bool
	match               string
	band                band
}

func reduceCommand(t *task) *cobra.Command {
	var r reduction
	cmd := &cobra.Command{
		Use:   "reduce MODEL (--order R | --max-error E)",
		Short: "Reduce a model by balanced truncation or IRKA",
		Long: `Reduce the system E x′ = A x + B u, y = C x + D u to a few states.

Balanced truncation (bt) keeps stability, and bounds the error of the response
at every frequency. IRKA seeks the least error in the H2 norm. The reduced model
is written as A, B, C and D, and is itself a MODEL. With --discrete it keeps
the sample time Ts.

The system must be stable, unless --keep-unstable is given: then the poles on or
beyond the edge of stability are kept exactly, and the rest is reduced.`,
		Example: `  mateq reduce model.mat --method bt --order 20 -o small.mat
  mateq reduce model.mat --max-error 1e-6 -o small.mat --plot response.png
  mateq reduce plant.mat --order 12 --keep-unstable --match dc --bases -o small.mat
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
	keepUnstableFlag(cmd, &r.keepUnstable, "keep the poles that are not stable, and reduce the rest; --order counts them")
	choiceFlag(cmd, &r.match, "match", "dc makes the steady-state gain exact (bt only)", "dc")
	flags.BoolVar(&r.bases, "bases", false, "also write V and W, with Wᵀ E V = I and x ≈ V xr")
	flags.Var(value[band]{&r.band, "LO,HI", parseBand}, "frequencies", "sample the error, and draw the plot, over this range")
	t.in.equationFlags(cmd, "B")
	choiceFlag(cmd, &t.solver.method, "gramians", "method for the Gramians: "+listed(methods), methods...)
	t.solver.iterationFlags(cmd)
	t.out.flags(cmd, "a Bode plot of both models, their error and its bound", "A, B, C and D")
	return cmd
}

func (r reduction) validate() error {
	switch {
	case r.method == irka && (r.order == 0 || r.maxError > 0):
		return usagef("IRKA needs --order; only --method bt has an error bound for --max-error")
	case r.method == irka && r.match != "":
		return usagef("--match dc needs --method bt; IRKA chooses its own points to match")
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
	if r.bases {
		t.out.writes = append(t.out.writes, "V", "W")
	}
	if t.in.discrete && r.band[0] >= math.Pi {
		return usagef("--frequencies starts at %g, but in discrete time they are in radians per sample, and end at π", r.band[0])
	}
	sys, opt, err := readForReduction(t)
	if err != nil {
		return err
	}
	opt.Order, opt.MaxError, opt.MaxSweeps = r.order, r.maxError, r.maxSweeps
	opt.KeepUnstable, opt.MatchDC, opt.Bases = r.keepUnstable, r.match != "", r.bases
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
	variables := (&model.Model{A: small.A, E: small.System().E, B: small.B, C: small.C, D: small.D, Ts: t.in.sampleTime}).Variables()
	if r.bases {
		variables = append(variables, matfile.Variable{Name: "V", Matrix: small.V}, matfile.Variable{Name: "W", Matrix: small.W})
	}
	if err := t.out.write(variables); err != nil {
		return err
	}
	var panels []chart.Panel
	if t.out.plot != "" || r.band != (band{}) {
		if panels, err = compareResponses(t, sys, small, *opt, r); err != nil {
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
		t.report.Line("reduction", "balanced truncation%s", map[bool]string{true: ", with the exact steady-state gain"}[r.match != ""])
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
	if kept := len(small.UnstablePoles); kept > 0 {
		t.report.Line("order", "%d, with %s kept", small.Order, counted(kept, "unstable pole"))
	} else {
		t.report.Line("order", "%d, %s", small.Order, map[bool]string{true: "stable", false: "NOT stable"}[small.Stable])
	}
	if r.keepUnstable {
		reportUnstable(&t.report, small.UnstablePoles)
	}
	t.report.Notice(small.Notices...)
}
