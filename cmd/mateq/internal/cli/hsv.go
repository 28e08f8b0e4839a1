package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/chart"
	"github.com/mateq/mateq/cmd/mateq/internal/report"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/reduce"
)

func hsvCommand(t *task) *cobra.Command {
	var keepUnstable bool
	cmd := &cobra.Command{
		Use:   "hsv MODEL",
		Short: "Compute the Hankel singular values and the H2 norm",
		Long: `Compute the Hankel singular values and the H2 norm of the stable system

  E x′ = A x + B u,  y = C x + D u.

Values that do not stand out of their errors are marked; a smaller --tol gives
more that can be trusted. With --keep-unstable the system need not be stable,
and the figures are those of its stable part.`,
		Example: `  mateq hsv model.mat
  mateq hsv model.mat --plot decay.pdf -o hsv.mat
  mateq hsv heat-disc.mat --discrete --json`,
		Args: arguments("[MODEL]"),
		RunE: t.action(func(t *task) error { return hsv(t, keepUnstable) }),
	}
	t.in.matrixFlags(cmd, modelvar.System)
	t.in.equationFlags(cmd, "B")
	keepUnstableFlag(cmd, &keepUnstable, "split off the poles that are not stable, and take the rest")
	t.solver.methodFlag(cmd)
	t.solver.iterationFlags(cmd)
	t.out.flags(cmd, "the decay of the values", "hsv")
	return cmd
}

const keepUnstableName = "keep-unstable"

func keepUnstableFlag(cmd *cobra.Command, target *bool, usage string) {
	cmd.Flags().BoolVar(target, keepUnstableName, false, usage)
}

// reportUnstable lists the poles that --keep-unstable has split off.
func reportUnstable(r *account, poles []complex128) {
	const mostShown = 8
	pairs, shown := [][2]float64{}, []string{}
	for _, λ := range poles {
		pairs = append(pairs, [2]float64{real(λ), imag(λ)})
		if imag(λ) == 0 {
			shown = append(shown, fmt.Sprintf("%.6g", real(λ)))
		} else if imag(λ) > 0 {
			shown = append(shown, fmt.Sprintf("%.6g ± %.6gi", real(λ), imag(λ)))
		}
	}
	if len(shown) > mostShown {
		shown = append(shown[:mostShown], fmt.Sprintf("… (%d in all)", len(poles)))
	}
	r.Set("unstable_poles", pairs)
	r.Line("unstable poles", "%s", cmp.Or(strings.Join(shown, ", "), "none"))
}

// readForReduction reads the system and the options of hsv, reduce and norm.
func readForReduction(t *task) (mateq.System, *reduce.Options, error) {
	t.report.expectSolve()
	solver, err := t.solver.options(t.limits, &t.progress)
	if err != nil {
		return mateq.System{}, nil, err
	}
	sys, err := t.in.readSystem(modelvar.Feedthrough)
	if err != nil {
		return sys, nil, err
	}
	formula := "E x′ = A x + B u, y = C x"
	if t.in.discrete {
		formula = "E x(k+1) = A x(k) + B u(k), y = C x"
	}
	if sys.E == nil {
		formula = formula[len("E "):]
	}
	if sys.D != nil {
		formula += " + D u"
	}
	states, _ := sys.A.Dims()
	t.report.Set("equation", formula)
	t.report.Set("n", states)
	t.report.Line("system", "%s", formula)
	t.report.Line("size", "%s", describeSystem(sys))
	return sys, &reduce.Options{Solver: *solver}, nil
}

func hsv(t *task, keepUnstable bool) error {
	sys, opt, err := readForReduction(t)
	if err != nil {
		return err
	}
	opt.KeepUnstable = keepUnstable
	stop := t.progress.computing("solving for the Gramians")
	hankel, outcome := reduce.HankelValues(t.ctx, sys, opt)
	stop()
	if hankel == nil || !hasResult(outcome) {
		return outcome
	}
	t.report.gramians(hankel, t.solver.tolerance())
	reportHankel(&t.report, hankel)
	if keepUnstable {
		reportUnstable(&t.report, hankel.UnstablePoles)
	}
	t.report.Line("accuracy", "%.1e; %d of the %d values stand out of their errors", hankel.Accuracy, hankel.Reliable, len(hankel.Values))

	table := [][]string{{"k", "Hankel singular value", ""}}
	for k, value := range hankel.Values {
		row := []string{fmt.Sprint(k + 1), fmt.Sprintf("%.10e", value), ""}
		if k >= hankel.Reliable {
			row[1], row[2] = fmt.Sprintf("(%.1e)", value), "below the accuracy"
		}
		table = append(table, row)
	}
	t.report.Body = report.Table(table)
	variables := []matfile.Variable{column("hsv", hankel.Values...)}
	if holdsSeveral(t.out.path) {
		variables = append(variables, column("hsv_accuracy", hankel.Accuracy), column("h2_norm", hankel.H2Norm), column("h2_accuracy", hankel.H2Accuracy))
	}
	return t.out.deliver(t.ctx, outcome, variables, hankelPanel(hankel))
}

func reportHankel(r *account, hankel *reduce.Hankel) {
	r.Set("hsv", hankel.Values)
	r.Set("hsv_accuracy", hankel.Accuracy)
	r.Set("hsv_reliable", hankel.Reliable)
	r.Set("h2_norm", hankel.H2Norm)
	r.Set("h2_accuracy", hankel.H2Accuracy)
	r.Line("H2 norm", "%.10e ± %.1e", hankel.H2Norm, hankel.H2Accuracy)
	r.Notice(hankel.Notices...)
}

func hankelPanel(hankel *reduce.Hankel) chart.Panel {
	// Values this far below the accuracy are noise, and would squeeze the others.
	const noise = 1e-6
	series := []chart.Series{{Name: "reliable", Style: chart.Marks}, {Name: "below the accuracy", Style: chart.Marks}}
	for k, value := range hankel.Values {
		part := &series[0]
		if k >= hankel.Reliable {
			part = &series[1]
		}
		if value >= noise*hankel.Accuracy {
			part.X, part.Y = append(part.X, float64(k+1)), append(part.Y, value)
		}
	}
	return chart.Panel{
		Title:  "Hankel singular values",
		X:      chart.Axis{Label: "index", Whole: true},
		Y:      chart.Axis{Label: "Hankel singular value", Log: true},
		Series: series,
		Levels: []chart.Level{{Name: "accuracy of the Gramians", Y: hankel.Accuracy}},
	}
}
