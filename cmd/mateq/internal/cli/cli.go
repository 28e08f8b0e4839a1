// Package cli is the mateq command line. It reads files, calls the library and
// reports, and does no numerical work itself. Each command has a file.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/cmplx"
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
	return run(watchSignals(), version, args, stdout, stderr)
}

func run(ctx context.Context, version string, args []string, stdout, stderr io.Writer) int {
	s := newSession(ctx, version, stderr)
	root := s.rootCommand()
	root.SetArgs(append([]string{}, args...)) // Given nil, cobra would read os.Args.
	root.SetOut(stdout)
	root.SetErr(stderr)

	done := make(chan error, 1)
	go func() { done <- s.execute(root) }()
	finished, err := s.await(done)
	if !finished {
		// The command still owns its session, so the report comes from a new one.
		s = newSession(ctx, version, stderr)
		s.expectSolve()
	}
	return s.conclude(stdout, wantsJSON(args), err)
}

// execute runs the command, and turns a panic into an error.
func (s *session) execute(root *cobra.Command) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v; please report it with the command and its input", cause)
		}
	}()
	cmd, err := root.ExecuteC()
	if err != nil && !s.started {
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

func (s *session) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "mateq",
		Short: "Solve Lyapunov and Sylvester equations, and reduce linear models",
		Long: `mateq solves Lyapunov and Sylvester equations, from a few states to millions,
and reduces linear models.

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
		Version:       s.version,
		SilenceErrors: true,
		SilenceUsage:  true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cmd.SetOut(s.stderr)
			return errors.Join(cmd.Help(), errors.New("a command is needed"))
		},
	}
	root.SetVersionTemplate("mateq {{.Version}}\n")
	s.commonFlags(root.PersistentFlags())
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Equations:", []*cobra.Command{s.lyapunovCommand(), s.sylvesterCommand(), s.crossGramianCommand(), s.checkCommand()}},
		{"Models and methods:", []*cobra.Command{s.hsvCommand(), s.reduceCommand(), s.shiftsCommand(), s.compareCommand()}},
		{"Files and jobs:", []*cobra.Command{s.infoCommand(), s.convertCommand(), s.generateCommand(), s.batchCommand()}},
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

// action wraps the body of a command in what all commands do first.
func (s *session) action(body func() error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		s.started, s.cmd, s.args = true, cmd, args
		defer s.progress.stop()
		if err := s.prepare(); err != nil {
			return err
		}
		return s.withHint(body())
	}
}

// withHint adds the flag that may mend an error, which the library cannot name.
func (s *session) withHint(err error) error {
	var unstable *fault.UnstableError
	switch {
	case errors.As(err, &unstable) && !s.discrete && s.cmd.Flags().Lookup("discrete") != nil && cmplx.Abs(unstable.Eigenvalue) < 1:
		return fmt.Errorf("%w; if the model is in discrete time, add --discrete", err)
	case errors.Is(err, fault.ErrNotConverged) && s.advice != "" && s.maxSteps > 0:
		return fmt.Errorf("%w; to go on, raise --max-steps and %s", err, s.advice)
	}
	return err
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
