package riccati

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/lapack"
)

var errNotStabilizing = errors.New("the closed loop cannot be shown to be stable")

// newton is a solution that is being improved. Each correction solves the Lyapunov equation
// of the closed loop, with the residual as its right-hand side, and so measures the error.
type newton struct {
	*Equation
	back units // The caller's X is diag(back.rows) X diag(back.rows).

	x       precise.Matrix
	k       matrix
	doubled *doubled // Nil while residuals in float64 will do.

	form *lapack.Schur // Of the transposed closed loop.
	// The least stable pole, how far that is beyond the edge, and the size of the largest.
	pole            complex128
	growth, fastest float64
}

const (
	// A pole that decays this much more slowly than the fastest may be one that belongs on the
	// edge: rounding moves a double eigenvalue of the Hamiltonian pencil by the root of ε.
	nearEdge = 1e-7
	// A correction this small shows a solution that further steps in float64 would not improve.
	trustedError = 1e-11
)

// refine returns the stabilizing solution that Newton's method reaches from x.
//
// Where the equation has none because a pole belongs on the edge, the method converges all
// the same, but only halves that pole's distance in each step. So it goes on until a pole
// near the edge has come to rest.
func (eq *Equation) refine(ctx context.Context, x matrix, back units, goal float64) (*Solution, error) {
	const (
		maxSteps = 80
		// A correction that is not this much below the last one is rounding, unless both are large.
		stalled, farOff = 0.75, 1e-3
		maxStalls       = 3
		// Below this correction, the closed loop stays as good as it is.
		sameLoop = 1e-8
		atRest   = 0.05
		// Float64 must bring the error this far below the goal, since its estimate is then noise.
		margin = 1e-3
	)
	s := &newton{Equation: eq, back: back, x: precise.Zero(x.Rows, x.Cols)}
	s.x.Add(1, precise.Of(x.Dense()))
	if eq.cheaplyPrecise() || eq.illConditionedR() {
		s.doubled = eq.doubled()
	}
	estimate, last, stalls, settled := math.Inf(1), math.Inf(1), 0, false
	for step := 0; step < maxSteps; step++ {
		left, err := s.evaluate(true)
		if err != nil {
			return nil, err
		}
		if last > sameLoop || !settled || stalls > 0 {
			before := s.growth
			if err := s.decompose(ctx); err != nil {
				return nil, err
			}
			settled = !s.isNearEdge() || math.Abs(s.growth-before) <= atRest*math.Abs(s.growth)
		}
		change, callers, err := s.correct(ctx, left)
		if err != nil {
			return nil, err
		}
		slow := !(change < stalled*last) && change < farOff
		estimate, last = callers, change
		if s.doubled == nil {
			if settled && (change <= trustedError || slow && change <= margin*goal) {
				break
			} else if slow || step > 0 && !settled {
				s.doubled, last = eq.doubled(), math.Inf(1)
			}
			continue
		}
		if slow {
			stalls++
		}
		if settled && change <= dense.Eps || stalls >= maxStalls && (settled || change > dense.Eps) {
			break
		}
	}
	if !settled {
		return nil, errNotStabilizing
	}
	if _, err := s.evaluate(false); err != nil {
		return nil, err
	}
	if err := s.confirmStable(ctx); err != nil {
		return nil, err
	}
	return &Solution{
		X: scaled(dense.Of(s.x.Rounded()), back.rows, back.rows), K: scaled(s.k, nil, reciprocals(back.cols)),
		Error: max(dense.Eps, estimate*float64(1+stalls)), Schur: s.form.Source(),
	}, nil
}

// illConditionedR reports whether a solve with R in float64 would cost K many digits.
func (eq *Equation) illConditionedR() bool {
	const harmless = 1e6
	inverse, err := eq.solve(eq.R, dense.Identity(eq.R.Rows))
	return !eq.Discrete && (err != nil || inverse.MaxAbs()*eq.R.MaxAbs() > harmless)
}

// evaluate sets the gain, and if asked returns the left side.
func (s *newton) evaluate(withLeftSide bool) (left matrix, err error) {
	if s.doubled != nil {
		if s.k, err = s.doubled.gain(s.x); err == nil && withLeftSide {
			left = s.doubled.leftSide(s.x, s.k)
		}
		return left, err
	}
	x := dense.Of(s.x.Rounded())
	if s.k, _, err = s.gain(x); err == nil && withLeftSide {
		left = s.leftSide(x, s.k)
	}
	return left, err
}

