package reduce

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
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
	"github.com/mateq/mateq/result"
)

// With the subspaces V and W of the poles that are not stable, the transfer function is a sum:
//
//	H(s) = C V (sI − Λ)⁻¹ Wᵀ B  +  C Pᵣ (sE − A)⁻¹ Pₗ B + D.
//
// The first term is kept. The second is that of a stable plant, in which those poles have been
// moved to a stable place where no input or output reaches them.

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
	t, b, err := s.split(ctx, nil, balance)
	if b == nil || t.kept == nil {
		return t, b, err
	}
	if t.kept.doubtful {
		other, again, failure := s.split(ctx, t.kept, balance)
		// Each bound includes what its split has missed.
		if again != nil && other.kept.count() == t.kept.count() && again.bound(again.Reliable) < b.bound(b.Reliable) {
			t, b, err = other, again, failure
		}
	}
	if failure := t.splitFailure(); failure != nil {
		b.Status, err = result.NotConverged, cmp.Or(err, failure)
	}
	return t, b, cmp.Or(ctx.Err(), err)
}

// splitFailure returns an error if the plant is a stable part that does not add up to the whole.
func (s *plant) splitFailure() error {
	if s.kept == nil || s.kept.miss <= s.target() {
		return nil
	}
	return fault.Errorf(fault.ErrNotConverged, "splitting off the poles that are not stable has changed the response by %.2g of its size: %w", s.kept.miss, engine.ErrPrecision)
}

