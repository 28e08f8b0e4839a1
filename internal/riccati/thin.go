package riccati

import (
	"context"
	"math"

	"github.com/mateq/mateq/internal/dense"
)

// With few inputs and outputs, G and H start with a low rank, which doubles in each step. While it
// is low, this file holds them in factors, and a step costs little more than squaring A.

// thin is a standard equation with G = f fᵀ and H = c cᵀ.
type thin struct{ a, f, c matrix }

// thinShare is the width of the factors, beside the order, up to which they save time.
const thinShare = 0.4

// thinned returns the equation in factors, if G and H are positive and have a low rank.
func (eq *Equation) thinned(s standard) (t thin, ok bool) {
	const leastOrder = 64 // Below it, no step takes any time.
	n := s.a.Rows
	factor := func(m matrix) (z matrix) {
		z = dense.Of(dense.SemidefiniteFactor(m, int(thinShare*float64(n)/2)))
		rest := m.Clone()
		dense.Mul(eq.Pool, rest, -1, z, false, z, true, 1)
		for i := 0; i < n && ok; i++ {
			for j, v := range rest.Row(i) {
				ok = ok && v*v <= roundings*roundings*dense.Eps*dense.Eps*m.At(i, i)*m.At(j, j)
			}
		}
		return z
	}
	if ok = n >= leastOrder; ok {
		t = thin{s.a, factor(s.g), factor(s.h)}
	}
	return t, ok
}

// couple is the part of a step that involves (I + G H)⁻¹. With Φ = cᵀ f, it returns factors of
// af (I + ΦᵀΦ)⁻¹ afᵀ and of ac (I + Φ Φᵀ)⁻¹ acᵀ, and subtracts af (I + ΦᵀΦ)⁻¹ Φᵀ acᵀ from a.
func (eq *Equation) couple(a, af, ac, φ matrix) (f, c matrix, err error) {
	var inverses [2]matrix
	var errs [2]error
	eq.Pool.For(2, func(i int) {
		m := [2]matrix{φ, φ.Transposed()}[i]
		_, r := blocks([]int{m.Cols, m.Rows}, []int{m.Cols}, dense.Identity(m.Cols), m).QR(nil, false)
		inverses[i], errs[i] = (&Equation{}).solve(r, dense.Identity(m.Cols))
	})
	if errs[0] != nil || errs[1] != nil {
		return f, c, errNoStart
	}
	f, c = eq.mul(af, inverses[0]), eq.mul(ac, inverses[1])
	dense.Mul(eq.Pool, a, -1, f, false, eq.mul(ac, eq.mul(φ, inverses[0])), true, 1)
	return f, c, nil
}

// thinCayley is cayley in factors.
func (eq *Equation) thinCayley(t thin, γ float64) (thin, error) {
	identity, shifted := dense.Identity(t.a.Rows), t.a.Clone()
	shifted.Add(-γ, identity)
	a, err := eq.solve(shifted, identity)
	if err != nil {
		return t, err
	}
	af := eq.mul(a, t.f)
	f, c, err := eq.couple(a, af, eq.tmul(a, t.c), eq.tmul(t.c, af))
	identity.Add(2*γ, a)
	return thin{identity, times(math.Sqrt(2*γ), f), times(math.Sqrt(2*γ), c)}, err
}

// widen takes steps for as long as the factors are thin, and multiplies them out.
func (eq *Equation) widen(ctx context.Context, t thin) (standard, error) {
	n := t.a.Rows
	for float64(max(t.f.Cols, t.c.Cols)) <= thinShare*float64(n) && t.a.Frobenius() > decayed {
		if err := ctx.Err(); err != nil {
			return standard{}, err
		}
		a := eq.mul(t.a, t.a)
		f, c, err := eq.couple(a, eq.mul(t.a, t.f), eq.tmul(t.a, t.c), eq.tmul(t.c, t.f))
		if err != nil {
			return standard{}, err
		}
		t = thin{a, blocks([]int{n}, []int{f.Cols, f.Cols}, t.f, f), blocks([]int{n}, []int{c.Cols, c.Cols}, t.c, c)}
	}
	s := standard{t.a, dense.New(n, n), dense.New(n, n)}
	dense.SymmetricProduct(eq.Pool, s.g, 1, t.f, t.f, false)
	dense.SymmetricProduct(eq.Pool, s.h, 1, t.c, t.c, false)
	return s, nil
}
