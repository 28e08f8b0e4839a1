package system

import (
	"context"
	"errors"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/operator"
)

// Map is a change of pencil that moves the eigenvalues, in three stages.
type Map struct {
	// First (A, E) becomes (Gain·A − Offset·E, E).
	Gain, Offset float64
	// Cayley goes on to (A − E, (A + E)/2), which takes the unit disc to the left
	// half-plane. A discrete equation in the old pencils and the continuous one
	// in the new have the same left side.
	Cayley bool
	// Negate ends with (−A, E).
	Negate bool
}

// For returns the map that makes an equation continuous, and does no more.
func For(discrete bool) Map { return Map{Gain: 1, Cayley: discrete} }

// Back returns the eigenvalue that the map takes to μ.
func (m Map) Back(μ complex128) complex128 {
	if m.Negate {
		μ = -μ
	}
	if m.Cayley && cmplx.IsInf(μ) {
		μ = -1
	} else if m.Cayley {
		μ = (2 + μ) / (2 - μ)
	}
	return complex((real(μ)+m.Offset)/m.Gain, imag(μ)/m.Gain)
}

// Restate turns an error that names an unstable eigenvalue of the mapped pencil
// into one about the original. Other errors pass.
func (m Map) Restate(err error) error {
	if e, ok := errors.AsType[*fault.UnstableError](err); ok {
		return &fault.UnstableError{Eigenvalue: m.Back(e.Eigenvalue), Discrete: m.Cayley, Advice: e.Advice}
	}
	return err
}

// weights gives a new A and a new E, each as a combination of the old A and E.
type weights [2][2]float64

func (m Map) weights() weights {
	a, e := [2]float64{m.Gain, -m.Offset}, [2]float64{0, 1}
	if m.Cayley {
		a, e = [2]float64{a[0], a[1] - 1}, [2]float64{a[0] / 2, (a[1] + 1) / 2}
	}
	if m.Negate {
		a = [2]float64{-a[0], -a[1]}
	}
	return weights{a, e}
}

// combined is the pencil of two combinations of another pencil's matrices.
type combined struct {
	operator.Pencil
	weights   weights
	identityE bool // Of the other pencil, which need not say so itself.
}

func combine(p operator.Pencil, w weights) operator.Pencil {
	if w == For(false).weights() {
		return p
	}
	return &combined{p, w, false}
}

func (c *combined) Traits() operator.Traits {
	traits := operator.TraitsOf(c.Pencil)
	traits.IdentityE = c.identityE && c.weights[1] == [2]float64{0, 1}
	return traits
}

func (c *combined) Reorder(ctx context.Context) (operator.Pencil, []int32, error) {
	q, order, err := operator.Reorder(ctx, c.Pencil)
	return &combined{q, c.weights, c.identityE}, order, err
}

func (c *combined) MulA(dst, x *mat.Dense, trans bool) { c.multiply(dst, x, trans, c.weights[0]) }
func (c *combined) MulE(dst, x *mat.Dense, trans bool) { c.multiply(dst, x, trans, c.weights[1]) }

func (c *combined) multiply(dst, x *mat.Dense, trans bool, w [2]float64) {
	switch w {
	case [2]float64{1, 0}:
		c.Pencil.MulA(dst, x, trans)
		return
	case [2]float64{0, 1}:
		c.Pencil.MulE(dst, x, trans)
		return
	}
	dst.Zero()
	for i, multiply := range []func(dst, x *mat.Dense, trans bool){c.Pencil.MulA, c.Pencil.MulE} {
		if w[i] != 0 {
			dense.AddScaled(nil, dst, w[i], dense.Apply(multiply, x, trans))
		}
	}
}

// at returns the α and β for which the matrix at the shift σ is αA + βE.
func (w weights) at(σ complex128) (α, β complex128) {
	if cmplx.IsInf(σ) {
		return complex(w[1][0], 0), complex(w[1][1], 0)
	}
	return complex(w[0][0], 0) + σ*complex(w[1][0], 0), complex(w[0][1], 0) + σ*complex(w[1][1], 0)
}

// Factor writes αA + βE as a multiple of the inner pencil's matrix at some shift.
func (c *combined) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	α, β := c.weights.at(σ)
	inner, multiple := β/α, α
	if α == 0 {
		inner, multiple = cmplx.Inf(), β
	}
	f, err := operator.Factorization(arnoldi.Identity{}), error(nil)
	if α != 0 || !c.identityE {
		f, err = c.Pencil.Factor(ctx, inner)
	}
	if err != nil || multiple == 1 && arnoldi.Steps(inner) == arnoldi.Steps(σ) {
		return f, err
	}
	return multipleOf{f, 1 / multiple, arnoldi.Steps(inner) == 1}, nil
}

// multipleOf is the factorization of a matrix whose inverse is gain times another's.
type multipleOf struct {
	operator.Factorization
	gain   complex128
	isReal bool // The other matrix is.
}

func (f multipleOf) Solve(re, im, b *mat.Dense, trans bool) error {
	innerIm := im
	if f.isReal && im != nil {
		innerIm = nil
		im.Zero()
	}
	if err := f.Factorization.Solve(re, innerIm, b, trans); err != nil {
		return err
	}
	if im == nil {
		re.Scale(real(f.gain), re)
		return nil
	}
	for i := range re.RawMatrix().Rows {
		kernel.Rot(re.RawRowView(i), im.RawRowView(i), real(f.gain), -imag(f.gain))
	}
	return nil
}
