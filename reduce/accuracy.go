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
	"github.com/mateq/mateq/internal/balanced"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// Small errors in the Gramians do not make the values right: where convection or the
// units carry P and Q apart, the parts that an iteration leaves out can be the very
// ones that meet. So the values and the H2 norm get estimates of their own. None but
// the one for what the Gramians have left out depends on the units.

// margin is for what an estimate of first order misses.
const margin = 4

// leftOut estimates the share of a Gramian that an iteration has not found. That of a
// dense solve is rounding.
func leftOut(sol *mateq.Solution) float64 {
	history := sol.Stats.History
	switch {
	case sol.Status == result.NotConverged && len(history) > 0:
		return min(1, sol.ErrorEstimate)
	case len(history) == 0:
		return dense.Eps
	}
	return min(history[len(history)-1].Residual, sol.Residual)
}

// estimateH2Accuracy uses that the error of ‖H‖₂² is trace(Q R), where R is the residual
// of P. With the computed Q, the small matrices give that.
func (s *plant) estimateH2Accuracy(b *balancing, small projection) {
	if b.H2Norm == 0 && b.scale == 0 {
		return
	}
	// All terms are taken over the square of this, which keeps them in range.
	unit := cmp.Or(b.H2Norm, 1)
	square := func(m *mat.Dense) float64 { return math.Pow(dense.Of(m).Frobenius()/unit, 2) }
	first := square(small.b)
	if s.given.Discrete {
		first += square(small.a) - square(small.e)
	} else {
		for i := range small.a.RawMatrix().Rows {
			for j, v := range small.a.RawRowView(i) {
				first += 2 * (v / unit) * (small.e.At(i, j) / unit)
			}
		}
	}
	// What the computed Q leaves out meets what P leaves out.
	rest := leftOut(b.P) * leftOut(b.Q) * math.Pow(dense.Of(s.b.Block()).Frobenius()/unit*dense.Of(b.Q.Z).Frobenius(), 2)
	doubt := margin*max(math.Abs(first), math.Abs(square(small.b)-square(small.c))) + rest + dense.Eps*square(small.c)
	whole := b.H2Norm / unit
	b.H2Accuracy = unit * doubt / (whole + math.Sqrt(max(0, whole*whole-doubt)) + math.Sqrt(max(0, doubt-whole*whole)))
	if doubt == 0 {
		b.H2Accuracy = 0
	}
}

// estimateAccuracy sets the Accuracy, Reliable, missing and leastBound of b.
func (s *plant) estimateAccuracy(ctx context.Context, b *balancing) error {
	var poles []complex128
	if b.model.Order() > 0 {
		poles = s.estimateFromBalance(ctx, b)
		b.poles = poles
	}
	hidden := margin * math.Sqrt(leftOut(b.P)) * math.Sqrt(leftOut(b.Q)) * b.scale
	// Rounding moves a pole by a share of its size, or without precise products by a share
	// of the largest. The response moves by that over the pole's damping.
	const roundings = 100
	sensitivity, full := 0.0, 0.0
	op, err := s.sampler(ctx)
	if err != nil {
		return err
	}
	if !b.precise {
		full = op.typicalPole()
	}
	for _, λ := range poles {
		sensitivity = max(sensitivity, (roundings*cmplx.Abs(λ)+full)/math.Abs(stability.Growth(λ, s.given.Discrete)))
	}
	b.leastBound = dense.Eps * sensitivity * b.Values[0]
	if !b.precise {
		b.Accuracy = max(b.Accuracy, b.leastBound/roundings)
	}
	unexplained, err := s.compareWithFullModel(ctx, op, b, poles)
	b.Accuracy = max(b.Accuracy, hidden, unexplained/2)
	b.missing = max(b.missing, b.Accuracy) + unexplained
	return err
}

