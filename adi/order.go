package adi

import (
	"context"
	"maps"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

// numbering is the order of unknowns that an iteration runs in: its row i is the
// caller's row order[i]. A nil one is the caller's own.
type numbering []int32

// analyse learns the pencil's traits, and moves a sparse one to its own order.
func (c *cache) analyse(ctx context.Context) (err error) {
	c.kept = map[complex128]operator.Factorization{}
	if p, ok := c.pencil.(*sparse.Pencil); ok {
		c.pencil, c.order, err = p.Reordered(ctx)
	} else if p, ok = operator.Transpose(c.pencil).(*sparse.Pencil); ok {
		p, c.order, err = p.Reordered(ctx)
		c.pencil = operator.Transpose(p)
	}
	if err == nil {
		c.traits = operator.TraitsOf(c.pencil)
		c.real = c.traits.Symmetric
	}
	return err
}

// enter returns m in the iteration's order. One of the wrong size is left for the
// checks to refuse.
func (order numbering) enter(m *mat.Dense) *mat.Dense {
	if order == nil || m == nil || m.RawMatrix().Rows != len(order) {
		return m
	}
	from, to := m.RawMatrix(), memory.RawDense(m.Dims())
	kernel.Gather(order, from.Cols, to.RawMatrix().Data, from.Cols, from.Data, from.Stride)
	return to
}

// leave puts the rows of m back in the caller's order. It does so in place, since
// a factor may fill most of the memory; each thread moves its own columns.
func (order numbering) leave(pool *parallel.Pool, m *mat.Dense) *mat.Dense {
	const minColumns, batch = 64, 32
	if order == nil || m == nil {
		return m
	}
	// chain lists the rows cycle by cycle, so that each moves to the next one listed,
	// or back to where its cycle began.
	chain, seen := memory.Make[int32](len(order))[:0], memory.Make[bool](len(order))
	for first := range order {
		for i := int32(first); !seen[i]; i = order[i] {
			chain, seen[i] = append(chain, i), true
		}
	}
	raw := m.RawMatrix()
	pool.Ranges(raw.Cols, max(minColumns, (raw.Cols+pool.Threads()-1)/pool.Threads()), func(lo, hi int) {
		// A batch of rows is fetched at once, which lets the cache misses overlap. It
		// includes the row after it, which it overwrites and the next batch starts from.
		w, data := hi-lo, raw.Data[lo:]
		held := make([]float64, (batch+1)*w)
		copy(held[batch*w:], data[int(chain[0])*raw.Stride:][:w])
		for k := 0; k < len(chain); k += batch {
			copy(held, held[batch*w:])
			kernel.Gather(chain[k+1:min(len(chain), k+batch+1)], w, held[w:], w, data, raw.Stride)
			for i, row := range chain[k:min(len(chain), k+batch)] {
				copy(data[int(order[row])*raw.Stride:][:w], held[i*w:])
			}
		}
	})
	return m
}

// renumbered returns a copy of sol in which move has been applied to each matrix
// that has a row for every unknown, with the side that it belongs to.
func renumbered(sol *result.Solution, move func(side int, m *mat.Dense) *mat.Dense) *result.Solution {
	out := *sol
	out.Z, out.L, out.R = move(0, sol.Z), move(0, sol.L), move(1, sol.R)
	if sol.State == nil {
		return &out
	}
	arrays := maps.Clone(sol.State.Arrays)
	for side := range 2 {
		for _, name := range []string{residualArrays[0][side], residualArrays[1][side], restArrays[side]} {
			if m := arrays[name]; m != nil {
				arrays[name] = move(side, m)
			}
		}
	}
	out.State = &result.State{Fingerprint: sol.State.Fingerprint, Arrays: arrays}
	return &out
}

// order returns the numbering of the left or the right side.
func (r *run) order(side int) numbering { return r.caches[side%len(r.caches)].order }
