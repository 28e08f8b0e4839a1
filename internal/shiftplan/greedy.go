package shiftplan

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq/operator"
)

// iterates reports whether all solves are iterations.
func (p *Planner) iterates() bool {
	return !slices.ContainsFunc(p.run.Cache.Traits, func(t operator.Traits) bool { return !t.Iterative })
}

// greedy returns the shifts of a round for solves that iterate. A new shift is then free, and
// a solve costs the less the smaller the residual is. So each step takes as much off the
// residual as it can, where a ladder would leave it large until its last rungs.
func (p *Planner) greedy(s Situation) (shifts []complex128) {
	const (
		// With no survey yet, the shifts lie this far below a typical eigenvalue.
		first, second = 4, 40
		// A round has this many steps, or this share of those taken: it goes stale sooner than a ladder's.
		leastRound, perRun = 3, 6
		// A complex solve has two parts, and a real preconditioner that suits it less.
		complexCost = 5
	)
	typical := p.typicalSize(s.Residuals)
	if len(p.modes) == 0 {
		return []complex128{complex(-typical/first, 0), complex(-typical/second, 0)}
	}
	modes := slices.Clone(p.modes)
	var candidates []complex128
	for _, m := range modes {
		candidates = append(candidates, m.candidates()...)
	}
	for left := math.Inf(1); left > 1 && len(shifts) < max(leastRound, s.Taken/perRun); {
		best, rate := candidates[0], math.Inf(-1)
		for _, σ := range candidates {
			// The roots give the weak modes a say, which would otherwise be left for the end.
			var before, after float64
			for _, m := range modes {
				before, after = before+math.Sqrt(m.excess), after+math.Sqrt(m.excess*m.reduction(σ))
			}
			cost := 1 / (1 + math.Sqrt(cmplx.Abs(σ)/typical)) // A large shift needs no coarse level.
			if isComplex(σ) {
				cost *= complexCost
			}
			if r := math.Log(before/after) / cost; r > rate {
				best, rate = σ, r
			}
		}
		shifts, left = append(shifts, best), 0
		for i := range modes {
			modes[i].excess *= modes[i].reduction(best)
			left += modes[i].excess
		}
	}
	return shifts
}
