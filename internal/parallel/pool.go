// Package parallel runs nested fork-join loops on a bounded number of threads.
package parallel

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A worker spins this long for more work before it ends. Waking a sleeping
// thread costs as much as a whole triangular solve of a mid-sized model.
const linger = 3 * time.Millisecond

// Pool runs loops on at most Threads threads, the caller's included. It needs
// no closing. A nil *Pool runs everything on the caller.
type Pool struct {
	*team
	guarded bool
}

type team struct {
	threads int
	trace   *Trace

	open    atomic.Int32 // len(loops), readable without the lock.
	mu      sync.Mutex
	loops   []*loop // Those with iterations not yet started.
	workers int
}

type loop struct {
	owner       *Pool
	body        func(int)
	next, count int // Under team.mu.
	pending     atomic.Int64
	panicked    atomic.Pointer[any]
}

// run keeps a panic for the loop's caller, since no one could recover it on a worker.
func (l *loop) run(i int) {
	defer func() {
		if cause := recover(); cause != nil {
			l.panicked.Store(new(cause))
		}
		l.pending.Add(-1)
	}()
	l.body(i)
}

var (
	poolsMu sync.Mutex
	pools   = map[int]*Pool{}
)

// New returns the pool with the given number of threads, or with GOMAXPROCS if
// that is not positive. Callers that ask for one size share one pool, so the
// layers of a solver never stack their threads.
func New(threads int) *Pool {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	if tracing.Load() != nil {
		return &Pool{team: &team{threads: threads, trace: tracing.Load()}}
	}
	poolsMu.Lock()
	defer poolsMu.Unlock()
	if pools[threads] == nil {
		pools[threads] = &Pool{team: &team{threads: threads}}
	}
	return pools[threads]
}

// Guarded returns a pool with the same threads, for loops that run under a lock.
// A caller that waits in it runs no iteration of another pool's loops.
func (p *Pool) Guarded() *Pool { return &Pool{team: p.team, guarded: true} }

// Threads returns the size of the pool.
func (p *Pool) Threads() int {
	if p == nil {
		return 1
	}
	return p.threads
}

// For calls body(0), …, body(count−1), starting them in that order, and returns
// when all have ended. A body may call For itself. A caller that waits runs the
// iterations of other loops meanwhile, so it must hold no lock that they take.
func (p *Pool) For(count int, body func(i int)) {
	if count <= 1 || p.Threads() == 1 {
		for i := range count {
			body(i)
		}
		return
	}
	if p.trace != nil {
		p.trace.loop(count, body)
		return
	}
	l := &loop{owner: p, body: body, count: count}
	l.pending.Store(int64(count))
	p.mu.Lock()
	p.loops = append(p.loops, l)
	p.open.Add(1)
	limit := min(p.threads, runtime.GOMAXPROCS(0)) - 1
	for wanted := count - 1; wanted > 0 && p.workers < limit; wanted-- {
		p.workers++
		go p.work()
	}
	p.mu.Unlock()
	var idle idler
	for l.pending.Load() > 0 {
		if p.runOne(l) {
			idle = idler{}
		} else if idle.expired() {
			time.Sleep(20 * time.Microsecond)
		}
	}
	if cause := l.panicked.Load(); cause != nil {
		panic(*cause)
	}
}

// Do runs the tasks side by side.
func (p *Pool) Do(tasks ...func()) {
	p.For(len(tasks), func(i int) { tasks[i]() })
}

// Ranges splits 0..n into pieces of the given size and calls body on each. The
// pieces do not depend on the number of threads, so neither do sums over them.
func (p *Pool) Ranges(n, size int, body func(lo, hi int)) {
	p.For((n+size-1)/size, func(i int) { body(i*size, min(n, (i+1)*size)) })
}

// runOne runs one iteration, of own if that has any left and else of the oldest
// loop, whose iterations tend to be the largest.
func (p *Pool) runOne(own *loop) bool {
	if p.open.Load() == 0 {
		return false
	}
	p.mu.Lock()
	l := own
	if l == nil || l.next == l.count {
		at := slices.IndexFunc(p.loops, func(l *loop) bool { return own == nil || !p.guarded || l.owner == p })
		if at < 0 {
			p.mu.Unlock()
			return false
		}
		l = p.loops[at]
	}
	i := l.next
	l.next++
	if l.next == l.count {
		at := slices.Index(p.loops, l)
		p.loops = slices.Delete(p.loops, at, at+1)
		p.open.Add(-1)
	}
	p.mu.Unlock()
	l.run(i)
	return true
}

func (p *Pool) work() {
	var idle idler
	for {
		if p.runOne(nil) {
			idle = idler{}
		} else if idle.expired() && p.retire() {
			return
		}
	}
}

func (p *Pool) retire() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.loops) > 0 {
		return false
	}
	p.workers--
	return true
}

// idler times a spell of spinning, and reads the clock only now and then.
type idler struct {
	spins int
	since time.Time
	over  bool
}

func (w *idler) expired() bool {
	pause()
	w.spins++
	if !w.over && w.spins%512 == 0 {
		if w.since.IsZero() {
			w.since = time.Now()
		}
		w.over = time.Since(w.since) > linger
	}
	return w.over
}
