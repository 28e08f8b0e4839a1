// Package ordering finds the order in which a sparse factorization eliminates
// its unknowns, by approximate minimum degree or by nested dissection.
package ordering

import (
	"context"
	"math"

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
const maxSize = math.MaxInt32 / 2

// Compute orders g, which it does not modify. The result depends on g and m
// alone, not on the pool.
func Compute(ctx context.Context, pool *parallel.Pool, g Graph, m Method) (*Order, error) {
	n := max(len(g.Start)-1, 0)
	if n+len(g.Adjacent) > maxSize {
		return nil, fault.Errorf(fault.ErrInput, "cannot order a pattern with %d entries: the limit is %d", n+len(g.Adjacent), maxSize)
	}
	whole := &graph{n: int32(n), start: make([]int32, n+1), adjacent: g.Adjacent}
	for v, at := range g.Start {
		whole.start[v] = int32(at)
	}
	var q quotient
	perm := make([]int32, n)
	q.load(whole)
	q.eliminate(ctx, perm)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	o := analyze(g, perm)
	o.Method = MinimumDegree
	return o, nil
}

type graph struct {
	n, halo  int32
	start    []int32
	adjacent []int32
}

// resize returns a slice of length n with any contents, in s's storage if it fits.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+n/8)
	}
	return s[:n]
}

func fill(s []int32, value int32) []int32 {
	for i := range s {
		s[i] = value
	}
	return s
}
