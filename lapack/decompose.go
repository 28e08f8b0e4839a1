package lapack

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack/internal/triangular"
)

// form is a generalized real Schur form: A = q S zᵀ·2^expS and E = q T zᵀ·2^expT.
// Without an E, q and z are one matrix.
type form struct {
	triangular.Pencil
	q, z       dense.View // May be empty if they were not asked for.
	expS, expT int
	diagonal   bool // S is diagonal and there is no T.
	// The pencil is that of balanced matrices, whose factors q and z have absorbed.
	balanced bool
	source   string // The code that computed it.
}

// purpose says what a Schur form is needed for.
type purpose int

const (
	forValues  purpose = iota // Only the diagonal blocks matter.
	forVectors                // The whole form matters.
	forSolving                // Moreover, E must not be singular.
)

// decompose computes the Schur form of p, in the storage of p.
func decompose(on threads, p pencil, want purpose) (form, error) {
	var order []int
	if !p.e.Empty() || !p.a.IsSymmetric(0) {
		order = blockOrder(p.a.View, p.e.View)
	}
	if slices.IsSorted(order) {
		return decomposeInOrder(on, p, want)
	}
	permute(p.a.View, order)
	permute(p.e.View, order)
	f, err := decomposeInOrder(on, p, want)
	unpermuteRows(f.q, order)
	if !f.T.Empty() {
		unpermuteRows(f.z, order)
	}
	return f, err
}

func decomposeInOrder(on threads, p pencil, want purpose) (form, error) {
	f := form{Pencil: triangular.Pencil{S: p.a.View, T: p.e.View}, expS: p.a.exp, expT: p.e.exp}
	ok, vectors := true, want != forValues
	switch {
	case f.S.Empty():
	case f.T.Empty():
		f.diagonal = f.S.IsSymmetric(0)
		f.q, f.source, ok = standardForm(on, f.S, f.diagonal, vectors)
		f.z = f.q
	default:
		q, r := f.T.QR(on.pool, true)
		deficient := isSingular(r)
		if deficient && want == forSolving {
			return form{}, fault.Errorf(fault.ErrSingular, "%s is singular to working precision", p.eName)
		}
		if !deficient && f.byQuotient(on) {
			break
		}
		f.S.Copy(dense.Product(on.pool, q, true, f.S, false))
		f.T.Copy(r)
		if vectors {
			f.q = q
		}
		code := qzOrders.source(f.S.Rows)
		f.source = code.name()
		f.z, ok = code.qz(on, f.S, f.T, f.q)
	}
	if !ok {
		return form{}, notConverged("Schur decomposition", f.S.Rows)
	}
	return f, nil
}

// standardForm overwrites a with its real Schur form qᵀ a q.
func standardForm(on threads, a dense.View, symmetric, vectors bool) (q dense.View, source string, ok bool) {
	if symmetric {
		code := symEigenOrders.source(a.Rows)
		values, q, ok := code.symEigen(on, a.Clone(), vectors)
		clear(a.Data)
		for i, x := range values {
			a.Set(i, i, x)
		}
		return q, code.name(), ok
	}
	code := schurOrders.source(a.Rows)
	q, ok = code.realSchur(on, a, vectors)
	return q, code.name(), ok
}

// isSingular reports whether the condition number of an upper triangular matrix
// is beyond 1/ε.
func isSingular(t dense.View) bool {
	n := t.Rows
	reciprocal := gonum.Implementation{}.Dtrcon(lapack.MaxColumnSum, blas.Upper, blas.NonUnit, n, t.Data, t.Stride, make([]float64, 3*n), make([]int, n))
	return !(reciprocal > dense.Eps)
}

// transposed returns the form of (Aᵀ, Eᵀ).
func (f form) transposed() form {
	if f.diagonal {
		f.q, f.z = f.z, f.q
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
	if t.z = t.q; !f.T.Empty() || f.balanced {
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
