// Package cli is the mateq command line. It reads files, calls the library and
// reports, and does no numerical work itself. Each command has a file, and is a
// function of the parts of a task.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq/fault"
)

// Main runs a command line, given without the program's name, and returns its
// exit code. An empty version is taken from the build information. The process
// should exit next: the stop signals stay caught, and work may be left running.
func Main(version string, args []string, stdout, stderr io.Writer) int {
	return supervise(WatchSignals(), newConsole(version, args, stdout, stderr), args)
}

func run(ctx context.Context, version string, args []string, stdout, stderr io.Writer) int {
	return newConsole(version, args, stdout, stderr).run(ctx, args)
}

func (c console) run(ctx context.Context, args []string) int {
	t := newTask(ctx, c)
	root, linear := rootCommand(t), &t.solver.linear
	root.SetArgs(append([]string{}, args...)) // Given nil, cobra would read os.Args.
	root.SetOut(c.stdout)
	root.SetErr(c.stderr)

	done := make(chan error, 1)
	go func() { done <- execute(root, &t.report) }()
	finished, err := t.guard.await(ctx, done)
	if ctx.Err() != nil {
		t.progress.stop()
		wipeLine(c.stderr)
	}
	if !finished {
		// The command still owns its task, so the report comes from a new one.
		t = newTask(ctx, c)
		t.report.expectSolve()
	}
	linear.describe(&t.report)
	return t.console.conclude(ctx, &t.report, err)
}

// execute runs the command, and turns a panic into an error.
func execute(root *cobra.Command, r *account) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v; please report it with the command and its input", cause)
		}
	}()
	cmd, err := root.ExecuteC()
	if err != nil && !r.started {
		text := strings.Join(strings.Fields(err.Error()), " ")
		return usagef("%s (see \"%s --help\")", text, cmd.CommandPath())
	}
	return err
}

// wantsJSON looks at the words themselves, because parsing stops at a bad flag.
func wantsJSON(args []string) (wanted bool) {
	for _, arg := range args {
		if arg == "--" {
			break
		}
		if name, value, hasValue := strings.Cut(arg, "="); name == "--json" {
			on, err := strconv.ParseBool(value)
			wanted = !hasValue || on || err != nil
		}
	}
	return wanted
}

func rootCommand(t *task) *cobra.Command {
	t.solver.linear.cluster = t.console.cluster
	root := &cobra.Command{
		Use:   "mateq",
		Short: "Solve Lyapunov, Sylvester and Riccati equations, and reduce linear models",
		Long: `mateq solves Lyapunov, Sylvester and Riccati equations, from a few states to
millions, and reduces linear models.

MODEL is a file or a folder that holds the matrices under their names (A, E,
B, C, ...), in MAT, Matrix Market, NumPy, Octave or plain text form. Progress
goes to standard error and the report to standard output. Without -o, nothing
is written.

Exit codes: 0 solved; 1 the system failed (a write, memory); 2 bad usage or
input; 3 not converged (the best result is written); 4 no solution of the kind
asked for; 128 + signal interrupted (the result so far is written).`,
		Example: `  mateq generate convdiff2d --size 100 -o model.mat
  mateq lyapunov model.mat -o z.mat
  mateq check model.mat z.mat
  mateq reduce model.mat --order 10 -o small.mat --plot response.png`,
		Version:       t.console.version,
		SilenceErrors: true,
		SilenceUsage:  true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cmd.SetOut(t.console.stderr)
			return errors.Join(cmd.Help(), errors.New("a command is needed"))
		},
	}
	root.PersistentPreRun = func(*cobra.Command, []string) { t.ctx = t.solver.linear.install(t.ctx) }
	root.SetVersionTemplate("mateq {{.Version}}\n")
	flags := root.PersistentFlags()
	flags.Bool("json", false, "print the report, or the failure, as one JSON object")
	flags.BoolVarP(&t.console.quiet, "quiet", "q", false, "show no progress")
	t.limits.flags(flags)
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Equations:", []*cobra.Command{lyapunovCommand(t), sylvesterCommand(t), crossGramianCommand(t), riccatiCommand(t), checkCommand(t)}},
		{"Models and methods:", []*cobra.Command{hsvCommand(t), reduceCommand(t), normCommand(t), shiftsCommand(t), compareCommand(t)}},
		{"Files and jobs:", []*cobra.Command{infoCommand(t), convertCommand(t), generateCommand(t), batchCommand(t)}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			cmd.Flags().SortFlags = false
			root.AddCommand(cmd)
		}
	}
	root.AddCommand(completionCommand())
	return root
}

// arguments accepts the named arguments, of which those in brackets are optional.
func arguments(names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) > len(names) {
			return fmt.Errorf("the argument %q is one too many", args[len(names)])
		}
		if len(args) < len(names) && names[len(args)][0] != '[' {
			return fmt.Errorf("the argument %s is missing", names[len(args)])
		}
		return nil
	}
}

func usagef(format string, args ...any) error {
	return fault.Errorf(fault.ErrInput, format, args...)
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "devel"
}
