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
	"github.com/mateq/mateq/reduce/internal/peak"
	"github.com/mateq/mateq/result"
)

// Norms holds the norms of a transfer function, each with an estimate of its absolute error.
type Norms struct {
	// H2 is as the function H2Norm defines it.
	H2, H2Accuracy float64
	// HInf is the largest singular value of the response at any frequency. It is +Inf if the
	// response grows without bound.
	HInf, HInfAccuracy float64
	// Frequency is where the response has that gain. It is +Inf if the gain only tends to it.
	Frequency float64

	// Status is result.Converged if both norms are right to 10⁴ times the tolerance, so by default
	// to 10⁻⁶. A difference that is small beside its terms cannot be, and is result.RoundingLimited.
	Status result.Status
	// Stats is the work on the Gramians of the first system.
	Stats   result.Stats
	Notices []string
}

// Norm returns the H2 and H∞ norms of a stable system. A level-set method finds the highest peak
// of a balanced truncation that is fine enough to stand in for the system, and the system itself
// gives the gain there.
func Norm(ctx context.Context, sys mateq.System, opt *Options) (*Norms, error) {
	t, err := newTerm(ctx, sys, opt, false, nil)
	if err != nil {
		return nil, err
	}
	n := &Norms{H2: t.balanced.H2Norm, H2Accuracy: t.balanced.H2Accuracy, Stats: t.balanced.P.Stats, Notices: slices.Clone(t.balanced.Notices)}
	standIn, doubt := t.fitting(t.balanced.Values[0])
	if err := n.findPeak(ctx, standIn, doubt, t); err != nil {
		return nil, err
	}
	err = n.judge(t)
	n.addImproper(t)
	return n, err
}

// Distance returns the norms of the difference of two systems, which for a system and its reduced
// model are the true errors. Both must be stable, or have the same unstable part, which cancels.
func Distance(ctx context.Context, sys, other mateq.System, opt *Options) (*Norms, error) {
	var plants [2]*plant
	for i, given := range []mateq.System{sys, other} {
		var err error
		if plants[i], err = newPlant(given, opt); err != nil {
			return nil, err
		}
	}
	switch s, t := plants[0], plants[1]; {
	case s.b.Cols != t.b.Cols || s.ct.Cols != t.ct.Cols:
		return nil, fault.Errorf(fault.ErrInput, "the first system has %d inputs and %d outputs, and the second has %d and %d; a difference needs the same numbers",
			s.b.Cols, s.ct.Cols, t.b.Cols, t.ct.Cols)
	case sys.Discrete != other.Discrete:
		return nil, fault.Errorf(fault.ErrInput, "one system is in discrete time and the other is not")
	}
	own := plants[0].opt
	own.KeepUnstable = false
	n, terms, err := distance(ctx, sys, other, &own)
	if errors.Is(err, fault.ErrUnstable) || errors.Is(err, engine.ErrPrecision) {
		own.KeepUnstable = true
		n, terms, err = distance(ctx, sys, other, &own)
	}
	if err != nil {
		return nil, err
	}
	err = n.judge(terms...)
	n.addImproper(terms...)
	return n, err
}

// addImproper takes account of the powers of s in the first term, less those in the second.
func (n *Norms) addImproper(terms ...*term) {
	left := slices.Clone(terms[0].improper)
	for k := 0; len(terms) > 1 && k < len(terms[1].improper); k++ {
		other := terms[1].improper[k]
		if k == len(left) {
			left = append(left, other)
		} else if left[k] = dense.Join(left[k]); !differ(left[k], other) {
			left[k].Zero()
		}
	}
	if slices.ContainsFunc(left, func(m *mat.Dense) bool { return dense.Of(m).MaxAbs() > 0 }) {
		n.HInf, n.HInfAccuracy, n.Frequency = math.Inf(1), 0, math.Inf(1)
		n.Notices = append(n.Notices, "the response has a power of s, which makes both norms infinite; the H2 norm given leaves it out")
	}
}

// differ reports whether two coefficients of a polynomial part differ by more than their computation explains.
func differ(a, b *mat.Dense) bool {
	const same = 1e-11
	gap := dense.Of(a).Clone()
	gap.Add(-1, dense.Of(b))
	return gap.MaxAbs() > same*dense.Of(a).MaxAbs()
}

// term is a system whose norm is wanted, or one side of a difference.
type term struct {
	*plant   // Its stable part.
	balanced *balancing
	// unconverged is the error that has come with the balancing.
	unconverged error
}

// newTerm balances a system, as finely as its H∞ norm needs. A small difference of two needs all
// the digits that can be had, and asks for thorough work.
func newTerm(ctx context.Context, sys mateq.System, opt *Options, thorough bool, suspects []complex128) (t *term, err error) {
	s, err := newProperPlant(ctx, sys, opt)
	if err != nil {
		return nil, err
	}
	s.opt.Order, s.thorough, s.suspects, t = 0, thorough, suspects, &term{}
	t.plant, t.balanced, t.unconverged = s.balanceStable(ctx, func(s *plant, b *balancing) bool {
		return s.opt.Solver.Tol != 0 || b.bound(b.Reliable) <= s.target()*b.Values[0]/2
	})
	if t.balanced == nil || !usable(t.unconverged) {
		return nil, t.unconverged
	}
	return t, nil
}

