package multigrid

import (
	"cmp"
	"math"
	"slices"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/scaling"
	"github.com/mateq/mateq/sparse"
)

// units lead from a pencil to the one that the hierarchy holds:
//
//	diag(factors[0]) (gain[0] A, gain[1] E) diag(factors[1]).
//
// The coarse levels take the vectors that A all but annuls to be constant nearby. They are not
// if each state or equation has a unit of its own, and the factors undo that.
type units struct {
	gain    [2]float64   // They make the diagonals positive, and at most about 1.
	factors [2][]float64 // Nil for ones.
}

func (u units) plain() bool { return u.factors[0] == nil && u.factors[1] == nil }

// symmetric reports whether a symmetric matrix stays so.
func (u units) symmetric() bool {
	return u.plain() || u.factors[0] != nil && u.factors[1] != nil && &u.factors[0][0] == &u.factors[1][0]
}

func newUnits(pool *parallel.Pool, p *pencil) (u units) {
	n, a := p.dim(), p.Matrices[termA]
	diagonal := diagonalOf(pool, a)
	if rough(a, diagonal) {
		u.factors[1] = relaxed(pool, a, diagonal)
	}
	switch {
	case slices.ContainsFunc(diagonal, func(d float64) bool { return d < 0 != (diagonal[0] < 0) }):
		u.factors[0] = make([]float64, n)
		for i, d := range diagonal {
			u.factors[0][i] = math.Copysign(1, d)
		}
	case p.Symmetric[termA]:
		u.factors[0] = u.factors[1]
	case rough(p.matrix(termA, 1), diagonal):
		u.factors[0] = relaxed(pool, p.matrix(termA, 1), diagonal)
	}
	for term, m := range p.Matrices {
		if term == termE && m != nil {
			diagonal = diagonalOf(pool, m)
		}
		largest := slices.MaxFunc(parallel.Collect(pool, n, 4*taskRows, func(lo, hi int) (largest float64) {
			for i := lo; i < hi; i++ {
				d := factor(u.factors[0], i) * factor(u.factors[1], i)
				if m != nil {
					d *= diagonal[i]
				}
				if math.Abs(d) > math.Abs(largest) {
					largest = d
				}
			}
			return largest
		}), func(x, y float64) int { return cmp.Compare(math.Abs(x), math.Abs(y)) })
		u.gain[term] = math.Copysign(1/scaling.PowerOfTwo(math.Abs(largest)), largest)
	}
	return u
}

func diagonalOf(pool *parallel.Pool, m *sparse.CSR) []float64 {
	n, _ := m.Dims()
	diagonal := memory.Raw(n)
	pool.Ranges(n, taskRows, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			diagonal[i] = m.At(i, i)
		}
	})
	return diagonal
}

// rough reports whether the sums of neighbouring rows often have opposite signs. Neither a
// boundary nor a flow nor a reaction causes that, but units do.
func rough(m *sparse.CSR, diagonal []float64) bool {
	const (
		samples = 500
		clearly = 0.01 // Of the diagonal.
		often   = 0.15
	)
	start, index, value := m.Raw()
	sum := func(i int) (total float64) {
		for _, v := range value[start[i]:start[i+1]] {
			total += v
		}
		return total / diagonal[i]
	}
	count := 0
	for k := range samples {
		i := sample(k, len(diagonal))
		own, other := sum(i), sum(int(index[start[i]+k%(start[i+1]-start[i])]))
		if min(own, other) < -clearly && max(own, other) > clearly {
			count++
		}
	}
	return count > often*samples
}

// relaxed returns what Jacobi steps on M v = 0 leave of a vector of ones, or nil if that is of
// no use as units.
func relaxed(pool *parallel.Pool, m *sparse.CSR, diagonal []float64) []float64 {
	const (
		steps, damping = 30, 0.8
		widestSpread   = 1e12 // The squares of the factors must stay within float32.
	)
	start, index, value := m.Raw()
	v, next := slices.Repeat([]float64{1}, len(diagonal)), memory.Raw(len(diagonal))
	for range steps {
		pool.Ranges(len(v), taskRows, func(lo, hi int) {
			kernel.SparseMul(start[lo:hi+1], index, value, 1, v, 1, next[lo:], 1)
			for i := lo; i < hi; i++ {
				// A row that reads no other would only fade.
				if next[i] = v[i] - damping*next[i]/diagonal[i]; start[i+1]-start[i] == 1 {
					next[i] = v[i]
				}
			}
		})
		v, next = next, v
	}
	if !(widestSpread*slices.Min(v) > slices.Max(v)) {
		return nil
	}
	return v
}
