package adi

import (
	"context"
	"errors"
	"slices"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/operator"
)

// maxKept bounds the factorizations that are kept even when memory is ample. A
// shift that has waited behind so many others is not coming back.
const maxKept = 48

// cache keeps the factorizations of one pencil.
type cache struct {
	pencil operator.Pencil
	order  numbering
	traits operator.Traits
	// real says that the eigenvalues seem to be real. Symmetry suggests it, but if E
	// is indefinite the iteration may show otherwise.
	real bool
	kept map[complex128]operator.Factorization
}

func (c *cache) at(σ complex128) operator.Factorization { return c.kept[σ] }

// item is one factorization, made or to be made.
type item struct {
	cache *cache
	σ     complex128
}

// bytes returns the storage that the factorization keeps, and that it needs besides.
func (i item) bytes() (kept, work int64) {
	if imag(i.σ) != 0 {
		return 2 * i.cache.traits.FactorBytes, 2 * i.cache.traits.WorkBytes
	}
	return i.cache.traits.FactorBytes, i.cache.traits.WorkBytes
}

// store holds the factorizations of all pencils within the memory allowed.
type store struct {
	caches  []*cache
	items   []item // The least recently used first.
	made    int
	discard bool // Only the latest factorization is worth its storage.
	tight   bool // Memory has forced a factorization out.
}

func (s *store) release(i item) {
	i.cache.kept[i.σ].Release()
	delete(i.cache.kept, i.σ)
	s.items = slices.DeleteFunc(s.items, func(other item) bool { return other == i })
}

func (s *store) releaseAll() {
	for len(s.items) > 0 {
		s.release(s.items[0])
	}
}

// needs returns what the steps must have factored, in order and without repeats.
func (r *run) needs(steps []step) []item {
	var items []item
	for _, st := range steps {
		for _, t := range r.tracks() {
			for _, σ := range st.factored(t.role) {
				if i := (item{t.factors, σ}); !slices.Contains(items, i) {
					items = append(items, i)
				}
			}
		}
	}
	return items
}

// footprint returns the bytes in use if the kept factorizations are joined by the
// fresh ones, made all at once, and the given number of further steps are taken.
func (r *run) footprint(kept, fresh []item, steps int) int64 {
	held, output := r.heldBytes(steps)
	total, work := held, int64(0)
	for _, i := range slices.Concat(kept, fresh) {
		size, _ := i.bytes()
		total += size
	}
	for _, i := range fresh {
		_, size := i.bytes()
		work += size
	}
	for _, i := range kept {
		_, size := i.bytes()
		work = max(work, size) // Pencils hold on to their workspace.
	}
	// The output is formed once the factorizations have been released.
	return max(total+work, held+output)
}

func (r *run) fits(kept, fresh []item) bool {
	return r.MaxMemory == 0 || r.footprint(kept, fresh, 0) <= r.MaxMemory
}

// prepare factors what the first of the coming steps needs. While it is at it, it
// factors what the next ones need on the other threads, as far as memory allows.
func (r *run) prepare(ctx context.Context, coming []step) error {
	now, later := r.needs(coming[:1]), r.needs(coming)
	missing := func(items []item) []item {
		return slices.DeleteFunc(slices.Clone(items), func(i item) bool { return i.cache.at(i.σ) != nil })
	}
	fresh := missing(now)
	if r.discard && len(fresh) > 0 {
		for _, i := range slices.Clone(r.items) {
			if !slices.Contains(later, i) {
				r.release(i)
			}
		}
	}
	for !r.fits(r.items, fresh) || len(r.items)+len(fresh) > max(maxKept, 2*len(r.Shifts)) {
		victim, wait := -1, len(now)-1
		for k, i := range r.items {
			if next := slices.Index(later, i); next < 0 {
				victim = k
				break
			} else if next > wait {
				victim, wait = k, next
			}
		}
		if victim < 0 {
			// The amount should see the solve through, not just its next step.
			const usualSteps = 60
			return &fault.MemoryError{Needed: r.footprint(r.items, fresh, max(usualSteps-r.steps, r.steps/2)), Limit: r.MaxMemory}
		}
		r.tight = r.tight || !r.fits(r.items, fresh)
		r.release(r.items[victim])
	}
	if len(fresh) > 0 {
		for _, i := range missing(later[len(now):]) {
			if len(fresh) >= r.batch(i) || !r.fits(r.items, append(fresh, i)) {
				break
			}
			fresh = append(fresh, i)
		}
	}

	made, errs := make([]operator.Factorization, len(fresh)), make([]error, len(fresh))
	r.pool.For(len(fresh), func(k int) { made[k], errs[k] = fresh[k].cache.pencil.Factor(ctx, fresh[k].σ) })
	for k, i := range fresh {
		if errs[k] == nil {
			i.cache.kept[i.σ], r.items = made[k], append(r.items, i)
			r.made++
		}
	}
	for k, err := range errs {
		if errors.Is(err, fault.ErrSingular) && len(r.RightShifts) == 0 {
			return unstable(-fresh[k].σ)
		} else if err != nil {
			return err
		}
	}
	r.items = append(slices.DeleteFunc(r.items, func(i item) bool { return slices.Contains(now, i) }), now...)
	return nil
}

// batch returns how many factorizations to make side by side. A large one keeps a
// few threads busy by itself, without the storage for a second.
func (r *run) batch(i item) int {
	const threadsPerLarge = 4
	if size, _ := i.bytes(); r.discard && size > largeFactor {
		return r.pool.Threads() / threadsPerLarge
	}
	return r.pool.Threads()
}

// heldBytes returns the storage of the pencils, the solution after some more
// steps, and an estimate of that of the compressed solution.
func (r *run) heldBytes(steps int) (held, output int64) {
	const (
		residualCopies = 6        // W, two new blocks, E times one, and a solve's work.
		incidental     = 32 << 20 // Sketches, small matrices and garbage, at most.
	)
	for _, c := range r.caches {
		held += c.traits.HeldBytes
	}
	held += min(incidental, held/2)
	for _, eq := range r.equations {
		rows := int64(eq.Left.Dim())
		if eq.Right != nil {
			rows += int64(eq.Right.Dim())
		}
		columns := int64(eq.x.Columns() + steps*width(eq.U))
		held += 8 * rows * (columns + residualCopies*int64(width(eq.U)))
		if r.Resumable || r.Checkpoint != nil || r.Uncompressed {
			output += 8 * rows * columns
		} else {
			output += 8 * rows * columns * 2 / 3 // The usual share that compression keeps.
		}
	}
	return held, output
}
