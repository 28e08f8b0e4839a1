// Package peak finds the largest gain of a small dense system over all frequencies, by the
// level-set method of Boyd and Balakrishnan and of Bruinsma and Steinbuch.
package peak

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
)

// Tol is the share of the highest peak by which no gain exceeds it.
const Tol = 1e-9

// System is x′ = A x + B u, y = C x + D u, with no pole on the edge of stability. Without
// states, only D is set.
type System struct {
	A, B, C, D *mat.Dense
	Discrete   bool
}

// Minus returns the system whose response is that of s less that of t.
func (s System) Minus(t System) System {
	d := dense.Join(s.D)
	dense.AddScaled(nil, d, -1, t.D)
	switch {
	case t.A == nil:
		return System{s.A, s.B, s.C, d, s.Discrete}
	case s.A == nil:
		return System{t.A, t.B, operand.Times(-1, t.C), d, s.Discrete}
	}
	var b mat.Dense
	b.Stack(s.B, t.B)
	return System{dense.BlockDiagonal(s.A, t.A), &b, dense.Join(s.C, operand.Times(-1, t.C)), d, s.Discrete}
}

// Peak is a local maximum of the largest singular value of a response. In continuous time its
// frequency may be +Inf.
type Peak struct{ Frequency, Gain float64 }

// Survey returns the peaks that show at the frequencies of the poles, the highest first. It may
// miss some, and only the first few are at their very tops.
func Survey(pool *parallel.Pool, s System) ([]Peak, error) {
	c, err := newCurve(pool, s)
	if err != nil {
		return nil, err
	}
	return c.finish(c.climb(c.seeds())), nil
}

// Find is Survey, with a first peak that is the highest at any frequency.
func Find(ctx context.Context, pool *parallel.Pool, s System) ([]Peak, error) {
	const maxLevels = 30 // Each ends on a higher peak than the last.
	c, err := newCurve(pool, s)
	if err != nil {
		return nil, err
	}
	peaks := c.climb(c.seeds())
	for range maxLevels {
		if s.A == nil || peaks[0].Gain == 0 {
			return c.finish(peaks), nil
		}
		level := (1 + Tol) * peaks[0].Gain
		crossings, err := c.crossings(level)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		// Wherever the gain is above the level, it is so between two crossings.
		var between []float64
		for i := 1; i < len(crossings); i++ {
			between = append(between, cmp.Or(math.Sqrt(crossings[i-1])*math.Sqrt(crossings[i]), crossings[i]/2))
		}
		if peaks = c.climb(between); peaks[0].Gain <= level {
			return c.finish(peaks), nil
		}
	}
	return nil, fault.Errorf(fault.ErrNotConverged, "the search for the highest gain has not ended after %d levels", maxLevels)
}

// crossings returns ascending frequencies, among which are all at which a singular value of the
// response is γ. Those are the imaginary eigenvalues of the Hamiltonian matrix
//
//	[F, B R⁻¹ Bᵀ; −Cᵀ (I + D R⁻¹ Dᵀ) C, −Fᵀ],  with R = I − DᵀD and F = A + B R⁻¹ Dᵀ C,
//
// of the system divided by γ. Rounding moves them off the axis, so all that are near it count. One
// too many costs only an evaluation.
func (c *curve) crossings(γ float64) ([]float64, error) {
	const nearAxis, roundings = 1e-3, 1e6
	product := func(a *mat.Dense, transA bool, b *mat.Dense, transB bool) *mat.Dense {
		return kernel.Product(c.pool, a, transA, b, transB)
	}
	even := math.Sqrt(dense.Of(c.C).Frobenius()) / math.Sqrt(dense.Of(c.B).Frobenius())
	if !(even > 0 && even <= math.MaxFloat64) {
		return nil, nil
	}
	in, out, d := operand.Times(even/math.Sqrt(γ), c.B), operand.Times(1/even/math.Sqrt(γ), c.C), operand.Times(1/γ, c.D)
	n, r := dense.Width(c.A), dense.Identity(dense.Width(d)).Dense()
	kernel.Mul(nil, r, -1, d, true, d, false, 1)
	dtc := product(d, true, out, false)
	solved, err := dense.Solve(c.pool, r, dense.Join(dtc, dense.Of(in).Transposed().Dense()))
	if err != nil {
		return nil, err
	}
	h := dense.New(2*n, 2*n)
	dense.Mul(c.pool, h.Sub(0, n, 0, 2*n), 1, dense.Of(in), false, dense.Of(solved), false, 0)
	h.Sub(0, n, 0, n).Add(1, dense.Of(c.A))
	h.Sub(n, 2*n, n, 2*n).Add(-1, h.Sub(0, n, 0, n).Transposed())
	dense.Mul(c.pool, h.Sub(n, 2*n, 0, n), -1, dense.Of(out), true, dense.Of(out), false, 0)
	dense.Mul(c.pool, h.Sub(n, 2*n, 0, n), -1, dense.Of(dtc), true, dense.Of(solved).Sub(0, dense.Width(d), 0, n), false, 1)
	values, err := lapack.Eigenvalues(h.Dense(), nil, &lapack.Options{Threads: c.pool.Threads()})
	frequencies, blur := []float64{0}, roundings*dense.Eps*h.MaxAbs()
	for _, λ := range values {
		if imag(λ) >= 0 && math.Abs(real(λ)) <= nearAxis*cmplx.Abs(λ)+blur {
			frequencies = append(frequencies, cmplx.Abs(λ))
		}
	}
	slices.Sort(frequencies)
	return frequencies, err
}
