package shiftplan

import (
	"slices"

	"github.com/mateq/mateq/internal/dense"
)

// costs holds the seconds of a factorization and of a step, for a real shift and
// for a conjugate pair.
type costs struct{ factor, step [2]float64 }

func (p *Planner) costs(s Situation) costs {
	const (
		// Seconds a row that a pencil is taken to cost if it does not say.
		unknownFactor, unknownSolve, unknownColumn = 400e-9, 20e-9, 5e-9
		// Seconds to store an entry of a factor, and for a flop of compression.
		perEntry, perFlop = 4e-9, 1 / 60e9
		// Compressing k columns takes about this many times k³ flops on the sketches.
		smallFlops = 50
		// A run is taken to last this many times its steps so far.
		outlook = 1.5
		// Threads gain more on a factorization than on a step, which is bound by memory.
		sharing = 0.75
		// A step costs this much even on a tiny system.
		overhead = 30e-6
		// Complex arithmetic has four times the flops, but twice the memory traffic.
		complexFactor = 3.3
	)
	var c costs
	var seen []int
	for _, r := range s.Residuals {
		traits, n, w := p.run.Cache.Traits[r.Source], float64(r.Dim()), float64(dense.Width(r.Sketch))
		if traits.FactorCost <= 0 || traits.SolveCost <= 0 {
			traits.FactorCost, traits.SolveCost, traits.ColumnCost = n*unknownFactor, n*unknownSolve, n*unknownColumn
		}
		if !slices.Contains(seen, r.Source) && !p.run.Projection {
			seen = append(seen, r.Source)
			c.factor[0] += sharing*traits.FactorCost + overhead
		}
		k := min(2*n, w*max(ExpectedSteps, outlook*float64(s.Steps)))
		column := n*perEntry + (2*n*k+3*smallFlops*k*k)*perFlop
		c.step[0] += traits.SolveCost + (w-1)*traits.ColumnCost + w*column + overhead
	}
	c.factor[1], c.step[1] = complexFactor*c.factor[0], 2*c.step[0]
	return c
}
