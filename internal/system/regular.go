package system

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// ErrDescriptor is wrapped by the error for a singular E in a pair that has no Split. A
// caller that can serve descriptor systems answers it with Separate.
var ErrDescriptor = errors.New("descriptor systems are not supported in a Sylvester equation or in an operator of your own")

// SingularE returns the error for a singular E of the given name.
func SingularE(name string) error {
	return fault.Errorf(fault.ErrSingular, "%s is singular; %w, so eliminate the algebraic equations first", name, ErrDescriptor)
}

// CheckE returns an error if the pair's E is singular to working precision, and it has no Split.
func CheckE(ctx context.Context, pool *parallel.Pool, pair operand.Pair) error {
	if pair.Split != nil {
		return nil
	}
	if p, _ := pair.Operator(); p != nil && pair.E.Matrix != nil {
		f, err := p.Factor(ctx, cmplx.Inf())
		if errors.Is(err, fault.ErrSingular) {
			return SingularE(pair.E.Name)
		} else if err == nil {
			f.Release()
		}
		return err
	}
	e := operand.Sparse(pair.E.Matrix)
	if e == nil || plainlyRegular(pool, e) {
		return nil
	}
	if hasEmptyLine(e) {
		return SingularE(pair.E.Name)
	}
	e = operand.Sparse(balance(pool, e, e).Apply(e))
	p, err := NewSolver(ctx, e, nil, pool.Threads())
	if err != nil {
		return err
	}
	return checkByFactoring(ctx, p, 0, e, pair.E.Name)
}

// hasEmptyLine reports whether a row or a column of e is zero.
func hasEmptyLine(e *sparse.CSR) bool {
	start, index, value := e.Raw()
	filled := make([]bool, len(start)-1)
	for i := range filled {
		empty := true
		for k := start[i]; k < start[i+1]; k++ {
			if value[k] != 0 {
				empty, filled[index[k]] = false, true
			}
		}
		if empty {
			return true
		}
	}
	return slices.Contains(filled, false)
}

// plainlyRegular reports whether e is nonsingular by a test that costs a few
// products. It passes the usual mass matrices, and proves nothing by failing.
func plainlyRegular(pool *parallel.Pool, e *sparse.CSR) bool {
	const margin = 1 - 1e-8 // Dominance by less than this may be rounding.
	start, index, value := e.Raw()
	n := len(start) - 1
	work := memory.Make[float64](3 * n)
	diagonal := work[:n]
	dominant := true
	for i := range diagonal {
		others := 0.0
		for k := start[i]; k < start[i+1]; k++ {
			if int(index[k]) == i {
				diagonal[i] = value[k]
			} else {
				others += math.Abs(value[k])
			}
		}
		if diagonal[i] == 0 {
			return false
		}
		dominant = dominant && others < margin*math.Abs(diagonal[i])
	}
	return dominant || reachesRandomVector(pool, e, diagonal, work[n:])
}

// matched is the residual at which a solve matches a random vector, and about the chance that
// it does so with a singular matrix.
const matched = 1e-4

// reachesRandomVector runs conjugate gradients on e, scaled to a unit diagonal,
// and reports whether it matches a random vector. That vector stands out of the
// range of a singular matrix by a normal deviate, below which no residual can
// fall. So convergence is proof whether or not e is symmetric. The diagonal
// is overwritten, and work holds two vectors.
func reachesRandomVector(pool *parallel.Pool, e *sparse.CSR, diagonal, work []float64) bool {
	const (
		maxSteps = 60
		taskRows = 4096
		flat     = 1e-8 // Steps longer than 1/flat would make the residual drift.
	)
	start, index, value := e.Raw()
	n := len(diagonal)
	r := dense.Random(n, 1).RawMatrix().Data
	// The iteration is the preconditioned one on the unscaled e, in which the
	// scaled squared norm of r is Σ r²/diagonal.
	inverse, p, q := diagonal, work[:n], work[n:]
	ρ := kernel.Dot(r, r)
	for i, d := range diagonal {
		if d < 0 {
			return false
		}
		r[i] *= math.Sqrt(d)
		inverse[i] = 1 / d
		p[i] = r[i] / d
	}
	for range maxSteps {
		pool.Ranges(n, taskRows, func(lo, hi int) { kernel.SparseMul(start[lo:hi+1], index, value, 1, p, 1, q[lo:], 1) })
		curvature := kernel.Dot(p, q)
		if !(curvature > flat*ρ) {
			return false
		}
		α, next := ρ/curvature, 0.0
		for i := range r {
			r[i] -= α * q[i]
			q[i] = r[i] * inverse[i]
			next += r[i] * q[i]
		}
		if next < matched*matched {
			return true
		}
		kernel.Axpy(next/ρ, p, q)
		p, q, ρ = q, p, next
	}
	return false
}

// checkByFactoring factors e, which is p at the shift σ. Rounding can hide a zero
// pivot, so it also asks how much a solve magnifies, with the rows and columns
// scaled to a like size.
func checkByFactoring(ctx context.Context, p operator.Pencil, σ complex128, e *sparse.CSR, name string) error {
	const suspectGrowth, singularGrowth = 1e11, 1e14
	n := p.Dim()
	b, x := dense.Random(n, 1), mat.NewDense(n, 1, nil)
	rowSize, colSize := make([]float64, n), make([]float64, n)
	e.DoNonZero(func(i, _ int, v float64) { rowSize[i] = max(rowSize[i], math.Abs(v)) })
	e.DoNonZero(func(i, j int, v float64) { colSize[j] = max(colSize[j], math.Abs(v)/rowSize[i]) })
	for i := range n {
		if rowSize[i] == 0 || colSize[i] == 0 {
			return SingularE(name)
		}
		b.Set(i, 0, b.At(i, 0)*rowSize[i])
	}
	f, err := p.Factor(ctx, σ)
	if err == nil {
		err = f.Solve(x, nil, b, false)
		f.Release()
	}
	if errors.Is(err, fault.ErrSingular) {
		return SingularE(name)
	}
	growth := 0.0
	for i, size := range colSize {
		growth = max(growth, math.Abs(x.At(i, 0))*size)
	}
	singular := !(growth < singularGrowth)
	if err == nil && !singular && growth > suspectGrowth {
		singular, err = descriptor.Dependent(ctx, e)
	}
	if err == nil && singular {
		return SingularE(name)
	}
	return err
}