// estimateFromBalance judges the states that have been found, and returns the poles of
// the reliable ones. The balanced model is a two-sided projection, and so is more accurate
// than the factors that it came from. If the values were exact, they would be the
// diagonals of its own Gramians; the difference is their error.
func (s *plant) estimateFromBalance(ctx context.Context, b *balancing) (poles []complex128) {
	const coarser = 30 // From one cut to the next.
	top, polesOf := b.Values[0], map[int][]complex128{}
	// States that are noise can give the model poles near the edge, which inflate
	// the difference. Without them it tells of any error above their size.
	b.Accuracy, b.missing = top, top
	for cut, tried := s.finestCut(b), 0; cut < b.Accuracy && ctx.Err() == nil; cut *= coarser {
		order := min(b.model.CountAbove(cut), len(b.Values))
		if order == tried {
			continue
		}
		tried = order
		errs, found, err := s.imbalance(ctx, b, order)
		if err != nil {
			continue
		}
		polesOf[order] = found
		if estimate := max(cut, margin*slices.Max(errs)); estimate < b.Accuracy {
			b.Accuracy, b.missing = estimate, margin*floats.Sum(errs)
		}
		// A value can be reliable far below the error of a larger one.
		own := 0
		for own < order && margin*margin*errs[own] < b.Values[own] {
			own++
		}
		b.Reliable = max(b.Reliable, own)
	}
	b.Reliable = max(b.Reliable, min(b.model.CountAbove(b.Accuracy), len(b.Values)))
	if poles = polesOf[b.Reliable]; poles == nil && b.Reliable > 0 {
		a, _, _ := b.model.Leading(b.Reliable)
		poles, _ = lapack.Eigenvalues(a, nil, &lapack.Options{Threads: s.pool.Threads()})
	}
	return poles
}

// finestCut returns the size below which values go unjudged, and so the best accuracy that can be
// claimed. Judging them takes a Schur form of their number. Where that is dear, a truncation to a
// given order leaves out those that are nothing beside its error and beside the target.
func (s *plant) finestCut(b *balancing) float64 {
	const cheapOrder, ofError, ofTarget = 150, 1e-6, 0.01
	finest := balanced.Rounding * b.Values[0]
	if !s.truncating || s.opt.Order == 0 || s.opt.Order >= len(b.Values) || b.model.Order() <= cheapOrder {
		return finest
	}
	return max(finest, min(ofError*b.Values[s.opt.Order], ofTarget*s.target()*b.Values[0]))
}

// imbalance returns how far each value is from the mean diagonal of the Gramians of the
// truncated model, and that model's poles. It solves for the difference itself, which keeps
// small values apart from the rounding of large ones.
func (s *plant) imbalance(ctx context.Context, b *balancing, order int) (errs []float64, poles []complex128, err error) {
	a, in, out := b.model.Leading(order)
	opt := &lapack.Options{Discrete: s.given.Discrete, Threads: s.pool.Threads()}
	schur, err := lapack.NewSchur(ctx, a, nil, opt)
	if err != nil {
		return nil, nil, err
	}
	top := b.Values[0]
	values := floats.ScaleTo(make([]float64, order), 1/top, b.Values[:order])
	difference := func(a, factor *mat.Dense, schur *lapack.Schur) (*mat.Dense, error) {
		factor = operand.Times(1/math.Sqrt(top), factor)
		left := dense.ScaledColumns(a, values, 1)
		if s.given.Discrete {
			left = kernel.Product(s.pool, left, false, a, true)
			for i, σ := range values {
				left.Set(i, i, left.At(i, i)-σ)
			}
		} else {
			left.Scale(2, left)
		}
		kernel.Mul(s.pool, left, 1, factor, false, factor, true, 1)
		dense.Of(left).Pairs(0.5, 0.5)
		x, _, err := lapack.Lyapunov(ctx, schur, left, opt)
		return x, err
	}
	var p, q *mat.Dense
	var errQ error
	s.pool.Do(func() { p, err = difference(a, in, schur) }, func() {
		q, errQ = difference(dense.Of(a).Transposed().Dense(), dense.Of(out).Transposed().Dense(), schur.Transpose())
	})
	if err = cmp.Or(err, errQ); err != nil {
		return nil, nil, err
	}
	for i := range order {
		errs = append(errs, math.Abs(top*p.At(i, i)/2+top*q.At(i, i)/2))
	}
	return errs, schur.Eigenvalues(), nil
}

