package cli

import (
	"context"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/internal/modelvar"
)

// problem is an equation with its matrices, ready to be solved or checked.
type problem struct {
	formula string
	size    string // Such as "n = 120, 2 columns".
	states  int
	zero    *mateq.Solution // The factors of X = 0, or nil if the solution is a full X.
	solve   solver
	check   func(context.Context, *mateq.Solution, *mateq.Options) (*mateq.Solution, error)
}

type solver func(context.Context, *mateq.Options) (*mateq.Solution, error)

func bind[E any](solve func(context.Context, E, *mateq.Options) (*mateq.Solution, error), eq E) solver {
	return func(ctx context.Context, opt *mateq.Options) (*mateq.Solution, error) { return solve(ctx, eq, opt) }
}

var problemReaders = map[resultfile.Kind]func(*inputs) (problem, error){
	resultfile.Lyapunov:     readLyapunov,
	resultfile.Sylvester:    readSylvester,
	resultfile.CrossGramian: readCrossGramian,
	resultfile.Riccati:      readRiccati,
}

func readProblem(in *inputs, kind resultfile.Kind) (problem, error) {
	p, err := problemReaders[kind](in)
	in.report.Text("equation", p.formula)
	in.report.Line("size", "%s", p.size)
	in.report.Set("n", p.states)
	return p, err
}

// formula writes an equation in continuous or discrete time, without an E or F that is nil.
func formula(in *inputs, continuous, discrete, side string, e, f mat.Matrix) string {
	terms := map[bool]string{false: continuous, true: discrete}[in.discrete]
	for name, m := range map[string]mat.Matrix{" E": e, " F": f} {
		if m == nil {
			terms = strings.NewReplacer(name+"ᵀ", "", name, "").Replace(terms)
		}
	}
	return terms + " + " + side + " = 0"
}

// zeroFactors returns L Rᵀ = 0 for an X of the given size.
func zeroFactors(rows, cols int) *mateq.Solution {
	return &mateq.Solution{L: mat.NewDense(rows, 1, nil), R: mat.NewDense(cols, 1, nil)}
}

// rightHandSide returns the matrices to read for a right-hand side that is either
// a full Y or made of the given factors. A flag for one form rules out the other.
func rightHandSide(in *inputs, factors []string) ([]string, error) {
	for _, name := range factors {
		if in.given(name) && in.given(modelvar.Full...) {
			return nil, usagef("%s and -Y each give the right-hand side; leave one out", flagFor(name))
		} else if in.given(name) {
			return factors, nil
		}
	}
	if in.given(modelvar.Full...) {
		return modelvar.Full, nil
	}
	if in.factored {
		return factors, nil
	}
	return slices.Concat(factors, modelvar.Full), nil
}

// preferFull is called when the right-hand side is Y.
func preferFull(in *inputs, hasFactors bool, factors string) error {
	if hasFactors {
		in.report.Notice("the model has Y as well as " + factors + ", and Y is the right-hand side; to use " + factors + ", name it with its flag")
	}
	if in.column > 0 {
		return usagef("--column needs a factored right-hand side, and this one is the full Y")
	}
	return nil
}
