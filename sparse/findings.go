package sparse

import (
	"math"

	"github.com/mateq/mateq/internal/kernel"
)

// findings are what the factors themselves show of a factorization without pivoting.
// Where they show no cause for doubt, its accuracy need not be measured.
type findings uint32

const (
	positivePivot findings = 1 << iota
	negativePivot
	tinyPivot // The matrix may be singular.
	growth    // Rounding errors may have been magnified.
)

const (
	// The range of pivots that raise no doubt, beside the sum of their row's sizes.
	smallestPivot, largestPivot = 1e-7, 2
	// The same for the mean squared norm of a panel's columns. Partial pivoting would
	// allow as much to a column with this many entries.
	largestMultipliers = 8
)

// harmless reports whether the factorization is surely stable. That of a real
// symmetric matrix is whenever the matrix is definite.
func (o findings) harmless(realSymmetric bool) bool {
	definite := realSymmetric && o&(positivePivot|negativePivot) != positivePivot|negativePivot
	return o&tinyPivot == 0 && (definite || !realSymmetric && o&growth == 0)
}

// inspectPivots notes the findings of a front's pivots. It returns false if one is zero
// or not finite.
func (w *worker[T]) inspectPivots(panels []kernel.Panel) bool {
	parts, seen := kernel.Parts[T](), w.seen
	for k := range panels {
		p := &panels[k]
		triangle, rows := w.values[0][p.Value:], w.rowSizes[p.First:][:p.Width]
		for i, at := 0, 0; i < len(rows); i, at = i+1, at+parts*(i+2) {
			size := math.Abs(triangle[at]) // That of the inverse.
			if parts == 2 {
				size += math.Abs(triangle[at+1])
			}
			if !(size > 0 && size <= math.MaxFloat64) {
				return false
			}
			seen |= positivePivot << (math.Float64bits(triangle[at]) >> 63)
			if ratio := size * w.magnitudes.of(&rows[i]); ratio > 1/smallestPivot {
				seen |= tinyPivot
			} else if ratio < 1.0/largestPivot {
				seen |= growth
			}
		}
	}
	w.seen = seen
	return true
}

// noteMultipliers takes the sum of the squared multipliers in a panel.
func (w *worker[T]) noteMultipliers(p *kernel.Panel, squares float64) {
	if !(squares <= largestMultipliers*float64(p.Width)) {
		w.seen |= growth
	}
}

// inspectMultipliers finds those sums, where they matter.
func (w *worker[T]) inspectMultipliers(panels []kernel.Panel) {
	parts := kernel.Parts[T]()
	for k := 0; k < len(panels) && w.halves*parts > 1 && w.seen&growth == 0; k++ {
		p := &panels[k]
		for _, values := range w.values[:w.halves] {
			// The pivots are set aside for a moment, so that one pass takes all the rest.
			all := values[p.Value:][:parts*(kernel.Triangle(p.Width)+int(p.Rows)*p.Width)]
			entries := kernel.View[T](all)
			var inverses [kernel.PanelWidth]T
			for i := range p.Width {
				inverses[i], entries[kernel.Triangle(i)+i] = entries[kernel.Triangle(i)+i], 0
			}
			w.noteMultipliers(p, kernel.Dot(all, all))
			for i := range p.Width {
				entries[kernel.Triangle(i)+i] = inverses[i]
			}
		}
	}
}
