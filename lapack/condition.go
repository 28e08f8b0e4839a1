package lapack

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack/internal/triangular"
)

// Condition estimates, from below, the condition number of an equation. The
// relative error of the solution may be as large as this times 2e-16.
type Condition float64

// Beyond this, fewer than six digits of a solution are certain.
const illConditioned = 1e10

// Warning describes an ill-conditioned equation. It is empty for any other.
func (c Condition) Warning() string {
	if c < illConditioned {
		return ""
	}
	loss := "the solution may have no correct digits"
	if digits := int(-math.Log10(float64(c) * dense.Eps)); digits > 0 {
		loss = fmt.Sprintf("the solution may lose %d of its 16 digits", 16-digits)
	}
	return fmt.Sprintf("the equation is ill-conditioned (condition number about %.1e): %s", float64(c), loss)
}

const (
	// A decomposition moves a well-conditioned eigenvalue by up to this many
	// roundings of the norm.
	roundings = 8
	// A gap that is this many times wider than that is taken as real, however
	// sensitive its eigenvalues are.
	clearGap = 1e3
	// Rounding splits a defective eigenvalue by a root of ε, which is far more. So
	// gaps up to defectiveGap are doubted once the condition is beyond singular.
	defectiveGap, singular = 1e11, 1e14
	// The largest Jordan block that such a gap can stem from.
	jordanOrder = 4
)

// equation is a triangular equation, divided by 2^exp to keep it in range.
type equation struct {
	triangular.Equation
	left, right *Schur
	exp         int
}

// newEquation returns the equation of the pencils (A, E) and (Bᵀ, Fᵀ).
func newEquation(left, right *Schur, discrete bool) equation {
	first, second, sign := left.form.expS+right.form.expT, left.form.expT+right.form.expS, 1.0
	if discrete {
		first, second, sign = left.form.expS+right.form.expS, left.form.expT+right.form.expT, -1
	}
	exp := max(first, second)
	weights := [2]float64{math.Ldexp(1, first-exp), math.Ldexp(sign, second-exp)}
	return equation{triangular.Equation{Left: left.form.Pencil, Right: right.form.Pencil, Weights: weights, Discrete: discrete}, left, right, exp}
}

// factors is what one eigenvalue contributes to each term of an equation.
type factors struct {
	value       [2]complex128
	size, doubt [2]float64 // The magnitude of each, and its rounding error.
}

func (s *Schur) factors(k int, weights [2]float64, swapped bool) (f factors) {
	v := s.spectrum[k]
	values, norms := [2]complex128{v.Alpha, complex(v.Beta, 0)}, [2]float64{s.normS, s.normT}
	if s.form.T.Empty() {
		norms[1] = 0
	}
	if swapped {
		slices.Reverse(values[:])
		slices.Reverse(norms[:])
	}
	for i, weight := range weights {
		f.value[i] = values[i] * complex(weight, 0)
		f.size[i] = cmplx.Abs(f.value[i])
		if f.doubt[i] = roundings * dense.Eps * math.Abs(weight) * norms[i]; s.exact {
			f.doubt[i] = dense.Eps * f.size[i]
		}
	}
	return f
}

// separation tells how far an equation is from singular, by its eigenvalues.
type separation struct {
	least float64 // The least magnitude of an eigenvalue of the operator.

	// The pair of eigenvalues that rounding could most easily bring together.
	left, right int
	margin      float64 // Their gap over its rounding error.
	fromLeft    float64 // The left one's share of that error.
}

func (eq equation) separation() separation {
	rights := make([]factors, len(eq.right.spectrum))
	for j := range rights {
		rights[j] = eq.right.factors(j, [2]float64{1, 1}, !eq.Discrete)
	}
	s := separation{least: math.Inf(1), margin: defectiveGap}
	for i, v := range eq.left.spectrum {
		if imag(v.Alpha) < 0 {
			continue // Its conjugate meets the conjugates of the same values.
		}
		l := eq.left.factors(i, eq.Weights, false)
		for j := range rights {
			r := &rights[j]
			sum := l.value[0]*r.value[0] + l.value[1]*r.value[1]
			gap := math.Abs(real(sum)) + math.Abs(imag(sum))
			if gap < s.least {
				if s.least = gap; gap == 0 {
					return separation{left: i, right: j}
				}
			}
			fromLeft := l.doubt[0]*r.size[0] + l.doubt[1]*r.size[1]
			if doubt := fromLeft + l.size[0]*r.doubt[0] + l.size[1]*r.doubt[1]; gap < s.margin*doubt {
				s = separation{s.least, i, j, gap / doubt, fromLeft / doubt}
			}
		}
	}
	return s
}

