// Package equation holds the one form in which the solvers see an equation, and
// measures residuals. It reads nothing but the equation and a solution's
// matrices, so its figures are a check on the solvers' own.
package equation

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

// Equation is
//
//	A X F + E X B + U Σ Vᵀ = 0.
//
// Its two sides are alike: side 0 is the pencil (A, E) with U, and side 1 the
// pencil (Bᵀ, Fᵀ) with V.
type Equation struct {
	Pencils [2]operator.Pencil
	Factors [2]*mat.Dense
	Sigma   *mat.Dense // Symmetric; nil is the identity.
	Y       *mat.Dense // If set, it stands for U Σ Vᵀ.

	// Scale, unless it is 0, stands for the norm of the right-hand side.
	Scale float64

	// Lyapunov says that the sides are the same, so that X is Z D Zᵀ and not L Rᵀ.
	Lyapunov bool
}

// Lyapunov returns the equation A X Eᵀ + E X Aᵀ + B Σ Bᵀ = 0.
func Lyapunov(p operator.Pencil, b, sigma *mat.Dense) Equation {
	return Equation{Pencils: [2]operator.Pencil{p, p}, Factors: [2]*mat.Dense{b, b}, Sigma: sigma, Lyapunov: true}
}

// Sylvester returns the equation of the pencils left = (A, E) and right = (B, F).
func Sylvester(left, right operator.Pencil, u, v *mat.Dense) Equation {
	if right != nil {
		right = operator.Transpose(right)
	}
	return Equation{Pencils: [2]operator.Pencil{left, right}, Factors: [2]*mat.Dense{u, v}}
}

// Sides returns the number of sides that differ.
func (eq Equation) Sides() int {
	if eq.Lyapunov {
		return 1
	}
	return 2
}

// Checked returns an equation that a caller has put together, with an exactly
// symmetric Σ, or says what is wrong with it.
func (eq Equation) Checked() (Equation, error) {
	names, width := []string{"U", "V"}, dense.Width(eq.Factors[0])
	if eq.Lyapunov {
		names = []string{"B"}
	}
	for i, name := range names {
		if eq.Pencils[i] == nil {
			return eq, fault.Errorf(fault.ErrInput, "the pencil that goes with %s is missing", name)
		}
		if err := operand.CheckBlock(name, eq.Factors[i], eq.Pencils[i].Dim(), width); err != nil {
			return eq, err
		}
	}
	if eq.Sigma == nil {
		return eq, nil
	}
	if err := operand.CheckBlock("Σ", eq.Sigma, width, width); err != nil {
		return eq, err
	}
	sigma, _ := operand.Required("Σ", eq.Sigma)
	sigma, err := sigma.Symmetrized()
	eq.Sigma = sigma.Block()
	return eq, err
}

// RightSide returns U Σ Vᵀ in factors.
func (eq Equation) RightSide() Product { return Product{eq.Factors, eq.Sigma} }

// RightSideNorm returns ‖U Σ Vᵀ‖₂ or ‖Y‖₂.
func (eq Equation) RightSideNorm(pool *parallel.Pool) float64 {
	if eq.Scale != 0 {
		return eq.Scale
	}
	if eq.Y != nil {
		return norm.Dense(eq.Y)
	}
	if u := eq.Factors[0]; eq.Lyapunov && eq.Sigma == nil && dense.Width(u) <= u.RawMatrix().Rows {
		return norm.Dense(kernel.Product(pool, u, true, u, false)) // No terms cancel.
	}
	return eq.RightSide().Norm(pool)
}
