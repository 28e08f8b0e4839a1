package mateq

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/pencil"
	"github.com/mateq/mateq/internal/residual"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// finish brings the Z or X that a direct method found into the form asked for,
// and gives it its residual and status.
func (j *job) finish(p *problem, raw Solution) *Solution {
	sol, n, m := &raw, p.left.Dim(), p.right.Dim()
	switch {
	case p.y != nil || sol.X == nil:
	case p.definite():
		sol.Z, sol.X = semidefiniteFactor(sol.X), nil
	case p.form == lyapunov:
		sol.Z, sol.D, sol.X = operand.Dense(operand.Identity(n)), sol.X, nil
	case m <= n:
		sol.L, sol.R, sol.X = sol.X, operand.Dense(operand.Identity(m)), nil
	default:
		sol.L, sol.R, sol.X = operand.Dense(operand.Identity(n)), operand.Dense(sol.X.T()), nil
	}
	if p.y != nil || j.opt.Uncompressed {
		_, sol.Rank = cmp.Or(sol.X, sol.Z, sol.L).Dims()
		p.assess(j.pool, sol, j.opt.Tol)
		return sol
	}
	if p.definite() {
		sol.Z = withoutNegligibleColumns(sol.Z)
	}
	eq := lowrank.Equation{Left: pencil.Products(j.pool, p.left, pencil.For(p.discrete)), U: p.u, Sigma: p.sigma}
	if p.form != lyapunov {
		eq.Right, eq.V = pencil.Products(j.pool, p.right, pencil.For(p.discrete)), p.v
	}
	if eq.Finish(j.pool, sol, j.opt.Tol); sol.Status != result.Converged {
		p.assess(j.pool, sol, j.opt.Tol)
	}
	return sol
}

// worthRefining reports whether sol misses the tolerance. An uncompressed factor
// must miss the default too, since refinement goes through X, which loses the
// factor's smallest directions.
func (j *job) worthRefining(sol *Solution) bool {
	return sol.Status != result.Converged && !(j.opt.Uncompressed && sol.Residual <= DefaultTol)
}

// refine tries a step of iterative refinement on raw, and returns the better of
// that and sol, which is raw finished. A Schur form spreads the rounding of A's
// largest entries over all of X; the step undoes that for states of unlike scale.
func (j *job) refine(p *problem, raw Solution, sol *Solution, solve func(y *mat.Dense) (*mat.Dense, lapack.Condition, error)) *Solution {
	x := residual.Expand(j.pool, &raw)
	symmetric := p.form == lyapunov && (p.y == nil || mat.Equal(x, x.T()))
	if symmetric && raw.X == nil {
		mirrored(x)
	}
	left := p.equation().LeftSide(j.pool, &Solution{X: x})
	if symmetric {
		mirrored(left)
	}
	corrected, _, err := solve(left)
	if err != nil {
		return sol
	}
	operand.Add(corrected, 1, x)
	refined := j.finish(p, Solution{X: corrected, Stats: raw.Stats})
	if !j.worthRefining(refined) || !j.opt.Uncompressed && refined.Residual < sol.Residual/2 {
		return refined
	}
	return sol
}

// verdict returns the error that goes with the solution of a direct method.
func (j *job) verdict(sol *Solution) error {
	if sol.Status != result.NotConverged {
		return nil
	}
	return fault.Errorf(fault.ErrNotConverged,
		"the residual is %.3g, above the tolerance %.3g: the equation is too ill-conditioned for float64", sol.Residual, j.opt.Tol)
}

// mirrored replaces a square matrix by its symmetric part, and returns it.
func mirrored(m *mat.Dense) *mat.Dense {
	for i := range m.RawMatrix().Rows {
		for k := range i {
			mean := (m.At(i, k) + m.At(k, i)) / 2
			m.Set(i, k, mean)
			m.Set(k, i, mean)
		}
	}
	return m
}

// semidefiniteFactor returns a Z with Z Zᵀ = X, by Cholesky's method with
// pivoting. With the diagonal scaled to 1 first, each entry keeps its own accuracy.
func semidefiniteFactor(x *mat.Dense) *mat.Dense {
	const noise = 0x1p-50
	n := x.RawMatrix().Rows
	roots, unit := make([]float64, n), mat.NewDense(n, n, nil)
	for i := range n {
		roots[i] = math.Sqrt(max(0, x.At(i, i)))
		for k, root := range roots[:i+1] {
			if root*roots[i] > 0 {
				unit.Set(k, i, x.At(i, k)/(root*roots[i]))
			}
		}
	}
	order := make([]int, n)
	rank, _ := gonum.Implementation{}.Dpstrf(blas.Upper, n, unit.RawMatrix().Data, n, order, noise, make([]float64, 2*n))
	z := mat.NewDense(n, max(1, rank), nil)
	for i, row := range order {
		for k := range min(rank, i+1) {
			z.Set(row, k, roots[row]*unit.At(k, i))
		}
	}
	return z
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
