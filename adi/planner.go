package adi

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/result"
)

var debug = os.Getenv("DBG") != ""
var k0, k1, k2, k3, k4 = 1.0, 1.0, 1.0, 1.0, 1.0

func init() { fmt.Sscan(os.Getenv("KK"), &k0, &k1, &k2, &k3, &k4) }

// planner is what the choice of shifts remembers from round to round.
type planner struct {
	log      []result.Progress
	schedule *schedule
	ladder   ladder
	// The next step at which an unstable-looking mode is worth a factorization, and
	// the wait after that; false alarms double it.
	nextAlarm, alarmWait int
}

// costs holds the times of a factorization and of a step, for a real shift and for
// a conjugate pair. They come from counts, never from a clock, so that runs repeat.
type costs struct{ factor, step [2]float64 }

func (r *run) costs() costs {
	const (
		// What a pencil that does not say is taken to cost.
		unknownFactor, unknownSolve, unknownColumn = 20, 1, 0.3
		// Storing and compressing a column, as a multiple of solving for it.
		keeping = 2.5
	)
	var c costs
	var seen []*cache
	for _, t := range r.tracks() {
		traits := t.factors.traits
		if traits.FactorCost <= 0 || traits.SolveCost <= 0 {
			traits.FactorCost, traits.SolveCost, traits.ColumnCost = unknownFactor, unknownSolve, unknownColumn
		}
		if !slices.Contains(seen, t.factors) && !r.Projection {
			seen = append(seen, t.factors)
			c.factor[0] += k0 * traits.FactorCost
		}
		c.step[0] += traits.SolveCost + traits.ColumnCost*(keeping*float64(width(t.w))-1)
	}
	c.factor[1], c.step[1] = 3.3*c.factor[0], 2*c.step[0]
	return c
}

// plan returns the steps of the next round.
func (r *run) plan(ctx context.Context) ([]step, error) {
	modes, err := r.survey(ctx)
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
	var shifts []complex128
	if r.planner.ladder.empty() || len(modes) == 0 {
		shifts = r.planner.ladder.begin(r.roughScale(), c, -math.Log(r.Tol/max(r.Tol*math.E, r.residual())))
	} else if !r.Projection {
		shifts = r.planner.ladder.extend(modes, c, r.tight)
	}
	if len(shifts) == 0 {
		f := newForecast(modes, c, r.usable())
		f.invest()
		shifts = f.sequence(r.roundLength(), r.tight)
	}
	if debug {
		fmt.Printf("step %d res %.2g F/S %.1f w %d: %.3g\n", r.steps, r.residual(), c.factor[0]/c.step[0], width(r.tracks()[0].w), shifts)
		if os.Getenv("DBG") == "2" {
			fmt.Printf("    %.2g\n", modes)
		}
	}
	steps := make([]step, len(shifts))
	for i, σ := range shifts {
		steps[i] = sameShift(σ)
	}
	return steps, nil
}

// roundLength returns how many steps may rest on one survey.
func (r *run) roundLength() int { return min(max(int(4*k1), (r.steps-r.resumed)/6), maxWindow/3) }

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

// survey returns the modes left in the residuals, all mirrored into the left
// half-plane, or an error if one of them proves unstable.
func (r *run) survey(ctx context.Context) ([]mode, error) {
	tracks, p := r.tracks(), &r.planner
	found := make([][]mode, len(tracks))
	window := min(max(minWindow, (r.steps-r.resumed)/2), maxWindow)
	r.pool.For(len(tracks), func(i int) { found[i] = tracks[i].modes(window) })
	var modes []mode
	for i, t := range tracks {
		for _, m := range found[i] {
			if urgent := !(r.residual() < hopelessGrowth); m.suspect() && m.excess > 1 && len(r.RightShifts) == 0 && (r.steps >= p.nextAlarm || urgent) {
				if err := r.confirm(ctx, t, m.θ); err != nil {
					return nil, err
				}
				p.alarmWait = 2*p.alarmWait + 4
				p.nextAlarm = r.steps + p.alarmWait
			}
			m.θ = complex(-math.Abs(real(m.θ)), imag(m.θ))
			if t.factors.traits.Symmetric {
				m.θ = complex(-cmplx.Abs(m.θ), 0)
			}
			if size := m.size(); size > 0 && !math.IsInf(size, 0) {
				modes = append(modes, m)
			}
		}
	}
	return modes, nil
}

// roughScale returns the size of a typical eigenvalue, which for a discretized
// operator is near the largest.
func (r *run) roughScale() float64 {
	largest := 0.0
	for _, t := range r.tracks() {
		n, random := t.pencil.Dim(), rand.New(rand.NewPCG(1, 1))
		x, a, e := mat.NewDense(n, 1, nil), mat.NewDense(n, 1, nil), mat.NewDense(n, 1, nil)
		for i := range n {
			x.Set(i, 0, random.Float64()-0.5)
		}
		t.pencil.MulA(a, x, false)
		t.pencil.MulE(e, x, false)
		if ratio := mat.Norm(a, 2) / mat.Norm(e, 2); ratio > largest && !math.IsInf(ratio, 0) {
			largest = ratio
		}
	}
	if largest == 0 {
		return 1
	}
	return largest
}