func (eq *Equation) lapack() *lapack.Options {
	return &lapack.Options{Discrete: eq.Discrete, Threads: eq.Pool.Threads()}
}

// optional returns nil for an empty matrix.
func optional(m matrix) mat.Matrix {
	if m.Empty() {
		return nil
	}
	return m.Dense()
}

// decompose finds the Schur form of the closed loop, which must be stable.
func (s *newton) decompose(ctx context.Context) (err error) {
	s.form, err = lapack.NewSchur(ctx, s.closedLoop(s.k).Transposed().Dense(), optional(s.E.Transposed()), s.lapack())
	if err != nil {
		return err
	}
	poles := s.form.Eigenvalues()
	s.pole, _ = stability.LeastStable(poles, s.Discrete)
	s.growth, s.fastest = stability.Growth(s.pole, s.Discrete), 1
	if !s.Discrete {
		// All poles may belong on the edge, so A counts too.
		s.fastest = s.A.MaxAbs() / s.fullE().MaxAbs()
		for _, λ := range poles {
			s.fastest = max(s.fastest, cmplx.Abs(λ))
		}
	}
	if !(s.growth < 0) {
		return errNotStabilizing
	}
	return nil
}

func (s *newton) isNearEdge() bool { return s.growth > -nearEdge*s.fastest }

// correct takes a step. It returns the relative size of the correction: the larger of that in
// the two units, and that in the caller's.
func (s *newton) correct(ctx context.Context, left matrix) (change, callers float64, err error) {
	correction, _, err := lapack.Lyapunov(ctx, s.form, left.Dense(), s.lapack())
	if err != nil || dense.Of(correction).MaxAbs() == 0 {
		return 0, 0, err
	}
	s.x.Add(1, precise.Of(correction))
	δ, x := dense.Of(correction), dense.Of(s.x.Rounded())
	callers = scaled(δ, s.back.rows, s.back.rows).Frobenius() / size(scaled(x, s.back.rows, s.back.rows))
	return max(callers, δ.MaxAbs()/x.MaxAbs()), callers, nil
}

// confirmStable returns an error if rounding the closed loop could take a pole to the edge.
func (s *newton) confirmStable(ctx context.Context) error {
	if !s.isNearEdge() {
		return nil
	}
	pair, err := operand.NewPair("A", s.closedLoop(s.k).Dense(), "E", optional(s.E))
	if err != nil {
		return err
	}
	p, err := system.Pencil(ctx, s.Pool, pair, system.For(false), math.MaxInt64)
	if err != nil {
		return err
	}
	return stability.Confirm(ctx, p, s.pole, s.Discrete)
}

// RefineWithin corrects x, which has been lifted from the solution of a smaller equation, by the
// residual of this one. The functions take a residual down to that equation, and an X back up.
func (eq *Equation) RefineWithin(ctx context.Context, x dense.View, small *Equation, found *Solution, down, up func(dense.View) dense.View) (*Solution, error) {
	const steps = 2 // The first removes the error, and the second shows what is left.
	inner := &newton{Equation: small, k: found.K}
	if err := inner.decompose(ctx); err != nil {
		return nil, cmp.Or(ctx.Err(), errUndecided)
	}
	s := &newton{Equation: eq, x: precise.Zero(x.Rows, x.Cols), doubled: eq.doubled()}
	s.x.Add(1, precise.Of(x.Dense()))
	out := *found
	for step := 0; ; step++ {
		left, err := s.evaluate(step < steps)
		if err != nil {
			return nil, errUndecided
		} else if step == steps {
			out.X, out.K = dense.Of(s.x.Rounded()), s.k
			return &out, nil
		}
		left = down(left)
		left.Pairs(0.5, 0.5)
		correction, _, err := lapack.Lyapunov(ctx, inner.form, left.Dense(), eq.lapack())
		if err != nil {
			return nil, cmp.Or(ctx.Err(), errUndecided)
		}
		δ := up(dense.Of(correction))
		s.x.Add(1, precise.Of(δ.Dense()))
		out.Error = found.Error + size(δ)/cmp.Or(size(x), 1)
	}
}
