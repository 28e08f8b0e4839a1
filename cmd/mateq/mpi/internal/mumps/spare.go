//go:build mpi

package mumps

import (
	"sync"
	"time"
)

// MUMPS cannot drop an instance's factors and keep its analysis. So one instance at
// most is kept for the next factorization, and not for long. Nothing on the ranks
// then outlives its use, and a pencil needs no closing.
const (
	// A cache that makes room factors again at once. Otherwise its caller counts on
	// the memory being free.
	keepFactored = 100 * time.Millisecond
	// A bare analysis is small, and its first factorization may be some way off.
	keepAnalysed = time.Minute
)

// use says what an instance has been analysed for.
type use struct {
	pencil  int64
	complex bool
}

// spare is the instance that is kept.
type spare struct {
	sync.Mutex
	id     int64 // 0 if there is none.
	use    use
	expiry *time.Timer
}

// keep makes an instance the spare one for a while.
func (s *Solver) keep(id int64, u use, while time.Duration) {
	s.spare.Lock()
	defer s.spare.Unlock()
	s.endSpare()
	var expiry *time.Timer
	expiry = time.AfterFunc(while, func() {
		s.spare.Lock()
		defer s.spare.Unlock()
		if s.spare.expiry == expiry {
			s.endSpare()
		}
	})
	s.spare.id, s.spare.use, s.spare.expiry = id, u, expiry
}

// take returns the spare instance if it suits. Otherwise it frees that, to make room
// for a new one, and returns 0.
func (s *Solver) take(u use) (id int64) {
	s.spare.Lock()
	defer s.spare.Unlock()
	if s.spare.use == u {
		id, s.spare.id = s.spare.id, 0
	}
	s.endSpare()
	return id
}

func (s *Solver) endSpare() {
	if s.spare.id != 0 {
		s.end(s.spare.id)
	}
	s.spare.id, s.spare.expiry = 0, nil
}
