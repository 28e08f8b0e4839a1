package adi

import (
	"math"

	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/kernel"
)

// removeDrift projects the residual factors of a pencil with a singular E on its finite
// modes. No step damps what rounding puts into the others, so that has to go before the
// rest of W has fallen to its size.
func (it *iteration) removeDrift() {
	const (
		noticeable = 1e-6  // Of W.
		leastDrift = 1e-14 // Of the largest W since the last projection.
		longest    = 60    // Steps without one, in case the drift is larger than thought.
	)
	parts, _ := it.active()
	for _, p := range parts {
		for _, s := range p.sides {
			split := descriptor.Of(s.Pencil)
			if split == nil {
				continue
			}
			s.peak = max(s.peak, p.norm())
			if max(split.Defect, leastDrift)*math.Sqrt(s.peak/p.norm()) < noticeable && it.steps < s.projected+longest {
				continue
			}
			s.w, s.peak, s.projected = split.Equations(s.w), p.norm(), it.steps
			s.gram, s.sketch = kernel.Product(it.Pool, s.w, true, s.w, false), s.sketcher.Apply(it.Pool, s.w)
		}
	}
}
