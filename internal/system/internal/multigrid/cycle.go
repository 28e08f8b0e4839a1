package multigrid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// stage is a level at one shift, with the vectors of a cycle.
type stage struct {
	*level
	m       kernel.Sliced // αA + βE.
	values  []float32     // The storage of its entries, unless they are those of A.
	weight  []float32     // Of a Jacobi step.
	bound   []float32     // Its reciprocal.
	steps   []float32     // The factors of the successive ones.
	inverse *mat.Dense    // Of a small level.

	b, x, again, spare []float32
}

// cycle is the preconditioner for one real matrix A + τE.
type cycle struct {
	pool     *parallel.Pool
	stages   []stage
	sweeps   incomplete
	sweeping bool    // The first level is smoothed by those.
	depth    int     // The last level in use.
	spent    float64 // Rough seconds on one core.
}

func newCycle(pool *parallel.Pool, levels []*level) *cycle {
	c := &cycle{pool: pool, stages: make([]stage, len(levels))}
	pool.For(len(levels), func(k int) {
		s, n := &c.stages[k], levels[k].padded
		own := vectors(pool, 4, n)
		s.level, s.m.Sum, s.weight, s.bound, s.spare = levels[k], own[0], own[1], own[2], own[3]
		if k > 0 {
			s.b, s.x, s.again = vector(pool, n), vector(pool, n+1), vector(pool, n)
		}
	})
	return c
}

// aim makes the matrix αA + βE, or its transpose, for α and β that are not negative. The
// larger the share of E, the fewer levels does it take.
func (c *cycle) aim(α, β float32, side int) {
	const (
		// A level needs no coarser one if a Jacobi step takes this share off a smooth error.
		easy = 0.05
		// Smoothing is for the eigenvalues from this one up. The next level takes the rest.
		roughFrom = 0.2
		// Long steps magnify what a skew part turns off the real axis, so the range starts at no
		// less than this times its share.
		perSkewness = 0.8
		// Sweeps need no coarse level once E has this share of the diagonal.
		sweptAlone = 0.15
		// The steps before and after a correction. The coarse levels get two cycles instead.
		fineSteps, coarseSteps, lastSteps = 2, 1, 4
	)
	alone := false
	if c.sweeping = c.stages[0].windy != nil && α > 0; c.sweeping {
		if c.sweeps.graph == nil {
			c.sweeps = incomplete{graph: c.stages[0].windy, inverse: vector(c.pool, c.stages[0].n)}
		}
		alone = c.sweeps.factor(c.pool, α, β, side) >= sweptAlone
	}
	for c.depth = 0; ; c.depth++ {
		s := &c.stages[c.depth]
		smooth, least := s.combine(c.pool, α, β, side), perSkewness*s.part(termA, side).skewness
		c.spent += s.cost
		switch s.inverse = nil; {
		case s.small != nil:
			s.invert(float64(α), float64(β), side)
			return
		case alone || smooth >= easy || c.depth == len(c.stages)-1 || α == 0:
			// It is the rough vectors on which a mass matrix is small.
			if s.part(termE, side).Value == nil {
				least = max(least, smooth)
			}
			s.steps = chebyshev(min(max(least, easy), 1), lastSteps)
			return
		case c.depth == 0:
			s.steps = chebyshev(max(least, roughFrom), fineSteps)
		default:
			s.steps = chebyshev(max(least, roughFrom), coarseSteps)
		}
	}
}

// chebyshev returns the factors of the steps that best reduce the eigenvalues from least to 1.
func chebyshev(least float64, count int) []float32 {
	steps := make([]float32, count)
	for k := range steps {
		steps[k] = float32(2 / (1 + least + (1-least)*math.Cos(math.Pi*(float64(k)+0.5)/float64(count))))
	}
	return steps
}

// combine sets the matrix and the weights. The eigenvalues of their product are at most 1, and it
// returns the least that a row makes of a constant vector.
func (s *stage) combine(pool *parallel.Pool, α, β float32, side int) float64 {
	a, e := s.part(termA, side), s.part(termE, side)
	from := a
	if a.Value == nil {
		from = e
	}
	s.m.Slices, s.m.Index, s.m.Value = from.Slices, from.Index, from.Value
	if e.Value != nil || α != 1 {
		if s.values == nil {
			s.values = memory.Unset[float32](len(from.Value))
		}
		s.m.Value = s.values
		pool.Ranges(len(s.values), 8*taskRows, func(lo, hi int) {
			x, y, α, β := a.Value, e.Value, α, β
			if x == nil {
				x, α = y, 0
			} else if y == nil {
				y, β = x, 0
			}
			kernel.Combine32(s.values[lo:hi], α, x[lo:], β, y[lo:])
		})
	}
	return float64(slices.Min(parallel.Collect(pool, s.padded, taskRows, func(lo, hi int) float32 {
		kernel.Combine32(s.m.Sum[lo:hi], α, a.Sum[lo:], β, e.Sum[lo:])
		kernel.Combine32(s.bound[lo:hi], α, a.bound[lo:], β, e.bound[lo:])
		lowest, sums := float32(1), s.m.Sum[lo:hi]
		for i, bound := range s.bound[lo:min(hi, s.n)] {
			w := 1 / bound
			if s.weight[lo+i] = w; w*sums[i] < lowest {
				lowest = w * sums[i]
			}
		}
		return lowest
	})))
}

