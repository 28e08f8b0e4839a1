//go:build mpi

// Package team runs a program on rank 0 of an MPI job, with the other ranks at its
// call. The program gives orders, from any goroutine, and all ranks carry them out
// together, one at a time.
package team

import (
	"context"
	"syscall"
	"time"
)

// noteInterval is how often a rank looks for notes.
const noteInterval = 50 * time.Millisecond

// Signals is how a rank learns that it should stop.
type Signals interface {
	// Done is closed once it should.
	Done() <-chan struct{}
	// Caught returns the signal that has told it so, or 0.
	Caught() syscall.Signal
	// Stop tells it of a signal that another rank has caught.
	Stop(syscall.Signal)
}

// Team is the ranks of a job. An Order must hold no pointers.
type Team[Order any] struct {
	Place
	signals Signals
	calls   chan call[Order]
	exit    chan int
}

type call[Order any] struct {
	order Order
	part  func() // What rank 0 does for it.
	done  chan struct{}
}

// message is what rank 0 tells the others.
type message[Order any] struct {
	order   Order
	dismiss bool
}

// Join starts MPI. The main goroutine of every rank must call it once, and then Lead
// on rank 0 and Follow on the others.
func Join[Order any](signals Signals) *Team[Order] {
	prepareEnvironment()
	return &Team[Order]{join(), signals, make(chan call[Order]), make(chan int)}
}

// Follow carries out rank 0's orders until its program has ended. A signal is passed
// on to rank 0, which needs the others until it has saved its work.
func (t *Team[Order]) Follow(carryOut func(Order)) {
	defer leave()
	defer t.watchForExit()()
	passed := false
	passSignal := func() {
		if sig := t.signals.Caught(); sig != 0 && !passed {
			signalNote.send(0, int(sig))
			passed = true
		}
	}
	for {
		passSignal()
		var m message[Order]
		broadcast(&m, passSignal)
		if m.dismiss {
			return
		}
		carryOut(m.order)
	}
}

// Lead runs the program, ends the other ranks, and returns the program's exit code.
// After a signal, it may end the process itself.
func (t *Team[Order]) Lead(program func() int) (exit int) {
	defer leave()
	go func() { t.end(program()) }()
	tick := time.Tick(noteInterval)
	for {
		select {
		case c := <-t.calls:
			broadcast(&message[Order]{order: c.order}, t.takeSignal)
			c.part()
			close(c.done)
		case <-tick:
			t.takeSignal()
		case exit := <-t.exit:
			broadcast(&message[Order]{dismiss: true}, t.takeSignal)
			return exit
		}
	}
}

func (t *Team[Order]) takeSignal() {
	if sig, found := signalNote.receive(); found {
		t.signals.Stop(syscall.Signal(sig))
	}
}

// Do has the other ranks carry out an order while rank 0 does its part. An order
// cannot be taken back: if the context ends first, Do returns its error at once, and
// part may still be running.
func (t *Team[Order]) Do(ctx context.Context, order Order, part func()) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	c := call[Order]{order, part, make(chan struct{})}
	select {
	case t.calls <- c:
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case <-c.done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
