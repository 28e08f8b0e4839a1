package mateq

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/lapack"
)

// finish brings the Z or X that a direct method found into the form asked for,
// and gives it its residual and status.
func (j *job) finish(p *problem, raw Solution) *Solution {
	sol, n, m := &raw, p.Left.Dim(), p.Right.Dim()
	eq := p.Products(j.pool)
	switch {
	case p.Y != nil || sol.X == nil:
	case p.Definite():
		sol.Z, sol.X = dense.SemidefiniteFactor(dense.Of(sol.X), n), nil
	case p.Form == system.Lyapunov:
		sol.Z, sol.D, sol.X = operand.Dense(operand.Identity(n)), sol.X, nil
	case m <= n:
		sol.L, sol.R, sol.X = sol.X, operand.Dense(operand.Identity(m)), nil
	default:
		sol.L, sol.R, sol.X = operand.Dense(operand.Identity(n)), operand.Dense(sol.X.T()), nil
	}
	goal := lowrank.Goal{Residual: j.opt.Tol, Error: engine.ErrorGoal(eq, j.opt.Tol), Uneven: true}
	if p.Y != nil || j.opt.Uncompressed || p.Definite() && needsAllColumns(sol, goal.Error) {
		_, sol.Rank = cmp.Or(sol.X, sol.Z, sol.L).Dims()
		sol.Residual = eq.Residual(j.pool, sol)
		engine.Judge(j.pool, eq, sol, j.opt.Tol)
		return sol
	}
	if p.Definite() {
		sol.Z = withoutNegligibleColumns(sol.Z)
	}
	out := lowrank.Compress(j.pool, eq, lowrank.Sum{Terms: []lowrank.Term{lowrank.TermOf(equation.Factored(sol))}}, sol, goal)
	if out.Lost > 0 {
		sol.ErrorEstimate += out.Lost / out.Size
	}
	engine.Judge(j.pool, eq, sol, j.opt.Tol)
	return sol
}

// needsAllColumns reports whether Z is narrow, and any lower rank would change X by more than the
// given share. Compression has then only to put the columns in order of size, which this does.
func needsAllColumns(sol *Solution, share float64) bool {
	const resolved = 1e-12 // Smaller eigenvalues of a Gram matrix may be rounding.
	k := dense.Width(sol.Z)
	if k > norm.FewColumns {
		return false
	}
	values, turn, err := lapack.SymEigen(kernel.Product(nil, sol.Z, true, sol.Z, false), true, nil)
	if err != nil || !(values[0] > max(share, resolved)*values[k-1]) {
		return false
	}
	for i := range k {
		slices.Reverse(turn.RawRowView(i))
	}
	sol.Z = kernel.Product(nil, sol.Z, false, turn, false)
	return true
}

// withoutNegligibleColumns drops the columns that add less to Z Zᵀ than rounding
// does by far. In Hammarling's factor of a solution of low rank, that is most.
func withoutNegligibleColumns(z *mat.Dense) *mat.Dense {
	const negligible = 1e-14
	rows, cols := z.Dims()
	sizes := make([]float64, cols)
	for i := range rows {
		for k, v := range z.RawRowView(i) {
			sizes[k] = max(sizes[k], math.Abs(v))
		}
	}
	var kept []int
	for k, least := 0, negligible*slices.Max(sizes); k < cols; k++ {
		if sizes[k] >= least {
			kept = append(kept, k)
		}
	}
	narrow := mat.NewDense(rows, len(kept), nil)
	narrow.Apply(func(i, k int, _ float64) float64 { return z.At(i, kept[k]) }, narrow)
	return narrow
}
