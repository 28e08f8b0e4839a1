package krylov_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// metered counts factorizations, and claims that each takes a gigabyte.
type metered struct {
	operator.Pencil
	mu               sync.Mutex
	made, live, peak int
}

const gigabyte = 1 << 30

func (m *metered) Traits() operator.Traits { return operator.Traits{FactorBytes: gigabyte} }

func (m *metered) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	f, err := m.Pencil.Factor(ctx, σ)
	if err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.made, m.live, m.peak = m.made+1, m.live+1, max(m.peak, m.live+1)
	return meteredFactorization{f, m}, nil
}

type meteredFactorization struct {
	operator.Factorization
	m *metered
}

func (f meteredFactorization) Release() {
	f.Factorization.Release()
	f.m.mu.Lock()
	defer f.m.mu.Unlock()
	f.m.live--
}

func TestFactorizationsAreReusedWithinMemory(t *testing.T) {
	s := randomSystem(1, 60, 1, noMass)
	var first *mat.Dense
	for _, room := range []int{4, 3, 1, 0} {
		p := &metered{Pencil: s.pencil(t)}
		// The cross Gramian needs each factorization on both sides.
		sol, err := krylov.Sylvester(t.Context(), p, p, s.b, s.ct,
			&krylov.Options{Shifts: []complex128{-2, -7, -20, -60}, MaxMemory: int64(room)*gigabyte + gigabyte/2, Threads: 3})
		if room == 0 {
			if memory := new(fault.MemoryError); !errors.As(err, &memory) || memory.Needed < gigabyte {
				t.Errorf("no room: %v", err)
			}
			continue
		}
		verify(t, sol, err, s, s, product(s.b, s.ct.T()))
		most := map[int]int{4: 4, 3: 4 + sol.Stats.Steps/2, 1: sol.Stats.Steps}[room]
		if room < 4 {
			most++ // The error estimate may have to factor A.
		}
		if p.peak > room || p.live != 0 || p.made > most || p.made != sol.Stats.Factorizations {
			t.Errorf("room for %d: made %d, reported %d, peak %d, left %d", room, p.made, sol.Stats.Factorizations, p.peak, p.live)
		}
		if first == nil {
			first = sol.L
		} else if !mat.Equal(first, sol.L) {
			t.Errorf("room for %d changes the result", room)
		}
	}
}

func TestCancelAndResume(t *testing.T) {
	s := randomSystem(2, 120, 2, definiteMass)
	p, y := s.pencil(t), product(s.b, s.ct.T())
	for name, opt := range methods {
		t.Run(name, func(t *testing.T) {
			whole, err := krylov.Sylvester(t.Context(), p, p, s.b, s.ct, &opt)
			verify(t, whole, err, s, s, y)

			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			opt.Resumable, opt.Progress = true, func(p result.Progress) {
				if p.Steps >= 9 {
					cancel()
				}
			}
			part, err := krylov.Sylvester(ctx, p, p, s.b, s.ct, &opt)
			if !errors.Is(err, context.Canceled) || part.Status != result.Interrupted || part.Stats.Steps > 11 || !(part.Residual < 0.5) {
				t.Fatalf("%v, %+v", err, part)
			}

			opt.Resume, opt.Progress = part, func(p result.Progress) {
				if p.Steps < part.Stats.Steps {
					t.Errorf("step %d is done again", p.Steps)
				}
			}
			rest, err := krylov.Sylvester(t.Context(), p, p, s.b, s.ct, &opt)
			verify(t, rest, err, s, s, y)
			if rest.Stats.Steps > whole.Stats.Steps+4 {
				t.Errorf("%d steps, against %d in one go", rest.Stats.Steps, whole.Stats.Steps)
			}

			opt.Resume = rest
			if again, err := krylov.Sylvester(t.Context(), p, p, s.b, s.ct, &opt); err != nil || again.Stats.Steps != rest.Stats.Steps {
				t.Errorf("a finished solve went on: %v", err)
			}
			rest.State.Arrays["basis_right"].Set(0, 0, 7)
			if _, err := krylov.Sylvester(t.Context(), p, p, s.b, s.ct, &opt); !errors.Is(err, fault.ErrInput) {
				t.Errorf("damaged basis: %v", err)
			}
		})
	}
}

func TestCheckpoint(t *testing.T) {
	s, full := randomSystem(4, 60, 1, noMass), errors.New("disk full")
	var saved []*result.Solution
	sol, err := krylov.Lyapunov(t.Context(), s.pencil(t), s.b, nil, &krylov.Options{CheckpointEvery: time.Nanosecond,
		Checkpoint: func(sol *result.Solution) error {
			if saved = append(saved, sol); len(saved) == 4 {
				return full
			}
			return nil
		}})
	if !errors.Is(err, full) || sol == nil || saved[2].Status != result.Interrupted {
		t.Fatal(err)
	}
	if sol := verifyLyapunov(t, s, krylov.Options{Resume: saved[2]}); sol.Notices != nil {
		t.Error(sol.Notices)
	}
	if sol := verifyLyapunov(t, s, krylov.Options{Resume: saved[2], Extended: true}); len(sol.Notices) != 1 {
		t.Error("a change of method gave no notice")
	}
}

func TestSameBits(t *testing.T) {
	s := generate(t, "convdiff2d", 40)
	p := s.pencil(t)
	one, err := krylov.Lyapunov(t.Context(), p, s.b, nil, &krylov.Options{Threads: 3})
	two, err2 := krylov.Lyapunov(t.Context(), p, s.b, nil, &krylov.Options{Threads: 3})
	if err != nil || err2 != nil || !mat.Equal(one.Z, two.Z) {
		t.Error("two runs differ", err, err2)
	}
}

func TestTheBasisCountsAgainstTheMemoryLimit(t *testing.T) {
	s := randomSystem(1, 200, 1, noMass)
	solve := func(limit int64) (*result.Solution, error) {
		return krylov.Lyapunov(t.Context(), weightless{s.pencil(t)}, s.b, nil, &krylov.Options{MaxMemory: limit})
	}
	sol, err := solve(0)
	if err != nil {
		t.Fatal(err)
	}
	// The basis, the factor made from it and the compressed one are alive at once.
	if _, err := solve(8 * 200 * 3 * int64(sol.Rank)); !errors.Is(err, fault.ErrMemory) {
		t.Errorf("with room for three times the result: %v", err)
	}
}

// weightless claims no memory for its matrices and factorizations.
type weightless struct{ operator.Pencil }

func (weightless) Traits() operator.Traits { return operator.Traits{FactorBytes: 1} }
