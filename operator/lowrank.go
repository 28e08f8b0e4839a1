package operator

import (
	"context"
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
)

// LowRank is the pencil (A + U Vᵀ, E), such as that of a closed loop, which is never formed. It
// factors only A + σE. It is also the mat.Matrix A + U Vᵀ, so package mateq takes it as an A.
type LowRank struct {
	base    Pencil
	factors [2]*mat.Dense // U and V.
}

// NewLowRank adds U Vᵀ to the A of p. Both factors are n×k, and are not copied.
func NewLowRank(p Pencil, u, v *mat.Dense) (*LowRank, error) {
	if p == nil || u == nil || v == nil || u.IsEmpty() || v.IsEmpty() {
		return nil, fault.Errorf(fault.ErrInput, "a low-rank term needs a pencil, a U and a V")
	}
	uRows, uCols := u.Dims()
	if vRows, vCols := v.Dims(); uRows != p.Dim() || vRows != uRows || vCols != uCols {
		return nil, fault.Errorf(fault.ErrInput, "the sizes do not fit: U is %d×%d and V is %d×%d; both must be %d×%d", uRows, uCols, vRows, vCols, p.Dim(), uCols)
	}
	if !(mat.Norm(u, 1)+mat.Norm(v, 1) <= math.MaxFloat64) {
		return nil, fault.Errorf(fault.ErrInput, "every entry of U and V must be finite")
	}
	return &LowRank{p, [2]*mat.Dense{u, v}}, nil
}

// Parts returns the arguments of NewLowRank.
func (p *LowRank) Parts() (base Pencil, u, v *mat.Dense) { return p.base, p.factors[0], p.factors[1] }

// Dim returns n.
func (p *LowRank) Dim() int { return p.base.Dim() }

// Dims returns n twice.
func (p *LowRank) Dims() (rows, cols int) { return p.Dim(), p.Dim() }

// T returns the transpose of A + U Vᵀ, which stands for the transposed pencil.
func (p *LowRank) T() mat.Matrix { return mat.Transpose{Matrix: p} }

// At returns an entry of A + U Vᵀ, at the cost of a product.
func (p *LowRank) At(i, j int) float64 {
	unit, column := mat.NewDense(p.Dim(), 1, nil), mat.NewDense(p.Dim(), 1, nil)
	unit.Set(j, 0, 1)
	p.MulA(column, unit, false)
	return column.At(i, 0)
}

// sides returns U and V, or V and U for the transpose.
func (p *LowRank) sides(trans bool) (u, v *mat.Dense) {
	if trans {
		return p.factors[1], p.factors[0]
	}
	return p.factors[0], p.factors[1]
}

// MulA sets dst to (A + U Vᵀ) x, or to its transpose times x.
func (p *LowRank) MulA(dst, x *mat.Dense, trans bool) {
	u, v := p.sides(trans)
	p.base.MulA(dst, x, trans)
	addProduct(dst, 1, u, innerProducts(v, x))
}

// MulE sets dst to E x, or to Eᵀ x.
func (p *LowRank) MulE(dst, x *mat.Dense, trans bool) { p.base.MulE(dst, x, trans) }

// Traits returns those of the pencil without the term, with the term's costs added.
func (p *LowRank) Traits() Traits {
	t := TraitsOf(p.base)
	n, k := p.factors[0].Dims()
	t.Symmetric = false
	t.FactorCost += 3*t.SolveCost + float64(k)*t.ColumnCost
	t.FactorBytes, t.HeldBytes = t.FactorBytes+16*int64(n)*int64(k), t.HeldBytes+16*int64(n)*int64(k)
	return t
}

// Reorder reorders the pencil without the term, and U and V with it.
func (p *LowRank) Reorder(ctx context.Context) (Pencil, []int32, error) {
	base, order, err := Reorder(ctx, p.base)
	if order == nil {
		return p, nil, err
	}
	q := &LowRank{base: base}
	for k, m := range p.factors {
		q.factors[k] = mat.NewDense(len(order), m.RawMatrix().Cols, nil)
		for i, old := range order {
			q.factors[k].SetRow(i, m.RawRowView(int(old)))
		}
	}
	return q, order, nil
}

// Factor factors A + U Vᵀ + σE, or E alone if σ is infinite. It also succeeds where only A + σE
// is singular, as it is at 0 for an integrator in a closed loop.
func (p *LowRank) Factor(ctx context.Context, σ complex128) (Factorization, error) {
	if cmplx.IsInf(σ) {
		return p.base.Factor(ctx, σ)
	}
	// The formula loses what digits A + σE lacks, so near an eigenvalue of that it starts from a
	// shift further off, and refinement makes up for the difference. The moves are shares of a
	// typical eigenvalue.
	for _, move := range []float64{0, 1e-11, 1e-7} {
		near := σ
		if move > 0 {
			near -= complex(move*(p.typicalSize()+cmplx.Abs(σ)), 0)
		}
		base, err := p.base.Factor(ctx, near)
		if errors.Is(err, fault.ErrSingular) {
			continue
		} else if err != nil {
			return nil, err
		}
		f := newWoodbury(p, base, σ)
		if err = f.sides[0]().err; err == nil {
			return f, nil
		}
		if base.Release(); !errors.Is(err, fault.ErrSingular) {
			return nil, err
		}
	}
	return nil, fault.Errorf(fault.ErrSingular, "A + U Vᵀ + σE is singular at σ = %g", σ)
}

func (p *LowRank) typicalSize() float64 {
	x := dense.Noise(p.Dim())
	return mat.Norm(dense.Apply(p.MulA, x, false), 2) / mat.Norm(dense.Apply(p.MulE, x, false), 2)
}
