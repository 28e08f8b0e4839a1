package equation

import (
	"cmp"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/result"
)

// Up to this order, forming the left side is faster than estimating its norm.
const formedOrder = norm.FewColumns

// Residual returns ‖left side‖₂ / ‖right-hand side‖₂ for a solution in any form,
// or the numerator if the right-hand side is zero.
func (eq Equation) Residual(pool *parallel.Pool, sol *result.Solution) float64 {
	scale := cmp.Or(eq.RightSideNorm(pool), 1)
	if sol.X != nil || eq.Y != nil || max(eq.Pencils[0].Dim(), eq.Pencils[1].Dim()) <= formedOrder {
		return norm.Dense(eq.LeftSide(pool, Expand(pool, sol))) / scale
	}
	r := Sampled{Equation: eq, Pool: pool, X: Factored(sol)}
	return norm.New(pool, r.Apply, eq.Pencils[1].Dim()).Run(norm.Fine) / scale
}

// TermSize returns ‖U‖ ‖Σ‖ ‖V‖, which is far above ‖U Σ Vᵀ‖ if its terms cancel.
func (eq Equation) TermSize() float64 {
	if eq.Y != nil {
		return norm.Dense(eq.Y)
	}
	size := norm.Dense(eq.Factors[0]) * norm.Dense(eq.Factors[1])
	if eq.Sigma != nil {
		size *= norm.Dense(eq.Sigma)
	}
	return size
}

// Rounding returns ε ((‖A‖ ‖F‖ + ‖E‖ ‖B‖) ‖X‖ + ‖U‖ ‖Σ‖ ‖V‖) over the norm of the
// right-hand side: the residual that one rounding error in each term can cause.
func (eq Equation) Rounding(pool *parallel.Pool, sol *result.Solution) float64 {
	if sol.X != nil {
		return eq.RoundingAt(pool, norm.Dense(sol.X))
	}
	return eq.RoundingAt(pool, Factored(sol).RoughNorm(pool))
}

// RoundingAt is Rounding for an X of the given norm.
func (eq Equation) RoundingAt(pool *parallel.Pool, size float64) float64 {
	var a, e [2]float64
	for i, p := range eq.Pencils[:eq.Sides()] {
		a[i], e[i] = norm.Of(pool, p.Dim(), p.MulA), norm.Of(pool, p.Dim(), p.MulE)
	}
	if eq.Lyapunov {
		a[1], e[1] = a[0], e[0]
	}
	return dense.Eps * ((a[0]*e[1]+e[0]*a[1])*size + eq.TermSize()) / cmp.Or(eq.RightSideNorm(pool), 1)
}

// LeftSide forms the whole left side at x.
func (eq Equation) LeftSide(pool *parallel.Pool, x *mat.Dense) *mat.Dense {
	// L X Rᵀ is the transpose of R (L X)ᵀ.
	transposedTerm := func(left, right func(dst, x *mat.Dense, trans bool)) dense.View {
		return dense.Of(dense.Apply(right, dense.Of(dense.Apply(left, x, false)).Transposed().Dense(), false))
	}
	sum := transposedTerm(eq.Pencils[0].MulA, eq.Pencils[1].MulE)
	if eq.Lyapunov && dense.Of(x).IsSymmetric(0) {
		sum.Pairs(1, 1)
	} else {
		sum.Add(1, transposedTerm(eq.Pencils[0].MulE, eq.Pencils[1].MulA))
		sum = sum.Transposed()
	}
	sum.Add(1, dense.Of(eq.FullRightSide(pool)))
	return sum.Dense()
}

// FullRightSide returns Y or U Σ Vᵀ, which in a Lyapunov equation is exactly symmetric.
func (eq Equation) FullRightSide(pool *parallel.Pool) *mat.Dense {
	if eq.Y != nil {
		return eq.Y
	}
	y := eq.RightSide().Dense(pool)
	if eq.Lyapunov {
		dense.Of(y).Pairs(0.5, 0.5)
	}
	return y
}
