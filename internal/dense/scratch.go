package dense

import (
	"sync"

	"github.com/mateq/mateq/internal/memory"
)

// Scratch is recycled storage for one temporary matrix at a time. Blocked
// algorithms need so many that fresh ones would double their peak memory.
type Scratch struct{ data []float64 }

var scratches = sync.Pool{New: func() any { return new(Scratch) }}

// Borrow returns a Scratch, which the caller releases when done.
func Borrow() *Scratch { return scratches.Get().(*Scratch) }

// Release ends the use of s and of its matrix.
func (s *Scratch) Release() { scratches.Put(s) }

// Matrix returns a matrix with arbitrary entries, in place of the last one.
func (s *Scratch) Matrix(rows, cols int) View {
	if len(s.data) < rows*cols {
		s.data = memory.Aligned(rows * cols)
	}
	return View{rows, cols, cols, s.data[:rows*cols]}
}
