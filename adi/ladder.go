package adi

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
	owed      float64 // The visits that the first shift has been spared so far.
	demand    float64 // The logarithm of the reduction wanted.
}

func (l *ladder) empty() bool { return l.high == 0 }

// visits returns how often each shift of a ladder with the given ratio is needed,
// for the eigenvalues half-way between two shifts.
func visits(ratio, demand float64) float64 {
	rate := 0.0
	for x := math.Sqrt(ratio); x < 1e3 || rate == 0; x *= ratio {
		rate += 4 * math.Log1p(2/(x-1))
	}
	return demand / rate
}

// overhang returns how far beyond its last shift a ladder does as well as within.
func overhang(ratio float64) float64 { return (math.Sqrt(ratio) + 1/math.Sqrt(ratio)) / 2 }

func (l *ladder) cost(ratio float64, c costs) float64 {
	return c.factor[0] + visits(ratio, l.demand)*c.step[0]
}

// begin returns the first steps, given the size of a typical eigenvalue. With once,
// here and below, a shift gets all its visits in a row and need not be kept.
func (l *ladder) begin(typical float64, c costs, demand float64, once bool) []complex128 {
	const minRatio, maxRatio = 2, 1e4
	// The spectrum of a discretized operator ends near twice its typical size, but
	// a right-hand side has little weight there.
	const topOverTypical, firstVisits = 1.4, 7
	l.demand = demand
	least := math.Inf(1)
	for ratio := float64(minRatio); ratio < maxRatio; ratio *= 1.02 {
		count := visits(ratio, demand)
		if once {
			count = math.Ceil(count)
		}
		if cost := (c.factor[0] + count*c.step[0]) / math.Log(ratio); cost < least {
			least, l.ratio = cost, ratio
		}
	}
	l.low = topOverTypical * typical / overhang(l.ratio)
	l.high = l.low
	shifts := rung(l.low, visits(l.ratio, demand), once)
	if once {
		shifts = shifts[:min(len(shifts), firstVisits)]
		l.owed = visits(l.ratio, demand) - float64(len(shifts))
	}
	return shifts
}

// linger returns the further visits that the first shift needs before it is given
// up: nothing else will serve the modes just above it.
func (l *ladder) linger(sizes []mode) []complex128 {
	σ, needed := complex(-l.high, 0), 0.0
	for _, m := range sizes {
		if l.high < m.size() && m.size() < l.high*math.Sqrt(l.ratio) && m.excess > 1 {
			needed = max(needed, math.Log(m.excess)/-math.Log(m.reduction(σ)))
		}
	}
	count := max(0, int(min(math.Ceil(needed), l.owed)))
	l.owed = 0
	return slices.Repeat([]complex128{σ}, count)
}

// extend returns the first steps with new shifts for the modes beyond the ladder's
// reach, or none if the ladder reaches them all.
func (l *ladder) extend(sizes []mode, c costs, real, once bool) []complex128 {
	if shifts := l.linger(sizes); len(shifts) > 0 {
		return shifts
	}
	low, high, resolved := math.Inf(1), 0.0, false
	var below, within, above float64
	for _, m := range sizes {
		size := m.size()
		switch {
		case m.excess <= 1:
			continue
		case size < l.low/overhang(l.ratio):
			below += m.excess
		case size > l.high*overhang(l.ratio):
			above += m.excess
		default:
			within += m.excess
		}
		if high = max(high, size); size < low {
			low, resolved = size, m.spread < 0.5*size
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
			shifts = append(shifts, rung(l.low, visits(ratio, l.demand), once)...)
		}
	}
	// The weight at the top is often small, and shows once the rest has gone.
	for first := len(shifts) == 0; high > l.high*math.Sqrt(l.ratio) && (first || !once); first = false {
		l.high = min(l.high*l.ratio, high)
		shifts = append(shifts, rung(l.high, visits(l.ratio, min(l.demand, math.Log(above)+1)), once)...)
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
	if span < math.Sqrt(l.ratio)*overhang(l.ratio) {
		return 0, 0
	}
	least := math.Inf(1)
	for k := 1; k <= 1+int(math.Log(span)/math.Log(l.ratio)); k++ {
		candidate := l.ratio
		for range 20 {
			candidate = math.Pow(span/overhang(candidate), 1/float64(k))
		}
		if candidate <= 1.1 {
			break
		}
		if cost := float64(k) * l.cost(candidate, c); cost < least {
			least, ratio, count = cost, candidate, k
		}
	}
	return ratio, count
}

// rung returns the visits to a new shift: with once all that it needs, and
// otherwise enough to see past it.
func rung(size, visits float64, once bool) []complex128 {
	const fewest, most, slack = 2, 6, 0.15
	count := max(1, math.Ceil(visits-slack))
	if !once {
		count = min(max(fewest, math.Round(visits/3)), most)
	}
	return slices.Repeat([]complex128{complex(-size, 0)}, int(count))
}
