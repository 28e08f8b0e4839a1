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
)

// equation is a triangular equation, divided by 2^exp to keep it in range.
type equation struct {
	triangular.Equation
	left, right *Schur
	exp         int
}

// newEquation returns the equation of the pencils (A, E) and (Bᵀ, Fᵀ).
func newEquation(left, right *Schur, discrete bool) equation {
	first, second, sign := left.expS+right.expT, left.expT+right.expS, 1.0
	if discrete {
		first, second, sign = left.expS+right.expS, left.expT+right.expT, -1
	}
	exp := max(first, second)
	weights := [2]float64{math.Ldexp(1, first-exp), math.Ldexp(sign, second-exp)}
	return equation{triangular.Equation{Left: left.Pencil, Right: right.Pencil, Weights: weights, Discrete: discrete}, left, right, exp}
}

// factors is what one eigenvalue contributes to each term of an equation.
type factors struct {
	value       [2]complex128
	size, doubt [2]float64 // The magnitude of each, and its rounding error.
}

func (s *Schur) factors(k int, weights [2]float64, swapped bool) (f factors) {
	v := s.spectrum[k]
	values, norms := [2]complex128{v.Alpha, complex(v.Beta, 0)}, [2]float64{s.normS, s.normT}
	if s.T.Empty() {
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

// separation returns the least magnitude of an eigenvalue of the equation's
// operator. If rounding could as well have made one zero, it returns an error.
func (eq equation) separation() (float64, *fault.CollisionError) {
	rights := make([]factors, len(eq.right.spectrum))
	for j := range rights {
		rights[j] = eq.right.factors(j, [2]float64{1, 1}, !eq.Discrete)
	}
	least := math.Inf(1)
	var worst struct {
		i, j     int
		margin   float64 // The gap over its rounding error.
		fromLeft float64 // The left eigenvalue's share of that error.
	}
	worst.margin = clearGap
	for i, v := range eq.left.spectrum {
		if imag(v.Alpha) < 0 {
			continue // Its conjugate meets the conjugates of the same values.
		}
		l := eq.left.factors(i, eq.Weights, false)
		for j := range rights {
			r := &rights[j]
			sum := l.value[0]*r.value[0] + l.value[1]*r.value[1]
			gap := math.Abs(real(sum)) + math.Abs(imag(sum))
			if gap < least {
				least = gap
			}
			fromLeft := l.doubt[0]*r.size[0] + l.doubt[1]*r.size[1]
			doubt := fromLeft + l.size[0]*r.doubt[0] + l.size[1]*r.doubt[1]
			if gap <= worst.margin*doubt {
				if gap == 0 {
					return 0, eq.collision(i, j)
				}
				worst.i, worst.j, worst.fromLeft, worst.margin = i, j, fromLeft/doubt, gap/doubt
			}
		}
	}
	if worst.margin < clearGap {
		sensitivity := worst.fromLeft*eq.left.sensitivity(worst.i) + (1-worst.fromLeft)*eq.right.sensitivity(worst.j)
		if worst.margin <= max(1, sensitivity) {
			return 0, eq.collision(worst.i, worst.j)
		}
	}
	return least, nil
}

func (eq equation) collision(i, j int) *fault.CollisionError {
	return &fault.CollisionError{Left: eq.left.value(eq.left.spectrum[i]), Right: eq.right.value(eq.right.spectrum[j]), Discrete: eq.Discrete}
}

// sensitivity estimates the condition number of eigenvalue k, from the lengths
// of its eigenvectors.
func (s *Schur) sensitivity(k int) float64 {
	if s.exact || s.diagonal {
		return 1
	}
	n := len(s.spectrum)
	x := dense.New(2, n)
	s.Eigenvector(x.Row(0), x.Row(1), k, s.spectrum[k], s.normS, s.normT)
	right := x.Frobenius()
	s.Flip().Eigenvector(x.Row(0), x.Row(1), n-1-k, s.spectrum[k], s.normS, s.normT)
	return right * x.Frobenius()
}

// condition multiplies the norm of the operator by the better of two lower
// bounds for that of its inverse. The growth ‖X‖/‖Y‖ sees what the eigenvalues
// of a matrix far from normal hide.
func (eq equation) condition(separation, growth float64) Condition {
	first, second := eq.right.normT, eq.right.normS
	if eq.Discrete {
		first, second = second, first
	}
	norm := eq.Weights[0]*eq.left.normS*first + math.Abs(eq.Weights[1])*eq.left.normT*second
	if !(growth > 1/separation) {
		growth = 1 / separation
	}
	return Condition(max(1, norm*growth))
}

// checkStable returns the separation of a Lyapunov equation, or an error that
// names the most unstable eigenvalue.
func (eq equation) checkStable() (float64, error) {
	var worst complex128
	most := math.Inf(-1)
	unstable := false
	for _, v := range eq.left.spectrum {
		value := eq.left.value(v)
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
		return 0, &fault.UnstableError{Eigenvalue: worst, Discrete: eq.Discrete}
	}
	separation, collision := eq.separation()
	if collision != nil {
		return 0, &fault.UnstableError{Eigenvalue: collision.Left, Discrete: eq.Discrete, Advice: "it lies on the boundary to within rounding"}
	}
	return separation, nil
}
