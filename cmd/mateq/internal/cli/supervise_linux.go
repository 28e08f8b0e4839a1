package cli

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"syscall"

	"github.com/mateq/mateq/internal/resources"
)

// stderrVariable tells a supervised process the descriptor of the user's standard
// error. Its own takes only what Go's runtime prints.
const stderrVariable = "MATEQ_SUPERVISED_STDERR"

// outOfSpace matches the ways in which the runtime says that a mapping has failed.
var outOfSpace = regexp.MustCompile("out of memory|cannot allocate memory|pthread_create failed|failed to create new OS thread")

// supervise runs the command in a second process if the address space is limited.
// The solvers keep within the limit by estimates. Where one is too low, Go ends the
// process with a dump of its stacks, and only another can still give the report.
func supervise(ctx context.Context, c console, args []string) (exit int) {
	if descriptor, err := strconv.Atoi(os.Getenv(stderrVariable)); err == nil {
		os.Unsetenv(stderrVariable)
		c.stderr = os.NewFile(uintptr(descriptor), "stderr")
		return run(ctx, c.version, args, c.stdout, c.stderr)
	}
	descriptor := -1
	if resources.AddressLimited() {
		descriptor, _ = syscall.Dup(syscall.Stderr) // Unlike Go's own files, a child inherits this.
	}
	if descriptor < 0 {
		return run(ctx, c.version, args, c.stdout, c.stderr)
	}

	var dump bytes.Buffer
	state, err := runChild(ctx, args, func(child *exec.Cmd) {
		child.Stdin, child.Stdout, child.Stderr = os.Stdin, c.stdout, &dump
		// The C library would map 64 MB for each thread.
		child.Env = append(os.Environ(), fmt.Sprint(stderrVariable, "=", descriptor), "MALLOC_ARENA_MAX=1")
	})
	switch {
	case state != nil && !state.Success() && outOfSpace.Match(dump.Bytes()):
		err = errAddressSpace
	case state != nil && state.Exited():
		c.stderr.Write(dump.Bytes())
		return state.ExitCode()
	case ctx.Err() != nil:
		err = ctx.Err()
	default:
		c.stderr.Write(dump.Bytes())
		err = fmt.Errorf("the command ended without a report (%w)", err)
	}
	wipeLine(c.stderr)
	return c.conclude(ctx, &newTask(ctx, c).report, err)
}
