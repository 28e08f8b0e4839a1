package lapack

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/lapack/internal/triangular"
)

// Subspaces returns bases of the invariant subspaces of the eigenvalues that choose selects:
//
//	Wᵀ A = Λ′ Wᵀ E,  A V = E V Λ,
//
// where Λ and Λ′ have just those. A conjugate pair is chosen if either of the two is. E may
// be singular, which gives eigenvalues that are infinite or huge, and a nil e is the identity.
// Unless left is set, w is nil. The bases are Schur vectors, and so are orthonormal, but for
// the powers of two that balance a badly scaled pencil.
//
// A chosen eigenvalue that rounding cannot tell from another may be a fault.ErrNotConverged.
func Subspaces(a, e mat.Matrix, choose func(λ complex128) bool, left bool, opt *Options) (w, v *mat.Dense, err error) {
	p, err := loadPencil("A", a, "E", e)
	if err != nil {
		return nil, nil, err
	}
	on := opt.threads()
	rows, cols := p.balance()
	f, err := decompose(on, p, forVectors)
	if err != nil {
		return nil, nil, err
	}
	n := f.S.Rows
	chosen, reversed := make([]bool, n), make([]bool, n)
	for i, λ := range f.values(f.Eigenvalues()) {
		chosen[i] = choose(λ)
		reversed[n-1-i] = chosen[i]
	}
	if f.diagonal {
		reversed = chosen
	}
	if left {
		if w, err = f.transposed().leading(on, reversed, rows); err != nil {
			return nil, nil, err
		}
	}
	if v, err = f.leading(on, chosen, cols); err != nil {
		return nil, nil, err
	}
	return w, v, nil
}

// leading returns the right Schur vectors of the chosen rows, once those have been moved
// to the front of a copy of the form. Their rows are scaled.
func (f form) leading(on threads, chosen []bool, scales []float64) (*mat.Dense, error) {
	p, z := triangular.Pencil{S: f.S.Clone()}, f.z.Clone()
	if !f.T.Empty() {
		p.T = f.T.Clone()
	}
	count, ok := p.Lead(on.pool, z, chosen)
	switch {
	case !ok:
		return nil, fault.Errorf(fault.ErrNotConverged, "the chosen eigenvalues are too close to the others to be parted from them")
	case count == 0:
		return &mat.Dense{}, nil
	}
	basis := z.Sub(0, z.Rows, 0, count).Clone()
	basis.ScaleRows(scales, 1)
	return basis.Dense(), nil
}
