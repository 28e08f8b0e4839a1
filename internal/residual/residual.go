// Package residual recomputes ‖left side‖₂ / ‖right-hand side‖₂ for a solution
// in any form. It reads nothing but the equation and the solution's matrices,
// so it can serve as a check on the solvers' own estimates.
package residual

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/result"
)

// Equation is A X F + E X B + U Σ Vᵀ = 0, or A X B − E X F + U Σ Vᵀ = 0 if it is
// discrete. A nil E, F or Sigma is the identity, and a Y stands in for U Σ Vᵀ.
// The sizes must fit.
type Equation struct {
	A, B, E, F  mat.Matrix
	U, Sigma, V mat.Matrix
	Y           mat.Matrix
	Discrete    bool
}

// Lyapunov returns the equation A X Eᵀ + E X Aᵀ + B Σ Bᵀ = 0. Any of e, b and
// sigma may be nil; set Y or Discrete on the result for the other forms.
func Lyapunov(a, e, b, sigma mat.Matrix) Equation {
	a, e, b = operand.From(a), operand.From(e), operand.From(b)
	return Equation{A: a, B: a.T(), E: e, F: operand.T(e), U: b, Sigma: sigma, V: b}
}

// Of returns the relative residual of sol, or the absolute one if the
// right-hand side is zero.
func (eq Equation) Of(pool *parallel.Pool, sol *result.Solution) float64 {
	eq = eq.operands()
	var norm float64
	if sol.X == nil && eq.Y == nil {
		norm = dense.Norm2(eq.core(pool, sol))
	} else {
		norm = dense.Norm2(eq.LeftSide(pool, sol))
	}
	return norm / eq.scale(pool)
}

// Rounding returns ε (‖A‖ ‖F‖ + ‖E‖ ‖B‖) ‖X‖ over the norm of the right-hand
// side, or the discrete counterpart: the residual that one rounding error in
// each term can cause.
func (eq Equation) Rounding(pool *parallel.Pool, sol *result.Solution) float64 {
	const ε = 0x1p-52
	eq = eq.operands()
	norm := operand.Norm2
	first, second, _ := eq.rightFactors()
	var size float64
	if sol.X != nil {
		size = norm(sol.X)
	} else {
		l, d, r := factors(sol)
		size = productNorm(pool, l, d, r)
	}
	return ε * (norm(eq.A)*norm(first) + norm(eq.E)*norm(second)) * size / eq.scale(pool)
}

func (eq Equation) operands() Equation {
	for _, m := range []*mat.Matrix{&eq.A, &eq.B, &eq.E, &eq.F, &eq.U, &eq.Sigma, &eq.V, &eq.Y} {
		*m = operand.From(*m)
	}
	return eq
}

// rightFactors writes the left side as A X first + sign · E X second.
func (eq Equation) rightFactors() (first, second mat.Matrix, sign float64) {
	if eq.Discrete {
		return eq.B, eq.F, -1
	}
	return eq.F, eq.B, 1
}

// scale returns the norm of the right-hand side, or 1 if that is zero.
func (eq Equation) scale(pool *parallel.Pool) float64 {
	var norm float64
	if eq.Y != nil {
		norm = operand.Norm2(eq.Y)
	} else {
		norm = productNorm(pool, operand.Dense(eq.U), operand.Dense(eq.Sigma), operand.Dense(eq.V))
	}
	if norm == 0 {
		return 1
	}
	return norm
}

// selfAdjoint reports whether the right-hand matrices are the transposes of the
// left-hand ones, as in a Lyapunov equation.
func (eq Equation) selfAdjoint() bool {
	return eq.B == eq.A.T() && eq.F == operand.T(eq.E)
}

// factors writes a low-rank solution as L D Rᵀ, where D may be nil.
func factors(sol *result.Solution) (l, d, r *mat.Dense) {
	if sol.Z != nil {
		return sol.Z, sol.D, sol.Z
	}
	return sol.L, nil, sol.R
}

// productNorm returns ‖L D Rᵀ‖₂, where D may be nil.
func productNorm(pool *parallel.Pool, l, d, r *mat.Dense) float64 {
	left := triangles(pool, l)[0]
	right := left
	if r != l {
		right = triangles(pool, r)[0]
	}
	return dense.Norm2(product(pool, left, d, right))
}

// product returns L D Rᵀ, where D may be nil.
func product(pool *parallel.Pool, l, d, r *mat.Dense) *mat.Dense {
	if d != nil {
		l = kernel.Product(pool, l, false, d, false)
	}
	return kernel.Product(pool, l, false, r, true)
}

