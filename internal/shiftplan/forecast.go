package shiftplan

import (
	"math"
	"math/cmplx"
	"slices"
)

// forecast predicts the rest of a run from the modes in its residual, in order to
// decide which shifts are worth factoring and which to use next.
type forecast struct {
	modes   []mode
	needs   []float64 // The logarithms of the modes' excesses.
	costs   costs
	options []option
}

// option is a shift, or a conjugate pair, and what a step with it does.
type option struct {
	σ     complex128
	cost  float64
	gains []float64 // The fall in the logarithm of each mode's excess.
}

func (m mode) size() float64 { return cmplx.Abs(m.θ) }

func newForecast(modes []mode, c costs, factored []complex128) *forecast {
	f := &forecast{modes: modes, costs: c}
	for _, m := range modes {
		// The modes must fall below the goal all together.
		f.needs = append(f.needs, math.Log(m.excess)+1)
	}
	for _, σ := range factored {
		f.options = append(f.options, f.option(σ))
	}
	return f
}

func isComplex(σ complex128) bool { return imag(σ) != 0 }

// kind returns the index of a shift in costs.
func kind(σ complex128) int {
	if isComplex(σ) {
		return 1
	}
	return 0
}

// reduction returns what a step leaves of the mode's excess. For a normal matrix it
// is exactly ‖(A − σ̄)x‖² / ‖(A + σ)x‖² for the Ritz vector x, so no shift is expected
// to remove more than the mode has been resolved to.
func (m mode) reduction(σ complex128) float64 {
	near, far := real(m.θ)-real(σ), real(m.θ)+real(σ)
	ratio := func(across float64) float64 {
		rest := across*across + m.spread*m.spread
		return (near*near + rest) / (far*far + rest)
	}
	if isComplex(σ) {
		return ratio(imag(m.θ)+imag(σ)) * ratio(imag(m.θ)-imag(σ))
	}
	return ratio(imag(m.θ))
}

func (f *forecast) option(σ complex128) option {
	// The least gain keeps prices finite, and rounding allows no more than the greatest.
	const minGain, maxGain = 1e-9, 30
	o := option{σ: σ, cost: f.costs.step[kind(σ)], gains: make([]float64, len(f.modes))}
	for i, m := range f.modes {
		o.gains[i] = min(max(-math.Log(m.reduction(σ)), minGain), maxGain)
	}
	return o
}

// finish returns the cost of meeting every need with the options, how much of it
// each mode causes, and how often each option is used. It serves the costliest mode
// first, a part at a time, since the others gain from that too.
func (f *forecast) finish(options []option) (total float64, costByMode, uses []float64) {
	// A mode is served a third at a time but by no less than leastPart, which keeps
	// the rounds few. A need below met is rounding.
	const part, leastPart, met = 1.0 / 3, 2, 1e-6
	needs, best, price := slices.Clone(f.needs), make([]int, len(f.needs)), make([]float64, len(f.needs))
	costByMode, uses = make([]float64, len(needs)), make([]float64, len(options))
	for i := range needs {
		price[i] = math.Inf(1)
		for j, o := range options {
			if p := o.cost / o.gains[i]; p < price[i] {
				best[i], price[i] = j, p
			}
		}
	}
	for {
		costliest, highest := -1, 0.0
		for i, need := range needs {
			if need > met && need*price[i] > highest {
				costliest, highest = i, need*price[i]
			}
		}
		if costliest < 0 {
			return total, costByMode, uses
		}
		o := options[best[costliest]]
		count := min(needs[costliest], max(leastPart, part*needs[costliest])) / o.gains[costliest]
		total, costByMode[costliest], uses[best[costliest]] = total+count*o.cost, costByMode[costliest]+count*o.cost, uses[best[costliest]]+count
		for i, gain := range o.gains {
			needs[i] -= count * gain
		}
	}
}

// candidates returns the real shift and the pair that do most for a mode.
func (m mode) candidates() []complex128 {
	const (
		nearlyReal   = 0.25  // Of the damping: a real shift then does as well as a pair.
		leastDamping = 1e-10 // A shift nearer to the axis would make its step cancel.
	)
	shifts := []complex128{complex(-math.Hypot(m.size(), m.spread), 0)}
	if damping := math.Hypot(real(m.θ), m.spread); imag(m.θ) > nearlyReal*damping && damping > 0 {
		shifts = append(shifts, complex(-max(damping, leastDamping*m.size()), imag(m.θ)))
	}
	return shifts
}

// caution times its cost is what a factorization must save, since a forecast is less sure than a cost.
const caution = 1.3

