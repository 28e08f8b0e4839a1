//go:build mpi

// Package mumps factors and solves A + σE with MUMPS, on all the ranks of an MPI job.
// Rank 0 holds the matrices and the vectors, and each rank a part of the factors.
package mumps

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/mateq/mateq/cmd/mateq/mpi/internal/team"
	"github.com/mateq/mateq/internal/resources"
)

const (
	// MUMPS gets this many percent of workspace beyond its estimate. Where it runs
	// short the margin doubles, up to the second figure, at which the estimate has
	// lost all meaning.
	usualMargin, largestMargin = 20, 1 << 20

	// patience is how long after a signal solves are still waited for. They may stand
	// behind an abandoned factorization, or have lost a rank, and mpirun kills a
	// second after its SIGTERM.
	patience = 250 * time.Millisecond
)

// Solver makes pencils. It is safe for concurrent use.
type Solver struct {
	team    *team.Team[order]
	waiting context.Context // For the calls that have no context. It ends soon after a signal.
	lastID  atomic.Int64
	spare   spare

	// The rest belongs to the goroutine that carries out the orders.
	instances            map[int64]instance
	threads, mostThreads int
}

// order is a job for an instance.
type order struct {
	job      job
	instance int64
	kind     kind
	trans    bool
	margin   int
	threads  int
}

// outcome is what an order gives.
type outcome struct {
	status
	estimate estimate // Of an analysis.
	margin   int      // That a factorization has needed.
}

// Run runs the program on rank 0 and returns its exit code. The other ranks serve
// the solver until then, and return 0. Only the main goroutine may call it, once.
func Run(signals team.Signals, program func(*Solver) int) (exit int) {
	s := &Solver{team: team.Join[order](signals), instances: map[int64]instance{}}
	s.mostThreads = min(s.team.CPUs, resources.Threads())
	if s.team.Rank != 0 {
		s.team.Follow(func(o order) { s.carryOut(o, operands{}) })
		return 0
	}
	waiting, giveUp := context.WithCancel(context.Background())
	s.waiting = waiting
	go func() {
		<-signals.Done()
		time.Sleep(patience)
		giveUp()
	}()
	return s.team.Lead(func() int { return program(s) })
}

// Ranks returns the number of ranks.
func (s *Solver) Ranks() int { return s.team.Size }

// do has all ranks carry out an order. After a context's error, the operands may
// still be in use.
func (s *Solver) do(ctx context.Context, o order, given operands) (outcome, error) {
	var out outcome
	if err := s.team.Do(ctx, o, func() { out = s.carryOut(o, given) }); err != nil {
		return outcome{}, err
	}
	return out, out.err()
}

// end frees an instance, if it has been started. It fails only as the program stops.
func (s *Solver) end(id int64) { _, _ = s.do(s.waiting, order{job: jobEnd, instance: id}, operands{}) }

// carryOut does one rank's part of an order. An analysis starts its instance.
func (s *Solver) carryOut(o order, given operands) (out outcome) {
	if threads := min(o.threads, s.mostThreads); threads > 0 && threads != s.threads {
		s.threads = threads
		setThreads(threads)
	}
	m, started := s.instances[o.instance]
	switch o.job {
	case jobAnalyse:
		m = startInstance(o.kind)
		s.instances[o.instance] = m
		m.set(extraWorkspace, o.margin)
		out.status = m.runOn(jobAnalyse, given)
		out.estimate = m.estimate()
	case jobFactor:
		for out.margin = o.margin; ; out.margin = max(2*out.margin, usualMargin) {
			m.set(extraWorkspace, out.margin)
			out.status = m.runOn(jobFactor, given)
			if !out.shortOfWorkspace() || out.margin >= largestMargin {
				break
			}
		}
	case jobSolve:
		m.set(plainSolve, int(flag(!o.trans)))
		out.status = m.runOn(jobSolve, given)
	case jobEnd:
		if started {
			m.end()
			delete(s.instances, o.instance)
		}
	}
	return out
}
