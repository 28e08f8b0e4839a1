package parallel

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestNestedLoopsRunEachIterationOnce(t *testing.T) {
	for _, p := range []*Pool{nil, New(1), New(2), New(7).Guarded()} {
		var counts [5][1000]int
		p.For(len(counts), func(i int) {
			p.Ranges(len(counts[i]), 7, func(lo, hi int) {
				for j := lo; j < hi; j++ {
					counts[i][j]++
				}
			})
		})
		for i := range counts {
			for j, count := range counts[i] {
				if count != 1 {
					t.Fatalf("%d threads: iteration %d, %d ran %d times", p.Threads(), i, j, count)
				}
			}
		}
	}
}

func TestThreadsAreBounded(t *testing.T) {
	var running, excess atomic.Int32
	p := New(2)
	p.For(4, func(int) {
		p.For(4, func(int) {
			if running.Add(1) > 2 {
				excess.Add(1)
			}
			time.Sleep(time.Millisecond)
			running.Add(-1)
		})
	})
	if excess.Load() > 0 {
		t.Error("more than two iterations ran at once")
	}
}

func TestGuardedLoopsMayRunUnderALock(t *testing.T) {
	var lock sync.Mutex
	var total atomic.Int32
	p := New(2)
	p.For(200, func(int) {
		lock.Lock()
		defer lock.Unlock()
		p.Guarded().For(3, func(int) { total.Add(1) })
	})
	if total.Load() != 600 {
		t.Errorf("%d iterations", total.Load())
	}
}

func TestPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if cause := recover(); cause != "seven" {
			t.Errorf("recovered %v", cause)
		}
	}()
	New(3).For(50, func(i int) {
		if i == 7 {
			panic("seven")
		}
	})
}

func TestMeasureOverlapsTasks(t *testing.T) {
	const nap = 2 * time.Millisecond
	trace := Measure(func() {
		time.Sleep(nap)
		New(64).For(4, func(int) { time.Sleep(nap) })
	})
	if trace.Span < 2*nap || trace.Work-trace.Span < 3*nap {
		t.Errorf("work %v, span %v", trace.Work, trace.Span)
	}
	if got := (Trace{Work: 9, Span: 1}).Speedup(4); got < 2.99 || got > 3.01 {
		t.Errorf("speed-up %v, want 3", got)
	}
}
