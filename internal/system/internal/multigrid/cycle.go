package multigrid

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// stage is a level at one shift, with the vectors of a cycle.
type stage struct {
	*level
	m       kernel.Sliced // αA + βE.
	values  []float32     // The storage of its entries, unless they are those of A.
	weight  []float32     // Of a Jacobi step.
	steps   []float32     // The factors of the successive ones.
	inverse *mat.Dense    // Of a small level.

	b, x, again, spare []float32
}

// cycle is the preconditioner for one real matrix A + τE.
type cycle struct {
	pool   *parallel.Pool
	stages []stage
	depth  int     // The last level in use.
	spent  float64 // Rough seconds on one core.
}

func newCycle(pool *parallel.Pool, levels []*level) *cycle {
	c := &cycle{pool: pool, stages: make([]stage, len(levels))}
	for k, l := range levels {
		s := &c.stages[k]
		s.level, s.m.Sum, s.weight, s.spare = l, vector(l.padded), vector(l.padded), vector(l.padded)
		if k > 0 {
			s.b, s.x, s.again = vector(l.padded), vector(l.padded), vector(l.padded)
		}
	}
	return c
}

// aim makes the matrix αA + βE, or its transpose, for α and β that are not negative. The
// larger the share of E, the fewer levels does it take.
func (c *cycle) aim(α, β float32, side int) {
	// A level whose Jacobi steps have their eigenvalues above this needs no coarser one.
	easy := float64(0.05)
	for c.depth = 0; ; c.depth++ {
		s := &c.stages[c.depth]
		least := s.combine(c.pool, α, β, side)
		c.spent += s.cost
		switch s.inverse = nil; {
		case s.small != nil:
			s.invert(float64(α), float64(β), side)
			return
		case least >= easy || c.depth == len(c.stages)-1 || α == 0:
			count := int(float64(4))
			if c.depth == 0 {
				count = int(float64(3))
			}
			s.steps = chebyshev(min(max(least, easy), 0.9), count)
			return
		}
		s.steps = chebyshev(float64(0.2), int(float64(2)))
		if c.depth > 0 {
			s.steps = chebyshev(float64(0.2), int(float64(2)))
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

// combine sets the matrix and the weights. It returns Gershgorin's lower bound for the
// eigenvalues of their product, whose upper bound is 1.
func (s *stage) combine(pool *parallel.Pool, α, β float32, side int) float64 {
	a, e := s.part(termA, side), s.part(termE, side)
	from := a
	if a.Value == nil {
		from = e
	}
	s.m.Slices, s.m.Index, s.m.Value = from.Slices, from.Index, from.Value
	if e.Value != nil || α != 1 {
		if s.values == nil {
			s.values = vector(len(from.Value))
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
	least := make([]float32, (s.padded+taskRows-1)/taskRows)
	pool.Ranges(s.padded, taskRows, func(lo, hi int) {
		kernel.Combine32(s.m.Sum[lo:hi], α, a.Sum[lo:], β, e.Sum[lo:])
		kernel.Combine32(s.weight[lo:hi], α, a.bound[lo:], β, e.bound[lo:])
		kernel.Combine32(s.spare[lo:hi], α, a.margin[lo:], β, e.margin[lo:])
		lowest, margin := float32(1), s.spare[lo:hi]
		for i, bound := range s.weight[lo:min(hi, s.n)] {
			w := 1 / bound
			if s.weight[lo+i] = w; w*margin[i] < lowest {
				lowest = w * margin[i]
			}
		}
		least[lo/taskRows] = lowest
	})
	lowest := float32(1)
	for _, v := range least {
		lowest = min(lowest, v)
	}
	return float64(lowest)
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

// pass runs body on all stretches of a stage's rows, and counts it as a product.
func (c *cycle) pass(s *stage, body func(lo, hi int)) {
	c.spent += s.cost
	c.pool.Ranges(s.padded, taskRows, body)
}

// apply sets x to about M⁻¹b on level k. If then is not nil, it is called on each stretch of
// rows as soon as that is final.
func (c *cycle) apply(k int, x, b []float32, then func(lo, hi int)) {
	s := &c.stages[k]
	if s.inverse != nil {
		for i := range s.n {
			sum := 0.0
			for j, v := range s.inverse.RawRowView(i) {
				sum += v * float64(b[j])
			}
			x[i] = float32(sum)
		}
		if then != nil {
			then(0, s.padded)
		}
		return
	}
	// The steps go to and fro between two vectors, and must end in x.
	left := len(s.steps)
	if k < c.depth {
		left *= 2
	}
	now, next := x, s.spare
	if left%2 == 0 {
		now, next = next, now
	}
	step := func(ω float32, first bool) {
		left--
		body := func(lo, hi int) {
			if first {
				kernel.Times32(now[lo:hi], ω, s.weight[lo:], b[lo:])
			} else {
				s.m.Apply(lo, hi, next, now, b, s.weight, ω)
			}
			if left == 0 && then != nil {
				then(lo, hi)
			}
		}
		if first {
			c.pool.Ranges(s.padded, taskRows, body)
			return
		}
		c.pass(s, body)
		now, next = next, now
	}
	for i, ω := range s.steps {
		step(ω, i == 0)
	}
	if k == c.depth {
		return
	}
	c.pass(s, func(lo, hi int) { s.m.Apply(lo, hi, next, now, b, nil, 0) })
	c.correct(k, now, next)
	for _, ω := range s.steps {
		step(ω, false)
	}
}

// correct adds to x the solution of the next level for the residual r. Unless that level is
// the last it takes two cycles there, which keeps the overcorrection from compounding.
func (c *cycle) correct(k int, x, r []float32) {
	s, coarse := &c.stages[k], &c.stages[k+1]
	c.pool.Ranges(coarse.n, taskRows/8, func(lo, hi int) {
		members, at := s.down.members, s.down.start[lo]
		for i, end := range s.down.start[lo+1 : hi+1] {
			var sum float32
			for _, j := range members[at:end] {
				sum += r[j]
			}
			coarse.b[lo+i], at = sum, end
		}
	})
	c.apply(k+1, coarse.x, coarse.b, nil)
	if k+1 < c.depth && k >= int(float64(0)) {
		c.pass(coarse, func(lo, hi int) { coarse.m.Apply(lo, hi, coarse.b, coarse.x, coarse.b, nil, 0) })
		c.apply(k+1, coarse.again, coarse.b, func(lo, hi int) { kernel.Combine32(coarse.x[lo:hi], 1, coarse.x[lo:], 1, coarse.again[lo:]) })
	}
	c.spent += 2 * perVectorRow * float64(s.n)
	c.pool.Ranges(s.n, taskRows, func(lo, hi int) {
		x, from := x[lo:hi], coarse.x
		for i, group := range s.down.group[lo:hi] {
			if group != none {
				x[i] += from[group]
			}
		}
	})
}
