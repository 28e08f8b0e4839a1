package lapack

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/backend"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack/internal/triangular"
)

// Schur is the real Schur decomposition of a pencil,
//
//	A = Q S Zᵀ,  E = Q T Zᵀ,
//
// where Q and Z are orthogonal, S is quasi-triangular and T is triangular. If the
// pencil is badly scaled, A and E stand for it with its rows and columns balanced
// by powers of two, which the solvers undo. It never changes, so any number of
// solves may use it, also at once.
type Schur struct {
	form         form // Not embedded, which would export its fields and methods.
	spectrum     []triangular.Eigenvalue
	normS, normT float64 // Lower bounds of the 2-norms.
	exact        bool    // Q and Z only permute, so S and T have no rounding errors.
}

// NewSchur decomposes the pencil (A, E). A nil e is the identity, and then a
// symmetric A is diagonalized. An E that is singular to working precision is a
// fault.ErrSingular. A cancelled context is noticed before and after the
// decomposition, but does not interrupt it.
func NewSchur(ctx context.Context, a, e mat.Matrix, opt *Options) (*Schur, error) {
	p, err := loadPencil("A", a, "E", e)
	if err != nil {
		return nil, err
	}
	return newSchur(ctx, opt.threads(), p)
}

// NewSchurPair decomposes the pencils (A, E) and (B, F) of a Sylvester equation
// side by side. If one equals the other or its transpose, it does the work once.
func NewSchurPair(ctx context.Context, a, e, b, f mat.Matrix, opt *Options) (left, right *Schur, err error) {
	p, err := loadPencil("A", a, "E", e)
	if err != nil {
		return nil, nil, err
	}
	q, err := loadPencil("B", b, "F", f)
	if err != nil {
		return nil, nil, err
	}
	on := opt.threads()
	if same := p.a.equals(q.a, false) && p.e.equals(q.e, false); same || p.a.equals(q.a, true) && p.e.equals(q.e, true) {
		if left, err = newSchur(ctx, on, p); err != nil || same {
			return left, left, err
		}
		return left, left.Transpose(), nil
	}
	// A decomposition gains little from threads, but two of like size gain much
	// from having one each. Tiny ones end before a thread could start.
	var pair *parallel.Pool
	if less, more := min(p.a.Rows, q.a.Rows), max(p.a.Rows, q.a.Rows); less >= 24 && 3*less >= 2*more {
		pair, on.backend = on.pool, 1
	}
	var rightErr error
	pair.Do(func() { left, err = newSchur(ctx, on, p) }, func() { right, rightErr = newSchur(ctx, on, q) })
	if err = cmp.Or(err, rightErr); err != nil {
		return nil, nil, err
	}
	return left, right, nil
}

func newSchur(ctx context.Context, on threads, p pencil) (*Schur, error) {
	if err := cmp.Or(ctx.Err(), backend.Check()); err != nil {
		return nil, err
	}
	rows, cols := p.balance()
	f, err := decompose(on, p, forSolving)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	s := &Schur{form: f, spectrum: f.Eigenvalues(), normS: longestRow(f.S), normT: 1, exact: permutes(f.q) && permutes(f.z)}
	if !f.T.Empty() {
		s.normT = longestRow(f.T)
	}
	if rows != nil {
		s.form.z, s.form.balanced = f.z.Clone(), true
		s.form.q.ScaleRows(rows, 1)
		s.form.z.ScaleRows(cols, 1)
	}
	return s, nil
}

// Transpose returns the decomposition of (Aᵀ, Eᵀ), at the cost of a copy.
func (s *Schur) Transpose() *Schur {
	t := *s
	t.form = s.form.transposed()
	t.spectrum = t.form.Eigenvalues()
	return &t
}

// Eigenvalues returns the eigenvalues of the pencil. Conjugate pairs are
// adjacent, with the positive imaginary part first.
func (s *Schur) Eigenvalues() []complex128 { return s.form.values(s.spectrum) }

// Source names the code that computed the decomposition: "openblas" or "go".
func (s *Schur) Source() string { return cmp.Or(s.form.source, backend.Go) }

func longestRow(v dense.View) (length float64) {
	for i := range v.Rows {
		length = max(length, dense.Length(v.Row(i)))
	}
	return length
}

// permutes reports whether an orthogonal matrix is a permutation, but for signs.
func permutes(q dense.View) bool {
	return !slices.ContainsFunc(q.Data, func(x float64) bool { return x != 0 && x != 1 && x != -1 })
}
