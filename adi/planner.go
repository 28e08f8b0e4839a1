package adi

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/result"
)

// planner is what the choice of shifts remembers from round to round.
type planner struct {
	log      []result.Progress
	schedule *schedule
	ladder   ladder
	used     []complex128 // The shift of each step, or one of each pair.
	hard     bool
	// The next step at which an unstable-looking mode is worth a factorization, and
	// the wait after that; false alarms double it.
	nextAlarm, alarmWait int
}

// costs holds the times of a factorization and of a step, for a real shift and for
// a conjugate pair. They come from counts, never from a clock, so that runs repeat.
type costs struct{ factor, step [2]float64 }

func (r *run) costs() costs {
	const (
		// Seconds a row that a pencil is taken to cost if it does not say.
		unknownFactor, unknownSolve, unknownColumn = 400e-9, 20e-9, 5e-9
		// Seconds to store an entry of a factor, and for a flop of compression.
		perEntry, perFlop = 4e-9, 1 / 60e9
		// Compressing k columns takes about this many times k³ flops on the sketches.
		smallFlops = 50
		// Threads gain more on a factorization than on a step, which is bound by memory.
		sharing = 0.75
		// A step costs this much even on a tiny system.
		overhead = 30e-6
	)
	var c costs
	var seen []*cache
	for _, t := range r.tracks() {
		traits, n, w := t.factors.traits, float64(t.pencil.Dim()), float64(width(t.w))
		if traits.FactorCost <= 0 || traits.SolveCost <= 0 {
			traits.FactorCost, traits.SolveCost, traits.ColumnCost = n*unknownFactor, n*unknownSolve, n*unknownColumn
		}
		if !slices.Contains(seen, t.factors) && !r.Projection {
			seen = append(seen, t.factors)
			c.factor[0] += sharing*traits.FactorCost + overhead
		}
		k := min(2*n, w*max(expectedBlocks, 1.5*float64(r.steps)))
		column := n*perEntry + (2*n*k+3*smallFlops*k*k)*perFlop
		c.step[0] += traits.SolveCost + (w-1)*traits.ColumnCost + w*column + overhead
	}
	c.factor[1], c.step[1] = 3.3*c.factor[0], 2*c.step[0]
	return c
}

const (
	cheapFactor = 3       // In steps.
	largeFactor = 8 << 20 // In bytes.
	// At worst, as in a virtual machine whose host has to find the pages first.
	secondsPerFreshByte = 2.5e-9
)

// plan returns the steps of the next round.
func (r *run) plan(ctx context.Context) ([]step, error) {
	sizes, modes, err := r.survey(ctx)
	if err != nil {
		return nil, err
	}
	if len(r.Shifts) > 0 {
		if r.planner.schedule == nil {
			r.planner.schedule = newSchedule(r.Shifts, r.RightShifts, r.steps)
		}
		return r.planner.schedule.cycle(), nil
	}
	c := r.costs()
	// A large factorization can cost as much to keep, in fresh pages, as to make. Then
	// the ladder uses each just once, and only a long run keeps more than a round needs.
	real := !slices.ContainsFunc(r.caches, func(c *cache) bool { return !c.real })
	cheap := real && c.factor[0] < cheapFactor*c.step[0]
	large := slices.ContainsFunc(r.caches, func(c *cache) bool {
		return c.traits.FactorBytes > largeFactor && c.traits.FactorCost < float64(c.traits.FactorBytes)*secondsPerFreshByte
	})
	r.discard = r.tight || cheap || large
	var shifts []complex128
	if r.planner.ladder.empty() || len(modes) == 0 {
		shifts = r.planner.ladder.begin(r.roughScale(), c, max(1, math.Log(r.residual()/r.Tol)), r.discard)
	} else if !r.Projection {
		shifts = r.planner.ladder.extend(sizes, c, real, r.discard)
	}
	if len(shifts) == 0 {
		r.discard = r.tight || cheap || large && r.steps < 2*usualWindow
		f := newForecast(modes, c, r.usable())
		if shifts = f.aimed(); len(shifts) == 0 {
			f.invest(r.roundLength())
			shifts = f.sequence(r.roundLength(), r.tight || cheap)
		}
		r.planner.ladder.adopt(shifts)
	}
	steps := make([]step, len(shifts))
	for i, σ := range shifts {
		steps[i] = sameShift(σ)
	}
	return steps, nil
}