// split finds the stable part and balances it.
//
// After a poor first split it mends the two usual causes. Nothing in A tells the units of an integrator,
// so it takes them from the inputs and outputs. And a decomposition loses the slow modes of a stiff
// pencil, so it looks for the same poles by iteration.
func (s *plant) split(ctx context.Context, poor *keptPart, balance func(*plant) (*balancing, error)) (*plant, *balancing, error) {
	search := modes.Options{Discrete: s.given.Discrete, Threads: s.pool.Threads(), MaxMemory: s.opt.Solver.MaxMemory, Suspects: s.suspects}
	var units system.Units
	if poor != nil {
		units, search.Suspects, search.OnlySuspects, search.Iterative = poor.suitedUnits(ctx), poor.Values, true, true
	}
	op, err := system.IterationPencil(ctx, s.pool, s.inUnits(units).pair, system.For(false), s.opt.Solver.MaxMemory)
	if err != nil {
		return nil, nil, err
	}
	op, rows, cols := engine.Balanced(op)
	if units.Rows == nil {
		units = system.Units{Rows: rows, Cols: cols}
	} else if rows != nil {
		floats.Mul(units.Rows, rows)
		floats.Mul(units.Cols, cols)
	}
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
		t, err := s.stablePart(op, units, set)
		if err != nil {
			return nil, nil, err
		}
		b, err := balance(t)
		if named, ok := errors.AsType[*fault.UnstableError](err); ok {
			search.Suspects, search.OnlySuspects = append(slices.Clone(set.Values), named.Eigenvalue), true
			continue
		}
		if b != nil && !set.Complete && (poor == nil || !poor.Complete) {
			b.Notices = append(b.Notices, "the search for unstable poles could not rule out one that the inputs and the outputs hardly reach")
		}
		if b != nil && t.kept != nil {
			if failure := t.accountForSplit(ctx, b, poor); failure != nil {
				return nil, nil, failure
			}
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
	t.improper, t.doubt, t.thorough, t.truncating = s.improper, s.doubt, s.thorough, s.truncating
	t.kept, t.opt.Order = kept, max(0, s.opt.Order-len(set.Values))
	if a, e := scaled.pair.Exponents(s.given.Discrete); s.sampling == nil && a == 0 && e == 0 {
		s.sampling = scaled.samplerOn(op)
	}
	return t, nil
}

// stableInput is set.StableInput, with zeros for a column of which only rounding is left.
func stableInput(set *modes.Set, b *mat.Dense, trans bool) *mat.Dense {
	const roundings = 64
	rest, matters := set.StableInput(b, trans), make([]float64, dense.Width(b))
	for i := 0; i < rest.RawMatrix().Rows && set.Others() > 0; i++ {
		for j, v := range rest.RawRowView(i) {
			if math.Abs(v) > roundings*dense.Eps*math.Abs(b.At(i, j)) {
				matters[j] = 1
			}
		}
	}
	return dense.ScaledColumns(rest, matters, 1)
}

// accountForSplit makes the balancing of a stable part speak of the whole plant. It also adds to
// the bound what the split may have cost, by an estimate and by a test against the whole plant.
// A second split takes the same test as the poor one before it.
func (s *plant) accountForSplit(ctx context.Context, b *balancing, poor *keptPart) error {
	k := s.kept
	b.UnstablePoles, b.Values = slices.Clone(k.Values), b.Values[:max(1, min(len(b.Values), k.Others()))]
	b.Reliable = min(b.Reliable, len(b.Values))
	b.P.Z, b.Q.Z = dense.ScaledRows(b.P.Z, k.units.Cols, 1), dense.ScaledRows(b.Q.Z, k.units.Rows, 1)
	b.Notices = append(b.Notices, "the Hankel singular values and the H2 norm are those of the stable part")
	b.leastBound += s.keptRounding(ctx)

	k.tested = []complex128{complex(k.clearing(), 0)}
	if poor != nil {
		k.tested = poor.tested
	}
	miss, size, err := s.testSplit(ctx, b, k.tested)
	if err != nil {
		return err
	}
	// Beyond its poles, the response of a long chain is far below its own rounding. So a miss there
	// only raises a doubt, and points among the poles settle it.
	const sharp = 1e-11
	if k.doubtful = miss > sharp*size; k.doubtful && poor == nil {
		among := k.pointsAmong()
		missAmong, sizeAmong, err := s.testSplit(ctx, b, among)
		if err == nil {
			k.tested, miss, size = append(k.tested, among...), max(miss, missAmong), max(size, sizeAmong)
		} else if !errors.Is(err, fault.ErrSingular) {
			return err
		}
	}
	if b.leastBound += margin * miss; miss > 0 {
		k.miss = miss / size
	}
	return nil
}

// keptRounding estimates the error of the kept term, and sets its gain. It looks beyond the kept poles,
// and where those that lie clear of the edge have their peaks, which rounding moves as it does those
// of stable ones.
func (s *plant) keptRounding(ctx context.Context) float64 {
	const roundings = 100
	k := s.kept
	points, sensitivities := []complex128{complex(k.clearing(), 0)}, []float64{roundings}
	for _, λ := range k.Values {
		if size, growth := cmplx.Abs(λ)+dense.Of(k.A).MaxAbs(), stability.Growth(λ, s.given.Discrete); !k.onEdge(λ) {
			points, sensitivities = append(points, k.pointFor(λ)), append(sensitivities, roundings*size/growth)
		}
	}
	allowance := 0.0
	for i, point := range points {
		if h, err := s.valuesOf(ctx, k.system(), []complex128{point}); err == nil {
			k.gain = max(k.gain, gainOf(h[0]))
			allowance = max(allowance, dense.Eps*sensitivities[i]*gainOf(h[0]))
		}
	}
	return allowance + k.Doubt*k.gain
}

// testSplit returns by how much the kept term and the stable part miss the whole plant at some
// points, beyond what the bound explains, and the size of the response.
func (s *plant) testSplit(ctx context.Context, b *balancing, points []complex128) (miss, size float64, err error) {
	var m Model
	s.leading(b, b.Reliable, &m)
	kept, errKept := s.valuesOf(ctx, s.kept.system(), points)
	stable, errStable := s.valuesOf(ctx, mateq.System{A: m.A, B: m.B, C: m.C, D: s.feedthrough(), Discrete: s.given.Discrete}, points)
	whole, errWhole := s.kept.whole.values(ctx, points)
	if err := cmp.Or(errKept, errStable, errWhole); err != nil {
		return 0, 0, err
	}
	size = b.Values[0]
	for i := range points {
		miss, size = max(miss, gainOf(whole[i], kept[i], stable[i])-b.bound(b.Reliable)), max(size, gainOf(whole[i]), gainOf(kept[i]))
	}
	return miss, size, nil
}
