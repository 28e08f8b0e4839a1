package cli

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"
)

// runChild runs this program again until it ends, and passes on the signal that
// ends the context. prepare sets its streams. The state is nil if it did not start.
func runChild(ctx context.Context, args []string, prepare func(*exec.Cmd)) (*os.ProcessState, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	child := exec.CommandContext(ctx, program, args...)
	child.SysProcAttr = diesWithParent()
	child.Cancel = func() error {
		go forward(ctx, child.Process)
		return nil
	}
	prepare(child)
	runtime.LockOSThread() // The child's parent is the thread that starts it.
	defer runtime.UnlockOSThread()
	err = child.Run()
	return child.ProcessState, err
}

// forward passes on the signal that ended the context. A Go program that is
// still starting drops SIGUSR1, so it is repeated until the child has ended. SIGINT
// is not, as a second one means "do not wait".
func forward(ctx context.Context, child *os.Process) {
	const interval = 100 * time.Millisecond
	stop := signalError(syscall.SIGTERM)
	errors.As(context.Cause(ctx), &stop)
	for child.Signal(syscall.Signal(stop)) == nil && syscall.Signal(stop) != syscall.SIGINT {
		time.Sleep(interval)
	}
}
