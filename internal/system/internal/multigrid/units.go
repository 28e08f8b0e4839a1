package multigrid

import (
	"math"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/scaling"
)

// units lead from a pencil to the one that the hierarchy holds:
//
//	diag(factors[0]) (gain[0] A, gain[1] E) diag(factors[1]).
type units struct {
	gain    [2]float64   // They make the diagonals positive, and no entry large.
	factors [2][]float64 // Nil for ones.
}

func (u units) symmetric() bool { return u.factors[0] == nil || &u.factors[0][0] == &u.factors[1][0] }

func newUnits(p *pencil) units {
	u := units{gain: [2]float64{1, 1}}
	for term, m := range p.Matrices {
		if m != nil {
			_, _, value := m.Raw()
			u.gain[term] = math.Copysign(1/scaling.PowerOfTwo(dense.MaxAbs(value)), m.At(0, 0))
		}
	}
	return u
}
