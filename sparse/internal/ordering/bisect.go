package ordering

import (
	"math"
	"slices"
)

// effort says which cuts are worth trying. Each includes those before it.
type effort int

const (
	plainLevels effort = iota
	refinedLevels
	multilevelCuts
)

const (
	// Auto cuts a component into at least minTasks parts, for the threads of the
	// factorization and the solves, unless they would have under taskSize vertices.
	minTasks, taskSize = 32, 4096
	// A separator lighter than this costs more time than it saves: the first if it
	// is a plain level, the second if it has to be refined.
	thinLevel, thinRefined = 28, 64
	// Each further multilevel cut gains about this many times less than the first.
	retryDiscount = 10
	maxRetries    = 3
)

// smallest returns the number of vertices up to which no part is cut.
func (j *job) smallest() int {
	if j.method == Auto {
		return 200
	}
	return 120
}

// plan surveys a component and decides how to cut it.
func (j *job) plan(p *part) {
	n, depth := len(p.vertices), int(p.fields[0].depth)
	count := maxLandmarks
	if j.method == Auto && n/depth <= 2*depth { // Flat: it has fewer directions.
		count /= 2
	}
	p.fields = j.survey(p.vertices, p.fields[0], count)
	p.effort, p.leaf = multilevelCuts, max(taskSize, n/minTasks)
	// A Cartesian grid looks the same from opposite corners, and its best cuts are
	// the diagonal levels. The first search need not have begun at a corner.
	mirrored := 0
	for _, f := range p.fields {
		if f.mirrored {
			mirrored++
		}
	}
	if j.method == Auto && mirrored >= max(2, len(p.fields)-1) {
		p.effort = plainLevels
	}
}

// bisect returns a cut of p, or nil if minimum degree should order all of it. It
// updates p with what the cut tells about the sides.
func (j *job) bisect(p *part) *cut {
	n := len(p.vertices)
	if p.fields == nil || n <= j.smallest() || j.ctx.Err() != nil {
		return nil
	}
	best := j.cheapestLevel(p)
	thin := int32(thinRefined)
	if p.effort == plainLevels {
		thin = thinLevel
	}
	if j.method == Auto && n <= p.leaf && best.balance[between] < thin {
		return nil
	}
	c := &cut{g: &j.g.graph, state: j.state, pull: j.pull}
	if best.at > 0 {
		best.apply(j.pool, c, p.vertices)
		if p.effort >= refinedLevels {
			w := j.borrow()
			w.refiner.refine(c, min(12*len(c.separator), 4000)) // It may have far to go.
			j.giveBack(w)
		}
	}
	// Refinement cannot straighten a level that it had to shorten much.
	need := 1.0
	if 3*c.cost() < 2*best.cost() {
		need = 0.25
	}
	if p.effort == multilevelCuts && (j.method != Auto || j.worth(p, c) >= need) {
		levelCost := c.cost()
		found := j.improve(p, c, 0, 1)
		worth := j.worth(p, c)
		switch {
		case j.method == Auto && best.cost() <= found:
			p.effort = refinedLevels
		case j.method == Auto && worth < 1 && levelCost > 4*found:
			// Something like a tree: levels are useless, and minimum degree does well.
			p.fields = nil
		case worth > retryDiscount && !p.expands(c):
			j.improve(p, c, 1, min(int(worth/retryDiscount), maxRetries))
		}
	}
	if min(c.balance[left], c.balance[right]) <= p.weight/16 || p.expands(c) {
		return nil
	}
	if j.method == Auto && j.banded(c) {
		p.fields = nil
	}
	return c
}

// expands reports whether the separator is too large for dissection to pay.
func (p *part) expands(c *cut) bool { return c.balance[between] > p.weight/5 }

// banded reports whether c is a cut through a wide band, in which each vertex is
// next to much of the separator. A band fills in nothing when it is eliminated
// from its two ends, but to twice its width between two separators.
func (j *job) banded(c *cut) bool {
	const narrow = 4
	return c.balance[between] > narrow && !slices.ContainsFunc(c.separator, func(v int32) bool {
		return 2*j.g.degree(v) < 3*len(c.separator)
	})
}

func (j *job) cheapestLevel(p *part) level {
	levels, pool := make([]level, len(p.fields)), j.pool
	if len(p.vertices) < 4*taskSize {
		pool = nil
	}
	pool.For(len(levels), func(k int) {
		w := j.borrow()
		defer j.giveBack(w)
		levels[k] = w.bestLevel(&j.g.graph, p.vertices, p.weight, p.fields[k])
	})
	best := levels[0]
	for _, l := range levels {
		if l.cost() < best.cost() {
			best = l
		}
	}
	return best
}

// worth estimates the time that a multilevel cut in place of c would save, as a
// multiple of the time that it takes. A separator of s vertices brings about 3s³
// flops and 4s² entries, of which a better one saves a fifth.
func (j *job) worth(p *part, c *cut) float64 {
	if math.IsInf(c.cost(), 1) {
		return retryDiscount
	}
	const ( // In nanoseconds.
		perFlop  = 4.0 / 40 // Four factorizations.
		perEntry = 50 * 0.8 // Fifty solves.
		perEdge  = 50       // Coarsening and refinement.
	)
	s := float64(c.balance[between])
	edges := float64(len(p.vertices)) * float64(len(j.g.Adjacent)) / float64(j.g.order())
	return (3*s*s*s*perFlop + 4*s*s*perEntry) / 5 / (edges * perEdge)
}

// improve makes count multilevel cuts with the seeds from first on. It replaces c
// if one of them is cheaper, and returns the least cost among them.
func (j *job) improve(p *part, c *cut, first, count int) float64 {
	cuts := make([]cut, count)
	j.pool.For(count, func(k int) {
		w := j.borrow()
		defer j.giveBack(w)
		w.arena.reset()
		rng := random(p.first) + random(first+k)<<32
		found := w.multilevel(j.ctx, w.extract(c.g, p.vertices), p.weight, &rng)
		cuts[k] = cut{state: slices.Clone(found.state), balance: found.balance}
	})
	best := &cuts[0]
	for k := range cuts {
		if cuts[k].cost() < best.cost() {
			best = &cuts[k]
		}
	}
	if best.cost() < c.cost() {
		c.balance, c.separator = best.balance, c.separator[:0]
		for i, v := range p.vertices {
			if c.state[v] = best.state[i]; c.state[v] == between {
				c.separator = append(c.separator, v)
			}
		}
	}
	return best.cost()
}
