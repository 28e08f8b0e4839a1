package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/backend"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/matfile"
)

// task holds the parts that one run of one command works with. Each part has one
// job and owns the flags for it, and a command is a function of the parts.
type task struct {
	ctx      context.Context
	console  console
	report   account
	progress progress
	guard    guard
	limits   limits
	solver   solverFlags
	in       inputs
	out      outputs
}

func newTask(ctx context.Context, c console) *task {
	t := &task{ctx: ctx, console: c}
	t.report.Set("status", statusOK)
	t.progress.seconds = &t.report.seconds
	t.out = outputs{report: &t.report, guard: &t.guard}
	t.in = inputs{sources: map[string]*string{}, report: &t.report, progress: &t.progress, protect: t.out.protect}
	for _, name := range modelvar.All {
		t.in.sources[name] = new(string)
	}
	return t
}

// files returns what the command line names for reading, apart from a result to resume.
func (t *task) files() (paths []string) {
	specs := append([]string{t.solver.rightShifts}, t.in.args...)
	if !isStrategy(t.solver.shifts) {
		specs = append(specs, t.solver.shifts)
	}
	for _, name := range modelvar.All {
		specs = append(specs, *t.in.sources[name])
	}
	for _, spec := range specs {
		if path, _ := matfile.Split(spec); path != "" {
			paths = append(paths, path)
		}
	}
	return paths
}

// action wraps the body of a command in what all commands do: first it finds what
// can be found wrong before any file is read.
func (t *task) action(body func(*task) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		t.in.args, t.in.command = args, cmd.CommandPath()
		t.report.started = true
		if err := cmp.Or(kernel.Check(), backend.Check()); err != nil {
			return usagef("%w", err)
		}
		notices, err := t.limits.apply()
		t.report.Notice(notices...)
		t.report.threads = t.limits.threads
		if err != nil {
			return err
		}
		if !t.console.quiet {
			t.progress.out = t.console.stderr
		}
		defer t.progress.stop()
		if err := t.out.check(t.files()); err != nil {
			return err
		}
		return t.withHint(cmd, body(t))
	}
}

// withHint adds the flag that may mend an error, which the library cannot name.
func (t *task) withHint(cmd *cobra.Command, err error) error {
	var unstable *fault.UnstableError
	if keep := cmd.Flags().Lookup(keepUnstableName); keep != nil && keep.Value.String() != "true" && errors.As(err, &unstable) {
		err = fmt.Errorf("%w; to keep such poles and go on with the rest, add --%s", err, keepUnstableName)
	}
	switch {
	case errors.As(err, &unstable) && !t.in.discrete && cmd.Flags().Lookup("discrete") != nil && strings.Contains(unstable.Advice, stability.StableIfDiscrete):
		return fmt.Errorf("%w; if the model is in discrete time, add --discrete", err)
	case errors.Is(err, fault.ErrNotConverged) && t.report.advice != "" && t.solver.maxSteps > 0:
		return fmt.Errorf("%w; to go on, raise --max-steps and %s", err, t.report.advice)
	}
	return err
}
