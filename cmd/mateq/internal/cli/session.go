package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq/cmd/mateq/internal/report"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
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

// The statuses of a report, beside those of a solution.
const (
	statusOK     = "ok" // Of a command that solves nothing.
	statusFailed = "failed"
)

// session is one run of one command.
type session struct {
	ctx     context.Context
	version string
	stderr  io.Writer

	settings
	started bool // The command line has been parsed.
	cmd     *cobra.Command
	args    []string

	// equation is the one being solved.
	equation resultfile.Equation
	// factored rules out a Y in MODEL.
	factored bool
	// writes names the variables of the output. Some formats give each a file.
	writes []string

	report   report.Report
	advice   string // How to go on with unfinished work.
	reported bool   // The report describes a result, even if an error came with it.
	progress progress
	seconds  struct{ read, solve, write time.Duration }

	// After a signal, the process waits for the command if that has work to
	// save, and in any case for the file that it is writing.
	keepsWork bool // The computation's result so far is worth saving.
	hasWork   atomic.Bool
	writing   sync.Mutex
}

func newSession(ctx context.Context, version string, stderr io.Writer) *session {
	s := &session{ctx: ctx, version: cmp.Or(version, buildVersion()), stderr: stderr}
	s.report.Set("status", statusOK)
	return s
}

// prepare finds what can be found wrong before any file is read.
func (s *session) prepare() error {
	if err := kernel.Check(); err != nil {
		return usagef("%w", err)
	}
	s.limitRuntime()
	if !s.quiet {
		s.progress.out = s.stderr
	}
	return s.checkOutputs()
}

// expectSolve enters the keys that every report of a computation has.
func (s *session) expectSolve() {
	for _, key := range []string{"residual", "rank", "method", "steps", "factorizations"} {
		s.report.Set(key, nil)
	}
}

// timed adds the time until its result is called to a phase.
func timed(phase *time.Duration) func() {
	start := time.Now()
	return func() { *phase += time.Since(start) }
}

// reportTimes adds the closing lines of a computation's text report.
func (s *session) reportTimes() {
	s.report.Line("seconds", "%.2f to read, %.2f to solve, %.2f to write", s.seconds.read.Seconds(), s.seconds.solve.Seconds(), s.seconds.write.Seconds())
	backend, _ := lapack.Backend()
	s.report.Line("ran on", "%s, %s backend, %s kernels", counted(s.threads, "thread"), backend, kernel.Name())
}

// conclude prints the report and any error, and returns the exit code.
func (s *session) conclude(stdout io.Writer, asJSON bool, err error) int {
	if err == nil && !s.started {
		return 0 // Help, the version or a completion has been printed.
	}
	code := s.exitCode(err)
	switch {
	case code > exitSignal && s.ctx.Err() != nil:
		err = s.interruption()
		s.report.Set("status", result.Interrupted)
	case err != nil && !s.reported:
		notices := s.report.Notices()
		s.report = report.Report{}
		s.report.Set("status", statusFailed)
		s.report.Notice(notices...)
	}
	hasText := err == nil || s.reported
	if !s.quiet && (asJSON || !hasText) {
		for _, notice := range s.report.Notices() {
			fmt.Fprintln(s.stderr, "mateq: notice:", notice)
		}
	}

	var printErr error
	if asJSON {
		printErr = s.printJSON(stdout, err)
	} else if hasText {
		_, printErr = io.WriteString(stdout, s.report.String())
	}
	if err == nil && printErr != nil {
		err, code = fmt.Errorf("cannot print the report: %w", printErr), exitSystem
	}
	if err != nil {
		fmt.Fprintln(s.stderr, "mateq:", err)
	}
	return code
}

func (s *session) printJSON(stdout io.Writer, failure error) error {
	if failure != nil {
		s.report.Set("error", failure.Error())
	}
	backend, _ := lapack.Backend()
	s.report.Set("backend", backend)
	s.report.Set("kernels", kernel.Name())
	if s.started {
		s.report.Set("threads", s.threads)
	}
	s.report.Set("seconds", report.Object{}.
		With("read", s.seconds.read.Seconds()).With("solve", s.seconds.solve.Seconds()).With("write", s.seconds.write.Seconds()))
	s.report.Set("version", s.version)
	data, err := s.report.JSON()
	if err == nil {
		_, err = stdout.Write(data)
	}
	return err
}

// exitError is an error that brings its own exit code.
type exitError struct {
	error
	code int
}

func (s *session) exitCode(err error) int {
	var exit exitError
	var stop signalError
	switch {
	case err == nil:
		return 0
	case errors.As(err, &exit):
		return exit.code
	case errors.As(err, &stop), errors.Is(err, context.Canceled) && errors.As(context.Cause(s.ctx), &stop):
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

// counted returns a number with its noun, as in "1 step" and "2 steps".
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
