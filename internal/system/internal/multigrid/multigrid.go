// Package multigrid solves with A + σE by Krylov methods, preconditioned with algebraic
// multigrid by aggregation.
//
// A and E are coarsened together and once, so a new shift costs a sum on each level. The
// iterations run in float32, a few digits at a time. Between them the residual is computed
// in float64 from the matrices as they are stored, and only that decides when a solve is done.
package multigrid

import (
	"context"
	"sync"

	"github.com/mateq/mateq/internal/compressed"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/sparse"
)

// A level of at most this many unknowns is solved as a full matrix.
const smallLevel = 48

// Solver holds the hierarchy of a pencil. It is safe for concurrent use.
type Solver struct {
	pencil   pencil
	units    units
	position []int32 // Of each unknown on the first level; nil if it is its own.
	levels   []*level
	pool     *parallel.Pool

	mu   sync.Mutex
	idle []*workspace
}

// BestDigit is about the fewest products that a digit costs in a solve with A.
const BestDigit = 10

// Costs guesses the seconds on one core that New takes, and a product on its first level.
func Costs(a, e *sparse.CSR) (setup, product float64) {
	const setupPerEntry, setupPerRow = 15e-9, 100e-9
	n, _ := a.Dims()
	entries := a.NNZ()
	if setup = setupPerRow*float64(n) + setupPerEntry*float64(entries); e != nil {
		entries, setup = max(entries, e.NNZ()), setup+setupPerEntry*float64(e.NNZ())
	}
	return setup, perRow*float64(n) + perDiagonal*float64(entries)
}

// New builds the hierarchy of a pencil with no zero on its diagonals. A nil e is the identity.
func New(ctx context.Context, pool *parallel.Pool, a, e *sparse.CSR) (*Solver, error) {
	p := pencil{Matrices: [2]*sparse.CSR{a, e}}
	pool.For(2, func(term int) {
		p.Symmetric[term] = p.Matrices[term] == nil || compressed.Of(p.Matrices[term].Raw()).Mirrored(pool, true)
	})
	s := &Solver{pencil: p, units: newUnits(pool, &p), pool: pool}
	g := newGraph(pool, &p, s.units)
	if !g.banded() {
		s.position = g.breadthFirst()
		g = g.contract(pool, newGrouping(s.position, g.order()))
	}
	for g != nil {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var l *level
		var coarse *graph
		var down grouping
		pool.Do(func() {
			if g.order() > smallLevel {
				coarse, down = g.coarsen(pool)
			}
		}, func() { l = newLevel(pool, g) })
		if coarse != nil {
			l.link(pool, down, coarse)
		} else if g.order() <= smallLevel {
			l.small = g
		}
		if len(s.levels) == 0 && g.windy(pool) {
			l.windy = g
		}
		s.levels, g = append(s.levels, l), coarse
	}
	return s, nil
}

// Bytes returns about the storage of the hierarchy, and that of one real solve.
func (s *Solver) Bytes() (held, work int64) {
	for _, l := range s.levels {
		held += 4 * int64(len(l.parts[0].Index)+len(l.group)+len(l.down.members))
		if l.windy != nil {
			held += 4 * int64((1+len(l.parts))*len(l.windy.index))
		}
		for _, p := range l.parts {
			held += 4 * int64(len(p.Value)+2*l.padded)
		}
		work += 4 * int64(len(l.part(termE, 0).Value)+7*l.padded)
	}
	vectors := 4
	if !s.symmetric() {
		vectors = 3 + 2*restart
	}
	return held, work + int64(s.levels[0].padded)*int64(4*vectors+8)
}

// Symmetric reports whether A and E both are.
func (s *Solver) Symmetric() bool { return s.pencil.Symmetric[termA] && s.pencil.Symmetric[termE] }

// symmetric reports whether the levels are.
func (s *Solver) symmetric() bool {
	l := s.levels[0]
	return l.of[termA][0] == l.of[termA][1] && l.of[termE][0] == l.of[termE][1]
}

func (s *Solver) borrow() *workspace {
	s.mu.Lock()
	defer s.mu.Unlock()
	last := len(s.idle) - 1
	if last < 0 {
		return &workspace{Solver: s, inner: krylov{cycle: newCycle(s.pool, s.levels)}}
	}
	w := s.idle[last]
	s.idle = s.idle[:last]
	return w
}

func (s *Solver) giveBack(w *workspace) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, w)
}
