package adi

import (
	"cmp"
	"context"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/lowrank"
)

// This file is the ADI iteration of Flagg and Gugercin's section 2, in factors. From
// X = 0, W = U and T = V, a step with the shifts σ and τ is
//
//	L = (A + σE)⁻¹ W            R = (B + τF)⁻ᵀ T
//	W ← W − (σ + τ) E L         T ← T − (σ + τ) Fᵀ R
//	X ← X − (σ + τ) L Rᵀ,
//
// after which the residual of X is W Tᵀ. In a Lyapunov equation τ is σ̄, and the
// right side repeats the left one. The paper shifts A by the negative of our σ.

// Step takes the next step on every side that is not done.
func (it *iteration) Step(ctx context.Context) error {
	st, err := it.next(ctx)
	if err != nil {
		return err
	}
	weights, _ := st.coefficients(0)
	if weights[0] == 0 {
		return inputError("the shifts %v and %v cancel", st.shifts[0][0], st.shifts[1][0])
	}
	parts, sides := it.active()
	for _, p := range parts {
		it.loosen(p, st)
	}
	// Solves that prove too ill-conditioned are made again, with refinement.
	for pending := sides; len(pending) > 0; pending = it.book(pending, st) {
		errs := make([]error, len(pending))
		it.Pool.For(len(pending), func(i int) { pending[i].fresh, errs[i] = it.solve(ctx, pending[i], st) })
		if err := cmp.Or(errs...); err != nil {
			return it.failedSolve(ctx, err, pending[slices.Index(errs, err)], st)
		}
	}
	it.Pool.For(len(sides), func(i int) { it.updateResidual(sides[i], st) })
	for _, p := range parts {
		p.enterGap(st)
		left, right, x := p.sides[0].fresh, p.sides[len(p.sides)-1].fresh, &p.sides[0].task.x
		for i := range st.count { // X ← X − (σ + τ) L Rᵀ
			x.Terms = append(x.Terms, lowrank.Term{Weight: p.sign * weights[i], Left: left[i], Right: right[i]})
		}
	}
	return it.record(ctx, st)
}

// updateResidual takes the step in W or T.
func (it *iteration) updateResidual(s *side, st step) {
	if st.count == 2 {
		s.fresh[1].E = s.sketcher.Apply(it.Pool, s.timesE(s.fresh[1].V))
	}
	weights, _ := st.coefficients(s.role)
	el := s.timesE(s.fresh[0].V)
	s.fresh[0].E = s.sketcher.Apply(it.Pool, el)
	dense.AddScaled(it.Pool, s.w, weights[0], el) // W ← W − (σ + τ) E L
	s.follow(it.Pool, st, s.fresh)
	if s.defects = nil; it.iterates(s) && !s.task.careful {
		s.measureDefects(it.Pool)
	}
}

// solve returns L or R, or the two blocks of a double step.
func (it *iteration) solve(ctx context.Context, s *side, st step) ([]lowrank.Block, error) {
	if block, err := it.solveAhead(ctx, s, st); block != nil {
		return []lowrank.Block{{V: block}}, err
	}
	σ := st.shifts[s.role]
	_, δ := st.coefficients(s.role)
	first := s.newBlock(it.Pool)
	s.leftover = 0
	var err error
	if st.count == 1 {
		it.whileRestocking(s, 1, func() { err = it.solveAt(s, σ[0], first, nil, s.w) })
		return []lowrank.Block{{V: first}}, err
	}
	second := s.newBlock(it.Pool)
	if isComplex(σ[0]) {
		// (λ + σ)⁻¹ = (λ + Re σ − i Im σ) / p(λ)
		err = it.solveAt(s, σ[0], first, second, s.w)
		dense.Scale(-1/imag(σ[0]), second.RawMatrix().Data)
	} else {
		// (λ + σ₁)⁻¹ = (λ + σ₂) / p(λ)
		err = it.solveAt(s, σ[0], first, nil, s.w)
		err = cmp.Or(err, it.solveAt(s, σ[1], second, nil, s.timesE(first)))
	}
	dense.AddScaled(it.Pool, first, δ-real(σ[1]), second)
	return []lowrank.Block{{V: first}, {V: second}}, err
}

// step is one ADI step, or two that are taken together because a side has a
// conjugate pair. shifts[0] are the σ of the left side and shifts[1] the τ of the
// right.
//
// With λ for A E⁻¹, a step multiplies the left residual factor W by q(λ)/p(λ),
// where p = Π(λ + σ) and q = Π(λ − τ), and the right one likewise with σ and τ
// exchanged. Both polynomials are real, and so is all that follows from them.
type step struct {
	count  int
	shifts [2][2]complex128
}

// sameShift returns the step with σ, and its conjugate, on both sides.
func sameShift(σ complex128) step {
	if !isComplex(σ) {
		return step{1, [2][2]complex128{{σ}, {σ}}}
	}
	pair := [2]complex128{σ, cmplx.Conj(σ)}
	return step{2, [2][2]complex128{pair, pair}}
}

// factored returns the shifts that a side must factor.
func (s step) factored(side int) []complex128 {
	if isComplex(s.shifts[side][0]) {
		return s.shifts[side][:1]
	}
	return s.shifts[side][:s.count]
}

// polynomial returns the sum and the product of a side's shifts.
func (s step) polynomial(side int) (sum, product float64) {
	σ := s.shifts[side]
	return real(σ[0] + σ[1]), real(σ[0] * σ[1])
}

// coefficients returns the weights of the step's terms of X, and the δ of a side's
// first block (λ + δ) p(λ)⁻¹ W. Its second block is p(λ)⁻¹ W.
func (s step) coefficients(side int) (weights [2]float64, δ float64) {
	sum, product := s.polynomial(side)
	otherSum, otherProduct := s.polynomial(1 - side)
	total := sum + otherSum
	δ = (product - otherProduct) / total
	return [2]float64{-total, -(otherProduct*sum + product*otherSum) - total*δ*δ}, δ
}
