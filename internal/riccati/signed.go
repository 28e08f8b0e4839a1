package riccati

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack"
)

// EvenExponents returns the powers of two that bring the largest entry in each row and column
// of a symmetric matrix near 1, by Ruiz's iteration.
func EvenExponents(r *mat.Dense) []int {
	const sweeps = 12 // Each halves the exponents that are left, which start below 2¹¹.
	exps := make([]int, dense.Width(r))
	for range sweeps {
		before := slices.Clone(exps)
		for i := range exps {
			largest := 0.0
			for j, v := range r.RawRowView(i) {
				largest = max(largest, math.Abs(math.Ldexp(v, before[i]+before[j])))
			}
			_, exp := math.Frexp(largest)
			exps[i] -= exp / 2
		}
	}
	return exps
}

// SignedFactor returns a Z with Z diag(signs) Zᵀ = X, whose positive columns come first. With the
// rows of X made equally large, so that each keeps its own accuracy, it leaves out the eigenvalues
// below the given share of the largest. The factor of X = 0 is a column of zeros.
func SignedFactor(x dense.View, noise float64) (z *mat.Dense, signs []float64, err error) {
	exps, even := EvenExponents(x.Dense()), x.Clone().Dense()
	even.Apply(func(i, k int, v float64) float64 { return math.Ldexp(v, exps[i]+exps[k]) }, even)
	values, vectors, err := lapack.SymEigen(even, true, nil)
	if err != nil {
		return nil, nil, err
	}
	var kept []int
	least := noise * dense.MaxAbs(values)
	for k, value := range slices.Backward(values) {
		if math.Abs(value) > least {
			kept, signs = append(kept, k), append(signs, math.Copysign(1, value))
		}
	}
	if len(kept) == 0 {
		return mat.NewDense(x.Rows, 1, nil), []float64{1}, nil
	}
	z = mat.NewDense(x.Rows, len(kept), nil)
	z.Apply(func(i, k int, _ float64) float64 {
		return math.Ldexp(vectors.At(i, kept[k]), -exps[i]) * math.Sqrt(math.Abs(values[kept[k]]))
	}, z)
	return z, signs, nil
}

// Core returns the matrix of the signs, or nil if that is the identity.
func Core(signs []float64) *mat.Dense {
	if !slices.Contains(signs, -1) {
		return nil
	}
	return mat.DenseCopyOf(mat.NewDiagDense(len(signs), signs))
}
