package lapack

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack/internal/native"
	"github.com/mateq/mateq/lapack/internal/triangular"
)

// form is a generalized real Schur form: A = q S zᵀ·2^expS and E = q T zᵀ·2^expT.
// Without an E, q and z are one matrix.
type form struct {
	triangular.Pencil
	q, z       dense.View // Empty if they were not asked for.
	expS, expT int
	diagonal   bool // S is diagonal and there is no T.
}

// decompose computes the Schur form of p, in the storage of p.
func decompose(on threads, p pencil, vectors bool) (form, error) {
	f := form{Pencil: triangular.Pencil{S: p.a.View, T: p.e.View}, expS: p.a.exp, expT: p.e.exp}
	ok := true
	switch {
	case f.S.Empty():
	case f.T.Empty():
		f.diagonal = isSymmetric(f.S, 0)
		f.q, ok = standardForm(on, f.S, f.diagonal, vectors)
		f.z = f.q
	case vectors && f.byQuotient(on):
	default:
		q, r := f.T.QR(on.pool, true)
		f.S.Copy(dense.Product(on.pool, q, true, f.S, false))
		f.T.Copy(r)
		if vectors {
			f.q = q
		}
		f.z, ok = qz(on, f.S, f.T, f.q)
	}
	if !ok {
		return form{}, notConverged("Schur decomposition", f.S.Rows)
	}
	return f, nil
}

// standardForm overwrites a with its real Schur form qᵀ a q.
func standardForm(on threads, a dense.View, symmetric, vectors bool) (q dense.View, ok bool) {
	n := a.Rows
	if symmetric {
		values, q, ok := symEigen(on, a.Clone(), vectors)
		clear(a.Data)
		for i, x := range values {
			a.Set(i, i, x)
		}
		return q, ok
	}
	// A permutation finds the eigenvalues of a triangular part without rounding.
	var impl gonum.Implementation
	swaps := make([]float64, n)
	lo, hi := impl.Dgebal(lapack.Permute, n, a.Data, a.Stride, swaps)
	q, ok = realSchur(on, a, vectors)
	if ok && vectors {
		impl.Dgebak(lapack.Permute, lapack.EVRight, n, lo, hi, swaps, n, q.Data, q.Stride)
	}
	return q, ok
}

// byQuotient tries a short cut that is many times faster than QZ. The Schur
// vectors z of E⁻¹A and the factorization E z = q T make qᵀ A z quasi-triangular,
// but for an error that grows with the condition of E. That error is measured,
// and the form is kept only if it is no larger than the rounding errors of QZ.
// So the quotient only ever suggests z; no result is computed from it.
func (f *form) byQuotient(on threads) bool {
	const (
		leastOrder = 24 // Below this, QZ is as fast.
		// The error is at best about cond(E) roundings. No need to try beyond this.
		hopeless = 1e5
	)
	n := f.S.Rows
	if n < leastOrder {
		return false
	}
	if r := dense.R(on.pool, f.T.Dense()); reciprocalCondition(dense.Of(r)) < 1/(hopeless*float64(n)) {
		return false
	}
	solved, err := dense.Solve(on.pool, f.T.Dense(), f.S.Dense())
	if err != nil {
		return false
	}
	quotient := dense.Of(solved)
	z, ok := standardForm(on, quotient, false, true)
	if !ok {
		return false
	}
	work := dense.Product(on.pool, f.T, false, z, false)
	q, t := work.QR(on.pool, true)
	dense.Mul(on.pool, work, 1, f.S, false, z, false, 0)
	s := dense.Product(on.pool, q, true, work, false)
	dropped := 0.0
	for i := 1; i < n; i++ {
		below := s.Row(i)[:i]
		if quotient.At(i, i-1) != 0 {
			below = below[:i-1]
		}
		dropped = math.Hypot(dropped, dense.Length(below))
		clear(below)
	}
	// The backward error of QZ is a small multiple of √n·ε.
	if !(dropped <= 3*math.Sqrt(float64(n))*dense.Eps*f.S.Frobenius()) {
		return false
	}
	work.CopyTransposed(q)
	quotient.CopyTransposed(z)
	native.Standardize(s, t, work, quotient)
	q.CopyTransposed(work)
	z.CopyTransposed(quotient)
	f.S, f.T, f.q, f.z = s, t, q, z
	return true
}

// reciprocalCondition estimates 1/cond₁ of an upper triangular matrix.
func reciprocalCondition(t dense.View) float64 {
	n := t.Rows
	return gonum.Implementation{}.Dtrcon(lapack.MaxColumnSum, blas.Upper, blas.NonUnit, n, t.Data, t.Stride, make([]float64, 3*n), make([]int, n))
}

// transposed returns the form of (Aᵀ, Eᵀ).
func (f form) transposed() form {
	if f.diagonal {
		return f
	}
	reversed := func(v dense.View) dense.View {
		v = v.Clone()
		for i := range v.Rows {
			slices.Reverse(v.Row(i))
		}
		return v
	}
	t := f
	t.Pencil, t.q = f.Flip(), reversed(f.z)
	if t.z = t.q; !f.T.Empty() {
		t.z = reversed(f.q)
	}
	return t
}

// value returns an eigenvalue of (S, T) as one of (A, E).
func (f form) value(v triangular.Eigenvalue) complex128 {
	if v.Beta == 0 {
		return cmplx.Inf()
	}
	exp := f.expS - f.expT
	return complex(math.Ldexp(real(v.Alpha)/v.Beta, exp), math.Ldexp(imag(v.Alpha)/v.Beta, exp))
}

func (f form) values(of []triangular.Eigenvalue) []complex128 {
	values := make([]complex128, len(of))
	for i, v := range of {
		values[i] = f.value(v)
	}
	return values
}
