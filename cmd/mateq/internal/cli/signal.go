package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// grace is how long a command with nothing to save gets to notice a signal.
// Reading a file or a call to LAPACK cannot be cancelled, and is abandoned.
const grace = 2 * time.Second

// signalError is the cause of a context that a signal has cancelled.
type signalError syscall.Signal

func (e signalError) Error() string { return "interrupted by " + stopSignals[syscall.Signal(e)] }

// watchSignals returns a context that the first stop signal cancels. Schedulers
// repeat their signals, so later ones change nothing, except that a Ctrl-C well
// after the first signal ends the process at once.
func watchSignals() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	for sig := range stopSignals {
		signal.Notify(signals, sig)
	}
	go func() {
		var first time.Time
		for sig := range signals {
			if first.IsZero() {
				first = time.Now()
				cancel(signalError(sig.(syscall.Signal)))
			} else if sig == syscall.SIGINT && time.Since(first) > grace {
				os.Exit(exitSignal + int(syscall.SIGINT))
			}
		}
	}()
	return ctx
}

// await returns the command's error, or the signal's if it gives up on the command.
func (s *session) await(done <-chan error) (finished bool, err error) {
	select {
	case err := <-done:
		return true, err
	case <-s.ctx.Done():
	}
	select {
	case err := <-done:
		return true, err
	case <-time.After(grace):
	}
	s.writing.Lock()
	if s.hasWork.Load() {
		s.writing.Unlock()
		return true, <-done
	}
	// The lock stays taken, so that the abandoned command starts no file.
	s.progress.stop()
	return false, context.Cause(s.ctx)
}

// interruption says which signal ended the command, and how to go on.
func (s *session) interruption() error {
	cause := context.Cause(s.ctx)
	if s.advice != "" {
		return fmt.Errorf("%w; to go on, %s", cause, s.advice)
	}
	return cause
}
