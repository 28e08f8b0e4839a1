package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/model"
)

func lyapunovCommand(t *task) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lyapunov [MODEL]",
		Short: "Solve a Lyapunov equation",
		Long: `Solve a Lyapunov equation. E defaults to the identity.

  A X Eᵀ + E X Aᵀ + B Bᵀ = 0
  Aᵀ X E + Eᵀ X A + Cᵀ C = 0    with --transpose
  A X Aᵀ − E X Eᵀ + B Bᵀ = 0    with --discrete

The result is Z, with X ≈ Z Zᵀ. With a Sigma the right-hand side is B Σ Bᵀ,
and X ≈ Z D Zᵀ. With a full right-hand side Y the result is X itself, and A
need not be stable.`,
		Example: `  mateq lyapunov model.mat -o z.mat
  mateq lyapunov model.mat --transpose --tol 1e-8 --plot history.png
  mateq lyapunov -A a.mtx -E mass.mtx -B data.mat:inputs -o z.npy --json
  mateq lyapunov model.mat --resume z.mat --tol 1e-12 -o z.mat`,
		Args: arguments("[MODEL]"),
		RunE: t.action(func(t *task) error { return solve(t, resultfile.Lyapunov) }),
	}
	t.in.matrixFlags(cmd, modelvar.Lyapunov)
	t.in.transposeFlag(cmd)
	t.in.equationFlags(cmd, "B (or of Cᵀ)")
	solveFlags(t, cmd, "Z (and D), or X")
	return cmd
}

func readLyapunov(in *inputs) (p problem, err error) {
	factor, role, side, continuous, discrete := "B", modelvar.Input, "B Σ Bᵀ", "A X Eᵀ + E X Aᵀ", "A X Aᵀ − E X Eᵀ"
	if in.transpose {
		factor, role, side, continuous, discrete = "C", modelvar.Output, "Cᵀ Σ C", "Aᵀ X E + Eᵀ X A", "Aᵀ X A − Eᵀ X E"
	}
	wanted, err := rightHandSide(in, slices.Concat(role, modelvar.Weight))
	if err != nil {
		return p, err
	}
	sigmaMayBeOfB := in.transpose && !in.given(modelvar.Weight...) && !in.given(modelvar.Input...)
	if sigmaMayBeOfB {
		wanted = append(wanted, modelvar.Input...)
	}
	m, err := in.readModel(wanted)
	if err != nil {
		return p, err
	}
	if sigmaMayBeOfB && m.B != nil && m.Sigma != nil {
		m.Sigma = nil
		in.report.Notice("the model's Sigma is taken to belong to B, and is left out; to use one with C, name it with --sigma")
	}
	eq, columns, err := lyapunovOf(in, m)
	p.states, _ = m.A.Dims()
	p.size = fmt.Sprint("n = ", p.states)
	switch k := int(in.column); {
	case m.Y != nil:
		side, eq.Y, eq.B, eq.C, err = "Y", m.Y, nil, nil, preferFull(in, columns > 0, factor)
	case columns == 0:
		err = in.missing(factor, ", or a full right-hand side with -Y"+in.fullSide())
	case m.Sigma == nil:
		side = strings.Replace(side, " Σ", "", 1)
	case k > 0 && err == nil:
		eq.Sigma = m.Sigma.Slice(k-1, k, k-1, k)
	default:
		eq.Sigma = m.Sigma
	}
	if m.Y == nil {
		p.size += ", " + in.column.describe(columns)
		p.zero = &mateq.Solution{Z: mat.NewDense(p.states, 1, nil)}
	}
	p.formula = formula(in, continuous, discrete, side, m.E, nil)
	p.solve, p.check = bind(mateq.Lyapunov, eq), eq.Verify
	return p, err
}

// lyapunovOf returns the equation whose right-hand side is made of B, or of Cᵀ, and
// the columns that this has in the model: none if it is absent.
func lyapunovOf(in *inputs, m *model.Model) (eq mateq.LyapunovEq, columns int, err error) {
	eq = mateq.LyapunovEq{A: m.A, E: m.E, Transpose: in.transpose, Discrete: in.discrete}
	if in.transpose {
		eq.C, columns, err = in.column.of(m.C, "C", byRow)
	} else {
		eq.B, columns, err = in.column.of(m.B, "B", byColumn)
	}
	return eq, columns, err
}
