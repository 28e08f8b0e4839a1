package arnoldi

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

// Ritz estimates eigenvalues of the pencil by Arnoldi's method on (A + σE)⁻¹E for
// a real σ, which finds those near −σ first, or on E⁻¹A for an infinite σ, which
// finds the largest. It starts from a vector of ones.
func Ritz(ctx context.Context, pool *parallel.Pool, p operator.Pencil, σ complex128, steps int) ([]complex128, error) {
	mulM := p.MulE
	if cmplx.IsInf(σ) {
		mulM = p.MulA
	}
	f, err := Factor(ctx, p, σ)
	if err != nil {
		return nil, err
	}
	defer f.Release()
	n := p.Dim()
	basis := BasisFor(pool, p)
	if steps = min(steps, basis.Room()); steps == 0 {
		return nil, nil
	}
	basis.Reserve(steps)
	next, product := mat.NewDense(n, 1, nil), mat.NewDense(n, 1, nil)
	next.Apply(func(int, int, float64) float64 { return 1 }, next)
	rng := rand.New(rand.NewPCG(1, 1))
	// An invariant subspace need not hold the ends of the spectrum, so the search goes on outside it.
	add := func(w *mat.Dense) {
		for ; basis.Add(w) == 0 && ctx.Err() == nil; w = product {
			product.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, product)
		}
	}
	add(next)
	h := mat.NewDense(steps, steps, nil)
	for j := range steps {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		mulM(product, basis.Columns(j, j+1), false)
		if err := f.Solve(next, nil, product, false); err != nil {
			return nil, err
		}
		if j+1 < steps {
			add(next)
		}
		h.Slice(0, basis.Len(), j, j+1).(*mat.Dense).Copy(basis.Project(next))
	}
	var eigen mat.Eigen
	if size := mat.Sum(h); math.IsNaN(size) || math.IsInf(size, 0) || !eigen.Factorize(h, mat.EigenNone) {
		return nil, fault.Errorf(fault.ErrOverflow, "the eigenvalues of the pencil could not be estimated: they overflow")
	}
	values := eigen.Values(nil)
	if cmplx.IsInf(σ) {
		return values, nil
	}
	for i, μ := range values {
		values[i] = cmplx.Conj(1/μ) - σ
	}
	return slices.DeleteFunc(values, func(λ complex128) bool { return cmplx.IsInf(λ) || cmplx.IsNaN(λ) }), nil
}
