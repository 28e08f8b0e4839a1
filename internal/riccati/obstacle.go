package riccati

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
)

// Cause says why an equation has no stabilizing solution.
type Cause int

const (
	// Unreachable marks a mode that is not stable, and that no input moves.
	Unreachable Cause = iota
	// Unseen marks a mode on the edge of stability that costs nothing, so that the optimal
	// feedback leaves it there.
	Unseen
	// Indefinite marks another eigenvalue of the Hamiltonian pencil on the edge.
	Indefinite
)

// Obstacle is the error of an equation that has no stabilizing solution. It is a
// fault.ErrUnstable.
type Obstacle struct {
	Cause      Cause
	Eigenvalue complex128
}

func (o *Obstacle) Error() string { return "the equation has no stabilizing solution" }
func (o *Obstacle) Unwrap() error { return fault.ErrUnstable }

// OnEdge returns the point of the edge of stability that is nearest to λ.
func OnEdge(λ complex128, discrete bool) complex128 {
	if discrete {
		return cmplx.Rect(1, cmplx.Phase(λ))
	}
	return complex(0, imag(λ))
}

// findObstacle returns an *Obstacle if it has evidence of one, and otherwise nil.
func (eq *Equation) findObstacle(ctx context.Context) error {
	if err := eq.obstructingMode(ctx); err != nil {
		return err
	}
	if λ, found := eq.edgeEigenvalue(); found && ctx.Err() == nil {
		return &Obstacle{Indefinite, λ}
	}
	return nil
}

// obstructingMode is findObstacle for the causes that lie in a mode of the system.
func (eq *Equation) obstructingMode(ctx context.Context) error {
	if λ, found := eq.fixedMode(ctx, eq.A, eq.E, eq.B, false); found {
		return &Obstacle{Unreachable, λ}
	}
	// The feedback that goes with X = 0 takes the cross term out.
	zero := dense.New(eq.A.Rows, eq.A.Rows)
	if k, _, err := eq.gain(zero); err == nil {
		seen := eq.U
		if seen.Empty() || !eq.N.Empty() || !eq.Sigma.Empty() {
			seen = eq.leftSide(zero, k)
		}
		if seen.MaxAbs() <= roundings*dense.Eps*eq.Q.MaxAbs() && !eq.N.Empty() {
			seen = zero
		}
		if λ, found := eq.fixedMode(ctx, eq.closedLoop(k).Transposed(), eq.E.Transposed(), seen, true); found {
			return &Obstacle{Unseen, λ}
		}
	}
	return nil
}

// A matrix counts as singular if this many roundings of its entries can make it so.
const roundings = 100

// fixedMode looks for an eigenvalue λ of (A, E) for which [A − λE, B] loses rank, on the
// edge of stability or, unless edgeOnly is set, beyond it. The candidates are those that a
// random feedback leaves where they are.
func (eq *Equation) fixedMode(ctx context.Context, a, e, b matrix, edgeOnly bool) (λ complex128, found bool) {
	const (
		tried = 6 // Each takes a singular value decomposition.
		// Rounding moves an eigenvalue of multiplicity four this far.
		blurred = 1e-3
	)
	n, fullE := a.Rows, e
	if e.Empty() {
		fullE = dense.Identity(n)
	}
	sizeA, sizeE := cmp.Or(size(a), 1), size(fullE)
	b = b.Clone()
	for j, length := range dense.ColumnNorms(b.Dense()) {
		if b.Cols == n && edgeOnly {
			length = b.MaxAbs() // The small columns of a full Q may be rounding.
		}
		for i := range n {
			b.Set(i, j, b.At(i, j)/cmp.Or(length, 1)*sizeA)
		}
	}
	moved := a.Clone()
	dense.Mul(eq.Pool, moved, 1/math.Sqrt(float64(n*b.Cols)), b, false, dense.Of(dense.Random(b.Cols, n)), false, 1)
	before, errBefore := lapack.Eigenvalues(a.Dense(), optional(e), eq.lapack())
	after, errAfter := lapack.Eigenvalues(moved.Dense(), optional(e), eq.lapack())
	if errBefore != nil || errAfter != nil {
		return 0, false
	}
	type candidate struct {
		λ     complex128
		doubt float64
	}
	var candidates []candidate
	for _, μ := range after {
		c, growth := candidate{μ, distance(μ, before)}, stability.Growth(μ, eq.Discrete)
		if imag(μ) < 0 {
			continue
		}
		if growth > 0 && !edgeOnly {
			candidates = append(candidates, c)
		}
		if math.Abs(growth) <= blurred*sizeA/sizeE {
			candidates = append(candidates, candidate{OnEdge(μ, eq.Discrete), c.doubt + math.Abs(growth)})
		}
	}
	slices.SortStableFunc(candidates, func(x, y candidate) int { return cmp.Compare(x.doubt, y.doubt) })
	for _, c := range candidates[:min(tried, len(candidates))] {
		if ctx.Err() == nil && Reach(a, fullE, b, c.λ) <= roundings*dense.Eps*(sizeA+cmplx.Abs(c.λ)*sizeE) {
			return tidy(c.λ, roundings*dense.Eps*sizeA/sizeE), true
		}
	}
	return 0, false
}

