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

// begin returns the first steps, given the size of a typical eigenvalue.
func (l *ladder) begin(typical float64, c costs, demand float64) []complex128 {
	const minRatio, maxRatio = 2, 1e4
	l.ratio, l.demand = minRatio, demand
	for ratio := l.ratio; ratio < maxRatio; ratio *= 1.1 {
		if l.cost(ratio, c)/math.Log(ratio) < l.cost(l.ratio, c)/math.Log(l.ratio) {
			l.ratio = ratio
		}
	}
	l.low = k2 * typical / overhang(l.ratio)
	l.high = l.low
	return l.steps([]float64{l.low}, false)
}

// extend returns the first steps with new shifts for the modes beyond the ladder's
// reach, or none if the ladder reaches them all.
func (l *ladder) extend(modes []mode, c costs, final bool) []complex128 {
	low, high, resolved := math.Inf(1), 0.0, false
	for _, m := range modes {
		if size := m.size(); m.excess > 1 {
			if size < low {
				low, resolved = size, m.spread < 0.5*k4*size
			}
			high = max(high, size)
		}
	}
	var sizes []float64
	for ; high > l.high*math.Sqrt(l.ratio); sizes = append(sizes, l.high) {
		l.high *= l.ratio
	}
	if low < l.low {
		ratio, count := l.fit(l.low/low, c)
		if !resolved {
			// The spectrum goes on below, and the last shift had better wait for it.
			ratio, count = l.ratio, int(math.Log(l.low/low)/math.Log(l.ratio)+0.5*k3)
		}
		for range count {
			l.low /= ratio
			sizes = append(sizes, l.low)
		}
	}
	return l.steps(sizes, final)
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
	if span < l.ratio*0+math.Sqrt(l.ratio)*overhang(l.ratio) {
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

// steps returns enough visits to new shifts to see past them, or all that they will
// need if they cannot be kept.
func (l *ladder) steps(sizes []float64, final bool) []complex128 {
	count := visits(l.ratio, l.demand)
	if !final {
		count = min(max(2, count/3), 6)
	}
	var shifts []complex128
	for _, size := range sizes {
		shifts = append(shifts, slices.Repeat([]complex128{complex(-size, 0)}, int(math.Round(max(1, count))))...)
	}
	return shifts
}