// compareWithFullModel returns by how much the reliable part of the balanced model misses
// the full one, beyond what its truncation explains. That shows states which were not found.
// It compares at frequency 0, where any slow mode shows, and near the middle pole, or at
// every scale if no pole has been found.
func (s *plant) compareWithFullModel(ctx context.Context, op *sampler, b *balancing, poles []complex128) (float64, error) {
	points := []complex128{0}
	if len(poles) > 0 {
		slices.SortFunc(poles, func(λ, μ complex128) int { return cmp.Compare(s.frequency(λ), s.frequency(μ)) })
		points = append(points, s.pointNear(poles[len(poles)/2]))
	} else {
		points = append(points, op.ladder()...)
	}
	for _, point := range points {
		h, err := op.at(ctx, point)
		if errors.Is(err, fault.ErrSingular) || errors.Is(err, fault.ErrMemory) {
			continue
		} else if err != nil {
			return 0, err
		}
		b.points, b.checked = append(b.points, point), append(b.checked, h)
	}
	explained := 2 * floats.Sum(b.Values[b.Reliable:])
	// The rounding of unrefined solves matters only if it would raise the estimate.
	if miss := s.roughError(b); miss <= explained+b.Accuracy {
		return max(0, miss-explained), ctx.Err()
	}
	var m Model
	s.leading(b, b.Reliable, &m)
	miss := s.checkedError(ctx, b, &m)
	b.silent = miss == 0 && b.Values[0] == 0 && b.H2Norm == 0 && len(b.points) == len(points)
	if math.IsInf(miss, 1) {
		return b.Values[0], ctx.Err()
	}
	return max(0, miss-explained), ctx.Err()
}

// roughError is checkedError for the reliable states, by solves that are not refined.
func (s *plant) roughError(b *balancing) float64 {
	if b.Reliable == 0 || len(b.points) == 0 {
		return math.Inf(1)
	}
	reliable, worst := s.truncated(b, b.Reliable), 0.0
	for i, z := range b.points {
		if s.given.Discrete {
			z = cmplx.Exp(z)
		}
		h := reliable.At(s.pool, z)
		if h == nil {
			return math.Inf(1)
		}
		worst = max(worst, gainOf(b.checked[i], h))
	}
	return worst
}

// frequency returns that at which a pole acts.
func (s *plant) frequency(λ complex128) float64 {
	if s.given.Discrete {
		return min(cmplx.Abs(cmplx.Log(λ)), math.Pi)
	}
	return cmplx.Abs(λ)
}

// pointNear returns where to sample the part that a pole has in the response. An error
// bound holds in the whole right half-plane, and a real point takes a quarter of the work.
// But only the pole's frequency shows a resonance.
func (s *plant) pointNear(λ complex128) complex128 {
	ω := s.frequency(λ)
	if s.given.Discrete {
		λ = cmplx.Log(λ)
	}
	if math.Abs(imag(λ)) <= -real(λ) {
		return complex(ω, 0)
	}
	return complex(0, ω)
}

// checkedError returns the largest error of a model at the points at which the full one
// has been sampled, or +Inf if it has a pole there.
func (s *plant) checkedError(ctx context.Context, b *balancing, m *Model) float64 {
	own, err := s.valuesOf(ctx, mateq.System{A: m.A, B: m.B, C: m.C, D: cmp.Or(m.D, s.feedthrough()), Discrete: s.given.Discrete}, b.points)
	if err != nil {
		return math.Inf(1)
	}
	return slices.Max(append((&Response{Values: b.checked}).Distance(&Response{Values: own}), 0))
}