// fitting returns the smallest stand-in whose error is nothing beside a gain, and a bound on that error.
func (t *term) fitting(gain float64) (peak.System, float64) {
	const negligible = 0.01 // Of the error allowed.
	order := t.standInOrder(t.balanced)
	for enough := t.balanced.bound(order) + negligible*t.target()*gain; order > 0 && t.balanced.bound(order-1) <= enough; {
		order--
	}
	// Between two equal values, a truncation need not be stable.
	if order > 0 && order < t.standInOrder(t.balanced) && !t.isStable(t.balanced, order) {
		order = t.standInOrder(t.balanced)
	}
	return t.truncated(t.balanced, order), t.balanced.bound(order)
}

func distance(ctx context.Context, sys, other mateq.System, opt *Options) (*Norms, []*term, error) {
	terms := make([]*term, 2)
	// The second system is as a rule a reduced model of the first. It is then the faster to show that
	// both are unstable, but only the first can tell which poles rounding has moved off the edge.
	order := []int{1, 0}
	if opt.KeepUnstable {
		slices.Reverse(order)
	}
	var kept []complex128
	for _, i := range order {
		var err error
		if terms[i], err = newTerm(ctx, []mateq.System{sys, other}[i], opt, true, kept); err != nil {
			return nil, nil, err
		}
		kept = terms[i].balanced.UnstablePoles
	}
	s, t := terms[0], terms[1]
	n := &Norms{Stats: s.balanced.P.Stats}
	mismatch, err := n.cancelKept(ctx, s, t)
	if err != nil {
		return nil, nil, err
	}
	first, second := s.standIn(s.balanced), t.standIn(t.balanced)
	difference, doubt := first.Minus(second), s.balanced.bound(dense.Width(first.A))+t.balanced.bound(dense.Width(second.A))
	if s.given.Discrete {
		n.H2 = dense.Of(difference.D).Frobenius()
	} else if differ(first.D, second.D) {
		n.Notices = append(n.Notices, "the two systems differ in D, which makes the H2 norm infinite; the norm given is that of the difference without D")
	}
	// An error of the stand-ins adds to the H2 norm at most over the band in which they have poles.
	band := 1.0
	if poles := slices.Concat(s.balanced.poles, t.balanced.poles); !s.given.Discrete && len(poles) > 0 {
		band = cmplx.Abs(slices.MaxFunc(poles, func(λ, μ complex128) int { return cmp.Compare(cmplx.Abs(λ), cmplx.Abs(μ)) }))
	}
	n.H2Accuracy = s.h2Doubt(band) + t.h2Doubt(band)
	if difference.A != nil {
		// The two cancel in most of their states. Balanced once more, the difference has its own size.
		small, err := newTerm(ctx, mateq.System{A: difference.A, B: difference.B, C: difference.C, D: difference.D, Discrete: difference.Discrete},
			&Options{Solver: mateq.Options{Method: mateq.Dense, Threads: s.pool.Threads(), MaxMemory: s.opt.Solver.MaxMemory}}, true, nil)
		if err != nil {
			return nil, nil, err
		}
		var lost float64
		difference, lost = small.fitting(small.balanced.Values[0])
		n.H2, n.H2Accuracy, doubt = small.balanced.H2Norm, n.H2Accuracy+small.balanced.H2Accuracy, doubt+lost
	}
	return n, terms, n.findPeak(ctx, difference, doubt+mismatch, terms...)
}

// h2Doubt estimates the H2 norm of the error of a term's stand-in, given the width of the band of
// frequencies in which that may lie.
func (t *term) h2Doubt(band float64) float64 {
	b := t.balanced
	// The rounding of a pole changes the response only around that pole, and by a share of it.
	overBand := (b.bound(t.standInOrder(b)) - b.leastBound) * math.Sqrt(band)
	if b.Values[0] > 0 {
		overBand += b.leastBound / b.Values[0] * b.H2Norm
	}
	// Nor can the error be more than a part, orthogonal to the rest, that the accuracy of the norm hides.
	return min(overBand, math.Sqrt(b.H2Accuracy)*math.Sqrt(2*b.H2Norm+b.H2Accuracy))
}

