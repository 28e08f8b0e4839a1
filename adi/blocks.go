package adi

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// newBlock returns storage for a block of X, in the shape of W.
func (s *side) newBlock(pool *parallel.Pool) *mat.Dense {
	n, w := s.w.Dims()
	s.restock(pool)
	block := mat.NewDense(n, w, s.stock[:n*w])
	s.stock = nil
	return block
}

// restock makes the pages of the next block.
func (s *side) restock(pool *parallel.Pool) {
	if n, w := s.w.Dims(); len(s.stock) < n*w {
		s.stock = memory.Raw(n * w)
		memory.Touch(pool, s.stock)
	}
}

// whileRestocking runs a solve. A block has too few huge pages for many threads to share, so with
// many, those of the next block are made meanwhile.
func (it *iteration) whileRestocking(s *side, solve func()) {
	if it.Pool.Threads() <= 2 {
		solve()
		return
	}
	it.Pool.Do(solve, func() { s.restock(it.Pool) })
}
