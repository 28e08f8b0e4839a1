package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
)

func (s *session) lyapunovCommand() *cobra.Command {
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
		RunE: s.action(func() error { return s.solve(resultfile.Lyapunov) }),
	}
	s.matrixFlags(cmd, "A", "E", "B", "C", "Y", "Sigma")
	s.transposeFlag(cmd)
	s.discreteFlag(cmd)
	s.columnFlag(cmd, "B (or of Cᵀ)")
	s.solveFlags(cmd, "Z (and D), or X")
	return cmd
}

func (s *session) readLyapunov() (p problem, err error) {
	factor := "B"
	if s.transpose {
		factor = "C"
	}
	wanted, err := s.rightHandSide(factor, "Sigma")
	if err != nil {
		return p, err
	}
	sigmaMayBeOfB := s.transpose && !s.given("Sigma") && !s.given("B")
	if sigmaMayBeOfB {
		wanted = append(wanted, "B")
	}
	m, err := s.readModel(append(wanted, "A", "E")...)
	if err != nil {
		return p, err
	}
	if sigmaMayBeOfB && m.B != nil && m.Sigma != nil {
		m.Sigma = nil
		s.report.Notice("the model's Sigma is taken to belong to B, and is left out; to use one with C, name it with --sigma")
	}
	eq := mateq.LyapunovEq{A: m.A, E: m.E, Transpose: s.transpose, Discrete: s.discrete}
	p.states, _ = m.A.Dims()
	p.size = fmt.Sprint("n = ", p.states)
	side := "Y"
	if m.Y != nil {
		eq.Y, err = m.Y, s.preferFull(s.transpose && m.C != nil || !s.transpose && m.B != nil, factor)
	} else {
		var columns int
		switch {
		case s.transpose && m.C != nil:
			side, columns = "Cᵀ Σ C", m.C.RawMatrix().Rows
			eq.C, err = s.pickRow(m.C)
		case !s.transpose && m.B != nil:
			side, columns = "B Σ Bᵀ", m.B.RawMatrix().Cols
			eq.B, err = s.pickColumn(m.B, "B")
		default:
			err = s.missing(factor, ", or a full right-hand side with -Y")
		}
		if k := s.column; m.Sigma == nil {
			side = strings.Replace(side, " Σ", "", 1)
		} else if eq.Sigma = m.Sigma; k > 0 && err == nil {
			eq.Sigma = m.Sigma.Slice(k-1, k, k-1, k)
		}
		p.size += ", " + s.describeColumns(columns)
		p.zero = func() *mateq.Solution { return &mateq.Solution{Z: mat.NewDense(p.states, 1, nil)} }
	}
	p.formula = lyapunovFormula(eq, side)
	p.check = eq.Check
	p.solve = func(ctx context.Context, opt *mateq.Options) (*mateq.Solution, error) {
		return mateq.Lyapunov(ctx, eq, opt)
	}
	return p, err
}

func lyapunovFormula(eq mateq.LyapunovEq, side string) string {
	formula := map[[2]bool]string{
		{false, false}: "A X Eᵀ + E X Aᵀ", {true, false}: "Aᵀ X E + Eᵀ X A",
		{false, true}: "A X Aᵀ − E X Eᵀ", {true, true}: "Aᵀ X A − Eᵀ X E",
	}[[2]bool{eq.Transpose, eq.Discrete}]
	if eq.E == nil {
		formula = without(formula, "E")
	}
	return formula + " + " + side + " = 0"
}

// without drops a matrix that is the identity from a formula.
func without(formula, name string) string {
	return strings.NewReplacer(" "+name+"ᵀ", "", " "+name, "").Replace(formula)
}

// rightHandSide returns the matrices to read for a right-hand side that is either
// a full Y or made of the given factors. A flag for one form rules out the other.
func (s *session) rightHandSide(factors ...string) ([]string, error) {
	for _, name := range factors {
		if s.given(name) && s.given("Y") {
			return nil, usagef("%s and -Y each give the right-hand side; leave one out", flagFor(name))
		} else if s.given(name) {
			return factors, nil
		}
	}
	if s.given("Y") {
		return []string{"Y"}, nil
	}
	if s.factored {
		return factors, nil
	}
	return append(factors, "Y"), nil
}

// preferFull is called when the right-hand side is Y.
func (s *session) preferFull(hasFactors bool, factors string) error {
	if hasFactors {
		s.report.Notice("the model has Y as well as " + factors + ", and Y is the right-hand side; to use " + factors + ", name it with its flag")
	}
	if s.column > 0 {
		return usagef("--column needs a factored right-hand side, and this one is the full Y")
	}
	return nil
}

func (s *session) describeColumns(columns int) string {
	if s.column > 0 {
		return fmt.Sprintf("column %d of %d", s.column, columns)
	}
	return counted(columns, "column")
}
