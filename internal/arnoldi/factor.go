package arnoldi

import (
	"context"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
)

// Factor is p.Factor, except that it does no work to factor an identity E.
func Factor(ctx context.Context, p operator.Pencil, σ complex128) (operator.Factorization, error) {
	if IsFree(p, σ) {
		return Identity{}, nil
	}
	return p.Factor(ctx, σ)
}

// IsFree reports whether σ stands for an E that is the identity.
func IsFree(p operator.Pencil, σ complex128) bool {
	return cmplx.IsInf(σ) && operator.TraitsOf(p).IdentityE
}

// Identity is the factorization of the identity matrix.
type Identity struct{}

func (Identity) Solve(re, _, b *mat.Dense, _ bool) error { re.Copy(b); return nil }
func (Identity) Release()                                {}

// Solve returns M⁻¹b or M⁻ᵀb for the factorization of M at σ. For a complex σ
// the imaginary part stands to the right of the real part.
func Solve(f operator.Factorization, σ complex128, b *mat.Dense, trans bool) (*mat.Dense, error) {
	n, m := b.Dims()
	x := memory.Dense(n, Steps(σ)*m)
	return x, solveInto(x, f, b, trans)
}

func solveInto(x *mat.Dense, f operator.Factorization, b *mat.Dense, trans bool) error {
	n, m := b.Dims()
	if x.RawMatrix().Cols == m {
		return f.Solve(x, nil, b, trans)
	}
	return f.Solve(x.Slice(0, n, 0, m).(*mat.Dense), x.Slice(0, n, m, 2*m).(*mat.Dense), b, trans)
}

// Steps returns 2 if σ stands for a conjugate pair, and 1 if it is real or
// infinite.
func Steps(σ complex128) int {
	if imag(σ) == 0 || cmplx.IsInf(σ) {
		return 1
	}
	return 2
}
