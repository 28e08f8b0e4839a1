package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/model"
)

func riccatiCommand(t *task) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "riccati [MODEL]",
		Short: "Solve a Riccati equation, for an optimal regulator or filter",
		Long: `Solve an algebraic Riccati equation. By default E = I, Q = Cᵀ C, R = I and N = 0.

  Aᵀ X E + Eᵀ X A − Kᵀ R K + Q = 0,  K = R⁻¹ (Bᵀ X E + Nᵀ)

or with --discrete

  Aᵀ X A − Eᵀ X E − Kᵀ S K + Q = 0,  K = S⁻¹ (Bᵀ X A + Nᵀ),  S = R + Bᵀ X B

The solution is the one that makes (A − B K, E) stable; A itself need not be.
The result is the gain K, and Z with X ≈ Z Zᵀ (or Z D Zᵀ if X is indefinite).
With a full Q it has X in place of Z. A Q with a row for each output stands for
Cᵀ Q C.

--filter solves the dual equation, with Aᵀ, Eᵀ, Cᵀ and Bᵀ in place of A, E, B
and C, and writes its gain as L = Kᵀ.`,
		Example: `  mateq riccati model.mat -o lqr.mat
  mateq riccati model.mat -Q q.mtx -R r.mtx --discrete -o lqr.mat
  mateq riccati model.mat --filter -o kalman.mat
  mateq riccati large.mat --gain-only -o k.npy`,
		Args: arguments("[MODEL]"),
		RunE: t.action(func(t *task) error { return solve(t, resultfile.Riccati) }),
	}
	t.in.matrixFlags(cmd, modelvar.Riccati)
	cmd.Flags().BoolVar(&t.in.discrete, "discrete", false, "take the equation in discrete time")
	t.in.filterFlag(cmd)
	cmd.Flags().BoolVar(&t.in.gainOnly, "gain-only", false, "write only the gain; the memory then does not grow with the steps")
	riccatiMethods := []string{auto, string(mateq.RADI), string(mateq.Dense)}
	choiceFlag(cmd, &t.solver.method, "method", listed(riccatiMethods), riccatiMethods...)
	cmd.Flags().Var(fileValue(&t.solver.shifts, "NAME|FILE"), "shifts", "auto or projection; or a file or list of shifts")
	offer(cmd, "shifts", cobra.ShellCompDirectiveDefault, auto, string(mateq.Projection))
	t.solver.tolFlag(cmd)
	t.solver.stepFlags(cmd)
	resultFlags(t, cmd, "K (or L), and Z (and D) or X")
	return cmd
}

// filterFlag adds the flag that takes the place of --transpose in a Riccati equation.
func (in *inputs) filterFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&in.transpose, "filter", false, "take the Riccati equation of the filter, with B and C exchanged")
}

func readRiccati(in *inputs) (p problem, err error) {
	m, err := in.readWeighted()
	if err != nil {
		return p, err
	}
	input, output, b, c := "B", "C", m.Model.B, m.Model.C
	if in.transpose {
		input, output, b, c = output, input, c, b
	}
	p.states, _ = m.Model.A.Dims()
	isFull := func() bool { return m.Q != nil && m.Q.RawMatrix().Rows == p.states }
	switch {
	case in.column > 0:
		return p, usagef("--column does not apply to a Riccati equation")
	case b == nil:
		return p, in.missing(input, "")
	case c == nil && m.Q == nil:
		return p, in.missing(output, ", or a full weight with -Q")
	case c == nil || !isFull():
	case in.given("Q") && in.given(output):
		in.report.Notice(flagFor(output) + " is ignored, because Q is given in full")
	case in.given(output):
		m.Q = nil
		in.report.Notice("the model's Q is left out, since " + flagFor(output) + " is given; to use it, name it with -Q")
	case !in.given("Q"):
		in.report.Notice("the model has Q as well as " + output + ", and Q is the weight; to use " + output + ", name it with its flag")
	}
	eq := mateq.RiccatiEq{A: m.Model.A, E: m.Model.E, B: m.Model.B, C: m.Model.C, Q: m.Q, R: m.R, N: m.N, Discrete: in.discrete, Filter: in.transpose, GainOnly: in.gainOnly}
	rows, cols := b.Dims()
	p.zero = &mateq.Solution{Gain: mat.NewDense(cols, rows, nil)}
	if p.size = fmt.Sprint("n = ", p.states, ", ", counted(cols, "input")); in.transpose {
		p.size = fmt.Sprint("n = ", p.states, ", ", counted(rows, "output"))
	}
	if isFull() {
		p.zero = nil
	} else if !in.gainOnly {
		p.zero.Z = mat.NewDense(p.states, 1, nil)
	}
	p.formula = riccatiFormula(in, m, isFull())
	p.solve, p.check = bind(mateq.Riccati, eq), eq.Verify
	return p, nil
}

// readWeighted reads a model with the weights of its Riccati equation.
func (in *inputs) readWeighted() (*model.Riccati, error) {
	source, err := in.source(modelvar.Riccati)
	if err != nil {
		return nil, err
	}
	defer in.progress.reading()()
	m, err := source.Riccati(in.transpose)
	if err != nil {
		return nil, err
	}
	return m, in.adopt(m.Model)
}

// riccatiFormula writes the equation with the matrices that the model has.
func riccatiFormula(in *inputs, m *model.Riccati, full bool) string {
	continuous, discrete, gain, side := "Aᵀ X E + Eᵀ X A − Kᵀ R K", "Aᵀ X A − Eᵀ X E − Kᵀ (R + Bᵀ X B) K", " R K", "Cᵀ Q C"
	if in.transpose {
		continuous, discrete, gain, side = "A X Eᵀ + E X Aᵀ − L R Lᵀ", "A X Aᵀ − E X Eᵀ − L (R + C X Cᵀ) Lᵀ", " R L", "B Q Bᵀ"
	}
	if m.R == nil {
		continuous, discrete = strings.Replace(continuous, gain, gain[2:], 1), strings.Replace(discrete, "(R", "(I", 1)
	}
	if full {
		side = "Q"
	} else if m.Q == nil {
		side = strings.Replace(side, " Q", "", 1)
	}
	text := formula(in, continuous, discrete, side, m.Model.E, nil)
	if m.N != nil {
		text += ", with the cross term N"
	}
	return text
}
