// Package modelvar names the variables that make a model, grouped by their role.
// It is the part of package model that the command line shares: a command asks
// for roles, so a new kind of model adds its variables here and in model alone.
package modelvar

import (
	"cmp"
	"slices"
)

// Leading is the variable that every model of first order has, and Mass the one that stands in
// for it in a model of second order. Its place in a file is the model's.
const Leading, Mass = "A", "M"

// Damping is the D of M q″ + D q′ + K q = B u. It is read whenever Mass is.
const Damping = "D"

// SampleTime is the scalar that gives the step of a model in discrete time.
const SampleTime = "Ts"

// The roles in E x′ = A x + B u, y = C x + D u, and in its Lyapunov equations.
var (
	Dynamics    = []string{"A", "E", "M", "K"}
	Input       = []string{"B"}
	Output      = []string{"C", "Cv"}
	Feedthrough = []string{"D"}
	Full        = []string{"Y"}     // A right-hand side that is not factored.
	Weight      = []string{"Sigma"} // The Σ of B Σ Bᵀ.
)

// Costs are the weights of a Riccati equation.
var Costs = []string{"Q", "R", "N"}

// The roles in A X F + E X B + U Vᵀ = 0.
var (
	Coefficients = []string{"A", "B", "E", "F"}
	Factors      = []string{"U", "V"}
)

// The wholes that the roles make up.
var (
	System    = slices.Concat(Dynamics, Input, Output, Feedthrough)
	Reduced   = []string{"A", "B", "C", "D"} // It has an E only if its response grows with the frequency.
	Lyapunov  = slices.Concat(Dynamics, Input, Output, Full, Weight)
	Model     = slices.Concat(System, Full, Weight)
	Sylvester = slices.Concat(Coefficients, Factors, Full)
	Riccati   = slices.Concat(Dynamics, Input, Output, Costs)
	All       = Union(Model, Sylvester, Costs)
)

// Union returns each of the names once: the letters in order, then the words.
func Union(roles ...[]string) []string {
	names := slices.Concat(roles...)
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	return slices.Compact(names)
}