// addProfitable adds new shifts for as long as one saves more than its factorization costs.
func (f *forecast) addProfitable(limit int) {
	const tried = 4 // Modes whose shifts are tried each time.
	heaviest := slices.Index(f.needs, slices.Max(f.needs))
	f.needs[heaviest] = max(f.needs[heaviest], 1)
	defer f.reconsider(len(f.options))
	if len(f.options) == 0 {
		shifts := f.modes[heaviest].candidates()
		f.options = append(f.options, f.option(shifts[len(shifts)-1]))
	}
	for range limit {
		now, costByMode, _ := f.finish(f.options)
		var chosen *option
		profit := 0.0
		for range tried {
			i := slices.Index(costByMode, slices.Max(costByMode))
			if costByMode[i] == 0 {
				break
			}
			costByMode[i] = 0
			for _, σ := range f.modes[i].candidates() {
				o := f.option(σ)
				with, _, _ := f.finish(append(f.options, o))
				if p := now - with - caution*f.costs.factor[kind(σ)] - o.cost/2; p > profit {
					chosen, profit = &o, p
				}
			}
		}
		if chosen == nil {
			return
		}
		f.options = append(f.options, *chosen)
	}
}

// aimed returns a shift on each mode that is resolved well enough to be removed at
// once, if that is cheaper than wearing them all down. addProfitable cannot see this:
// while many modes share their shifts, removing any one of them saves nothing.
func (f *forecast) aimed() []complex128 {
	const (
		resolved = 0.05 // Of the distance from the imaginary axis: a step then leaves under a thousandth.
		fewModes = 3    // Among fewer, addProfitable sees the saving itself.
		caution  = 2    // An aimed shift may need a second round.
	)
	sharp := forecast{costs: f.costs}
	var shifts []complex128
	cost := 0.0
	for i, m := range f.modes {
		if f.needs[i] > 0 && m.spread < -resolved*real(m.θ) {
			sharp.modes, sharp.needs = append(sharp.modes, m), append(sharp.needs, f.needs[i])
			shifts, cost = append(shifts, m.θ), cost+f.costs.factor[kind(m.θ)]+2*f.costs.step[kind(m.θ)]
		}
	}
	for _, o := range f.options {
		sharp.options = append(sharp.options, sharp.option(o.σ))
	}
	if len(sharp.options) == 0 {
		return shifts
	}
	if wearing, _, _ := sharp.finish(sharp.options); len(shifts) < fewModes || wearing < caution*cost {
		return nil
	}
	// The shifts at hand may be useless, and one more real one enough.
	middle := sharp.modes[slices.Index(sharp.needs, slices.Max(sharp.needs))].size()
	if wearing, _, _ := sharp.finish(append(sharp.options, sharp.option(complex(-middle, 0)))); wearing+f.costs.factor[0] < cost {
		return nil
	}
	return shifts
}

// sequence returns up to length steps, each the one that takes most off the
// residual for its cost. If factorizations cannot be kept, each shift that it uses
// gets all its steps at once.
func (f *forecast) sequence(length int, final bool) []complex128 {
	_, _, uses := f.finish(f.options)
	excess := make([]float64, len(f.modes))
	for i, m := range f.modes {
		excess[i] = m.excess
	}
	var shifts []complex128
	for steps, left := 0, math.Inf(1); steps < length && left > 1; {
		best, rate := -1, -1.0
		for j, o := range f.options {
			removed := 0.0
			for i, gain := range o.gains {
				removed -= excess[i] * math.Expm1(-gain)
			}
			if removed/o.cost > rate && (uses[j] > 0 || steps == 0) {
				best, rate = j, removed/o.cost
			}
		}
		if best < 0 {
			break
		}
		o, count := f.options[best], 1
		if final {
			count = int(min(max(1, math.Ceil(uses[best])), usualWindow))
		}
		uses[best] -= float64(count)
		left = 0
		for i, gain := range o.gains {
			excess[i] *= math.Exp(-float64(count) * gain)
			left += excess[i]
		}
		shifts, steps = append(shifts, slices.Repeat([]complex128{o.σ}, count)...), steps+count*(1+kind(o.σ))
	}
	// The order of steps does not change their result, and a factorization that is
	// used twice in a row may still be in the cache.
	first := slices.Clone(shifts)
	slices.SortStableFunc(shifts, func(σ, τ complex128) int { return slices.Index(first, σ) - slices.Index(first, τ) })
	return shifts
}

// reconsider improves the options from the given one on, each of which was chosen for one mode and
// before the later ones were known. It drops one, makes it real or moves it, as long as that saves.
func (f *forecast) reconsider(first int) {
	const (
		rounds = 8
		move   = 1.4 // The ratio by which a real shift moves.
	)
	total := func(options []option) float64 {
		if len(options) == 0 {
			return math.Inf(1)
		}
		sum, _, _ := f.finish(options)
		for _, o := range options[first:] {
			sum += caution*f.costs.factor[kind(o.σ)] + o.cost/2
		}
		return sum
	}
	least := total(f.options)
	for range rounds {
		var best []option
		for j := first; j < len(f.options); j++ {
			others, size := slices.Delete(slices.Clone(f.options), j, j+1), cmplx.Abs(f.options[j].σ)
			trials := [][]option{others}
			for _, ratio := range []float64{1, move, 1 / move} {
				trials = append(trials, append(slices.Clip(others), f.option(complex(-ratio*size, 0))))
			}
			for _, trial := range trials {
				if cost := total(trial); cost < least {
					best, least = trial, cost
				}
			}
		}
		if best == nil {
			return
		}
		f.options = best
	}
}