// roundLength returns how many steps may rest on one survey.
func (r *run) roundLength() int { return max(6, min((r.steps-r.resumed)/6, r.window()/3)) }

// window returns how many blocks a survey looks back. A run that has far to go
// looks at them all: isolated modes that it resolves then take one step each.
func (r *run) window() int {
	taken := r.steps - r.resumed
	if len(r.Shifts) > 0 {
		return minWindow // Only instability is looked for.
	}
	if taken > 2*usualWindow && r.stepsLeft() > float64(min(2*taken, maxWindow)) {
		r.planner.hard = true
	}
	if r.planner.hard {
		return maxWindow
	}
	return min(max(minWindow, taken/2), usualWindow)
}

// usable returns the shifts that every side has a factorization for.
func (r *run) usable() []complex128 {
	var shifts []complex128
	if r.Projection {
		r.releaseAll()
	}
	for _, i := range r.items {
		if !slices.Contains(shifts, i.σ) && !slices.ContainsFunc(r.tracks(), func(t track) bool { return t.factors.at(i.σ) == nil }) {
			shifts = append(shifts, i.σ)
		}
	}
	return shifts
}

// survey returns the sizes of the modes left in the residuals, and the modes that
// forecasts should use, all mirrored into the left half-plane. It returns an error
// if one of them proves unstable.
func (r *run) survey(ctx context.Context) (sizes, modes []mode, err error) {
	tracks, window := r.tracks(), r.window()
	views := make([]view, len(tracks))
	r.pool.For(len(tracks), func(i int) { views[i] = tracks[i].look(window) })
	for i, t := range tracks {
		if err := r.checkStability(ctx, t, views[i].ritz); err != nil {
			return nil, nil, err
		}
		if r.planner.hard || slices.ContainsFunc(views[i].ritz, mode.surelyComplex) {
			t.factors.real = false
		}
		found := slices.DeleteFunc(views[i].sizes, mode.useless)
		if sizes = append(sizes, found...); t.factors.real {
			modes = append(modes, r.refine(found)...)
			continue
		}
		for _, m := range slices.DeleteFunc(views[i].ritz, mode.useless) {
			m.θ = complex(-math.Abs(real(m.θ)), imag(m.θ))
			modes = append(modes, m)
		}
	}
	return sizes, modes, nil
}

// useless reports whether a mode is zero, or too large to compute with.
func (m mode) useless() bool {
	return !(1e-150 < m.size() && m.size()+m.spread < 1e150 && m.excess < math.Inf(1))
}

// surelyComplex reports whether no real eigenvalue is within the mode's reach.
func (m mode) surelyComplex() bool { return m.spread < 0.7*imag(m.θ) }

// roughScale returns the size of a typical eigenvalue, which for a discretized
// operator is near the largest.
func (r *run) roughScale() float64 {
	largest := 0.0
	for _, t := range r.tracks() {
		n, random := t.pencil.Dim(), rand.New(rand.NewPCG(1, 1))
		x, a, e := memory.Dense(n, 1), memory.Dense(n, 1), memory.Dense(n, 1)
		for i := range n {
			x.Set(i, 0, random.Float64()-0.5)
		}
		t.pencil.MulA(a, x, false)
		t.pencil.MulE(e, x, false)
		if ratio := norm(a) / norm(e); ratio > largest && !math.IsInf(ratio, 0) {
			largest = ratio
		}
	}
	if largest == 0 {
		return 1
	}
	return largest
}
