// Package ordering finds the order in which a sparse factorization eliminates
// its unknowns, by approximate minimum degree or by nested dissection.
package ordering

import (
	"context"
	"math"
	"sync"
	"sync/atomic"

	"github.com/mateq/mateq/fault"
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
	j := &job{ctx: ctx, pool: pool, method: m, g: core, state: make([]uint8, core.order()), tree: newTree(n)}
	if m == MinimumDegree {
		j.eliminate(sequence(core.order()), nil, 0)
	} else {
		j.dissectAll()
	}
	j.tree.appendRows(ctx, g, core.dense)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	o := j.tree.postorder(pool)
	o.Method = MinimumDegree
	if m == NestedDissection || j.dissected.Load() {
		o.Method = NestedDissection
	}
	return o, nil
}

// job is one call of Compute. Its tasks work on parts of the graph that only
// touch at separators. Each writes to the entries of its own vertices in the
// shared arrays, and reads besides only those of the separators around it.
type job struct {
	ctx    context.Context
	pool   *parallel.Pool
	method Method
	g      *reduced
	tree   tree

	state     []uint8
	pull      []int32 // Scratch for refining cuts.
	dissected atomic.Bool

	mu     sync.Mutex
	spare  []*workspace
	fields [maxLandmarks][]int32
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
		return &workspace{local: make([]int32, j.g.order())}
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
