package adi

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/lowrank"
)

func inputError(format string, args ...any) error {
	return fault.Errorf(fault.ErrInput, format, args...)
}

func (o *Options) check(equations []lowrank.Equation) error {
	switch {
	case !(o.Tol >= 0) || math.IsInf(o.Tol, 0):
		return inputError("the tolerance is %v, but must be a positive number", o.Tol)
	case o.MaxSteps < 0 || o.Threads < 0 || o.MaxMemory < 0 || o.CheckpointEvery < 0:
		return inputError("a limit on steps, threads, memory or time is negative")
	case len(o.RightShifts) > 0 && (len(o.Shifts) == 0 || equations[0].Right == nil):
		return inputError("right shifts need a Sylvester equation, and shifts for its left side")
	case len(equations) > 1 && (o.Resume != nil || o.Checkpoint != nil):
		return inputError("a solve for both Gramians cannot be resumed")
	}
	for _, list := range [][]complex128{o.Shifts, o.RightShifts} {
		for i := 0; i < len(list); i++ {
			σ := list[i]
			switch {
			case cmplx.IsNaN(σ) || cmplx.IsInf(σ):
				return inputError("shift %d is %v", i+1, σ)
			case real(σ) >= 0 && len(o.RightShifts) == 0:
				return inputError("shift %d is %v, but must have a negative real part", i+1, σ)
			case imag(σ) == 0:
			case i+1 == len(list) || list[i+1] != cmplx.Conj(σ):
				return inputError("shift %d is %v, but is not followed by its conjugate", i+1, σ)
			default:
				i++
			}
		}
	}
	for _, eq := range equations {
		if err := checkEquation(eq); err != nil {
			return err
		}
	}
	return nil
}

func checkEquation(eq lowrank.Equation) error {
	if eq.Left == nil || eq.U == nil || eq.U.IsEmpty() {
		return inputError("the pencil or the right-hand side is missing")
	}
	w := width(eq.U)
	err := checkBlock("the right-hand side", eq.U, eq.Left.Dim(), w)
	if err == nil && eq.Right != nil {
		err = checkBlock("V", eq.V, eq.Right.Dim(), w)
	}
	if err == nil && eq.Sigma != nil {
		if err = checkBlock("Σ", eq.Sigma, w, w); err == nil && !mat.EqualApprox(eq.Sigma, eq.Sigma.T(), 1e-12*mat.Norm(eq.Sigma, 1)) {
			err = inputError("Σ is not symmetric")
		}
	}
	return err
}

func checkBlock(name string, m *mat.Dense, rows, cols int) error {
	if r, c := m.Dims(); r != rows || c != cols {
		return inputError("%s is %d×%d, but must be %d×%d", name, r, c, rows, cols)
	}
	for i := range rows {
		for j, v := range m.RawRowView(i) {
			if v-v != 0 {
				return inputError("%s has %v at (%d,%d)", name, v, i+1, j+1)
			}
		}
	}
	return nil
}

func width(m *mat.Dense) int { return m.RawMatrix().Cols }
