package reduce

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/reduce/internal/peak"
)

// origin is what a reduced model remembers of the full one, in order to show where they differ.
type origin struct {
	standIn peak.System  // Of the stable part.
	poles   []complex128 // Of the stand-in.
	reduced peak.System  // The stable part of the reduced model.
	// The kept poles on the edge: those at frequency 0, which rounding scatters, and the others.
	integrators, edge []complex128
	threads           int
}

// remember gives a model of the stable part its origin.
func (s *plant) remember(b *balancing, m *Model) {
	m.origin = &origin{standIn: s.standIn(b), poles: b.poles, reduced: peak.System{A: m.A, B: m.B, C: m.C, D: m.D, Discrete: m.Discrete}, threads: s.pool.Threads()}
	for i := range s.kept.count() {
		if λ := s.kept.Values[i]; s.kept.isIntegrator(λ) {
			m.origin.integrators = append(m.origin.integrators, λ)
		} else if s.kept.onEdge(λ) {
			m.origin.edge = append(m.origin.edge, λ)
		}
	}
}

// continuous returns the pole in continuous time that acts as λ does, with a step of 1.
func (m *Model) continuous(λ complex128) complex128 {
	if m.Discrete {
		return cmplx.Log(λ)
	}
	return λ
}

// Frequencies is FrequenciesBetween, from a decade below the poles to a decade above, or in
// discrete time to π. For a model that this package has made, those are the poles of the full
// model too, as far as they matter to its response.
func (m *Model) Frequencies(count int) []float64 {
	const margin = 10 // A decade.
	poles := m.Poles
	if o := m.origin; o != nil {
		poles = slices.DeleteFunc(slices.Concat(poles, o.poles), func(λ complex128) bool { return slices.Contains(o.integrators, λ) })
	}
	lo, hi := math.Inf(1), 0.0
	for _, λ := range poles {
		if size := cmplx.Abs(m.continuous(λ)); size > 0 && size <= math.MaxFloat64 {
			lo, hi = min(lo, size), max(hi, size)
		}
	}
	if hi == 0 {
		lo, hi = 1, 1
	}
	if lo, hi = lo/margin, hi*margin; m.Discrete {
		lo, hi = min(lo, math.Pi/margin/margin), math.Pi
	}
	return m.FrequenciesBetween(lo, hi, count)
}

// FrequenciesBetween returns count ascending frequencies from lo to hi, which must be positive.
// Most are evenly spaced on a logarithmic scale. The others are at the peaks of the response, and
// for a model that this package has made, at those of the full model and of the error.
func (m *Model) FrequenciesBetween(lo, hi float64, count int) []float64 {
	if count < 2 {
		return []float64{math.Sqrt(lo) * math.Sqrt(hi)}[:max(0, count)]
	}
	var special []float64
	for _, list := range m.peaks() {
		list = slices.DeleteFunc(list, func(ω float64) bool { return !(lo < ω && ω < hi) || slices.Contains(special, ω) })
		special = append(special, list[:min(len(list), (count+2)/5)]...)
	}
	special = special[:min(len(special), count-2)]
	grid := floats.LogSpan(make([]float64, count-len(special), count), lo, hi)
	grid[0], grid[len(grid)-1] = lo, hi
	grid = append(grid, special...)
	for i := 0; m.origin != nil && i < len(m.origin.edge); i++ {
		// At a pole on the edge the response is infinite, and close by it is mostly rounding.
		const aside = 1e-3
		pole := math.Abs(imag(m.continuous(m.origin.edge[i])))
		for k, ω := range grid {
			if math.Abs(ω-pole) < aside*pole/2 {
				grid[k] = pole * (1 + math.Copysign(aside, lo+hi-2*pole))
			}
		}
	}
	slices.Sort(grid)
	return grid
}

// peaks returns lists of frequencies that a grid may step over, each with the most important first.
func (m *Model) peaks() (lists [][]float64) {
	poles := m.Poles
	if o := m.origin; o != nil {
		pool := parallel.New(o.threads)
		// The frequencies only guide a plot, so a search that fails just adds none.
		errors, _ := peak.Find(context.Background(), pool, o.standIn.Minus(o.reduced))
		responses, _ := peak.Survey(pool, o.standIn)
		for _, peaks := range [][]peak.Peak{errors, responses} {
			var list []float64
			for _, p := range peaks {
				list = append(list, p.Frequency)
			}
			lists = append(lists, list)
		}
		poles = m.UnstablePoles
	}
	const lightDamping = 0.1
	damping := func(λ complex128) float64 { return math.Abs(real(λ)) / cmplx.Abs(λ) }
	var resonant []complex128
	for _, λ := range poles {
		if λ = m.continuous(λ); imag(λ) > 0 && damping(λ) < lightDamping {
			resonant = append(resonant, λ)
		}
	}
	slices.SortFunc(resonant, func(a, b complex128) int { return cmp.Compare(damping(a), damping(b)) })
	var list []float64
	for _, λ := range resonant {
		list = append(list, imag(λ))
	}
	return append(lists, list)
}
