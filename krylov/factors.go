package krylov

import (
	"context"
	"math"
	"slices"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/resources"
	"github.com/mateq/mateq/operator"
)

// factorKey names the matrix A + σE of one of the pencils.
type factorKey struct {
	pencil int
	σ      complex128
}

// factorEntry is a factorization, or the error that it gave. The error of one
// that was made ahead of time counts only when its turn comes.
type factorEntry struct {
	factorKey
	operator.Factorization
	err error
}

// factors makes factorizations side by side and keeps as many as fit.
type factors struct {
	pool    *parallel.Pool
	pencils []operator.Pencil
	traits  []operator.Traits
	limit   int64
	held    []factorEntry
	made    int
}

func newFactors(pool *parallel.Pool, limit int64, pencils ...operator.Pencil) *factors {
	if limit == 0 {
		limit = resources.Memory()
	}
	if limit <= 0 {
		limit = math.MaxInt64
	}
	c := &factors{pool: pool, pencils: pencils, traits: make([]operator.Traits, len(pencils)), limit: limit}
	// A sparse pencil is analysed when first asked for its traits.
	pool.For(len(pencils), func(i int) { c.traits[i] = operator.TraitsOf(pencils[i]) })
	return c
}

// bytes returns what a factorization keeps, and what it needs besides at first.
func (c *factors) bytes(key factorKey) (kept, work int64) {
	if arnoldi.IsFree(c.pencils[key.pencil], key.σ) {
		return 0, 0
	}
	traits, parts := c.traits[key.pencil], int64(arnoldi.Steps(key.σ))
	return parts * traits.FactorBytes, parts * traits.WorkBytes
}

// find returns the entry for a key, or nil.
func (c *factors) find(key factorKey) *factorEntry {
	if at := slices.IndexFunc(c.held, func(e factorEntry) bool { return e.factorKey == key }); at >= 0 {
		return &c.held[at]
	}
	return nil
}

// prepare makes sure that the first of the coming keys is held. If it must be
// factored, so are the next ones, as far as threads and memory allow. Room is
// made by dropping what is needed last. Other storage takes reserved bytes.
func (c *factors) prepare(ctx context.Context, coming []factorKey, reserved int64) error {
	free := c.limit - reserved
	for _, e := range c.held {
		kept, _ := c.bytes(e.factorKey)
		free -= kept
	}
	missing := c.find(coming[0]) == nil
	var batch []factorKey
	for at, key := range coming {
		if at > 0 && (!missing || len(batch) == c.pool.Threads()) {
			break
		}
		var need int64
		fresh := c.find(key) == nil && !slices.Contains(batch, key)
		if fresh {
			kept, work := c.bytes(key)
			need = kept + work
		}
		// Working ahead is not worth the loss of a factorization that is needed again.
		spare := coming
		if at == 0 {
			spare = coming[:1]
		}
		for free < need {
			victim := c.neededLast(coming)
			if victim < 0 || slices.Contains(spare, c.held[victim].factorKey) {
				break
			}
			free += c.drop(victim)
		}
		if free < need {
			if at > 0 {
				break
			}
			return &fault.MemoryError{Needed: c.limit - free + need, Limit: c.limit}
		}
		if fresh {
			batch, free = append(batch, key), free-need
		}
	}
	made := make([]factorEntry, len(batch))
	c.pool.For(len(batch), func(i int) {
		made[i].factorKey = batch[i]
		made[i].Factorization, made[i].err = arnoldi.Factor(ctx, c.pencils[batch[i].pencil], batch[i].σ)
	})
	for _, e := range made {
		if e.err == nil && !arnoldi.IsFree(c.pencils[e.pencil], e.σ) {
			c.made++
		}
	}
	c.held = append(c.held, made...)
	return nil
}

// neededLast returns the place in held of the entry whose turn is furthest
// off, the oldest among equals, or −1 if none is held.
func (c *factors) neededLast(coming []factorKey) int {
	victim, latest := -1, -1
	for i, e := range c.held {
		turn := slices.Index(coming, e.factorKey)
		if turn < 0 {
			return i
		}
		if turn > latest {
			victim, latest = i, turn
		}
	}
	return victim
}

// drop releases an entry and returns the bytes that it kept.
func (c *factors) drop(at int) int64 {
	e := c.held[at]
	if e.err == nil {
		e.Release()
	}
	c.held = slices.Delete(c.held, at, at+1)
	kept, _ := c.bytes(e.factorKey)
	return kept
}

func (c *factors) release() { c.keep(func(factorKey) bool { return false }) }

// keep releases the factorizations that are not wanted.
func (c *factors) keep(wanted func(factorKey) bool) {
	for at := len(c.held) - 1; at >= 0; at-- {
		if !wanted(c.held[at].factorKey) {
			c.drop(at)
		}
	}
}
