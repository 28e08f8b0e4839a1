package cli

import (
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/reduce"
	"github.com/mateq/mateq/result"
)

func normCommand(t *task) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "norm MODEL [OTHER]",
		Short: "Compute the H2 and H∞ norms of a model, or of the difference of two",
		Long: `Compute the H2 and H∞ norms of the stable system E x′ = A x + B u, y = C x + D u,
and the frequency of its highest gain.

With OTHER, they are those of MODEL − OTHER: for a reduced model, its true errors.
The two may then share unstable poles, as after reduce --keep-unstable.`,
		Example: `  mateq norm model.mat
  mateq norm model.mat small.mat
  mateq norm heat-disc.mat --discrete --json`,
		Args: arguments("[MODEL]", "[OTHER]"),
		RunE: t.action(norms),
	}
	t.in.matrixFlags(cmd, modelvar.System)
	t.in.equationFlags(cmd, "B")
	t.solver.methodFlag(cmd)
	t.solver.iterationFlags(cmd)
	t.out.flags(cmd, "", "h2_norm, hinf_norm, hinf_frequency and their accuracies")
	return cmd
}

func norms(t *task) error {
	figures := []string{"h2_norm", "h2_accuracy", "hinf_norm", "hinf_accuracy", "hinf_frequency"}
	t.out.writes = figures
	sys, opt, err := readForReduction(t)
	if err != nil {
		return err
	}
	compute := func() (*reduce.Norms, error) { return reduce.Norm(t.ctx, sys, opt) }
	if len(t.in.args) > 1 {
		other, err := readOther(t, sys)
		if err != nil {
			return err
		}
		t.report.Line("less", "%s", describeSystem(other))
		compute = func() (*reduce.Norms, error) { return reduce.Distance(t.ctx, sys, other, opt) }
	}
	stop := t.progress.computing("computing the norms")
	n, outcome := compute()
	stop()
	if n == nil || !hasResult(outcome) {
		return outcome
	}
	reportNorms(&t.report, n, frequencyUnit(sys), t.solver.tolerance())
	var variables []matfile.Variable
	for i, value := range []float64{n.H2, n.H2Accuracy, n.HInf, n.HInfAccuracy, n.Frequency} {
		t.report.Set(figures[i], value)
		variables = append(variables, column(figures[i], value))
	}
	return t.out.deliver(t.ctx, outcome, variables)
}

// readOther reads the second model, which the flags for single matrices do not touch. Neither does
// --column, if the model has been reduced for that one input.
func readOther(t *task, first mateq.System) (mateq.System, error) {
	in := t.in
	in.args, in.sources, in.column = t.in.args[1:], map[string]*string{}, 0
	for name := range t.in.sources {
		in.sources[name] = new(string)
	}
	other, err := in.readSystem(modelvar.Feedthrough)
	if err != nil {
		return other, err
	}
	if in.sampleTime > 0 && t.in.sampleTime > 0 && in.sampleTime != t.in.sampleTime {
		return other, usagef("the two models have the sample times %g and %g; a difference needs the same", t.in.sampleTime, in.sampleTime)
	}
	_, wanted := first.B.Dims()
	if _, inputs := other.B.Dims(); inputs != wanted && t.in.column > 0 {
		in.column = t.in.column
		return in.readSystem(modelvar.Feedthrough)
	}
	return other, nil
}

func reportNorms(r *account, n *reduce.Norms, unit string, tol float64) {
	estimate := 0.0
	for _, pair := range [][2]float64{{n.H2Accuracy, n.H2}, {n.HInfAccuracy, n.HInf}} {
		if pair[0] > 0 {
			estimate = max(estimate, pair[0]/pair[1])
		}
	}
	r.Merge(work(n.Stats).With("status", n.Status).With("tolerance", tol).With("error_estimate", estimate))
	r.Line("status", "%s%s", n.Status, map[bool]string{true: " (a success: float64 allows no better)"}[n.Status == result.RoundingLimited])
	r.Line("H2 norm", "%.10e ± %.1e", n.H2, n.H2Accuracy)
	where := fmt.Sprintf("at %.10g %s", n.Frequency, unit)
	if math.IsInf(n.Frequency, 1) {
		where = "as the frequency tends to infinity"
	}
	r.Line("H∞ norm", "%.10e ± %.1e, %s", n.HInf, n.HInfAccuracy, where)
	r.Notice(n.Notices...)
}