// tidy returns λ without the parts that are noise.
func tidy(λ complex128, noise float64) complex128 {
	parts := [2]float64{real(λ), math.Abs(imag(λ))}
	for i, part := range parts {
		if math.Abs(part) <= noise {
			parts[i] = 0
		}
	}
	return complex(parts[0], parts[1])
}

func distance(λ complex128, others []complex128) float64 {
	least := math.Inf(1)
	for _, μ := range others {
		if gap := cmplx.Abs(λ - μ); gap < least {
			least = gap
		}
	}
	return least
}

// Reach returns the least singular value of [A − λE, B], which is zero if λ is an eigenvalue
// that no feedback moves.
func Reach(a, e, b dense.View, λ complex128) float64 {
	n, m := b.Rows, b.Cols
	re := a.Clone()
	re.Add(-real(λ), e)
	whole := blocks([]int{n}, []int{n, m}, re, b)
	if imag(λ) != 0 {
		whole = blocks([]int{n, n}, []int{n, n, m, m}, re, times(imag(λ), e), b, matrix{}, times(-imag(λ), e), re, matrix{}, b)
	}
	_, values, _, err := lapack.SVD(whole.Dense(), false, nil)
	if err != nil {
		return math.Inf(1)
	}
	return values[len(values)-1]
}

// edgeEigenvalue looks for an eigenvalue of the extended pencil on the edge of stability.
// Each of the others has its mirror image in the edge as a partner, and rounding cannot make
// one up, so a lone eigenvalue is evidence.
func (eq *Equation) edgeEigenvalue() (λ complex128, found bool) {
	const (
		onEdge = 1e-10 // Of the eigenvalue's size.
		apart  = 1e-5  // Likewise. Rounding splits a double eigenvalue by far less.
	)
	if eq.isDefinite() {
		return 0, false
	}
	left, right := eq.extendedPencil()
	values, err := lapack.Eigenvalues(left.Dense(), right.Dense(), eq.lapack())
	if err != nil {
		return 0, false
	}
	for _, λ := range values {
		length := cmplx.Abs(λ)
		if imag(λ) < 0 || !(math.Abs(stability.Growth(λ, eq.Discrete)) < onEdge*length) || math.IsInf(length, 0) {
			continue
		}
		// Copies of one subsystem give equal eigenvalues, which are no partners.
		partner := func(μ complex128) bool {
			gap := cmplx.Abs(λ - μ)
			return roundings*dense.Eps*length < gap && gap < apart*length
		}
		if !slices.ContainsFunc(values, partner) {
			return OnEdge(λ, eq.Discrete), true
		}
	}
	return 0, false
}

// isDefinite reports whether [Q N; Nᵀ R] is plainly semidefinite with a definite R. Only an
// unreachable or unseen mode can then stand in the way.
func (eq *Equation) isDefinite() bool {
	least := func(m matrix) float64 {
		values, _, err := lapack.SymEigen(m.Dense(), false, eq.lapack())
		if err != nil {
			return math.Inf(-1)
		}
		return values[0] / cmp.Or(m.MaxAbs(), 1)
	}
	noise := roundings * dense.Eps * float64(eq.A.Rows)
	return eq.N.Empty() && least(eq.R) > noise && least(eq.Q) >= -noise
}
