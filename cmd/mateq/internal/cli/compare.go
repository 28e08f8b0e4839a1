package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/cmd/mateq/internal/chart"
	"github.com/mateq/mateq/cmd/mateq/internal/compare"
	"github.com/mateq/mateq/cmd/mateq/internal/report"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

func compareCommand(t *task) *cobra.Command {
	var ranks []int
	cmd := &cobra.Command{
		Use:   "compare MODEL",
		Short: "Compare low-rank methods against the exact solution",
		Long: `Compare approximations of rank r to the solution of A X + X Aᵀ + b bᵀ = 0, as in
the tables of Flagg and Gugercin (arXiv:1201.4779): the best possible, extended
Krylov, pseudo-H2-optimal shifts, and ADI with Penzl's shifts. Each figure is
‖X − Xᵣ‖₂ / ‖X‖₂, so the model must be small enough for a dense solve.

b is one column of B. With an E, A is E⁻¹A and b is E⁻¹b.`,
		Example: `  mateq compare CDplayer.mat --column 2 --ranks 4,10,20,40
  mateq compare rail_1357.mat --column 2 --ranks 2,6,14,20 --plot table.pdf`,
		Args: arguments("[MODEL]"),
		RunE: t.action(func(t *task) error { return compareMethods(t, ranks) }),
	}
	t.in.matrixFlags(cmd, modelvar.Dynamics, modelvar.Input)
	cmd.Flags().IntSliceVar(&ranks, "ranks", []int{2, 6, 14, 20}, "the `RANKS` to compare, with commas between them")
	t.in.columnFlag(cmd, "B (default 1)")
	t.out.flags(cmd, "the errors against the rank", "the table's columns")
	return cmd
}

var compared = []struct {
	key, title string
	cell       func(compare.Row) float64
}{
	{"best", "best", func(r compare.Row) float64 { return r.Best }},
	{"extended_krylov", "extended Krylov", func(r compare.Row) float64 { return r.ExtendedKrylov }},
	{"pseudo_h2", "pseudo-H2", func(r compare.Row) float64 { return r.PseudoH2 }},
	{"penzl", "Penzl ADI", func(r compare.Row) float64 { return r.Penzl }},
}

func compareMethods(t *task, ranks []int) error {
	t.report.expectSolve()
	if len(ranks) == 0 || slices.Min(ranks) < 1 {
		return usagef("--ranks takes whole numbers of at least 1, such as 2,6,14,20")
	}
	m, err := t.in.readModel(modelvar.Input)
	if err != nil {
		return err
	} else if m.B == nil {
		return t.in.missing("B", "")
	}
	states, columns := m.B.Dims()
	if t.in.column == 0 && columns > 1 {
		t.report.Notice(fmt.Sprintf("B has %d columns, and the first is used; --column chooses another", columns))
	}
	t.in.column = max(t.in.column, 1)
	b, _, err := t.in.column.of(m.B, "B", byColumn)
	if err != nil {
		return err
	}
	var e *sparse.CSR
	equation := "A X + X Aᵀ + b bᵀ = 0"
	if m.E != nil {
		e, equation = sparse.FromMatrix(m.E), equation+", with E⁻¹A for A and E⁻¹b for b"
	}
	stop := t.progress.computing("comparing")
	rows, notices, err := compare.Table(t.ctx, sparse.FromMatrix(m.A), e, mat.DenseCopyOf(b), ranks, t.limits.threads)
	stop()
	if err != nil {
		return err
	}

	t.report.Set("status", result.Converged)
	t.report.Text("equation", equation)
	t.report.Set("n", states)
	t.report.Line("size", "n = %d, %s", states, t.in.column.describe(columns))
	t.report.Line("error", "‖X − Xᵣ‖₂ / ‖X‖₂")
	t.report.Notice(notices...)
	reportComparison(&t.report, rows)
	variables, panel := comparisonColumns(rows)
	return t.out.deliver(t.ctx, nil, variables, panel)
}

func reportComparison(r *account, rows []compare.Row) {
	table := [][]string{{"rank"}}
	for _, method := range compared {
		table[0] = append(table[0], method.title)
	}
	var objects []report.Object
	for _, row := range rows {
		cells, object := []string{fmt.Sprint(row.Rank)}, report.Object{}.With("rank", row.Rank)
		for _, method := range compared {
			cells, object = append(cells, fmt.Sprintf("%.2e", method.cell(row))), object.With(method.key, method.cell(row))
		}
		table, objects = append(table, cells), append(objects, object.With("sweeps", row.Sweeps).With("converged", row.Converged))
	}
	r.Set("rows", objects)
	r.Body = report.Table(table)
}

// comparisonColumns returns the table by ascending rank, as variables and as curves.
func comparisonColumns(rows []compare.Row) ([]matfile.Variable, chart.Panel) {
	rows = slices.SortedFunc(slices.Values(rows), func(a, b compare.Row) int { return a.Rank - b.Rank })
	values := func(cell func(compare.Row) float64) (list []float64) {
		for _, row := range rows {
			list = append(list, cell(row))
		}
		return list
	}
	ranks := values(func(r compare.Row) float64 { return float64(r.Rank) })
	variables := []matfile.Variable{column("rank", ranks...)}
	panel := chart.Panel{Title: "Low-rank approximations of X", X: chart.Axis{Label: "rank", Whole: true}, Y: chart.Axis{Label: "relative error in the 2-norm", Log: true}}
	for _, method := range compared {
		errors := values(method.cell)
		variables = append(variables, column(method.key, errors...))
		panel.Series = append(panel.Series, chart.Series{Name: method.title, X: ranks, Y: errors, Style: chart.MarkedLine})
	}
	return variables, panel
}
