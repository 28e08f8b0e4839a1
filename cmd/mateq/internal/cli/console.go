package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/mateq/mateq/cmd/mateq/internal/report"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// The exit codes. A signal adds its number to exitSignal.
const (
	exitSystem       = 1
	exitInput        = 2
	exitNotConverged = 3
	exitNoSolution   = 4
	exitSignal       = 128
)

// console prints the report on one stream, and notices and errors on the other.
type console struct {
	stdout, stderr io.Writer
	version        string
	json, quiet    bool
	cluster        *Cluster // Nil in a program that runs as one process.
}

func newConsole(version string, args []string, stdout, stderr io.Writer) console {
	return console{stdout: stdout, stderr: stderr, version: cmp.Or(version, buildVersion()), json: wantsJSON(args)}
}

func (c console) logf(format string, args ...any) {
	if !c.quiet {
		fmt.Fprintf(c.stderr, format+"\n", args...)
	}
}

// conclude prints the report and any error, and returns the exit code.
func (c console) conclude(ctx context.Context, r *account, err error) int {
	if err == nil && !r.started {
		return 0 // Help, the version or a completion has been printed.
	}
	code := exitCode(ctx, err)
	switch {
	case code > exitSignal && ctx.Err() != nil:
		err = context.Cause(ctx)
		if r.advice != "" {
			err = fmt.Errorf("%w; to go on, %s", err, r.advice)
		}
		r.Set("status", result.Interrupted)
	case err != nil && !r.describesResult:
		notices := r.Notices()
		r.Report = report.Report{}
		r.Set("status", statusFailed)
		r.Notice(notices...)
	}
	hasText := err == nil || r.describesResult
	if c.json || !hasText {
		for _, notice := range r.Notices() {
			c.logf("mateq: notice: %s", notice)
		}
	}

	var printErr error
	if c.json {
		printErr = c.printJSON(r, err)
	} else if hasText {
		_, printErr = io.WriteString(c.stdout, r.String())
	}
	if err == nil && printErr != nil {
		err, code = fmt.Errorf("cannot print the report: %w", printErr), exitSystem
	}
	if err != nil {
		fmt.Fprintln(c.stderr, "mateq:", err)
	}
	return code
}

func (c console) printJSON(r *account, failure error) error {
	if failure != nil {
		r.Set("error", failure.Error())
	}
	backend, _ := lapack.Backend()
	r.Set("backend", backend)
	r.Set("kernels", kernel.Name())
	if r.started {
		r.Set("threads", r.threads)
	}
	if c.cluster != nil {
		r.Set("ranks", c.cluster.Ranks)
	}
	r.Set("seconds", report.Object{}.
		With("read", r.seconds.read.Seconds()).With("solve", r.seconds.solve.Seconds()).With("write", r.seconds.write.Seconds()))
	r.Set("version", c.version)
	data, err := r.JSON()
	if err == nil {
		_, err = c.stdout.Write(data)
	}
	return err
}

// exitError is an error that brings its own exit code.
type exitError struct {
	error
	code int
}

func exitCode(ctx context.Context, err error) int {
	var exit exitError
	var stop signalError
	switch {
	case err == nil:
		return 0
	case errors.As(err, &exit):
		return exit.code
	case errors.As(err, &stop), errors.Is(err, context.Canceled) && errors.As(context.Cause(ctx), &stop):
		return exitSignal + int(stop)
	case errors.Is(err, fault.ErrInput):
		return exitInput
	case errors.Is(err, fault.ErrNotConverged):
		return exitNotConverged
	case errors.Is(err, fault.ErrSingular), errors.Is(err, fault.ErrUnstable), errors.Is(err, fault.ErrOverflow):
		return exitNoSolution
	}
	return exitSystem
}