// cancelKept returns an error unless the unstable parts of two terms are the same but for rounding,
// and by how much they differ at the peaks of the poles that lie clear of the edge.
func (n *Norms) cancelKept(ctx context.Context, s, t *term) (mismatch float64, err error) {
	const same = 1e-7 // Of the response near a pole.
	var points, poles []complex128
	for _, k := range []*keptPart{s.kept, t.kept} {
		for i := range k.count() {
			points, poles = append(points, k.pointFor(k.Values[i])), append(poles, k.Values[i])
		}
	}
	if len(points) == 0 {
		return 0, nil
	}
	var values [2][]*mat.CDense
	for i, k := range []*keptPart{s.kept, t.kept} {
		if values[i] = slices.Repeat([]*mat.CDense{mat.NewCDense(s.ct.Cols, s.b.Cols, nil)}, len(points)); k != nil {
			values[i], err = s.valuesOf(ctx, k.system(), points)
		}
		if err != nil && !errors.Is(err, fault.ErrSingular) {
			return 0, err
		}
		for j := range points {
			if err != nil || i == 1 && gainOf(values[0][j], values[1][j]) > same*(gainOf(values[0][j])+s.balanced.Values[0]) {
				return 0, &fault.UnstableError{Eigenvalue: poles[j], Discrete: s.given.Discrete, Advice: "the two systems differ in their unstable parts, so the difference has no finite norm"}
			}
			if k != nil {
				k.gain = max(k.gain, gainOf(values[i][j]))
			}
			if i == 1 && real(points[j]) == 0 {
				mismatch = max(mismatch, gainOf(values[0][j], values[1][j]))
			}
		}
	}
	n.Notices = append(n.Notices, "the two systems have the same unstable part, to rounding; the norms are those of the difference of their stable parts")
	return mismatch, nil
}

// findPeak sets the H∞ norm of the first term, less the second if there is one. It takes a stand-in
// for that, and a bound on its error.
func (n *Norms) findPeak(ctx context.Context, standIn peak.System, doubt float64, terms ...*term) error {
	const mostConfirmed = 4
	peaks, err := peak.Find(ctx, terms[0].pool, standIn)
	if err != nil {
		return err
	}
	n.HInf = -1
	disagreement := 0.0
	for i, p := range peaks[:min(len(peaks), mostConfirmed)] {
		// A lower peak matters only if the error of the stand-in could make it the highest.
		if i > 0 && p.Gain+doubt <= (1+terms[0].target()/10)*n.HInf {
			break
		}
		var values []*mat.CDense
		for _, t := range terms {
			h, err := t.atFrequency(ctx, p.Frequency)
			if err != nil {
				return err
			}
			values = append(values, h)
		}
		gain := gainOf(values[0], values[1:]...)
		if disagreement = max(disagreement, math.Abs(gain-p.Gain)); gain > n.HInf {
			n.HInf, n.Frequency = gain, p.Frequency
		}
	}
	// No gain is above that of the stand-in by more than its error.
	n.HInfAccuracy = max(disagreement, (1+peak.Tol)*peaks[0].Gain+max(doubt, disagreement)-n.HInf)
	return nil
}

// atFrequency returns the response of a term itself.
func (t *term) atFrequency(ctx context.Context, ω float64) (*mat.CDense, error) {
	if math.IsInf(ω, 1) {
		h, d := mat.NewCDense(t.ct.Cols, t.b.Cols, nil), t.feedthrough()
		for i := range t.ct.Cols {
			for j, v := range d.RawRowView(i) {
				h.Set(i, j, complex(v, 0))
			}
		}
		return h, nil
	}
	if at := slices.Index(t.balanced.points, complex(0, ω)); at >= 0 {
		return t.balanced.checked[at], nil
	}
	values, err := t.values(ctx, []complex128{complex(0, ω)})
	if err != nil {
		return nil, err
	}
	return values[0], nil
}

// judge sets the status, and returns the error that goes with it.
func (n *Norms) judge(terms ...*term) error {
	// The norms of the terms, or for the H∞ norm a lower bound.
	h2, hInf, worst := n.H2, n.HInf, result.Converged
	var failure error
	for _, t := range terms {
		h2, hInf, failure = max(h2, t.balanced.H2Norm), max(hInf, t.balanced.Values[0]), cmp.Or(failure, t.unconverged)
		if t.kept != nil {
			hInf = max(hInf, t.kept.gain)
		}
		if t.balanced.Status != result.Converged {
			worst = t.balanced.Status
		}
	}
	switch target := terms[0].target(); {
	case failure != nil:
	case n.H2Accuracy <= target*n.H2 && n.HInfAccuracy <= target*n.HInf:
		n.Status = result.Converged
		return nil
	case n.H2Accuracy <= engine.UsefulError*h2 && n.HInfAccuracy <= engine.UsefulError*hInf, worst == result.RoundingLimited && hInf <= n.HInfAccuracy:
		n.Status = result.RoundingLimited
		return nil
	default:
		failure = fault.Errorf(fault.ErrNotConverged, "the estimated error of the norms is %.2g of their size, above the %.2g allowed: %w",
			max(n.H2Accuracy/cmp.Or(h2, 1), n.HInfAccuracy/cmp.Or(hInf, 1)), target, engine.ErrPrecision)
	}
	n.Status = result.NotConverged
	return failure
}
