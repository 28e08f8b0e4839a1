package compare

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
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
	if err != nil {
		return nil, err
	}
	for _, λ := range schur.Eigenvalues() {
		if real(λ) >= 0 {
			return nil, &fault.UnstableError{Eigenvalue: λ}
		}
	}
	x, _, err := lapack.Lyapunov(ctx, schur, kernel.Product(pool, b, false, b, true), opt)
	if err != nil {
		return nil, err
	}
	r := &reference{f: pivotedCholesky(x)}
	if r.f == nil {
		return nil, fault.Errorf(fault.ErrOverflow, "X underflows: scale b up")
	}
	_, r.values, _, err = lapack.SVD(dense.R(pool, r.f), false, opt)
	return r, err
}

// pivotedCholesky returns a factor of the positive semidefinite x that leaves out
// only what is below its rounding error, or nil if that is all of it.
func pivotedCholesky(x *mat.Dense) *mat.Dense {
	n, _ := x.Dims()
	left := make([]float64, n)
	for i := range left {
		left[i] = x.At(i, i)
	}
	var columns []float64
	for noise := 4 * dense.Eps * floats.Max(left); len(columns) < n*n; {
		pivot := floats.MaxIdx(left)
		if left[pivot] <= noise {
			break
		}
		column := mat.Row(nil, pivot, x)
		for at := 0; at < len(columns); at += n {
			kernel.Axpy(-columns[at+pivot], columns[at:at+n], column)
		}
		floats.Scale(1/math.Sqrt(left[pivot]), column)
		for i, v := range column {
			left[i] -= v * v
		}
		left[pivot], columns = 0, append(columns, column...)
	}
	if columns == nil {
		return nil
	}
	return mat.DenseCopyOf(mat.NewDense(len(columns)/n, n, columns).T())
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
