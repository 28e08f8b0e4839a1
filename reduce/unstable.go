package reduce

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/modes"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/operator"
)

// With the subspaces V and W of the poles that are not stable, the transfer function is a sum:
//
//	H(s) = C V (sI − Λ)⁻¹ Wᵀ B  +  C Pᵣ (sE − A)⁻¹ Pₗ B + D.
//
// The first term is kept. The second is that of a stable plant, in which those poles have been
// moved to a stable place where no input or output reaches them.

// keptPart is what a stable plant has been split from.
type keptPart struct {
	*modes.Set
	b, c *mat.Dense // Wᵀ B and C V.
	gain float64    // The highest that has been seen of the kept term.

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

// balanceStable is balance for the plant itself, or with Options.KeepUnstable for its stable part.
// It also returns the plant that it has balanced.
func (s *plant) balanceStable(ctx context.Context, enough func(*plant, *balancing) bool) (*plant, *balancing, error) {
	balance := func(t *plant) (*balancing, error) {
		return t.balance(ctx, func(b *balancing) bool { return enough(t, b) })
	}
	if !s.opt.KeepUnstable {
		b, err := balance(s)
		return s, b, err
	}
	op, err := system.IterationPencil(ctx, s.pool, s.pair, system.For(false), s.opt.Solver.MaxMemory)
	if err != nil {
		return nil, nil, err
	}
	op, rows, cols := engine.Balanced(op)
	search := modes.Options{Discrete: s.given.Discrete, Threads: s.pool.Threads(), MaxMemory: s.opt.Solver.MaxMemory}
	// A search that is not complete leaves it to the solves for the Gramians to name more poles.
	for found := -1; ; {
		set, err := modes.Unstable(ctx, op, search)
		if err != nil {
			return nil, nil, err
		}
		if len(set.Values) <= found {
			return nil, nil, modes.ErrInseparable
		}
		if found = len(set.Values); s.opt.Order > 0 && found > s.opt.Order {
			return nil, nil, fault.Errorf(fault.ErrInput, "the system has %d poles that are not stable, and the order counts them; it must be at least %[1]d, but is %d", found, s.opt.Order)
		}
		t, err := s.stablePart(op, system.Units{Rows: rows, Cols: cols}, set)
		if err != nil {
			return nil, nil, err
		}
		b, err := balance(t)
		if named, ok := errors.AsType[*fault.UnstableError](err); ok {
			search.Suspects, search.OnlySuspects = append(slices.Clone(set.Values), named.Eigenvalue), true
			continue
		}
		if b != nil && !set.Complete {
			b.Notices = append(b.Notices, "the search for unstable poles could not rule out one that the inputs and the outputs hardly reach")
		}
		if b != nil && t.kept != nil {
			err = cmp.Or(t.accountForSplit(ctx, b), err)
		}
		return t, b, err
	}
}

// stablePart returns the plant without a set of modes, given its pencil in the set's units.
func (s *plant) stablePart(op operator.Pencil, units system.Units, set *modes.Set) (*plant, error) {
	if len(set.Values) == 0 {
		return s, nil
	}
	scaled := s.inUnits(units)
	b, ct := scaled.b.Block(), scaled.ct.Block()
	kept := &keptPart{Set: set, b: kernel.Product(s.pool, set.W, true, b, false), c: kernel.Product(s.pool, ct, true, set.V, false), whole: s, units: units, pair: scaled.pair}
	sys := scaled.given
	sys.B, sys.C = stableInput(set, b, false), stableInput(set, ct, true).T()
	if own, _ := s.pair.Operator(); own == nil && s.pair.Dim() <= modes.Small {
		// Stored entries can be balanced and refined, and suit the dense method.
		a := dense.Join(operand.Dense(scaled.pair.A.Matrix))
		l, r := set.Update()
		kernel.Mul(s.pool, a, 1, l, false, r, true, 1)
		sys.A = a
	} else {
		sys.A = operand.OfPencil(set.Deflate(op))
	}
	t, err := newPlant(sys, &s.opt)
	if err != nil {
		return nil, err
	}
	t.improper, t.doubt, t.thorough = s.improper, s.doubt, s.thorough
	t.kept, t.opt.Order = kept, max(0, s.opt.Order-len(set.Values))
	if a, e := scaled.pair.Exponents(s.given.Discrete); s.sampling == nil && a == 0 && e == 0 {
		s.sampling = scaled.samplerOn(op)
	}
	return t, nil
}

// stableInput is set.StableInput, with zeros for a column of which only rounding is left.
func stableInput(set *modes.Set, b *mat.Dense, trans bool) *mat.Dense {
	const roundings = 64
	rest := set.StableInput(b, trans)
	factors := dense.ColumnNorms(rest)
	for j, whole := range dense.ColumnNorms(b) {
		if factors[j] <= roundings*dense.Eps*whole || set.Others() == 0 {
			factors[j] = 0
		}
	}
	return dense.ScaledColumns(rest, factors, 0)
}

// accountForSplit makes the balancing of a stable part speak of the whole plant. It also adds to
// the bound what the split may have cost, by an estimate and by a test against the whole plant.
func (s *plant) accountForSplit(ctx context.Context, b *balancing) error {
	k, discrete := s.kept, s.given.Discrete
	b.UnstablePoles, b.Values = slices.Clone(k.Values), b.Values[:max(1, min(len(b.Values), k.Others()))]
	b.Reliable = min(b.Reliable, len(b.Values))
	b.P.Z, b.Q.Z = dense.ScaledRows(b.P.Z, k.units.Cols, 1), dense.ScaledRows(b.Q.Z, k.units.Rows, 1)
	b.Notices = append(b.Notices, "the Hankel singular values and the H2 norm are those of the stable part")

	// The first point is real and beyond the kept poles. The others are where those that lie clear
	// of the edge have their peaks, which rounding moves as it does those of stable ones.
	const roundings = 100
	points, sensitivities := []complex128{complex(k.clearing(), 0)}, []float64{roundings}
	for _, λ := range k.Values {
		if size, growth := cmplx.Abs(λ)+dense.Of(k.A).MaxAbs(), stability.Growth(λ, discrete); !k.onEdge(λ) {
			points, sensitivities = append(points, s.edgePoint(λ)), append(sensitivities, roundings*size/growth)
		}
	}
	kept, err := s.valuesOf(ctx, k.system(), points[:1])
	if err != nil {
		return err
	}
	allowance := 0.0
	for i, point := range points {
		if h, err := s.valuesOf(ctx, k.system(), []complex128{point}); err == nil {
			k.gain = max(k.gain, gainOf(h[0]))
			allowance = max(allowance, dense.Eps*sensitivities[i]*gainOf(h[0]))
		}
	}
	var m Model
	s.leading(b, b.Reliable, &m)
	stable, err := s.valuesOf(ctx, mateq.System{A: m.A, B: m.B, C: m.C, D: s.feedthrough(), Discrete: discrete}, points[:1])
	if err != nil {
		return err
	}
	whole, err := k.whole.values(ctx, points[:1])
	if err != nil {
		return err
	}
	miss := gainOf(whole[0], kept[0], stable[0])
	b.leastBound += allowance + margin*max(0, miss-b.bound(b.Reliable))
	return nil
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

// edgePoint returns the point of the frequency that is nearest to a pole.
func (s *plant) edgePoint(λ complex128) complex128 {
	if s.given.Discrete {
		return complex(0, math.Abs(cmplx.Phase(λ)))
	}
	return complex(0, math.Abs(imag(λ)))
}

// addKept puts the kept modes before the states of a model of the stable part. An order of 0
// stands for a model whose one state is idle.
func (s *plant) addKept(m *Model, order int) {
	k := s.kept
	if k == nil {
		return
	}
	own := *m
	m.A, m.B, m.C = dense.Join(k.A), dense.Join(k.b), dense.Join(k.c)
	m.UnstablePoles, m.Poles, m.Order, m.Stable = slices.Clone(k.Values), slices.Clone(k.Values), k.count()+order, false
	if s.opt.Bases {
		m.V, m.W = dense.ScaledRows(k.V, k.units.Cols, 1), dense.ScaledRows(k.W, k.units.Rows, 1)
	}
	if order == 0 {
		return
	}
	m.A, m.B, m.C, m.Poles = dense.BlockDiagonal(k.A, own.A), &mat.Dense{}, dense.Join(k.c, own.C), append(m.Poles, own.Poles...)
	m.B.Stack(k.b, own.B)
	if s.opt.Bases {
		m.V, m.W = dense.Join(m.V, own.V), dense.Join(m.W, own.W)
	}
}
