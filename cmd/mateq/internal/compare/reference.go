package compare

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/sparse"
)

// reference is the dense solution, as X = F Fᵀ to working precision.
type reference struct {
	f      *mat.Dense
	values []float64 // The singular values of F.
}

// newReference solves A X Eᵀ + E X Aᵀ + b bᵀ = 0, which has the solution of the
// standard form, by the method of Bartels and Stewart.
func newReference(ctx context.Context, pool *parallel.Pool, a, e *sparse.CSR, b *mat.Dense) (*reference, error) {
	opt := &lapack.Options{Threads: pool.Threads()}
	var mass mat.Matrix
	if e != nil {
		mass = e
	}
	schur, err := lapack.NewSchur(ctx, a, mass, opt)
	if errors.Is(err, fault.ErrSingular) {
		err = fmt.Errorf("%w; the comparison is of E⁻¹A, so it cannot take a descriptor system", err)
	}
	if err != nil {
		return nil, err
	}
	if λ, stable := stability.LeastStable(schur.Eigenvalues(), false); !stable {
		return nil, &fault.UnstableError{Eigenvalue: λ}
	}
	x, _, err := lapack.Lyapunov(ctx, schur, kernel.Product(pool, b, false, b, true), opt)
	if err != nil {
		return nil, err
	}
	// The factor leaves out only what is below the rounding error of X.
	f, rank := dense.Cholesky(x, 4*dense.Eps*operand.MaxAbs(x))
	if rank == 0 {
		return nil, fault.Errorf(fault.ErrOverflow, "X underflows: scale b up")
	}
	r := &reference{f: dense.Columns(f, 0, rank)}
	_, r.values, _, err = lapack.SVD(dense.R(pool, r.f), false, opt)
	return r, err
}

// best returns the least relative error at a rank. Beyond the numerical rank of
// X, that is the rounding error of X itself.
func (r *reference) best(rank int) float64 {
	if rank >= len(r.values) {
		return dense.Eps
	}
	return max(dense.Eps, math.Pow(r.values[rank]/r.values[0], 2))
}

// distance returns ‖X − Z D Zᵀ‖₂ / ‖X‖₂. A nil d is the identity.
func (r *reference) distance(z, d *mat.Dense) (float64, error) {
	var both mat.Dense
	both.Augment(r.f, z)
	both.Scale(1/r.values[0], &both)
	t := dense.Of(dense.R(nil, &both))
	_, k := r.f.Dims()
	exact, approximate := t.Sub(0, t.Rows, 0, k), t.Sub(0, t.Rows, k, t.Cols)
	weighted := approximate
	if d != nil {
		weighted = dense.Product(nil, approximate, false, dense.Of(d), false)
	}
	gap := dense.Product(nil, exact, false, exact, true)
	dense.Mul(nil, gap, -1, weighted, false, approximate, true, 1)
	values, _, err := lapack.SymEigen(gap.Dense(), false, &lapack.Options{Threads: 1})
	if err != nil {
		return 0, err
	}
	return max(dense.Eps, -values[0], values[len(values)-1]), nil
}
