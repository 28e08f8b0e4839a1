// Package ordering finds the order in which a sparse factorization eliminates
// its unknowns, by approximate minimum degree or by nested dissection.
//
// Dense rows and twin vertices are taken out first. Dissection then cuts the
// graph at a level of the distance from some landmark, refines that cut, and
// tries a multilevel cut where one would pay. Minimum degree orders the parts
// side by side and then their separators, and yields the elimination tree and
// the column counts as it goes.
package ordering

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// Graph is the pattern of a symmetric matrix without its diagonal. The
// neighbours of v are Adjacent[Start[v]:Start[v+1]], strictly ascending.
type Graph struct {
	Start    []int
	Adjacent []int32
}

// Method is a way to order a graph.
type Method int

const (
	// Auto aims at the least time for the ordering, a few factorizations and
	// some dozens of solves together.
	Auto Method = iota
	// MinimumDegree eliminates, step by step, the vertex that looks cheapest.
	MinimumDegree
	// NestedDissection splits the graph recursively and orders separators last.
	NestedDissection
)

// Order is an elimination order and the shape of its Cholesky factor L.
type Order struct {
	Method  Method  // The one used; never Auto.
	Perm    []int32 // Perm[new] = old. It is a postorder of the elimination tree.
	Parent  []int32 // The elimination tree in the new numbering, with −1 at roots.
	Count   []int32 // The entries in each column of L, its diagonal included.
	Entries int64   // The sum of Count.
	Flops   float64 // The sum of Count².
}

// maxSize bounds vertices plus edge ends, so that 32-bit offsets reach all of
// the work space.
const maxSize = math.MaxInt32 / 4

// Compute orders g, which it does not modify. The result depends on g and m
// alone, not on the pool.
func Compute(ctx context.Context, pool *parallel.Pool, g Graph, m Method) (*Order, error) {
	n := max(len(g.Start)-1, 0)
	if n+len(g.Adjacent) > maxSize {
		return nil, fault.Errorf(fault.ErrInput, "cannot order a pattern with %d entries: the limit is %d", n+len(g.Adjacent), maxSize)
	}
	core := reduce(pool, g)
	// Scoring by fill is usually the better, but on regular graphs its ties can go
	// badly. Small parts even that out; a whole graph is ordered both ways.
	orders := make([]*Order, 1, 2)
	if m == MinimumDegree {
		orders = orders[:2]
	}
	pool.For(len(orders), func(k int) {
		j := &job{ctx: ctx, pool: pool, method: m, byDegree: k == 1, g: core, state: memory.Make[uint8](core.order()), tree: newTree(n)}
		orders[k] = j.run(g)
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return slices.MinFunc(orders, func(a, b *Order) int { return cmp.Compare(a.Entries, b.Entries) }), nil
}

// run returns the order of the original graph, or nil if it was cancelled.
func (j *job) run(original Graph) *Order {
	if j.method == MinimumDegree {
		j.eliminate(sequence(j.g.order()), nil, 0)
	} else {
		j.dissectAll()
	}
	j.tree.appendRows(j.ctx, original, j.g.dense)
	if j.ctx.Err() != nil {
		return nil
	}
	o := j.tree.postorder(j.pool)
	o.Method = MinimumDegree
	if j.method == NestedDissection || j.dissected.Load() {
		o.Method = NestedDissection
	}
	return o
}

// job is one ordering in the making. Its tasks work on parts of the graph that only
// touch at separators. Each writes to the entries of its own vertices in the
// shared arrays, and reads besides only those of the separators around it.
type job struct {
	ctx      context.Context
	pool     *parallel.Pool
	method   Method
	byDegree bool // Score pivots by degree rather than by fill.
	g        *reduced
	tree     tree

	state     []uint8
	pull      []int32 // Scratch for refining cuts.
	dissected atomic.Bool

	mu     sync.Mutex
	spare  []*workspace
	fields [maxLandmarks][]int32
	ahead  map[int32]field // By landmark.
}

// The states of a vertex. The first two are the sides of the latest cut.
const (
	left uint8 = iota
	right
	between    // In the separator of a cut that is being refined.
	waiting    // In a separator whose sides are being ordered.
	eliminated // Ordered.
)

// workspace is the storage that a task borrows.
type workspace struct {
	local    []int32 // One more than a vertex's number within the task; all 0 between uses.
	quotient quotient
	refiner  refiner
	levels   []int32 // All 0 between uses.
	arena    arena
}

// scratch returns n words, and takes back all that the arena gave before.
func (w *workspace) scratch(n int) []int32 {
	w.arena.reset()
	return w.arena.words.take(n)
}

func (j *job) borrow() *workspace {
	j.mu.Lock()
	defer j.mu.Unlock()
	last := len(j.spare) - 1
	if last < 0 {
		return &workspace{local: memory.Make[int32](j.g.order())}
	}
	w := j.spare[last]
	j.spare = j.spare[:last]
	return w
}

func (j *job) giveBack(w *workspace) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.spare = append(j.spare, w)
}
