package operand

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/operator"
)

// implicit is 2^exp times the A or the E of a caller's pencil, which is known
// only by its products.
type implicit struct {
	pencil operator.Pencil
	isE    bool
	exp    int
}

func (m *implicit) Dims() (rows, cols int) { return m.pencil.Dim(), m.pencil.Dim() }
func (m *implicit) T() mat.Matrix          { return mat.Transpose{Matrix: m} }

// At costs a product.
func (m *implicit) At(i, j int) float64 {
	unit := mat.NewDense(m.pencil.Dim(), 1, nil)
	unit.Set(j, 0, 1)
	return m.times(unit, false).At(i, 0)
}

func (m *implicit) times(x *mat.Dense, trans bool) *mat.Dense {
	multiply := m.pencil.MulA
	if m.isE {
		multiply = m.pencil.MulE
	}
	product := dense.Apply(multiply, x, trans)
	dense.Of(product).Ldexp(m.exp)
	return product
}

// OfPencil returns a pencil as the A of a call of the library, which then brings its own E.
func OfPencil(p operator.Pencil) mat.Matrix { return &implicit{pencil: p} }

// IsImplicit reports whether a stored matrix, as Untranspose returns it, is an operator's.
func IsImplicit(stored mat.Matrix) bool {
	_, ok := stored.(*implicit)
	return ok
}

// sample returns a stored operand as it is, and an implicit one times a random vector.
func sample(m mat.Matrix) mat.Matrix {
	if stored, _ := Untranspose(m); IsImplicit(stored) {
		_, cols := m.Dims()
		return Mul(nil, m, dense.Random(cols, 1))
	}
	return m
}

// implicitPair returns the two matrices of a if it is a pencil or the transpose of
// one, with nil for an identity E. It returns any other a with e, and so it does
// if e is given and is not the pencil's E.
func implicitPair(a, e mat.Matrix) (mat.Matrix, mat.Matrix) {
	const sameProduct = 1e-12 // Two ways to multiply agree to this.
	stored, trans := Untranspose(a)
	p, ok := stored.(operator.Pencil)
	if m, isImplicit := stored.(*implicit); isImplicit && !m.isE && m.exp == 0 {
		p, ok = m.pencil, true
	}
	if !ok || Absent(a) || p.Dim() < 1 {
		return a, e
	}
	if trans {
		p = operator.Transpose(p)
	}
	own, x := &implicit{pencil: p, isE: true}, dense.Random(p.Dim(), 1)
	image := own.times(x, false)
	if !Absent(e) {
		if rows, cols := e.Dims(); rows != p.Dim() || cols != rows {
			return a, e
		}
		gap := Mul(nil, From(e), x)
		if dense.AddScaled(nil, gap, -1, image); !(MaxAbs(gap) <= sameProduct*MaxAbs(image)) {
			return a, e
		}
	}
	if mat.Equal(image, x) {
		return &implicit{pencil: p}, nil
	}
	return &implicit{pencil: p}, own
}

// Operator returns the caller's pencil behind the pair, or nil if its matrices are
// stored. The pair's A and E are the pencil's times the two gains.
func (p Pair) Operator() (pencil operator.Pencil, gains [2]float64) {
	gains = [2]float64{1, 1}
	for i, m := range []mat.Matrix{p.A.Matrix, p.E.Matrix} {
		stored, trans := Untranspose(m)
		if m, ok := stored.(*implicit); ok {
			if pencil, gains[i] = m.pencil, math.Ldexp(1, m.exp); trans {
				pencil = operator.Transpose(pencil)
			}
		}
	}
	return pencil, gains
}
