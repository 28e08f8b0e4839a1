package sparse

import "github.com/mateq/mateq/internal/kernel"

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

// inspect notes the findings of a front's panels. It returns false if a pivot is zero
// or not finite.
func (w *worker[T]) inspect(panels []kernel.Panel) bool {
	parts, weights := kernel.Parts[T](), w.weights()
	for k := range panels {
		p := &panels[k]
		triangle := kernel.View[T](w.values[0][p.Value:])
		for i, sizes := range w.rowSizes[p.First:][:p.Width] {
			inverse := triangle[kernel.Triangle(i)+i]
			if inverse == 0 || inverse-inverse != 0 {
				return false
			}
			if real(kernel.Complex(inverse)) > 0 {
				w.seen |= positivePivot
			} else {
				w.seen |= negativePivot
			}
			if ratio := magnitude(inverse) * weights.of(sizes); ratio > 1/smallestPivot {
				w.seen |= tinyPivot
			} else if ratio < 1.0/largestPivot {
				w.seen |= growth
			}
		}
		if w.halves*parts == 1 || w.seen&growth != 0 {
			continue
		}
		for _, values := range w.values[:w.halves] {
			// The pivots are set aside for a moment, so that one pass takes all the rest.
			all := values[p.Value:][:parts*(kernel.Triangle(p.Width)+int(p.Rows)*p.Width)]
			entries := kernel.View[T](all)
			var inverses [kernel.PanelWidth]T
			for i := range p.Width {
				inverses[i], entries[kernel.Triangle(i)+i] = entries[kernel.Triangle(i)+i], 0
			}
			if !(kernel.Dot(all, all) <= largestMultipliers*float64(p.Width)) {
				w.seen |= growth
			}
			for i := range p.Width {
				entries[kernel.Triangle(i)+i] = inverses[i]
			}
		}
	}
	return true
}
