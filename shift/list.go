package shift

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/mateq/mateq/fault"
)

const (
	// Two shifts are a conjugate pair if they match this closely, which allows
	// for a list that was printed to six digits.
	pairTol = 1e-5
	// An imaginary part this small beside the real part is rounding error.
	realTol = 1e-14
)

// Normalize returns the list in the form that the solvers take: every real part
// negative, and every complex shift followed by its conjugate. A shift in the
// right half-plane is mirrored, and a missing conjugate is added; the notices
// say so. The order is otherwise kept, and a list in that form is unchanged.
//
// An empty list, and a shift that is not finite or has no real part, give a
// fault.ErrInput.
func Normalize(list []complex128) (shifts []complex128, notices []string, err error) {
	if len(list) == 0 {
		return nil, nil, fault.Errorf(fault.ErrInput, "the list of shifts is empty")
	}
	var mirrored, completed []complex128
	left := make([]complex128, len(list))
	for i, σ := range list {
		switch {
		case cmplx.IsNaN(σ) || cmplx.IsInf(σ):
			return nil, nil, fault.Errorf(fault.ErrInput, "shift %d is %s: shifts must be finite", i+1, format(σ))
		case real(σ) == 0:
			return nil, nil, fault.Errorf(fault.ErrInput, "shift %d is %s: a shift needs a negative real part", i+1, format(σ))
		case real(σ) > 0:
			mirrored = append(mirrored, σ)
		}
		left[i] = complex(-math.Abs(real(σ)), imag(σ))
		if math.Abs(imag(σ)) <= realTol*math.Abs(real(σ)) {
			left[i] = complex(real(left[i]), 0)
		}
	}
	for i, σ := range left {
		if σ == 0 { // Already placed after its partner.
			continue
		}
		shifts = appendPair(shifts, σ)
		if imag(σ) != 0 && !takeConjugate(left[i+1:], σ) {
			completed = append(completed, list[i])
		}
	}
	if len(mirrored) > 0 {
		notices = append(notices, "mirrored "+describe(mirrored)+
			" into the left half-plane: the shifts σ of A + σE have negative real parts")
	}
	if len(completed) > 0 {
		notices = append(notices, "added the missing conjugate of "+describe(completed)+", to keep the result real")
	}
	return shifts, notices, nil
}

// takeConjugate zeroes the entry of list that is nearest to the conjugate of σ,
// and reports whether one was near enough.
func takeConjugate(list []complex128, σ complex128) bool {
	at, nearest := -1, math.Inf(1)
	for i, other := range list {
		if gap := cmplx.Abs(other/cmplx.Conj(σ) - 1); gap < nearest && imag(other) != 0 && (imag(other) < 0) != (imag(σ) < 0) {
			at, nearest = i, gap
		}
		if other == cmplx.Conj(σ) {
			at, nearest = i, 0
			break
		}
	}
	if nearest > pairTol {
		return false
	}
	list[at] = 0
	return true
}

// appendPair appends σ, and its conjugate if that differs.
func appendPair(shifts []complex128, σ complex128) []complex128 {
	if imag(σ) == 0 {
		return append(shifts, σ)
	}
	return append(shifts, σ, cmplx.Conj(σ))
}

func describe(shifts []complex128) string {
	if len(shifts) == 1 {
		return "the shift " + format(shifts[0])
	}
	return fmt.Sprintf("the shift %s and %d more", format(shifts[0]), len(shifts)-1)
}
