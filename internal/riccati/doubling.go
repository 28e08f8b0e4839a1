package riccati

import (
	"context"
	"errors"
	"math"

	"github.com/mateq/mateq/internal/dense"
)

// standard is the equation Aᵀ X + X A − X G X + H = 0, or X = Aᵀ X (I + G X)⁻¹ A + H.
type standard struct{ a, g, h matrix }

// decayed is the norm of A at which the horizon is as good as infinite.
const decayed = 1e-7

var errNoStart = errors.New("the method has found no approximate solution")

// double solves by the structure-preserving doubling algorithm of Chu, Fan, Lin and Wang,
// for the difference from X₀ = offset·I.
//
// From zero it fails if Q does not see an unstable mode, or if R is singular. The
// difference from another matrix has no such trouble, but costs a small X its digits.
func (eq *Equation) double(ctx context.Context, offset float64) (matrix, error) {
	x := times(offset, dense.Identity(eq.A.Rows))
	s, err := eq.standardAround(x)
	if err == nil {
		s, err = eq.discretized(ctx, s, 1+offset)
	}
	if err != nil {
		return x, err
	}
	y, err := eq.iterate(ctx, s)
	for i := 0; i < 2 && err == nil && !eq.E.Empty(); i++ { // X = E⁻ᵀ Y E⁻¹
		y, err = eq.solve(eq.E.Transposed(), y.Transposed())
	}
	if err != nil {
		return x, err
	}
	x.Add(1, y)
	x.Pairs(0.5, 0.5)
	return x, nil
}

// discretized returns a discrete equation with the same solution, which may be some steps on. The
// point of Cayley's map is moved by the given factor.
func (eq *Equation) discretized(ctx context.Context, s standard, factor float64) (_ standard, err error) {
	t, isThin := eq.thinned(s)
	switch {
	case eq.Discrete:
	case isThin:
		t, err = eq.thinCayley(t, factor*eq.cayleyPoint(s))
	default:
		s, err = eq.cayley(s, factor*eq.cayleyPoint(s))
	}
	if !isThin || err != nil {
		return s, err
	}
	return eq.widen(ctx, t)
}

// standardAround returns the equation for Eᵀ (X − x) E, which has no E and no cross term.
func (eq *Equation) standardAround(x matrix) (s standard, err error) {
	n, m := eq.B.Rows, eq.B.Cols
	k, weight, err := eq.gain(x)
	if err != nil {
		return s, err
	}
	s.a, s.h = eq.closedLoop(k), eq.leftSide(x, k)
	b := eq.B
	if !eq.E.Empty() {
		both, err := eq.solve(eq.E, blocks([]int{n}, []int{n, m}, s.a, b))
		if err != nil {
			return s, err
		}
		s.a, b = both.Sub(0, n, 0, n).Clone(), both.Sub(0, n, n, n+m)
	}
	weighted, err := eq.solve(weight, b.Transposed())
	if err != nil {
		return s, err
	}
	s.g = eq.mul(b, weighted)
	s.g.Pairs(0.5, 0.5)
	return s, nil
}

// cayleyPoint returns about the geometric mean of the largest and the least eigenvalue of
// the Hamiltonian matrix. Each factor of two beside that costs a step.
func (eq *Equation) cayleyPoint(s standard) float64 {
	const (
		widestSpread = 1e12
		// The point must be no eigenvalue of A, and those of a textbook model are round numbers.
		odd = 1.1731
	)
	n := s.a.Rows
	hamiltonian := square(n, s.a, s.g, s.h, times(-1, s.a.Transposed()))
	largest := hamiltonian.Frobenius() / math.Sqrt(float64(n))
	least := largest / widestSpread
	if x, err := eq.solve(hamiltonian, dense.Of(dense.Noise(2*n))); err == nil {
		least = max(least, min(largest, 1/x.Frobenius()))
	}
	return odd * math.Sqrt(largest) * math.Sqrt(least)
}

// cayley returns the discrete equation that has the solution of a continuous one. It takes
// an eigenvalue λ of the closed loop to (λ + γ)/(λ − γ).
func (eq *Equation) cayley(s standard, γ float64) (standard, error) {
	n := s.a.Rows
	identity, shifted := dense.Identity(n), s.a.Clone()
	shifted.Add(-γ, identity)
	ha, err := eq.solve(shifted.Transposed(), s.h) // (A − γI)⁻ᵀ H
	if err != nil {
		return s, err
	}
	ga, err := eq.solve(shifted, s.g)
	if err != nil {
		return s, err
	}
	dense.Mul(eq.Pool, shifted, 1, s.g, false, ha, false, 1)
	w, err := eq.solve(shifted, times(2*γ, identity))
	if err != nil {
		return s, err
	}
	s.g, s.h = eq.mult(ga, w), eq.mul(ha, w)
	s.g.Pairs(0.5, 0.5)
	s.h.Pairs(0.5, 0.5)
	w.Add(1, identity)
	s.a = w
	return s, nil
}

// iterate doubles the horizon of a discrete equation until it is as good as infinite:
//
//	A ← A (I + G H)⁻¹ A
//	G ← G + A (I + G H)⁻¹ G Aᵀ
//	H ← H + Aᵀ H (I + G H)⁻¹ A.
//
// The relative error of H is then at most ‖A‖².
func (eq *Equation) iterate(ctx context.Context, s standard) (matrix, error) {
	const maxSteps = 64 // By then, any mode that float64 can tell from the edge has decayed.
	n := s.a.Rows
	w, both, work, term := dense.New(n, n), dense.New(n, 2*n), dense.New(n, n), dense.New(n, n)
	wa, wg := both.Sub(0, n, 0, n), both.Sub(0, n, n, 2*n)
	for range maxSteps {
		remaining := s.a.Frobenius()
		if remaining <= decayed {
			return s.h, nil
		} else if !(remaining <= math.MaxFloat64) {
			break
		}
		if err := ctx.Err(); err != nil {
			return s.h, err
		}
		dense.Mul(eq.Pool, w, 1, s.g, false, s.h, false, 0)
		for i := range n {
			w.Set(i, i, w.At(i, i)+1)
		}
		// The last step has no use for G. One that proves not to be the last costs the next
		// its accuracy, which Newton's method makes up for.
		last, solved := remaining*remaining <= decayed, wa
		if wa.Copy(s.a); !last {
			wg.Copy(s.g)
			solved = both
		}
		if !dense.SolveInPlace(eq.Pool, w, solved) {
			break
		}
		dense.Mul(eq.Pool, work, 1, s.h, false, wa, false, 0)
		dense.SymmetricProduct(eq.Pool, term, 1, s.a, work, true)
		if s.h.Add(1, term); !last {
			dense.Mul(eq.Pool, work, 1, s.a, false, wg, false, 0)
			dense.SymmetricProduct(eq.Pool, term, 1, work, s.a, false)
			s.g.Add(1, term)
		}
		dense.Mul(eq.Pool, work, 1, s.a, false, wa, false, 0)
		s.a, work = work, s.a
	}
	return s.h, errNoStart
}
