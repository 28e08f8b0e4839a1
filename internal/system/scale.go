package system

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/result"
)

// Direction says which way a value crosses between the caller's units and the
// problem's.
type Direction int

const (
	Inward  Direction = -1
	Outward Direction = 1
)

// Convert returns a shallow copy of sol in the other units.
func (p *Problem) Convert(sol *result.Solution, way Direction) (*result.Solution, error) {
	out := *sol
	for _, m := range []**mat.Dense{&out.Z, &out.L, &out.R, &out.X} {
		exp := int(way) * p.XExp
		if m != &out.X {
			exp /= 2
		}
		if *m == nil || exp == 0 {
			continue
		}
		if err := representable(operand.MaxAbs(*m), exp); err != nil {
			return nil, err
		}
		*m = operand.ScaledDense(*m, exp)
	}
	out.Stats.Shifts = p.ConvertShifts(sol.Stats.Shifts, way)
	out.Stats.RightShifts = p.ConvertShifts(sol.Stats.RightShifts, way)
	return &out, nil
}

// representable returns an error unless size·2^exp is zero or a normal float64.
func representable(size float64, exp int) error {
	const leastNormal = 0x1p-1022
	scaled := math.Ldexp(size, exp)
	if size == 0 || scaled >= leastNormal && scaled <= math.MaxFloat64 {
		return nil
	}
	verb := "overflow"
	if scaled < 1 {
		verb = "underflow"
	}
	return fault.Errorf(fault.ErrOverflow, "the solution would %s, with entries near 1e%+.0f; rescale the equation",
		verb, math.Log10(size)+float64(exp)*math.Log10(2))
}

// ConvertShifts returns shifts in the other units. Those of a discrete equation
// belong to its Cayley pencil, which has no units.
func (p *Problem) ConvertShifts(shifts []complex128, way Direction) []complex128 {
	if p.Discrete || p.LeftExp == 0 || shifts == nil {
		return shifts
	}
	out := make([]complex128, len(shifts))
	for i, σ := range shifts {
		out[i] = ldexp(σ, int(way)*p.LeftExp)
	}
	return out
}

func ldexp(z complex128, exp int) complex128 {
	return complex(math.Ldexp(real(z), exp), math.Ldexp(imag(z), exp))
}

// Restate returns an error about eigenvalues in the caller's units. Others pass.
func (p *Problem) Restate(err error) error {
	if e, ok := errors.AsType[*fault.CollisionError](err); ok {
		return &fault.CollisionError{Left: ldexp(e.Left, p.LeftExp), Right: ldexp(e.Right, p.RightExp), Discrete: e.Discrete}
	}
	if e, ok := errors.AsType[*fault.UnstableError](err); ok {
		return &fault.UnstableError{Eigenvalue: ldexp(e.Eigenvalue, p.LeftExp), Discrete: p.Discrete, Advice: e.Advice}
	}
	return err
}
