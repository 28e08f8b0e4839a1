package mateq

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/result"
)

// Solution is the solution of an equation, with its residual and statistics.
type Solution = result.Solution

// LyapunovEq is one of the equations
//
//	A X Eᵀ + E X Aᵀ + B Σ Bᵀ = 0
//	Aᵀ X E + Eᵀ X A + Cᵀ Σ C = 0    (Transpose)
//	A X Aᵀ − E X Eᵀ + B Σ Bᵀ = 0    (Discrete)
//	Aᵀ X A − Eᵀ X E + Cᵀ Σ C = 0    (Transpose and Discrete)
//
// Of B and C, only the one in the equation is read.
//
// E may be singular if A + σE is not for some σ. With Pₗ and Pᵣ the spectral projectors on
// the finite eigenvalues, Pₗ B then takes the place of B, and X = Pᵣ X Pᵣᵀ. For the
// transposed equations, C Pᵣ takes that of C, and X = Pₗᵀ X Pₗ.
type LyapunovEq struct {
	A     mat.Matrix // n×n.
	E     mat.Matrix // n×n; nil is the identity.
	B     mat.Matrix // n×k.
	C     mat.Matrix // k×n.
	Sigma mat.Matrix // k×k, symmetric and maybe indefinite; nil is the identity.

	// Y is a full n×n right-hand side, given in place of B or C and Sigma.
	Y mat.Matrix

	Transpose, Discrete bool
}

// SylvesterEq is one of the equations
//
//	A X F + E X B + U Vᵀ = 0
//	A X B − E X F + U Vᵀ = 0    (Discrete)
type SylvesterEq struct {
	A mat.Matrix // n×n.
	B mat.Matrix // m×m.
	E mat.Matrix // n×n and nonsingular; nil is the identity.
	F mat.Matrix // m×m and nonsingular; nil is the identity.
	U mat.Matrix // n×k.
	V mat.Matrix // m×k.

	// Y is a full n×m right-hand side, given in place of U and V.
	Y mat.Matrix

	Discrete bool
}

// System is the linear time-invariant system
//
//	E x′ = A x + B u,  y = C x + D u,
//
// where x′ is the derivative of the state, or the next state if Discrete is set.
type System struct {
	A mat.Matrix // n×n.
	E mat.Matrix // n×n; nil is the identity. It may be singular, as in a LyapunovEq.
	B mat.Matrix // n×inputs.
	C mat.Matrix // outputs×n.
	D mat.Matrix // outputs×inputs; nil is zero. No Gramian depends on it.

	Discrete bool
}
