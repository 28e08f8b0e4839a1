package multigrid

import (
	"slices"
	"sync/atomic"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// blockRows is the order of the diagonal blocks that are factored, and solved side by side.
const blockRows = 16 * taskRows

// windy reports whether the skew part of some row of A is so large that sweeps, which take
// several times as long, beat Jacobi steps.
func (g *graph) windy(pool *parallel.Pool) bool {
	const ratio = 3 // To the diagonal. In a cube that is a cell Péclet number of 9.
	if g.of[termA][0] == g.of[termA][1] {
		return false
	}
	p, q := g.part(termA, 0), g.part(termA, 1)
	var found atomic.Bool
	pool.Ranges(g.order(), taskRows, func(lo, hi int) {
		for i := lo; i < hi && p.value != nil; i++ {
			var odd float32
			for k := g.start[i]; k < g.start[i+1]; k++ {
				odd += abs32(p.value[k]-q.value[k]) / 2
			}
			if float64(odd) > ratio*g.diagonal(p, i) {
				found.Store(true)
				return
			}
		}
	})
	return found.Load()
}

// incomplete is the factorization (D + L) D⁻¹ (D + U) of the diagonal blocks of a matrix whose
// strict triangles are L and U. It smooths where convection outweighs diffusion even between
// neighbours: a Jacobi step must then be very short, while a sweep follows the flow.
type incomplete struct {
	*graph
	value, storage []float32 // Of the matrix, beside its diagonal.
	inverse        []float32 // Of D.
}

// factor takes the matrix αA + βE, or its transpose. It returns the least share that βE has in
// the diagonal.
func (f *incomplete) factor(pool *parallel.Pool, α, β float32, side int) float32 {
	const margin = 0.1 // Of the diagonal: by this much a pivot exceeds either triangle of its row.
	a, e := f.part(termA, side), f.part(termE, side)
	mirrorA, mirrorE := f.part(termA, 1-side), f.part(termE, 1-side)
	entry := func(a, e part, k int) float32 {
		if e.value == nil {
			return α * a.value[k]
		}
		return α*a.value[k] + β*e.value[k]
	}
	plain := α == 1 && e.value == nil
	if f.value = a.value; !plain {
		if f.storage == nil {
			f.storage = vector(pool, len(f.index))
		}
		f.value = f.storage
	}
	shares := make([]float32, (f.order()+blockRows-1)/blockRows)
	pool.Ranges(f.order(), blockRows, func(lo, hi int) {
		share := float32(1)
		for i := lo; i < hi; i++ {
			diagonal := float32(float64(α)*a.sum[i] + float64(β)*e.sum[i])
			var lower, upper, fill float32
			for k := f.start[i]; k < f.start[i+1]; k++ {
				j, v := int(f.index[k]), entry(a, e, k)
				if diagonal -= v; !plain {
					f.value[k] = v
				}
				switch {
				case j > i:
					upper += abs32(v)
				case j >= lo:
					fill, lower = fill+v*entry(mirrorA, mirrorE, k)*f.inverse[j], lower+abs32(v)
				}
			}
			// With a smaller pivot, a sweep would grow from row to row.
			f.inverse[i] = 1 / max(diagonal-fill, max(lower, upper)+margin*diagonal)
			share = min(share, β*float32(e.sum[i])/diagonal)
		}
		shares[lo/blockRows] = share
	})
	return slices.Min(shares)
}

// solve overwrites the block of rows lo..hi−1 of r with its solution.
func (f *incomplete) solve(lo, hi int, r []float32) {
	start, index, value, inverse := f.start, f.index, f.value, f.inverse
	hi = min(hi, f.order())
	for i := lo; i < hi; i++ {
		sum := r[i]
		for k := start[i]; k < start[i+1] && int(index[k]) < i; k++ {
			if j := int(index[k]); j >= lo {
				sum -= value[k] * r[j]
			}
		}
		r[i] = flushed(sum * inverse[i])
	}
	for i := hi - 1; i >= lo; i-- {
		var sum float32
		for k := start[i+1] - 1; k >= start[i] && int(index[k]) > i; k-- {
			if j := int(index[k]); j < hi {
				sum += value[k] * r[j]
			}
		}
		r[i] = flushed(r[i] - sum*inverse[i])
	}
}

// flushed keeps a solution that dies away from becoming subnormal, which is slow.
func flushed(v float32) float32 {
	const negligible = 1e-25
	if abs32(v) < negligible {
		return 0
	}
	return v
}

// sweepCycle is apply on the first level, with the incomplete factors for smoothing.
func (c *cycle) sweepCycle(x, b []float32, then pass) {
	// Seconds on one core for a row and for an entry, in both sweeps.
	const perSweptRow, perSweptEntry = 8e-9, 1e-9
	s := &c.stages[0]
	r, cost := s.spare, perSweptRow*float64(s.n)+perSweptEntry*float64(len(c.sweeps.index))
	residual := func(lo, hi int) { s.m.Apply(lo, hi, r, x, b, nil, 0) }
	c.pool.Ranges(s.padded, blockRows, func(lo, hi int) {
		copy(x[lo:hi], b[lo:])
		c.sweeps.solve(lo, hi, x)
	})
	c.spent += cost
	if c.depth > 0 {
		c.run(s, residual)
		correction := c.descend(0, r)
		c.run(s, func(lo, hi int) { kernel.AddGathered32(x[lo:hi], correction, s.group[lo:]) }, residual)
		c.pool.Ranges(s.padded, blockRows, func(lo, hi int) {
			c.sweeps.solve(lo, hi, r)
			kernel.Combine32(x[lo:hi], 1, x[lo:], 1, r[lo:])
		})
		c.spent += cost + 2*s.cost + 2*perVectorRow*float64(s.n)
	}
	c.run(s, then)
}
