package adi

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// newBlock returns storage for a block of X, in the shape of W.
func (s *side) newBlock(pool *parallel.Pool) *mat.Dense {
	n, w := s.w.Dims()
	s.restock(pool, 1)
	last := len(s.stock) - 1
	block := mat.NewDense(n, w, s.stock[last][:n*w])
	s.stock = slices.Delete(s.stock, last, last+1)
	return block
}

// restock makes the pages of the next count blocks.
func (s *side) restock(pool *parallel.Pool, count int) {
	n, w := s.w.Dims()
	s.stock = slices.DeleteFunc(s.stock, func(block []float64) bool { return len(block) < n*w })
	ready := len(s.stock)
	for len(s.stock) < count {
		s.stock = append(s.stock, memory.Raw(n*w))
	}
	pool.For(count-ready, func(i int) { memory.Touch(pool, s.stock[ready+i]) })
}

// whileRestocking runs the solves for count blocks. A block has too few huge pages for many threads
// to share, so with many, those of the next blocks are made meanwhile.
func (it *iteration) whileRestocking(s *side, count int, solve func()) {
	if it.Pool.Threads() <= 2 {
		solve()
		return
	}
	it.Pool.Do(solve, func() { s.restock(it.Pool, count) })
}
