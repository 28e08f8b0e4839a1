package radi

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/riccati"
	"github.com/mateq/mateq/result"
)

// testVectors is the number of random vectors on which the residual of an X that is not kept is
// measured.
const testVectors = 3

// openSamples sets the vectors whose products with X give those of the residual with the
// random ones ω: Gᵀω, Fᵀω and B.
func (it *iteration) openSamples() {
	ω, p := it.randomVectors(), it.given.Pencil
	it.tests = it.side.InCallerUnits(dense.Join(dense.Apply(p.MulE, ω, true), dense.Apply(p.MulA, ω, true), it.given.B))
	it.samples = mat.NewDense(it.side.Dim(), dense.Width(it.tests), nil)
}

// randomVectors returns ω, which does not depend on the order that the engine has chosen.
func (it *iteration) randomVectors() *mat.Dense {
	return it.side.Dual(dense.Random(it.side.Dim(), testVectors))
}

// add adds a term to X.
func (it *iteration) add(t term) {
	if !it.gainOnly {
		it.terms = append(it.terms, t)
		return
	}
	kernel.Mul(it.Pool, it.samples, 1, t.z, false, dense.ScaledRows(kernel.Product(it.Pool, t.z, true, it.tests, false), t.signs, 1), false, 1)
}

// Iterate returns X with its error.
func (it *iteration) Iterate(int) (engine.Iterate, error) {
	l, err := it.gain()
	if err != nil {
		return engine.Iterate{}, err
	}
	out := engine.Iterate{Truncation: it.truncation, Rounding: it.roundingError(), Verified: it.verified}
	if !it.verified {
		out.Truncation, out.Remaining = max(it.sizeGain*it.norms.residual(), it.unreflected()), it.relativeResidual()
	}
	out.X.Sketchers[0] = it.sketcher
	for _, t := range it.terms {
		b := lowrank.Block{V: t.z}
		if t.f != nil && it.offset == nil {
			b.A, b.E = it.closedSketch(t.block), t.g
		}
		out.X.Terms = append(out.X.Terms, lowrank.Term{Weight: 1, Left: b, Core: riccati.Core(t.signs)})
	}
	out.Measure = func(x lowrank.Sum, goal lowrank.Goal, sol *result.Solution) (outcome lowrank.Outcome, rounding func() float64) {
		eq := it.given.Linearized(it.Pool, l)
		if sol.Gain = l; it.gainOnly {
			sol.Residual = it.sampledResidual(eq, l)
			outcome = lowrank.Outcome{Size: it.size, Rest: func() *result.Solution { return nil }}
		} else {
			goal.Rounding = sync.OnceValue(func() float64 { return eq.RoundingAt(it.Pool, it.size) })
			outcome = it.compress(eq, x, goal, sol)
		}
		rounding = sync.OnceValue(func() float64 { return eq.RoundingAt(it.Pool, outcome.Size) })
		// A residual that neither the iteration nor rounding accounts for adds to X as any other does.
		if own := it.relativeResidual(); sol.Residual > it.Tol+2*own {
			outcome.Lost += it.sizeGain * it.first * max(0, sol.Residual-own-engine.Roundings*rounding())
		}
		return outcome, rounding
	}
	return out, nil
}

// unreflected returns the error to fear while the closed loop may be unstable.
func (it *iteration) unreflected() float64 {
	if it.reached() && !it.stable {
		return max(it.size, math.SmallestNonzeroFloat64)
	}
	return 0
}

// compress sets the factors of sol, with a D only if X is indefinite.
func (it *iteration) compress(eq equation.Equation, x lowrank.Sum, goal lowrank.Goal, sol *result.Solution) lowrank.Outcome {
	outcome := it.Compress(eq, x, goal, sol)
	if sol.D != nil && mat.Equal(sol.D, identity(dense.Width(sol.D))) {
		sol.D = nil
	}
	return outcome
}

// sampledResidual returns the residual of an X that has not been kept: that of the iteration's
// own factor, plus what the test vectors show of the difference from the true one.
func (it *iteration) sampledResidual(eq equation.Equation, l *mat.Dense) float64 {
	ω, loop, samples := it.randomVectors(), eq.Pencils[0], it.side.InCallerUnits(it.samples)
	fedBack := kernel.Product(it.Pool, dense.Columns(samples, 2*testVectors, dense.Width(samples)), false, kernel.Product(it.Pool, l, true, ω, false), false)
	xg, xf := dense.Join(dense.Columns(samples, 0, testVectors)), dense.Join(dense.Columns(samples, testVectors, 2*testVectors))
	if dense.AddScaled(it.Pool, xf, -1, fedBack); it.given.Discrete {
		dense.AddScaled(it.Pool, xg, -0.5, fedBack)
	}
	own, left := it.givenResidual(l), eq.RightSide().Apply(it.Pool, ω, false)
	dense.AddScaled(it.Pool, left, 1, dense.Apply(loop.MulA, xg, false))
	dense.AddScaled(it.Pool, left, 1, dense.Apply(loop.MulE, xf, false))
	dense.AddScaled(it.Pool, left, -1, own.Apply(it.Pool, ω, false))
	return (own.Norm(it.Pool) + length(left)/length(ω)*math.Sqrt(float64(it.side.Dim()))) / eq.Scale
}
