package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/chart"
	"github.com/mateq/mateq/cmd/mateq/internal/report"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/reduce"
)

func (s *session) hsvCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "hsv MODEL",
		Short: "Compute the Hankel singular values and the H2 norm",
		Long: `Compute the Hankel singular values and the H2 norm of the stable system

  E x′ = A x + B u,  y = C x + D u.

Values below the accuracy of the Gramians are marked; a smaller --tol gives more
that can be trusted.`,
		Example: `  mateq hsv model.mat
  mateq hsv model.mat --plot decay.pdf -o hsv.mat
  mateq hsv heat-disc.mat --discrete --json`,
		Args: arguments("[MODEL]"),
		RunE: s.action(s.hsv),
	}
	s.matrixFlags(cmd, "A", "E", "B", "C", "D")
	s.discreteFlag(cmd)
	s.columnFlag(cmd, "B")
	s.methodFlag(cmd)
	s.iterationFlags(cmd)
	s.plotFlag(cmd, "the decay of the values")
	s.outputFlag(cmd, "hsv")
	return cmd
}

// readForReduction reads the system and the options of hsv and reduce.
func (s *session) readForReduction() (mateq.System, *reduce.Options, error) {
	s.expectSolve()
	solver, err := s.solverOptions()
	if err != nil {
		return mateq.System{}, nil, err
	}
	sys, err := s.readSystem("D")
	if err != nil {
		return sys, nil, err
	}
	formula := "E x′ = A x + B u, y = C x"
	if s.discrete {
		formula = "E x(k+1) = A x(k) + B u(k), y = C x"
	}
	if sys.E == nil {
		formula = formula[len("E "):]
	}
	if sys.D != nil {
		formula += " + D u"
	}
	states, _ := sys.A.Dims()
	s.report.Set("equation", formula)
	s.report.Set("n", states)
	s.report.Line("system", "%s", formula)
	s.report.Line("size", "%s", describeSystem(sys))
	return sys, &reduce.Options{Solver: *solver}, nil
}

func (s *session) hsv() error {
	sys, opt, err := s.readForReduction()
	if err != nil {
		return err
	}
	stop := s.computing("solving for the Gramians")
	hankel, outcome := reduce.HankelValues(s.ctx, sys, opt)
	stop()
	if hankel == nil || !hasResult(outcome) {
		return outcome
	}
	s.reportSolutions(hankel.P, hankel.Q)
	s.reportHankel(hankel)
	s.report.Line("accuracy", "%.1e; %d of the %d values are above it", hankel.Accuracy, hankel.Reliable, len(hankel.Values))

	table := [][]string{{"k", "Hankel singular value", ""}}
	for k, value := range hankel.Values {
		if k < hankel.Reliable {
			table = append(table, []string{fmt.Sprint(k + 1), fmt.Sprintf("%.10e", value), ""})
		} else {
			table = append(table, []string{fmt.Sprint(k + 1), fmt.Sprintf("(%.1e)", value), "below the accuracy"})
		}
	}
	s.report.Body = report.Table(table)
	variables := []matfile.Variable{column("hsv", hankel.Values...)}
	if holdsSeveral(s.output) {
		variables = append(variables, column("hsv_accuracy", hankel.Accuracy), column("h2_norm", hankel.H2Norm))
	}
	return s.deliver(outcome, variables, hankelPanel(hankel))
}

func (s *session) reportHankel(hankel *reduce.Hankel) {
	s.report.Set("hsv", hankel.Values)
	s.report.Set("hsv_accuracy", hankel.Accuracy)
	s.report.Set("hsv_reliable", hankel.Reliable)
	s.report.Set("h2_norm", hankel.H2Norm)
	s.report.Line("H2 norm", "%.10e", hankel.H2Norm)
	s.report.Notice(hankel.Notices...)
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
