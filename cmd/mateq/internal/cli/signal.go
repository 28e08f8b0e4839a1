package cli

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// grace is how long a command with nothing to save gets to notice a signal.
// Reading a file or a call to LAPACK cannot be cancelled, and is abandoned.
const grace = 2 * time.Second

// signalError is the cause of a context that a signal has cancelled.
type signalError syscall.Signal

func (e signalError) Error() string { return "interrupted by " + stopSignals[syscall.Signal(e)] }

// Signals is a context that the first stop signal cancels.
type Signals struct {
	context.Context
	cancel context.CancelCauseFunc
}

// Caught returns that signal, or 0 before it has come.
func (s *Signals) Caught() syscall.Signal {
	sig, _ := errors.AsType[signalError](context.Cause(s))
	return syscall.Signal(sig)
}

// Stop acts on a signal, which may have reached another process of the same job.
func (s *Signals) Stop(sig syscall.Signal) {
	// The signal may have ended the reader of our log, such as tee. Writing to it
	// must then fail, and not end the process before it has saved.
	signal.Ignore(syscall.SIGPIPE)
	s.cancel(signalError(sig))
}

// WatchSignals catches the stop signals from now on. Schedulers repeat their
// signals, so later ones change nothing, except that a Ctrl-C well after the first
// signal ends the process at once.
func WatchSignals() *Signals {
	s := &Signals{}
	s.Context, s.cancel = context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	for sig := range stopSignals {
		if sig != syscall.SIGHUP || !signal.Ignored(sig) { // As it is under nohup.
			signal.Notify(signals, sig)
		}
	}
	go func() {
		var first time.Time
		for sig := range signals {
			if first.IsZero() {
				first = time.Now()
				s.Stop(sig.(syscall.Signal))
			} else if sig == syscall.SIGINT && time.Since(first) > grace {
				wipeLine(os.Stderr)
				os.Exit(exitSignal + int(syscall.SIGINT))
			}
		}
	}()
	return s
}

// guard decides what the process waits for after a signal: for the command if that
// has work to save, and in any case for the file that it is writing.
type guard struct {
	hasWork atomic.Bool
	writing sync.Mutex
}

// write keeps the process from giving up on a file.
func (g *guard) write(file func() error) error {
	g.writing.Lock()
	defer g.writing.Unlock()
	return file()
}

// await returns the command's error, or the signal's if it gives up on the command.
func (g *guard) await(ctx context.Context, done <-chan error) (finished bool, err error) {
	select {
	case err := <-done:
		return true, err
	case <-ctx.Done():
	}
	select {
	case err := <-done:
		return true, err
	case <-time.After(grace):
	}
	g.writing.Lock()
	if g.hasWork.Load() {
		g.writing.Unlock()
		return true, <-done
	}
	// The lock stays taken, so that the abandoned command starts no file.
	return false, context.Cause(ctx)
}
