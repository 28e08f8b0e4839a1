package engine

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/nearly"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

// Key names the matrix A + σE of one of a cache's pencils.
type Key struct {
	Source int
	Shift  complex128
}

// entry is a factorization, or the error that it gave. The error of one that was
// made ahead of time counts only when its turn comes.
type entry struct {
	Key
	f   operator.Factorization
	err error
}

// Cache makes factorizations side by side, and keeps as many as fit.
type Cache struct {
	Pool    *parallel.Pool
	Pencils []operator.Pencil
	Traits  []operator.Traits

	Made  int  // The factorizations so far.
	Tight bool // Memory has forced one out.

	limit int64
	held  []entry // The least recently used first.
}

// Budget says what a cache may spend.
type Budget struct {
	Reserved int64 // The bytes in use besides the factorizations.
	Batch    int   // How many to make side by side, if that means working ahead.
	MaxKept  int   // How many to keep even when memory is ample; 0 means all.
	Spare    bool  // Those at hand will hardly be used again, so a solve with A may take their storage.
}

// NewCache returns a cache within limit bytes, where 0 is no limit.
func NewCache(pool *parallel.Pool, limit int64, pencils ...operator.Pencil) *Cache {
	c := &Cache{Pool: pool, Pencils: pencils, Traits: make([]operator.Traits, len(pencils)), limit: cmp.Or(limit, math.MaxInt64)}
	// A sparse pencil is analysed when first asked for its traits.
	pool.For(len(pencils), func(i int) { c.Traits[i] = operator.TraitsOf(pencils[i]) })
	return c
}

// Review lets the pencils whose iterations fail or lag turn to factors, and reports whether
// any has. No solve may be running.
func (c *Cache) Review() (changed bool) {
	for i, p := range c.Pencils {
		if inexact.Review(p) {
			c.Traits[i], changed = operator.TraitsOf(p), true
			c.KeepOnly(slices.DeleteFunc(c.Keys(), func(key Key) bool { return key.Source == i })...)
		}
	}
	return changed
}

// Keys returns the keys of the factorizations at hand.
func (c *Cache) Keys() (keys []Key) {
	for _, e := range c.held {
		if e.err == nil {
			keys = append(keys, e.Key)
		}
	}
	return keys
}

func (c *Cache) index(key Key) int {
	return slices.IndexFunc(c.held, func(e entry) bool { return e.Key == key })
}

// Has reports whether the key has been prepared.
func (c *Cache) Has(key Key) bool { return c.index(key) >= 0 }

// Get returns what a prepared key gave.
func (c *Cache) Get(key Key) (operator.Factorization, error) {
	e := c.held[c.index(key)]
	return e.f, e.err
}

// Accept takes the factorization of a nearly singular matrix at a prepared key for a good
// one, and reports whether there is any.
func (c *Cache) Accept(key Key) bool {
	e := &c.held[c.index(key)]
	if e.f, e.err = nearly.Anyway(e.f, e.err); e.err == nil {
		c.Made++
	}
	return e.err == nil
}

// Bytes returns what a factorization keeps, and what it needs besides at first.
func (c *Cache) Bytes(key Key) (kept, work int64) {
	traits, parts := c.Traits[key.Source], int64(arnoldi.Steps(key.Shift))
	if cmplx.IsInf(key.Shift) && traits.IdentityE {
		return 0, 0
	}
	return parts * traits.FactorBytes, parts * traits.WorkBytes
}

// PencilBytes returns what any method holds before its first step: the matrices with
// their analysis, and an allowance for sketches, small matrices and garbage.
func (c *Cache) PencilBytes() (held int64) {
	const mostIncidental = 32 << 20
	for _, traits := range c.Traits {
		held += traits.HeldBytes
	}
	return held + min(mostIncidental, held/2)
}

// footprint returns the bytes in use if the fresh keys are made all at once.
func (c *Cache) footprint(fresh []Key, b Budget) int64 {
	total, work := b.Reserved, int64(0)
	for _, key := range fresh {
		kept, extra := c.Bytes(key)
		total, work = total+kept, work+extra
	}
	for _, key := range c.Keys() {
		kept, extra := c.Bytes(key)
		total, work = total+kept, max(work, extra) // Pencils hold on to their workspace.
	}
	return total + work
}

