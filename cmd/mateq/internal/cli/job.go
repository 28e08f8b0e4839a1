package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os/exec"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/mateq/mateq/cmd/mateq/internal/batch"
)

var errNoReport = usagef("the command makes no report")

// jobRunner runs each job of a batch as a process of its own. One that the
// system kills for its memory then takes no other with it. On a cluster the
// jobs run in this process, which alone can reach the other ranks.
type jobRunner struct {
	console         console
	limits          limits
	checkpointEvery time.Duration
	solver          string
	folder          batch.Folder
	names           *batch.Names
	jobs            []batch.Job
	command         map[int][]string // By line: the words to run.
}

func planJobs(t *task, list string, lines []batch.Line, folder batch.Folder) (*jobRunner, error) {
	r := &jobRunner{console: t.console, limits: t.limits, checkpointEvery: t.solver.checkpointEvery, solver: t.solver.linear.choice, folder: folder}
	r.names, r.command = batch.NewNames(), map[int][]string{}
	if err := r.names.Reserve(0, list, folder.Summary()); err != nil {
		return nil, usagef("the list of jobs cannot be %s, which the batch writes", list)
	}
	for _, line := range lines {
		r.jobs = append(r.jobs, r.plan(line))
	}
	return r, nil
}

// plan finds a job's files, and the command that sends its outputs to the folder.
// A line that cannot be parsed is left for its own process to refuse.
func (r *jobRunner) plan(line batch.Line) batch.Job {
	job, words := batch.Job{Line: line, Refusal: line.Err}, slices.Clone(line.Words)
	parsed := newTask(context.Background(), r.console)
	cmd, rest, err := rootCommand(parsed).Find(words)
	if job.Refusal == nil && (cmd.GroupID == "" || cmd.Name() == "batch") {
		job.Refusal = usagef("%s is not a command that a job can run; a line looks like: lyapunov model.mat", words[0])
	}
	if job.Refusal != nil || err != nil || cmd.ParseFlags(rest) != nil || cmd.ValidateArgs(cmd.Flags().Args()) != nil {
		job.Name = r.names.Derived(line, "invalid", "")
		r.command[line.Number] = append([]string{"--json"}, words...)
		return job
	}

	parsed.in.args = cmd.Flags().Args()
	if cmd.Name() == "convert" {
		parsed.in.args, parsed.out.path = parsed.in.args[:1], parsed.in.args[1]
		last := len(words) - 1
		for words[last] != parsed.out.path {
			last--
		}
		words[last] = r.folder.Path(parsed.out.path)
	}
	job.Inputs = parsed.files()
	if parsed.out.path != "" {
		job.Name = r.names.After(parsed.out.path)
	} else {
		job.Name = r.names.Derived(line, cmd.Name(), cmp.Or(job.Inputs...))
	}

	added := []string{"--json"}
	add := func(flag string, value any) { added = append(added, fmt.Sprintf("--%s=%v", flag, value)) }
	takes := func(flag string) bool { return cmd.Flags().Lookup(flag) != nil }
	if takes("output") || parsed.out.path != "" {
		job.Outputs = []string{r.folder.Path(cmp.Or(parsed.out.path, job.Name+".mat"))}
	}
	if takes("output") {
		add("output", job.Outputs[0])
	}
	if parsed.out.plot != "" {
		job.Outputs = append(job.Outputs, r.folder.Path(parsed.out.plot))
		add("plot", r.folder.Path(parsed.out.plot))
	}
	if takes("resume") {
		result := job.Outputs[0]
		job.Results = []string{partialPath(result), result}
		if parsed.solver.resume != "" && !sameFile(parsed.solver.resume, result) {
			job.Inputs = append(job.Inputs, parsed.solver.resume)
		}
		if parsed.solver.checkpointEvery == 0 && r.checkpointEvery > 0 && holdsSeveral(result) {
			add("checkpoint-every", r.checkpointEvery)
		}
	}
	if takes("solver") && parsed.solver.linear.choice == "" && r.solver != "" {
		add("solver", r.solver)
	}
	if parsed.limits.threads == 0 {
		add("threads", r.limits.threads)
	}
	if parsed.limits.maxMemory == 0 && r.limits.maxMemory > 0 {
		add("max-memory", fmt.Sprint(r.limits.maxMemory, "B"))
	}
	if job.Refusal = r.names.Reserve(line.Number, append(job.Outputs, r.folder.Report(job))...); job.Refusal != nil {
		job.Outputs, job.Results = nil, nil
	}
	r.command[line.Number] = withFlags(words, added...)
	return job
}

// withFlags adds flags where they override those of the same name.
func withFlags(words []string, flags ...string) []string {
	end := slices.Index(words, "--")
	if end < 0 {
		end = len(words)
	}
	return slices.Concat(words[:end], flags, words[end:])
}

func (r *jobRunner) execute(ctx context.Context, job batch.Job, resume string) (exit int, report []byte) {
	r.console.logf("line %d: %s", job.Number, job.Line)
	if job.Refusal != nil {
		return r.failure(ctx, job.Refusal)
	}
	words := r.command[job.Number]
	if r.console.quiet {
		words = append([]string{"--quiet"}, words...)
	}
	if resume != "" {
		words = withFlags(words, "--resume="+resume)
	}
	if r.console.cluster != nil {
		return r.runHere(ctx, words)
	}
	var out bytes.Buffer
	state, err := runChild(ctx, words, func(child *exec.Cmd) { child.Stdout, child.Stderr = &out, r.console.stderr })
	switch {
	case state != nil && state.Exited() && json.Valid(out.Bytes()):
		return state.ExitCode(), out.Bytes()
	case ctx.Err() != nil:
		return r.failure(ctx, ctx.Err())
	case err == nil:
		return r.failure(ctx, errNoReport)
	}
	return r.failure(ctx, fmt.Errorf("the job ended without a report (%w); if the system killed it for its memory, set --max-memory", err))
}

// runHere runs a job in this process, and leaves the next one the same room.
func (r *jobRunner) runHere(ctx context.Context, words []string) (exit int, report []byte) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	defer debug.FreeOSMemory()
	var out bytes.Buffer
	c := r.console
	c.stdout, c.json = &out, true
	exit = c.run(ctx, words)
	if !json.Valid(out.Bytes()) {
		return r.failure(ctx, errNoReport)
	}
	return exit, out.Bytes()
}

// failure returns the exit code and the report of a job that has none of its own.
func (r *jobRunner) failure(ctx context.Context, err error) (exit int, report []byte) {
	var out bytes.Buffer
	c := r.console
	c.stdout, c.json = &out, true
	exit = c.conclude(ctx, &newTask(ctx, c).report, err)
	return exit, out.Bytes()
}
