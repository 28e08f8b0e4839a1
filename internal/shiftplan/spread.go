package shiftplan

import (
	"cmp"
	"math"
	"slices"
)

// nodeRatio is the spacing of the nodes that a real mode is spread over. What a
// step leaves of a mode changes little over such a distance.
const nodeRatio = 1.35

// spreadOut spreads each real mode over the eigenvalues that are nearer to it than to
// the next mode. Little is left where shifts have been, and most half-way between
// them; knowing that is worth more than the Ritz values' own accuracy.
func (p *Planner) spreadOut(modes []mode) []mode {
	const (
		resolved  = 0.02 // A mode this sharp is one eigenvalue.
		maxSpread = 2    // Beyond it, the Ritz residual tells nothing of where the weight lies.
	)
	slices.SortFunc(modes, func(a, b mode) int { return cmp.Compare(a.size(), b.size()) })
	var nodes []mode
	for i, m := range modes {
		size := m.size()
		if m.spread < resolved*size {
			nodes = append(nodes, m)
			continue
		}
		reach := 1 + min(m.spread/size, maxSpread)
		low, high := size/reach, size*reach
		if i > 0 {
			low = max(low/reach, math.Sqrt(size*modes[i-1].size()))
		}
		if i+1 < len(modes) {
			high = min(high*reach, math.Sqrt(size*modes[i+1].size()))
		}
		count := 1 + int(math.Log(high/low)/math.Log(nodeRatio))
		first, total := len(nodes), 0.0
		for k := range count {
			node := mode{θ: complex(-low*math.Pow(high/low, (float64(k)+0.5)/float64(count)), 0), excess: 1}
			node.spread = (nodeRatio - 1) / 3 * node.size()
			for _, σ := range p.used {
				node.excess *= node.reduction(σ)
			}
			nodes, total = append(nodes, node), total+node.excess
		}
		if !(total > 0) {
			nodes = append(nodes[:first], m)
			continue
		}
		for k := first; k < len(nodes); k++ {
			nodes[k].excess = m.excess * (nodes[k].excess / total)
		}
	}
	return nodes
}
