// Package resultfile stores a solution as named matrices. Beside the factors,
// which any program can use, come variables named mateq_… that let a solve go
// on. All are numeric, so every format and every reader can hold them.
package resultfile

import (
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
)

// Version is that of the files written. A release may add variables, or columns
// at the end of one, without raising it; it must read every earlier version.
const Version = 1

// Prefix starts the name of every variable but the factors.
const Prefix = "mateq_"

const (
	formatName      = Prefix + "format"
	equationName    = Prefix + "equation"
	statsName       = Prefix + "stats"
	statusName      = Prefix + "status"
	methodName      = Prefix + "method"
	fingerprintName = Prefix + "fingerprint"
	shiftsName      = Prefix + "shifts"
	rightShiftsName = Prefix + "right_shifts"
	historyName     = Prefix + "history"
	statePrefix     = Prefix + "state_"
)

// Kind is the command that solved an equation. Its numbers stand in files.
type Kind int

// The kinds of equation. The zero Kind is that of a file that does not say.
const (
	Lyapunov Kind = iota + 1
	Sylvester
	CrossGramian
	Riccati
)

// Kinds names the kinds, from Lyapunov on.
var Kinds = []string{"lyapunov", "sylvester", "cross-gramian", "riccati"}

func (k Kind) String() string { return Kinds[k-1] }

// Equation says which of a model's equations was solved.
type Equation struct {
	Kind                Kind
	Transpose, Discrete bool // A transposed Riccati equation is that of the filter.
	Column              int  // From 1; 0 is all of them.
}

// String returns the command that solves the equation, with its flags.
func (eq Equation) String() string {
	command := eq.Kind.String()
	if eq.Transpose && eq.Kind == Riccati {
		command += " --filter"
	} else if eq.Transpose {
		command += " --transpose"
	}
	if eq.Discrete {
		command += " --discrete"
	}
	if eq.Column > 0 {
		command += fmt.Sprint(" --column ", eq.Column)
	}
	return command
}

// Result is the content of a result file.
type Result struct {
	*result.Solution
	Equation Equation
	Tol      float64
}

// FactorNames are the variables of a solution itself, in the order of factorFields.
var FactorNames = []string{"Z", "D", "L", "R", "X"}

// Names returns the variables that a solution of this kind may have.
func (k Kind) Names() []string {
	if k == Riccati {
		return []string{"Z", "D", "X", "K", "L"}
	}
	return FactorNames
}

// gainName returns the variable that holds the gain of a Riccati equation.
func (eq Equation) gainName() string {
	if eq.Transpose {
		return "L"
	}
	return "K"
}

func factorFields(sol *result.Solution) []**mat.Dense {
	return []**mat.Dense{&sol.Z, &sol.D, &sol.L, &sol.R, &sol.X}
}

// Factors returns the matrices of the solution itself.
func (r Result) Factors() []matfile.Variable {
	var variables []matfile.Variable
	for i, field := range factorFields(r.Solution) {
		if *field != nil {
			variables = append(variables, matfile.Variable{Name: FactorNames[i], Matrix: *field})
		}
	}
	if r.Gain != nil {
		variables = append(variables, matfile.Variable{Name: r.Equation.gainName(), Matrix: r.Gain})
	}
	return variables
}

// Variables returns the factors, and all else that Read needs.
func (r Result) Variables() []matfile.Variable {
	variables := r.Factors()
	add := func(name string, m *mat.Dense) {
		if m != nil {
			variables = append(variables, matfile.Variable{Name: name, Matrix: m})
		}
	}
	eq, stats := r.Equation, r.Stats
	add(formatName, row(Version))
	add(equationName, row(float64(eq.Kind), number(eq.Transpose), number(eq.Discrete), float64(eq.Column)))
	// The time is left out, so that the same solve gives the same file.
	add(statsName, row(float64(r.Rank), r.Residual, r.Tol, float64(stats.Steps), float64(stats.Factorizations)))
	add(statusName, codes(string(r.Status)))
	add(methodName, codes(stats.Method))
	add(shiftsName, ShiftTable(stats.Shifts))
	add(rightShiftsName, ShiftTable(stats.RightShifts))
	add(historyName, table(stats.History, func(p result.Progress) []float64 {
		return []float64{float64(p.Steps), float64(p.Factorizations), p.Residual}
	}))
	if r.State != nil {
		add(fingerprintName, codes(r.State.Fingerprint))
		for _, key := range slices.Sorted(maps.Keys(r.State.Arrays)) {
			add(statePrefix+key, r.State.Arrays[key])
		}
	}
	return variables
}

// ShiftTable returns a row of real and imaginary part for each shift, or nil.
func ShiftTable(shifts []complex128) *mat.Dense {
	return table(shifts, func(σ complex128) []float64 { return []float64{real(σ), imag(σ)} })
}

func table[T any](items []T, cells func(T) []float64) *mat.Dense {
	var values []float64
	for _, item := range items {
		values = append(values, cells(item)...)
	}
	if values == nil {
		return nil
	}
	return mat.NewDense(len(items), len(values)/len(items), values)
}

func row(values ...float64) *mat.Dense {
	if len(values) == 0 {
		return nil
	}
	return mat.NewDense(1, len(values), values)
}

// codes returns text as a row of character codes.
func codes(text string) *mat.Dense {
	values := make([]float64, len(text))
	for i := range values {
		values[i] = float64(text[i])
	}
	return row(values...)
}

func number(flag bool) float64 {
	if flag {
		return 1
	}
	return 0
}
