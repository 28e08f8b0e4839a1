package lapack

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack/internal/triangular"
)

// Eigenvalues returns the λ for which A − λE is singular. A nil e is the
// identity. Conjugate pairs are adjacent, with the positive imaginary part
// first. A singular E gives values that are infinite or, through rounding, huge.
func Eigenvalues(a, e mat.Matrix, opt *Options) ([]complex128, error) {
	f, _, err := balancedForm(a, e, forValues, opt)
	if err != nil {
		return nil, err
	}
	return f.values(f.Eigenvalues()), nil
}

// Eigen returns eigenvalues as Eigenvalues does, and for each a column of unit
// length in left and in right:
//
//	lᴴ A = λ lᴴ E,  A r = λ E r.
func Eigen(a, e mat.Matrix, opt *Options) (values []complex128, left, right *mat.CDense, err error) {
	f, scales, err := balancedForm(a, e, forVectors, opt)
	if err != nil {
		return nil, nil, nil, err
	}
	n := f.S.Rows
	if n == 0 {
		return nil, &mat.CDense{}, &mat.CDense{}, nil
	}
	spectrum := f.Eigenvalues()
	right = f.eigenvectors(opt.threads(), spectrum, scales[1], false)
	left = f.eigenvectors(opt.threads(), spectrum, scales[0], true)
	return f.values(spectrum), left, right, nil
}

// balancedForm returns the Schur form of the balanced pencil, and the factors of its
// rows and columns, which may be nil.
func balancedForm(a, e mat.Matrix, want purpose, opt *Options) (f form, scales [2][]float64, err error) {
	p, err := loadPencil("A", a, "E", e)
	if err != nil {
		return f, scales, err
	}
	// Scaling E would cost the eigenvectors their small residuals.
	if want == forValues || p.e.Empty() {
		scales[0], scales[1] = p.balance()
	}
	f, err = decompose(opt.threads(), p, want)
	return f, scales, err
}

// eigenvectors returns the right or left eigenvectors, with their rows scaled.
func (f form) eigenvectors(on threads, spectrum []triangular.Eigenvalue, scales []float64, left bool) *mat.CDense {
	n := f.S.Rows
	place, sign := func(k int) int { return k }, 1.0
	if left && !f.diagonal {
		// They are the conjugates of the right ones of the transposed pencil.
		f, place, sign = f.transposed(), func(k int) int { return n - 1 - k }, -1
	}
	normS, normT := f.S.MaxAbs(), 1.0
	if !f.T.Empty() {
		normT = f.T.MaxAbs()
	}
	// A complex pair shares two rows: the real and the imaginary part.
	parts, unused := dense.New(n, n), make([]float64, n)
	for k, v := range spectrum {
		if imag(v.Alpha) > 0 {
			f.Eigenvector(parts.Row(k), parts.Row(k+1), place(k), v, normS, normT)
		} else if imag(v.Alpha) == 0 {
			f.Eigenvector(parts.Row(k), unused, place(k), v, normS, normT)
		}
	}
	parts = dense.Product(on.pool, parts, false, f.z, true)
	for k := range n {
		for i, x := range scales {
			parts.Row(k)[i] *= x
		}
	}
	clear(unused)
	vectors := mat.NewCDense(n, n, nil)
	for k, v := range spectrum {
		re, im, sign := parts.Row(k), unused, sign
		if imag(v.Alpha) > 0 {
			im = parts.Row(k + 1)
		} else if imag(v.Alpha) < 0 {
			re, im, sign = parts.Row(k-1), re, -sign
		}
		length := math.Hypot(dense.Length(re), dense.Length(im))
		for i := range n {
			vectors.Set(i, k, complex(re[i]/length, sign*im[i]/length))
		}
	}
	return vectors
}

// SymEigen computes the decomposition
//
//	(A + Aᵀ)/2 = V diag(values) Vᵀ,
//
// with the values ascending and V orthogonal. Unless vectors is set, v is nil.
func SymEigen(a mat.Matrix, vectors bool, opt *Options) (values []float64, v *mat.Dense, err error) {
	s, err := loadSquare("A", a)
	if err != nil {
		return nil, nil, err
	}
	var basis dense.View
	if !s.Empty() {
		s.Pairs(0.5, 0.5)
		var ok bool
		if values, basis, ok = symEigenOrders.source(s.Rows).symEigen(opt.threads(), s.View, vectors); !ok {
			return nil, nil, notConverged("eigenvalue decomposition", s.Rows)
		}
	}
	if err := unscale("the spectrum", asRow(values), s.exp); err != nil {
		return nil, nil, err
	}
	if vectors {
		v = basis.Dense()
	}
	return values, v, nil
}

// SVD computes the thin singular value decomposition
//
//	A = U diag(s) Vᵀ
//
// of an m×n matrix: s holds min(m, n) values, descending, and U and V as many
// orthonormal columns. Unless vectors is set, u and v are nil.
func SVD(a mat.Matrix, vectors bool, opt *Options) (u *mat.Dense, s []float64, v *mat.Dense, err error) {
	loaded, err := load("A", a)
	if err != nil {
		return nil, nil, nil, err
	}
	on, r, wide := opt.threads(), loaded.View, loaded.Rows < loaded.Cols
	var q, left, right dense.View
	if !r.Empty() {
		if wide {
			r = r.Transposed()
		}
		if r.Rows > r.Cols {
			q, r = r.QR(on.pool, vectors)
		}
		var ok bool
		if left, s, right, ok = svdOrders.source(r.Rows).squareSVD(on, r, vectors); !ok {
			return nil, nil, nil, notConverged("singular value decomposition", r.Rows)
		}
	}
	if err := unscale("the list of singular values", asRow(s), loaded.exp); err != nil {
		return nil, nil, nil, err
	}
	if !vectors {
		return nil, s, nil, nil
	}
	if !q.Empty() {
		left = dense.Product(on.pool, q, false, left, false)
	}
	if wide {
		left, right = right, left
	}
	return left.Dense(), s, right.Dense(), nil
}

func asRow(x []float64) dense.View {
	return dense.View{Rows: 1, Cols: len(x), Stride: len(x), Data: x}
}
