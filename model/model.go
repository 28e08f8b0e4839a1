// Package model loads and generates the matrices of linear systems
//
//	E x′ = A x + B u,  y = C x + D u
//
// and of Sylvester equations. Whatever is loaded has finite entries and sizes
// that fit; anything else gives a fault.ErrInput. A model that is too large for the
// memory gives a fault.ErrMemory.
package model

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/matfile"
)

// Model is a system with n states, m inputs and p outputs. Every matrix but A
// is nil where the model has none.
type Model struct {
	A, E mat.Matrix // n×n; each a *sparse.CSR or a *mat.Dense. A nil E is the identity.
	B    *mat.Dense // n×m
	C    *mat.Dense // p×n
	D    *mat.Dense // p×m

	Y     *mat.Dense // n×n; a full right-hand side for the Lyapunov equation.
	Sigma *mat.Dense // m×m, or p×p for the transposed equation; the Σ of B Σ Bᵀ.

	Discrete bool // The model was generated in discrete time. Files do not record this.
	// Ts is the sample time that a file gives as a scalar of that name, or else 0.
	// As in MATLAB, any other value suggests discrete time, and −1 leaves the step open.
	Ts float64

	Notices []string // What was read otherwise than it was stored.
	Paths   []string // The files that were read.

	// SecondOrder is the system that A, E, B and C stand for, if it is one.
	SecondOrder *SecondOrder
}

// Sylvester holds the matrices of A X F + E X B + U Vᵀ = 0 for an n×m unknown.
// Every matrix but A and B is nil where there is none.
type Sylvester struct {
	A, E mat.Matrix // n×n
	B, F mat.Matrix // m×m
	U, V *mat.Dense // n×k and m×k
	Y    *mat.Dense // n×m; stands in for U Vᵀ.

	Notices []string // What was read otherwise than it was stored.
	Paths   []string // The files that were read.
}

// Load reads a model from a file or a folder, as Source.Model does.
func Load(path string) (*Model, error) { return Source{Path: path}.Model() }

// Variables returns the matrices that the model has, and any Ts, ready for matfile.Write.
// Those of a second-order system are its own, with the damping as E if there is a feedthrough.
func (m *Model) Variables() []matfile.Variable {
	var variables []matfile.Variable
	add := func(name string, matrix mat.Matrix) {
		if matrix != nil && matrix != (*mat.Dense)(nil) {
			variables = append(variables, matfile.Variable{Name: name, Matrix: matrix})
		}
	}
	if s := m.SecondOrder; s != nil {
		add("M", s.M)
		add(map[bool]string{true: "D", false: "E"}[m.D == nil], s.D)
		add("K", s.K)
		add("B", s.B)
		add("C", s.C)
		add("Cv", s.Cv)
	} else {
		add("A", m.A)
		add("E", m.E)
		add("B", m.B)
		add("C", m.C)
	}
	add("D", m.D)
	add("Y", m.Y)
	add("Sigma", m.Sigma)
	if m.Ts != 0 {
		add(modelvar.SampleTime, mat.NewDense(1, 1, []float64{m.Ts}))
	}
	return variables
}
