package operator

import (
	"errors"
	"math"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
)

// woodbury solves with M + U Vᵀ, given the factorization of an M that is A + σE or near it:
//
//	x = y − G (I + VᵀG)⁻¹ Vᵀ y,  where y = M⁻¹b and G = M⁻¹U.
//
// Here a complex block is a real one with its imaginary part to the right of its real part.
type woodbury struct {
	pencil *LowRank
	base   Factorization
	σ      complex128
	parts  int                   // 2 if σ is complex.
	sides  [2]func() *correction // For plain and for transposed solves.
}

// correction is what solves of one kind need beside the base.
type correction struct {
	g           *mat.Dense
	small       mat.LU // I + VᵀG; a complex one as [Re −Im; Im Re].
	trans       bool
	refinements int
	err         error
}

func newWoodbury(p *LowRank, base Factorization, σ complex128) *woodbury {
	f := &woodbury{pencil: p, base: base, σ: σ, parts: 1}
	if imag(σ) != 0 {
		f.parts = 2
	}
	for side := range f.sides {
		f.sides[side] = sync.OnceValue(func() *correction {
			c := &correction{trans: side == 1}
			if c.err = f.prepare(c); c.err == nil {
				c.err = f.measure(c)
			}
			return c
		})
	}
	return f
}

func (f *woodbury) Release() { f.base.Release() }

func (f *woodbury) prepare(c *correction) (err error) {
	u, v := f.pencil.sides(c.trans)
	if c.g, err = f.solveBase(u, 1, c.trans); err != nil {
		return err
	}
	small := f.realForm(innerProducts(v, c.g))
	for i := range small.RawMatrix().Rows {
		small.Set(i, i, small.At(i, i)+1)
	}
	c.small.Factorize(small)
	return nil
}

// realForm returns a complex matrix as [Re −Im; Im Re], and a real one as it is.
func (f *woodbury) realForm(m *mat.Dense) *mat.Dense {
	if f.parts == 1 {
		return m
	}
	re, im := halves(m)
	var top, bottom, minus, whole mat.Dense
	minus.Scale(-1, im)
	top.Augment(re, &minus)
	bottom.Augment(im, re)
	whole.Stack(&top, &bottom)
	return &whole
}

// measure finds how many steps of refinement a solve needs.
func (f *woodbury) measure(c *correction) error {
	const (
		maxSteps = 12
		// Backward errors: one that needs no refinement, and one that a few digits survive.
		stable, useless = 1e-14, 1e-11
	)
	b := dense.Noise(f.pencil.Dim())
	ax, ex := dense.Apply(f.pencil.MulA, b, c.trans), dense.Apply(f.pencil.MulE, b, c.trans)
	size := (mat.Norm(ax, 2) + cmplx.Abs(f.σ)*mat.Norm(ex, 2)) / mat.Norm(b, 2)
	x, err := f.solve(c, b, 1)
	for before := math.Inf(1); err == nil; c.refinements++ {
		r := f.residual(b, x, c.trans)
		backward := mat.Norm(r, 2) / (size*mat.Norm(x, 2) + mat.Norm(b, 2))
		if backward <= stable || !(backward < before/2) || c.refinements == maxSteps {
			// A solution so large that b is lost in the rounding of its terms shows a singular matrix.
			if !(backward <= useless && mat.Norm(r, 2) < mat.Norm(b, 2)/100) {
				return errSingular
			}
			break
		}
		before, err = backward, f.correct(c, x, r)
	}
	return err
}

var errSingular = fault.Errorf(fault.ErrSingular, "A + U Vᵀ + σE is singular")

func (f *woodbury) Solve(re, im, b *mat.Dense, trans bool) error {
	c := f.sides[0]()
	if trans {
		c = f.sides[1]()
	}
	if c.err != nil {
		return c.err
	}
	x, err := f.solve(c, b, 1)
	for step := 0; step < c.refinements && err == nil; step++ {
		err = f.correct(c, x, f.residual(b, x, trans))
	}
	if err != nil {
		return err
	}
	if re.Copy(x); f.parts == 2 {
		_, part := halves(x)
		im.Copy(part)
	} else if im != nil {
		im.Zero()
	}
	return nil
}

// solveBase returns M⁻¹b, for a b of the given number of parts.
func (f *woodbury) solveBase(b *mat.Dense, parts int, trans bool) (*mat.Dense, error) {
	n, columns := b.Dims()
	x := mat.NewDense(n, f.parts*columns, nil)
	if f.parts == 1 {
		return x, f.base.Solve(x, nil, b, trans)
	}
	re, im := halves(x)
	if err := f.base.Solve(re, im, b, trans); err != nil || parts == 1 {
		return x, err
	}
	ofReal, ofImaginary := halves(re)
	imOfReal, imOfImaginary := halves(im)
	ofReal.Sub(ofReal, imOfImaginary)
	ofImaginary.Add(ofImaginary, imOfReal)
	return re, nil
}

// solve applies the formula once.
func (f *woodbury) solve(c *correction, b *mat.Dense, parts int) (*mat.Dense, error) {
	x, err := f.solveBase(b, parts, c.trans)
	if err != nil {
		return nil, err
	}
	_, v := f.pencil.sides(c.trans)
	var weights mat.Dense
	// Whether the small matrix is too ill-conditioned shows in the residual.
	err = c.small.SolveTo(&weights, false, f.realForm(innerProducts(v, x)))
	if condition, ok := errors.AsType[mat.Condition](err); ok && math.IsInf(float64(condition), 1) {
		return nil, errSingular
	}
	if f.parts == 2 { // [Re Im] of G times this is that of the complex product.
		rows, cols := weights.Dims()
		for _, corner := range [][2]int{{0, cols / 2}, {rows / 2, 0}} {
			quarter := weights.Slice(corner[0], corner[0]+rows/2, corner[1], corner[1]+cols/2).(*mat.Dense)
			quarter.Scale(-1, quarter)
		}
	}
	addProduct(x, -1, c.g, &weights)
	return x, nil
}

// residual returns b − (A + U Vᵀ + σE) x for a real b.
func (f *woodbury) residual(b, x *mat.Dense, trans bool) *mat.Dense {
	n, width := b.Dims()
	r, ex := dense.Apply(f.pencil.MulA, x, trans), dense.Apply(f.pencil.MulE, x, trans)
	for i := range n {
		row, e := r.RawRowView(i), ex.RawRowView(i)
		for j, given := range b.RawRowView(i) {
			if row[j] = given - row[j] - real(f.σ)*e[j]; f.parts == 2 {
				row[j] += imag(f.σ) * e[width+j]
				row[width+j] = -row[width+j] - real(f.σ)*e[width+j] - imag(f.σ)*e[j]
			}
		}
	}
	return r
}

// correct adds to x the solution for its residual.
func (f *woodbury) correct(c *correction, x, r *mat.Dense) error {
	change, err := f.solve(c, r, f.parts)
	if err == nil {
		x.Add(x, change)
	}
	return err
}

func halves(m *mat.Dense) (left, right *mat.Dense) {
	rows, cols := m.Dims()
	return m.Slice(0, rows, 0, cols/2).(*mat.Dense), m.Slice(0, rows, cols/2, cols).(*mat.Dense)
}

// innerProducts returns Vᵀx.
func innerProducts(v, x *mat.Dense) *mat.Dense { return kernel.Product(nil, v, true, x, false) }

// addProduct adds α U y to x.
func addProduct(x *mat.Dense, α float64, u, y *mat.Dense) {
	kernel.Mul(nil, x, α, u, false, y, false, 1)
}