// Prepare factors at the keys that are needed now, and makes room by dropping what
// the later ones need last. If there is work to do, it also factors at the next of
// those on the other threads, as far as memory allows.
func (c *Cache) Prepare(ctx context.Context, now, later []Key, b Budget) error {
	c.Review()
	var fresh []Key
	missing := func(key Key) bool { return !c.Has(key) && !slices.Contains(fresh, key) }
	for _, key := range now {
		if missing(key) {
			fresh = append(fresh, key)
		}
	}
	for {
		needed := c.footprint(fresh, b)
		if needed <= c.limit && (b.MaxKept == 0 || len(c.held)+len(fresh) <= b.MaxKept) {
			break
		}
		victim := c.neededLast(now, later)
		if victim < 0 {
			return &fault.MemoryError{Needed: needed, Limit: c.limit}
		}
		c.Tight = c.Tight || needed > c.limit
		c.drop(victim)
	}
	for _, key := range later {
		if !missing(key) {
			continue
		}
		if len(fresh) == 0 || len(fresh) >= b.Batch || c.footprint(append(fresh, key), b) > c.limit {
			break
		}
		fresh = append(fresh, key)
	}
	c.factor(ctx, fresh)
	for _, key := range now {
		at := c.index(key)
		e := c.held[at]
		c.held = append(slices.Delete(c.held, at, at+1), e)
	}
	return nil
}

// PrepareRound is Prepare for the shifts of a round. With once, none of the others comes back,
// so a new factorization takes their storage.
func (c *Cache) PrepareRound(ctx context.Context, now, later []Key, b Budget, once bool) error {
	// A large factorization keeps this many threads busy, without the storage for a second.
	const threadsPerLarge = 4
	if once && slices.ContainsFunc(now, func(key Key) bool { return !c.Has(key) }) {
		c.KeepOnly(later...)
		if size, _ := c.Bytes(now[0]); size > LargeFactor {
			b.Batch /= threadsPerLarge
		}
	}
	return c.Prepare(ctx, now, later, b)
}

func (c *Cache) factor(ctx context.Context, keys []Key) {
	made := make([]entry, len(keys))
	c.Pool.For(len(keys), func(i int) {
		made[i].Key = keys[i]
		made[i].f, made[i].err = arnoldi.Factor(ctx, c.Pencils[keys[i].Source], keys[i].Shift)
	})
	for _, e := range made {
		if e.err == nil && !arnoldi.IsFree(c.Pencils[e.Source], e.Shift) && !c.Traits[e.Source].Iterative {
			c.Made++
		}
	}
	c.held = append(c.held, made...)
}

// neededLast returns the place of the entry whose turn is furthest off, the oldest
// among equals, or −1 if all are needed now.
func (c *Cache) neededLast(now, later []Key) int {
	victim, latest := -1, -1
	for i, e := range c.held {
		switch turn := slices.Index(later, e.Key); {
		case slices.Contains(now, e.Key):
		case turn < 0:
			return i
		case turn > latest:
			victim, latest = i, turn
		}
	}
	return victim
}

func (c *Cache) drop(at int) {
	if e := c.held[at]; e.err == nil {
		e.f.Release()
	}
	c.held = slices.Delete(c.held, at, at+1)
}

// KeepOnly releases the factorizations at all other keys.
func (c *Cache) KeepOnly(keys ...Key) {
	for at := len(c.held) - 1; at >= 0; at-- {
		if !slices.Contains(keys, c.held[at].Key) {
			c.drop(at)
		}
	}
}

// Release releases all factorizations.
func (c *Cache) Release() { c.KeepOnly() }

// MakeRoom releases all factorizations, unless one more at the key fits beside them.
func (c *Cache) MakeRoom(key Key, b Budget) {
	if c.footprint([]Key{key}, b) > c.limit {
		c.Release()
	}
}
