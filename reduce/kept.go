package reduce

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/modes"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/scaling"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/internal/system"
)

// keptPart is what a stable plant has been split from.
type keptPart struct {
	*modes.Set
	b, c *mat.Dense // Wᵀ B and C V.
	gain float64    // The highest that has been seen of the kept term.

	tested   []complex128 // Where the sum of the two terms has been compared with the whole plant.
	miss     float64      // By which share it misses that.
	doubtful bool         // Another split may miss less.

	whole *plant       // In the caller's units.
	units system.Units // Those of the set and of the stable plant.
	pair  operand.Pair // The whole plant's, in those units.
}

// count returns the number of kept poles, which is 0 for nil.
func (k *keptPart) count() int {
	if k == nil {
		return 0
	}
	return len(k.Values)
}

// system returns the kept term.
func (k *keptPart) system() mateq.System {
	return mateq.System{A: k.A, B: k.b, C: k.c, Discrete: k.whole.given.Discrete}
}

// suitedUnits returns units in which the inputs reach each state as strongly as the outputs see it,
// at a point near the kept poles. It returns none if that cannot be told.
func (k *keptPart) suitedUnits(ctx context.Context) system.Units {
	s, point := k.whole, k.clearing()
	if s.given.Discrete {
		point = math.Exp(point)
	}
	op, err := system.AnyPencil(ctx, s.pool, s.pair, s.opt.Solver.MaxMemory)
	if err != nil {
		return system.Units{}
	}
	f, err := op.Factor(ctx, complex(-point, 0))
	if err != nil {
		return system.Units{}
	}
	defer f.Release()
	reached, errB := arnoldi.Solve(f, 0, s.b.Block(), false)
	seen, errC := arnoldi.Solve(f, 0, s.ct.Block(), true)
	if errB != nil || errC != nil {
		return system.Units{}
	}
	b := &balancing{Hankel: &Hankel{P: &mateq.Solution{Z: reached}, Q: &mateq.Solution{Z: seen}}}
	s.measureGramians(b)
	return s.suitedUnits(b)
}

// scatter returns how far rounding may have moved a kept pole, if that is a double one.
func (k *keptPart) scatter() float64 {
	const share = 1e-6
	a := dense.Of(k.A).Clone()
	if k.whole.given.Discrete {
		a.Add(-1, dense.Identity(a.Rows))
	}
	return share * (a.MaxAbs() + k.Gap())
}

// onEdge reports whether a kept pole may be on the edge of stability.
func (k *keptPart) onEdge(λ complex128) bool {
	return stability.Growth(λ, k.whole.given.Discrete) <= k.scatter()
}

// isIntegrator reports whether a kept pole may be at the frequency 0.
func (k *keptPart) isIntegrator(λ complex128) bool {
	if k.whole.given.Discrete {
		λ--
	}
	return cmplx.Abs(λ) <= k.scatter()
}

// clearing returns a real point, in the form that a sampler takes, that is well beyond all kept poles.
func (k *keptPart) clearing() float64 {
	farthest := 0.0
	for _, λ := range k.Values {
		farthest = max(farthest, stability.Growth(λ, k.whole.given.Discrete))
	}
	if k.whole.given.Discrete {
		return math.Log1p(2*farthest + k.Gap())
	}
	return 2*farthest + k.Gap()
}

// pointFor returns where a kept pole shows the most, in the form that a sampler takes. That is at
// its frequency, but clear of any pole on the edge, where the response is infinite.
func (k *keptPart) pointFor(λ complex128) complex128 {
	const aside = 0.1 // Of the gap or the frequency, for a pole that is on the edge itself.
	discrete := k.whole.given.Discrete
	frequency := func(λ complex128) float64 {
		if discrete {
			return math.Abs(cmplx.Phase(λ))
		}
		return math.Abs(imag(λ))
	}
	ω, width := frequency(λ), stability.Growth(λ, discrete)
	if k.isIntegrator(λ) {
		return complex(aside*k.Gap(), ω)
	} else if k.onEdge(λ) {
		return complex(aside*min(k.Gap(), cmp.Or(ω, k.Gap())), ω)
	}
	if slices.ContainsFunc(k.Values, func(μ complex128) bool { return k.onEdge(μ) && math.Abs(frequency(μ)-ω) < width/2 }) {
		return complex(min(width, k.Gap())/math.E, ω)
	}
	return complex(0, ω)
}

// pointsAmong returns the points for the kept poles of the lowest, the middle and the highest frequency.
func (k *keptPart) pointsAmong() []complex128 {
	var points []complex128
	for _, λ := range k.Values {
		points = append(points, k.pointFor(λ))
	}
	slices.SortStableFunc(points, func(a, b complex128) int { return cmp.Compare(imag(a), imag(b)) })
	return slices.Compact([]complex128{points[0], points[len(points)/2], points[len(points)-1]})
}

// addKept puts the kept modes before the states of a model of the stable part. An order of 0
// stands for a model whose one state is idle.
func (s *plant) addKept(m *Model, order int) {
	k := s.kept
	if k == nil {
		return
	}
	own := *m
	// Like the balanced states, the kept ones get a unit in which B and C have the same size.
	unit := math.Sqrt(operand.MaxAbs(k.b)) / math.Sqrt(operand.MaxAbs(k.c))
	if !(unit > 0 && unit <= math.MaxFloat64) {
		unit = 1
	}
	unit = scaling.PowerOfTwo(unit)
	in, out := operand.Times(1/unit, k.b), operand.Times(unit, k.c)
	m.A, m.B, m.C = dense.Join(k.A), in, out
	m.UnstablePoles, m.Poles, m.Order, m.Stable = slices.Clone(k.Values), slices.Clone(k.Values), k.count()+order, false
	if s.opt.Bases {
		m.V, m.W = operand.Times(unit, dense.ScaledRows(k.V, k.units.Cols, 1)), operand.Times(1/unit, dense.ScaledRows(k.W, k.units.Rows, 1))
	}
	if order == 0 {
		return
	}
	m.A, m.B, m.C, m.Poles = dense.BlockDiagonal(k.A, own.A), &mat.Dense{}, dense.Join(out, own.C), append(m.Poles, own.Poles...)
	m.B.Stack(in, own.B)
	if s.opt.Bases {
		m.V, m.W = dense.Join(m.V, own.V), dense.Join(m.W, own.W)
	}
}
