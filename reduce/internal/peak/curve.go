package peak

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/densepencil"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
)

// curve is the gain of a system over the frequencies. A discrete one has been mapped to
// continuous time, where the frequency θ becomes tan(θ/2).
type curve struct {
	System
	pool  *parallel.Pool
	poles []complex128

	response func(ω float64) *mat.CDense

	samples []Peak           // All gains so far, by frequency.
	tops    map[float64]bool // The frequencies at which a climb has ended.
}

func newCurve(pool *parallel.Pool, s System) (c *curve, err error) {
	c = &curve{System: s, pool: pool, tops: map[float64]bool{}}
	if s.A == nil {
		return c, nil
	}
	if s.Discrete {
		// With z = (1 + s) / (1 − s) and M = (A + I)⁻¹, it is (I − 2M, M B, 2 C M, D − C M B).
		identity := dense.Identity(dense.Width(s.A)).Dense()
		c.A = dense.Join(s.A)
		dense.AddScaled(nil, c.A, 1, identity)
		m, err := dense.Solve(pool, c.A, identity)
		if err != nil {
			return nil, err
		}
		dense.AddScaled(nil, c.A, -2, identity)
		c.A, c.B, c.D = kernel.Product(pool, m, false, c.A, false), kernel.Product(pool, m, false, s.B, false), dense.Join(s.D)
		c.C = operand.Times(2, kernel.Product(pool, s.C, false, m, false))
		kernel.Mul(pool, c.D, -1, s.C, false, c.B, false, 1)
	}
	pool.Do(func() { c.poles, err = lapack.Eigenvalues(c.A, nil, &lapack.Options{Threads: 1}) }, func() {
		a, u := densepencil.HessenbergForm(c.A)
		c.response = System{A: a, B: kernel.Product(nil, u, true, c.B, false), C: kernel.Product(nil, c.C, false, u, false), D: c.D}.hessenbergAt
	})
	// The Hessenberg form spreads the rounding of the fastest pole over all, which may hide a slow one.
	const tolerated = 1e-7
	blur := dense.Eps * dense.Of(c.A).MaxAbs()
	if slices.ContainsFunc(c.poles, func(λ complex128) bool { return blur > tolerated*math.Abs(real(λ)) }) {
		c.response = func(ω float64) *mat.CDense { return c.At(nil, complex(0, ω)) }
	}
	return c, err
}

// gain returns the largest singular value at a frequency, and 0 at a pole.
func (c *curve) gain(ω float64) float64 {
	h := c.fromD(func(int, int) complex128 { return 0 })
	if c.A != nil && !math.IsInf(ω, 1) {
		h = c.response(ω)
	}
	if h == nil {
		return 0
	}
	outputs, inputs := h.Dims()
	gain := norm.Complex(outputs, inputs, h.At)
	if !(gain <= math.MaxFloat64) {
		return 0
	}
	return gain
}

// seeds returns the frequencies at which peaks are likely: the ends, and those of the poles.
func (c *curve) seeds() []float64 {
	const beyond = 30
	seeds, lo, hi := []float64{0, math.Inf(1)}, math.Inf(1), 0.0
	for _, λ := range c.poles {
		if lo, hi = min(lo, cmplx.Abs(λ)), max(hi, cmplx.Abs(λ)); imag(λ) > math.Abs(real(λ)) {
			seeds = append(seeds, imag(λ))
		} else if imag(λ) >= 0 {
			seeds = append(seeds, cmplx.Abs(λ))
		}
	}
	if hi > 0 {
		seeds = append(seeds, lo/beyond, hi*beyond)
	}
	return seeds
}

