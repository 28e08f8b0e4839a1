package shiftplan

import (
	"math"
	"slices"
)

// ladder covers the sizes of the eigenvalues with real shifts in geometric
// progression, which is close to Zolotarev's optimum. The best ratio depends only
// on what a factorization costs in steps, so the ladder can start before the ends
// of the spectrum are known, and grow as its own steps reveal them.
type ladder struct {
	low, high float64 // The sizes of its outermost shifts.
	ratio     float64
	postponed float64 // The visits that the first shift has been spared so far.
	demand    float64 // The logarithm of the reduction wanted.
}

func (l *ladder) empty() bool { return l.high == 0 }

// visits returns how often each shift of a ladder with the given ratio is needed,
// for the eigenvalues half-way between two shifts.
func visits(ratio, demand float64) float64 {
	const farAway = 1e3 // A shift this many times larger or smaller adds next to nothing.
	rate := 0.0
	for x := math.Sqrt(ratio); x < farAway || rate == 0; x *= ratio {
		rate += 4 * math.Log1p(2/(x-1))
	}
	return demand / rate
}

// endMargin returns how far beyond its last shift a ladder does as well as within.
func endMargin(ratio float64) float64 { return (math.Sqrt(ratio) + 1/math.Sqrt(ratio)) / 2 }

func (l *ladder) cost(ratio float64, c costs) float64 {
	return c.factor[0] + visits(ratio, l.demand)*c.step[0]
}

// begin returns the first steps, given the size of a typical eigenvalue. With once,
// here and below, a shift gets all its visits in a row and need not be kept.
func (l *ladder) begin(typical float64, c costs, demand float64, once bool) []complex128 {
	// Closer shifts save no steps to speak of, and farther ones need thousands.
	const minRatio, maxRatio, searchStep = 2, 1e4, 1.02
	// The spectrum of a discretized operator ends near twice its typical size, but
	// a right-hand side has little weight there.
	const topOverTypical = 1.4
	// These steps show whether the top holds enough weight to need the rest of its visits.
	const trialVisits = 7
	l.demand = demand
	least := math.Inf(1)
	for ratio := float64(minRatio); ratio < maxRatio; ratio *= searchStep {
		count := visits(ratio, demand)
		if once {
			count = math.Ceil(count)
		}
		if cost := (c.factor[0] + count*c.step[0]) / math.Log(ratio); cost < least {
			least, l.ratio = cost, ratio
		}
	}
	l.low = topOverTypical * typical / endMargin(l.ratio)
	l.high = l.low
	shifts := firstVisits(l.low, visits(l.ratio, demand), once)
	if once {
		shifts = shifts[:min(len(shifts), trialVisits)]
		l.postponed = visits(l.ratio, demand) - float64(len(shifts))
	}
	return shifts
}

// postponedVisits returns the further visits that the first shift needs before it is given
// up: nothing else will serve the modes just above it.
func (l *ladder) postponedVisits(sizes []mode) []complex128 {
	σ, needed := complex(-l.high, 0), 0.0
	for _, m := range sizes {
		if l.high < m.size() && m.size() < l.high*math.Sqrt(l.ratio) && m.excess > 1 {
			needed = max(needed, math.Log(m.excess)/-math.Log(m.reduction(σ)))
		}
	}
	count := max(0, int(min(math.Ceil(needed), l.postponed)))
	l.postponed = 0
	return slices.Repeat([]complex128{σ}, count)
}

// extend returns the first steps with new shifts for the modes beyond the ladder's
// reach, or none if the ladder reaches them all.
func (l *ladder) extend(sizes []mode, c costs, real, once bool) []complex128 {
	if shifts := l.postponedVisits(sizes); len(shifts) > 0 {
		return shifts
	}
	// A mode that is uncertain by less than this share of its size marks the end of the spectrum.
	const sharp = 0.5
	low, high, resolved := math.Inf(1), 0.0, false
	var below, within, above float64
	for _, m := range sizes {
		size := m.size()
		switch {
		case m.excess <= 1:
			continue
		case size < l.low/endMargin(l.ratio):
			below += m.excess
		case size > l.high*endMargin(l.ratio):
			above += m.excess
		default:
			within += m.excess
		}
		if high = max(high, size); size < low {
			low, resolved = size, m.spread < sharp*size
		}
	}
	// A little weight below the ladder is often no eigenvalue, but an effect of
	// non-normality. If it is one it will stand out later, or the forecast will see it.
	const standsOut = 0.1
	var shifts []complex128
	if below > standsOut*within && (real || math.Log(below) > l.demand/2) {
		ratio, count := l.fit(l.low/low, c)
		if !resolved {
			// The spectrum goes on below, and the last shift had better wait for it.
			ratio, count = l.ratio, int(math.Round(math.Log(l.low/low)/math.Log(l.ratio)))
		}
		for range count {
			l.low /= ratio
			shifts = append(shifts, firstVisits(l.low, visits(ratio, l.demand), once)...)
		}
	}
	// The weight at the top is often small, and shows once the rest has gone.
	for first := len(shifts) == 0; high > l.high*math.Sqrt(l.ratio) && (first || !once); first = false {
		l.high = min(l.high*l.ratio, high)
		shifts = append(shifts, firstVisits(l.high, visits(l.ratio, min(l.demand, math.Log(above)+1)), once)...)
	}
	return shifts
}

// adopt counts the real ones among other shifts as the ladder's own.
func (l *ladder) adopt(shifts []complex128) {
	for _, σ := range shifts {
		if !isComplex(σ) {
			l.low, l.high = min(l.low, -real(σ)), max(l.high, -real(σ))
		}
	}
}

// fit returns the cheapest number and spacing of shifts to reach eigenvalues the
// given factor beyond the last one. What the last one can nearly reach is left to
// the forecast, which knows how much of the residual is there.
func (l *ladder) fit(span float64, c costs) (ratio float64, count int) {
	if span < math.Sqrt(l.ratio)*endMargin(l.ratio) {
		return 0, 0
	}
	const (
		iterations = 20  // Of a fixed point whose error at least halves with each.
		leastRatio = 1.1 // Closer shifts act as one.
	)
	least := math.Inf(1)
	for k := 1; k <= 1+int(math.Log(span)/math.Log(l.ratio)); k++ {
		candidate := l.ratio
		for range iterations {
			candidate = math.Pow(span/endMargin(candidate), 1/float64(k))
		}
		if candidate <= leastRatio {
			break
		}
		if cost := float64(k) * l.cost(candidate, c); cost < least {
			least, ratio, count = cost, candidate, k
		}
	}
	return ratio, count
}

// firstVisits returns the visits to a new shift: with once all that it needs, and
// otherwise enough to see past it.
func firstVisits(size, visits float64, once bool) []complex128 {
	const (
		// A survey needs two blocks to see past a shift, and gains little beyond six.
		fewest, most, share = 2, 6, 1.0 / 3
		// So small a part of a visit is made up for by the neighbouring shifts.
		slack = 0.15
		// A shift with many visits is dear to factor. For so many it gets one more, since a mode that they
		// leave just above the goal would call for another factorization.
		perSpare = 8
	)
	count := max(1, math.Ceil(visits-slack)) + math.Floor(visits/perSpare)
	if !once {
		count = min(max(fewest, math.Round(share*visits)), most)
	}
	return slices.Repeat([]complex128{complex(-size, 0)}, int(count))
}