// core returns a small matrix with the singular values of the left side, which
// is [AL EL U] diag(D, ±D, Σ) [firstᵀR secondᵀR V]ᵀ.
func (eq Equation) core(pool *parallel.Pool, sol *result.Solution) *mat.Dense {
	l, d, r := factors(sol)
	first, second, sign := eq.rightFactors()
	left := triangles(pool, operand.Mul(pool, eq.A, l), operand.Mul(pool, eq.E, l), operand.Dense(eq.U))
	var right []*mat.Dense
	switch {
	case l != r || eq.U != eq.V || !eq.selfAdjoint():
		right = triangles(pool, operand.Mul(pool, operand.T(first), r), operand.Mul(pool, operand.T(second), r), operand.Dense(eq.V))
	case eq.Discrete:
		right = left
	default:
		right = []*mat.Dense{left[1], left[0], left[2]}
	}
	rows, _ := left[0].Dims()
	cols, _ := right[0].Dims()
	core := mat.NewDense(rows, cols, nil)
	for i, middle := range []*mat.Dense{d, d, operand.Dense(eq.Sigma)} {
		operand.Add(core, []float64{1, sign, 1}[i], product(pool, left[i], middle, right[i]))
	}
	return core
}

// triangles returns the column blocks of R in [blocks…] = Q R, where Q has
// orthonormal columns. For a matrix that is not tall, Q is the identity.
func triangles(pool *parallel.Pool, blocks ...*mat.Dense) []*mat.Dense {
	rows, edges := blocks[0].RawMatrix().Rows, []int{0}
	for i, b := range blocks {
		edges = append(edges, edges[i]+b.RawMatrix().Cols)
	}
	width := edges[len(blocks)]
	if rows <= width {
		return blocks
	}
	joined := mat.NewDense(rows, width, nil)
	for i := range rows {
		for k, b := range blocks {
			copy(joined.RawRowView(i)[edges[k]:], b.RawRowView(i))
		}
	}
	r, out := dense.R(pool, joined), make([]*mat.Dense, len(blocks))
	for k := range out {
		out[k] = r.Slice(0, width, edges[k], edges[k+1]).(*mat.Dense)
	}
	return out
}

// LeftSide forms the whole left side.
func (eq Equation) LeftSide(pool *parallel.Pool, sol *result.Solution) *mat.Dense {
	eq = eq.operands()
	x := Expand(pool, sol)
	first, second, sign := eq.rightFactors()
	sum := sandwich(pool, eq.A, x, first)
	if !eq.Discrete && eq.selfAdjoint() && symmetric(x) {
		addTranspose(sum)
	} else {
		operand.Add(sum, sign, sandwich(pool, eq.E, x, second))
	}
	if eq.Y != nil {
		operand.Add(sum, 1, operand.Dense(eq.Y))
	} else {
		operand.Add(sum, 1, product(pool, operand.Dense(eq.U), operand.Dense(eq.Sigma), operand.Dense(eq.V)))
	}
	return sum
}

// Expand returns a solution as one matrix, which may be its own X.
func Expand(pool *parallel.Pool, sol *result.Solution) *mat.Dense {
	if sol.X != nil {
		return sol.X
	}
	l, d, r := factors(sol)
	return product(pool, l, d, r)
}

// sandwich returns left · x · right, which is x itself if both are nil.
func sandwich(pool *parallel.Pool, left mat.Matrix, x *mat.Dense, right mat.Matrix) *mat.Dense {
	x = operand.Mul(pool, left, x)
	if right == nil {
		return x
	}
	stored, trans := operand.Untranspose(right)
	if full, ok := stored.(*mat.Dense); ok {
		return kernel.Product(pool, x, false, full, trans)
	}
	return operand.Dense(operand.Mul(pool, right.T(), operand.Dense(x.T())).T())
}

func addTranspose(m *mat.Dense) {
	raw := m.RawMatrix()
	for i := range raw.Rows {
		for j := range i + 1 {
			sum := raw.Data[i*raw.Stride+j] + raw.Data[j*raw.Stride+i]
			raw.Data[i*raw.Stride+j], raw.Data[j*raw.Stride+i] = sum, sum
		}
	}
}

func symmetric(m *mat.Dense) bool {
	raw := m.RawMatrix()
	for i := range raw.Rows {
		for j := range i {
			if math.Float64bits(raw.Data[i*raw.Stride+j]) != math.Float64bits(raw.Data[j*raw.Stride+i]) {
				return false
			}
		}
	}
	return true
}
