package arnoldi

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
)

// New basis vectors are projected this many at a time, which bounds the
// temporary storage.
const projectionBlock = 16

// Projection keeps WᵀAQ, WᵀEQ and WᵀB up to date as a basis Q grows.
//
// The test space W is Q while E is symmetric and QᵀEQ is positive definite.
// Otherwise QᵀEQ could be singular, and W is E Q, which is Galerkin projection
// of the standard form A E⁻¹. Either way WᵀEQ is positive definite.
type Projection struct {
	// Weighted says that W is E Q. It may be set before the first Reduce.
	Weighted bool
	// Sketcher, if set before the first Reduce, asks for SAQ and SEQ.
	Sketcher *lowrank.Sketcher
	// SAQ and SEQ hold the sketches of A Q and of E Q.
	SAQ, SEQ *mat.Dense

	basis   *Basis
	pencil  operator.Pencil
	traits  operator.Traits
	rhs     *mat.Dense
	done    int
	a, e, b *mat.Dense
}

// Reduced is a projected system in standard form, x′ = A x + B u. Its state x
// stands for Q T x.
type Reduced struct {
	A, B *mat.Dense
	T    *mat.Dense // Upper triangular; nil for the identity.
}

// Coordinates returns T x.
func (r *Reduced) Coordinates(x *mat.Dense) *mat.Dense {
	if r.T == nil {
		return x
	}
	return kernel.Product(nil, r.T, false, x, false)
}

// NewProjection returns the projection of (A, E, B) on a basis.
func NewProjection(basis *Basis, p operator.Pencil, b *mat.Dense) *Projection {
	pr := &Projection{basis: basis, pencil: p, traits: operator.TraitsOf(p), rhs: b}
	pr.Weighted = !pr.traits.Symmetric && !pr.traits.IdentityE && !symmetricE(p)
	return pr
}

// symmetricE compares E x with Eᵀx for one irregular x.
func symmetricE(p operator.Pencil) bool {
	x := dense.Random(p.Dim(), 1)
	plain, gap := dense.Of(dense.Apply(p.MulE, x, false)), dense.Of(dense.Apply(p.MulE, x, true))
	gap.Add(-1, plain)
	return gap.MaxAbs() <= 64*dense.Eps*plain.MaxAbs()
}

// Reduce projects on the basis as it now is, which must not be empty.
func (pr *Projection) Reduce() (*Reduced, error) {
	pr.update()
	pool := pr.basis.pool
	r := &Reduced{A: mat.DenseCopyOf(pr.a), B: mat.DenseCopyOf(pr.b)}
	if !pr.traits.IdentityE {
		if r.T = inverseCholesky(pr.e); r.T == nil {
			if pr.Weighted {
				return nil, fault.Errorf(fault.ErrSingular, "E is singular, or too ill-conditioned for a projection method")
			}
			pr.Weighted, pr.done = true, 0
			return pr.Reduce()
		}
		r.A = kernel.Product(pool, r.T, true, kernel.Product(pool, r.A, false, r.T, false), false)
		r.B = kernel.Product(pool, r.T, true, r.B, false)
	}
	if size := dense.Of(r.A).MaxAbs(); math.IsNaN(size) || math.IsInf(size, 0) {
		return nil, fault.Errorf(fault.ErrOverflow, "the projected matrix is not finite")
	}
	if pr.traits.Symmetric && !pr.Weighted {
		dense.Of(r.A).Pairs(0.5, 0.5)
	}
	return r, nil
}

// inverseCholesky returns the upper triangular T with Tᵀ e T = I, or nil if e
// is not positive definite.
func inverseCholesky(e *mat.Dense) *mat.Dense {
	t := dense.Of(e).Clone()
	var impl gonum.Implementation
	if !impl.Dpotrf(blas.Upper, t.Rows, t.Data, t.Stride) || !impl.Dtrtri(blas.Upper, blas.NonUnit, t.Rows, t.Data, t.Stride) {
		return nil
	}
	for i := range t.Rows {
		clear(t.Row(i)[:i])
	}
	return t.Dense()
}

func (pr *Projection) update() {
	k := pr.basis.Len()
	_, m := pr.rhs.Dims()
	pr.a, pr.e, pr.b = grow(pr.a, k, k), grow(pr.e, k, k), grow(pr.b, k, m)
	for pr.done < k {
		next := min(k, pr.done+projectionBlock)
		pr.border(pr.done, next)
		pr.done = next
	}
}

// border fills in the rows and columns lo..hi−1.
func (pr *Projection) border(lo, hi int) {
	p, pool := pr.pencil, pr.basis.pool
	apply := pr.basis.apply
	q := pr.basis.columnsInto(pr.basis.scratch(0, hi-lo), lo)
	aq, eq := q, q
	pool.Do(func() { aq = apply(1, p.MulA, q, false) }, func() {
		if !pr.traits.IdentityE {
			eq = apply(2, p.MulE, q, false)
		}
	})
	if pr.Sketcher != nil {
		extend := func(sketches, x *mat.Dense) *mat.Dense {
			added := pr.Sketcher.Apply(pool, x)
			sketches = grow(sketches, added.RawMatrix().Rows, hi)
			put(sketches, 0, lo, added)
			return sketches
		}
		pool.Do(func() { pr.SAQ = extend(pr.SAQ, aq) }, func() { pr.SEQ = extend(pr.SEQ, eq) })
	}
	w := q
	if pr.Weighted {
		w, aq, eq = eq, apply(3, p.MulE, aq, true), apply(0, p.MulE, eq, true)
	}
	put(pr.b, lo, 0, kernel.Product(pool, w, true, pr.rhs, false))
	if !pr.traits.IdentityE { // Only the upper triangle of e is read.
		put(pr.e, 0, lo, kernel.Product(pool, pr.basis.Rows(0, hi), false, eq, false))
	}
	columns := kernel.Product(pool, pr.basis.Rows(0, hi), false, aq, false)
	if lo > 0 {
		rows := columns
		if !pr.traits.Symmetric || pr.Weighted {
			rows = kernel.Product(pool, pr.basis.Rows(0, lo), false, apply(1, p.MulA, w, true), false)
		}
		put(pr.a, lo, 0, rows.T())
	}
	put(pr.a, 0, lo, columns)
}

// put copies src into dst with its corner at (i, j).
func put(dst *mat.Dense, i, j int, src mat.Matrix) {
	rows, cols := src.Dims()
	dst.Slice(i, i+rows, j, j+cols).(*mat.Dense).Copy(src)
}

// grow returns a matrix of the given size with m, which may be nil, in its corner.
// A dimension that has to grow gets room to grow further.
func grow(m *mat.Dense, rows, cols int) *mat.Dense {
	if m == nil {
		return mat.NewDense(rows, cols, nil)
	}
	if r, c := m.Caps(); rows > r || cols > c {
		room := func(have, want int) int {
			if want > have {
				return max(want, 2*have)
			}
			return have
		}
		grown := memory.Dense(room(r, rows), room(c, cols))
		grown.Copy(m)
		m = grown
	}
	return m.Slice(0, rows, 0, cols).(*mat.Dense)
}