// climb samples at more frequencies, goes to the tops of the highest peaks, and returns all peaks,
// the highest first.
func (c *curve) climb(frequencies []float64) []Peak {
	const climbed = 4
	fresh := make([]Peak, len(frequencies))
	c.pool.For(len(fresh), func(i int) { fresh[i] = Peak{frequencies[i], c.gain(frequencies[i])} })
	c.add(fresh)
	places := c.maxima()
	fresh = make([]Peak, min(climbed, len(places)))
	c.pool.For(len(fresh), func(i int) {
		at := places[i]
		if fresh[i] = c.samples[at]; at > 1 && at < len(c.samples)-2 && !c.tops[fresh[i].Frequency] {
			fresh[i] = c.top(c.samples[at-1], c.samples[at], c.samples[at+1])
		}
	})
	for _, p := range fresh {
		c.tops[p.Frequency] = true
	}
	c.add(fresh)
	var peaks []Peak
	for _, at := range c.maxima() {
		peaks = append(peaks, c.samples[at])
	}
	return peaks
}

// add takes in samples. Of two at all but the same frequency it keeps the higher, since rounding
// would decide on which side of them the curve rises.
func (c *curve) add(fresh []Peak) {
	const same = 1e-12
	all := append(c.samples, fresh...)
	slices.SortFunc(all, func(a, b Peak) int { return cmp.Compare(a.Frequency, b.Frequency) })
	c.samples = all[:1]
	for _, p := range all[1:] {
		if last := &c.samples[len(c.samples)-1]; p.Frequency > (1+same)*last.Frequency {
			c.samples = append(c.samples, p)
		} else if p.Gain > last.Gain {
			*last = p
		}
	}
}

// maxima returns the places of the samples that are no lower than their neighbours, the highest first.
func (c *curve) maxima() (places []int) {
	for i, p := range c.samples {
		if (i == 0 || p.Gain > c.samples[i-1].Gain) && (i == len(c.samples)-1 || p.Gain >= c.samples[i+1].Gain) {
			places = append(places, i)
		}
	}
	slices.SortStableFunc(places, func(i, j int) int { return cmp.Compare(c.samples[j].Gain, c.samples[i].Gain) })
	return places
}

// top returns a local maximum between two samples, given a higher one in between. It takes the
// vertex of a parabola through 1/gain², which is exact at a resonance, and a golden section where
// that gains too little.
func (c *curve) top(left, best, right Peak) Peak {
	const maxSteps, golden, flat = 200, 2 - math.Phi, Tol / 100
	for step, before := 0, math.Inf(1); step < maxSteps && min(left.Gain, right.Gain) < (1-flat)*best.Gain; step++ {
		below, above := math.Log(best.Frequency/left.Frequency), math.Log(right.Frequency/best.Frequency)
		if below+above <= 16*dense.Eps {
			break
		}
		rise := func(p Peak) float64 { return (best.Gain/p.Gain)*(best.Gain/p.Gain) - 1 }
		move := (rise(left)*above*above - rise(right)*below*below) / (2 * (rise(left)*above + rise(right)*below))
		// A point that is too near the best one would differ from it by rounding alone.
		least := math.Sqrt(flat * below * above * (below + above) / (rise(left)*above + rise(right)*below))
		if math.Abs(move) < least {
			move = math.Copysign(least, above-below)
		}
		if !(-below < move && move < above) || step%3 == 2 && below+above > before/2 {
			move = math.Copysign(golden*max(below, above), above-below)
		}
		if step%3 == 2 {
			before = below + above
		}
		next := Peak{Frequency: best.Frequency * math.Exp(move)}
		switch next.Gain = c.gain(next.Frequency); {
		case next.Gain > best.Gain && move > 0:
			left, best = best, next
		case next.Gain > best.Gain:
			right, best = best, next
		case move > 0:
			right = next
		default:
			left = next
		}
	}
	return best
}

// finish brings peaks to the frequencies of the caller's time. A first one that only rounding lifts
// above the gain at an end is moved there.
func (c *curve) finish(peaks []Peak) []Peak {
	const rounding = 1e-12
	for _, end := range []Peak{c.samples[len(c.samples)-1], c.samples[0]} {
		if end.Gain >= (1-rounding)*peaks[0].Gain {
			peaks[0].Frequency = end.Frequency
		}
	}
	for i := 0; i < len(peaks) && c.Discrete; i++ {
		peaks[i].Frequency = 2 * math.Atan(peaks[i].Frequency)
	}
	return peaks
}
