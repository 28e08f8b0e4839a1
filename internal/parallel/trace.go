package parallel

import (
	"sync/atomic"
	"time"
)

var tracing atomic.Pointer[Trace]

// Trace is the measured fork-join graph of a computation.
type Trace struct {
	Work time.Duration // The time of all tasks together.
	Span time.Duration // The time of the longest chain of dependent tasks.

	mark time.Time
}

// Measure runs fn with every pool that it makes on one thread, and times its
// tasks. Nothing else may use a pool meanwhile.
func Measure(fn func()) Trace {
	t := &Trace{mark: time.Now()}
	tracing.Store(t)
	defer tracing.Store(nil)
	start := t.mark
	fn()
	t.advance()
	t.Work = time.Since(start)
	return *t
}

// Speedup estimates the gain on the given number of cores from Brent's bound
// for a greedy scheduler. It takes no account of memory bandwidth.
func (t Trace) Speedup(cores int) float64 {
	return t.Work.Seconds() / ((t.Work-t.Span).Seconds()/float64(cores) + t.Span.Seconds())
}

func (t *Trace) advance() {
	now := time.Now()
	t.Span += now.Sub(t.mark)
	t.mark = now
}

func (t *Trace) loop(count int, body func(int)) {
	t.advance()
	fork, join := t.Span, t.Span
	for i := range count {
		t.Span = fork
		body(i)
		t.advance()
		join = max(join, t.Span)
	}
	t.Span = join
}