// collision returns an error if the closest eigenvalues have a margin below
// limit, and are sensitive enough for rounding to have made it.
func (eq equation) collision(s separation, limit float64) *fault.CollisionError {
	if s.margin >= limit {
		return nil
	}
	left, right := eq.left, eq.right
	reach := s.fromLeft*left.sensitivity(s.left) + (1-s.fromLeft)*right.sensitivity(s.right)
	if s.margin > clearGap {
		// In a Jordan block of order k, the sensitivity tells only 1/k of the move.
		reach *= jordanOrder
	}
	if s.margin > 1 && s.margin > reach {
		return nil
	}
	return &fault.CollisionError{Left: left.form.value(left.spectrum[s.left]), Right: right.form.value(right.spectrum[s.right]), Discrete: eq.Discrete}
}

// sensitivity estimates the condition number of eigenvalue k.
func (s *Schur) sensitivity(k int) float64 {
	if s.exact || s.form.diagonal {
		return 1
	}
	n := len(s.spectrum)
	x, y := dense.New(2, n), dense.New(2, n) // The entries of y are in reverse.
	s.form.Eigenvector(x.Row(0), x.Row(1), k, s.spectrum[k], s.normS, s.normT)
	s.form.Flip().Eigenvector(y.Row(0), y.Row(1), n-1-k, s.spectrum[k], s.normS, s.normT)
	var overlap complex128 // yᵀ T x, to which only the eigenvalue's own block adds.
	for i := range n {
		t := 1.0
		if !s.form.T.Empty() {
			t = s.form.T.At(i, i)
		}
		overlap += complex(y.At(0, n-1-i), y.At(1, n-1-i)) * complex(t*x.At(0, i), t*x.At(1, i))
	}
	return x.Frobenius() * y.Frobenius() * s.spectrum[k].Beta / cmplx.Abs(overlap)
}

// condition multiplies the norm of the operator by the better of two lower
// bounds for that of its inverse. The growth ‖X‖/‖Y‖ sees what the eigenvalues
// of a matrix far from normal hide.
func (eq equation) condition(s separation, growth float64) Condition {
	first, second := eq.right.normT, eq.right.normS
	if eq.Discrete {
		first, second = second, first
	}
	norm := eq.Weights[0]*eq.left.normS*first + math.Abs(eq.Weights[1])*eq.left.normT*second
	if !(growth > 1/s.least) {
		growth = 1 / s.least
	}
	return Condition(max(1, norm*growth))
}

// checkStable names the most unstable eigenvalue of a Lyapunov equation, if any.
func (eq equation) checkStable(s separation, limit float64) error {
	var worst complex128
	most := math.Inf(-1)
	unstable := false
	for _, v := range eq.left.spectrum {
		value := eq.left.form.value(v)
		// The sign of Alpha is right even if the quotient underflows.
		excess, outside := real(value), real(v.Alpha) >= 0
		if eq.Discrete {
			excess = cmplx.Abs(value) - 1
			outside = excess >= 0
		}
		if outside && excess > most {
			worst, most, unstable = value, excess, true
		}
	}
	if unstable {
		return &fault.UnstableError{Eigenvalue: worst, Discrete: eq.Discrete}
	}
	if collision := eq.collision(s, limit); collision != nil {
		return &fault.UnstableError{Eigenvalue: onBoundary(collision.Left, eq.Discrete), Discrete: eq.Discrete, Advice: "it lies on the boundary to within rounding"}
	}
	return nil
}

// onBoundary returns the point on the edge of the stable region that is nearest to λ.
func onBoundary(λ complex128, discrete bool) complex128 {
	if discrete {
		return λ / complex(cmplx.Abs(λ), 0)
	}
	return complex(0, imag(λ))
}