// invert forms the inverse of a small level. If there is none, the level corrects nothing.
func (s *stage) invert(α, β float64, side int) {
	g, full := s.small, mat.NewDense(s.n, s.n, nil)
	for term, weight := range []float64{α, β} {
		p := g.part(term, side)
		for i := range s.n {
			row := full.RawRowView(i)
			row[i] += weight * g.diagonal(p, i)
			for k := g.start[i]; k < g.start[i+1] && p.value != nil; k++ {
				row[g.index[k]] += weight * float64(p.value[k])
			}
		}
	}
	var err error
	if s.inverse, err = dense.Solve(nil, full, dense.Identity(s.n).Dense()); err != nil {
		s.inverse = mat.NewDense(s.n, s.n, nil)
	}
}

// apply sets x to about M⁻¹b on level k. It calls then on each stretch of rows as soon as that
// is final.
func (c *cycle) apply(k int, x, b []float32, then pass) {
	s := &c.stages[k]
	if s.inverse != nil {
		for i := range s.n {
			sum := 0.0
			for j, v := range s.inverse.RawRowView(i) {
				sum += v * float64(b[j])
			}
			x[i] = float32(sum)
		}
		then(0, s.padded)
		return
	}
	if k == 0 && c.sweeping {
		c.sweepCycle(x, b, then)
		return
	}
	// The steps go to and fro between two vectors, and must end in x.
	now, next := s.spare, x
	if k == c.depth && len(s.steps)%2 == 1 {
		now, next = next, now
	}
	start := now
	passes := []pass{func(lo, hi int) { kernel.Times32(start[lo:hi], s.steps[0], s.weight[lo:], b[lo:]) }}
	smooth := func(steps []float32) {
		for _, ω := range steps {
			from, to := now, next
			passes = append(passes, func(lo, hi int) { s.m.Apply(lo, hi, to, from, b, s.weight, ω) })
			now, next, c.spent = next, now, c.spent+s.cost
		}
	}
	smooth(s.steps[1:])
	if k < c.depth {
		smoothed, r := now, next
		c.run(s, append(passes, func(lo, hi int) { s.m.Apply(lo, hi, r, smoothed, b, nil, 0) })...)
		correction := c.descend(k, r)
		passes = append(passes[:0], func(lo, hi int) { kernel.AddGathered32(smoothed[lo:hi], correction, s.group[lo:]) })
		c.spent += s.cost + 2*perVectorRow*float64(s.n)
		smooth(s.steps)
	}
	last := passes[len(passes)-1]
	passes[len(passes)-1] = func(lo, hi int) {
		last(lo, hi)
		then(lo, hi)
	}
	c.run(s, passes...)
}

func nothing(int, int) {}

// descend returns the solution of the level below k for the residual r. Unless that level is the
// last it takes two cycles there, which keeps the overcorrection from compounding.
func (c *cycle) descend(k int, r []float32) []float32 {
	s, coarse := &c.stages[k], &c.stages[k+1]
	c.pool.Ranges(coarse.n, taskRows/2, func(lo, hi int) {
		members, at, b := s.down.members, s.down.start[lo], coarse.b[lo:hi]
		for i, end := range s.down.start[lo+1 : hi+1] {
			var sum float32
			for _, j := range members[at:end] {
				sum += r[j]
			}
			b[i], at = sum, end
		}
	})
	c.apply(k+1, coarse.x, coarse.b, nothing)
	if k+1 < c.depth {
		c.spent += coarse.cost
		c.run(coarse, func(lo, hi int) { coarse.m.Apply(lo, hi, coarse.b, coarse.x, coarse.b, nil, 0) })
		c.apply(k+1, coarse.again, coarse.b, func(lo, hi int) { kernel.Combine32(coarse.x[lo:hi], 1, coarse.x[lo:], 1, coarse.again[lo:]) })
	}
	return coarse.x
}
