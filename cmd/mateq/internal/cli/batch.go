package cli

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq/cmd/mateq/internal/batch"
	"github.com/mateq/mateq/cmd/mateq/internal/report"
)

func batchCommand(t *task) *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:   "batch JOBS -o DIR",
		Short: "Run a list of commands, on one machine or as a Slurm array",
		Long: `Run a list of commands. JOBS has one mateq command a line, without the program's
name. A # starts a comment, and quotes protect spaces; no shell is involved.

Each job gets a result and a JSON report in DIR, and DIR/summary.tsv lists them
all. A job that fails does not stop the others. Running the batch again skips
what is finished and unchanged, and resumes what was interrupted. Inside a Slurm
job array, each task takes its own share of the lines.

--threads, --max-memory, --checkpoint-every and --solver apply to the jobs without
their own.`,
		Example: `  cat > jobs.txt <<END
  lyapunov model.mat -o p.mat               # goes to results/p.mat
  lyapunov model.mat --transpose
  reduce "other model.mat" --order 20
  END
  mateq batch jobs.txt -o results --checkpoint-every 10m`,
		Args: arguments("JOBS"),
		RunE: t.action(func(t *task) error { return runBatch(t, t.in.args[0], batch.Folder(dir)) }),
	}
	cmd.Flags().VarP(fileValue(&dir, "DIR"), "output", "o", "the folder for results and reports")
	offer(cmd, "output", cobra.ShellCompDirectiveFilterDirs)
	t.solver.checkpointFlag(cmd)
	t.solver.linear.flag(cmd)
	return cmd
}

func runBatch(t *task, list string, folder batch.Folder) error {
	if folder == "" {
		return usagef("a batch needs a folder for its results: give -o DIR")
	}
	lines, err := readJobList(list)
	if err != nil {
		return err
	}
	if err := folder.Create(); err != nil {
		return err
	}
	share, err := folder.TakeShare(os.Getenv)
	if err != nil {
		return err
	}
	jobs, err := planJobs(t, list, lines, folder)
	if err != nil {
		return err
	}

	t.guard.hasWork.Store(true)
	stop := timed(&t.report.seconds.solve)
	rows, err := batch.Batch{
		Folder: folder, Jobs: jobs.jobs, Execute: jobs.execute,
		Ended:  func(row batch.Row) { t.console.logf("line %d: %s, %s", row.Line, row.Action, row.Status) },
		Notice: func(text string) { t.report.Notice(text) },
	}.Run(t.ctx, share)
	stop()
	if err != nil {
		return err
	}
	t.report.Text("summary", folder.Summary())
	if share.Count > 1 {
		t.report.Text("share", fmt.Sprintf("%d of %d", share.Index+1, share.Count))
	}
	return reportJobs(t.ctx, &t.report, rows)
}

func readJobList(path string) ([]batch.Line, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, usagef("cannot read the list of jobs: %w", err)
	}
	lines, err := batch.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(lines) == 0 {
		return nil, usagef("%s lists no job", path)
	}
	return lines, nil
}

// reportJobs returns an error with the exit code of the first job that failed.
func reportJobs(ctx context.Context, r *account, rows []batch.Row) error {
	table := [][]string{append(slices.Clip(batch.Columns), "action")}
	var failed []batch.Row
	for _, row := range rows {
		table = append(table, append(row.Cells(), row.Action))
		if row.Exit == nil || *row.Exit != 0 {
			failed = append(failed, row)
		}
	}
	r.Set("jobs", append([]batch.Row{}, rows...))
	r.Body, r.describesResult = report.Table(table), true
	switch {
	case failed == nil:
		return nil
	case ctx.Err() != nil:
		r.advice = "run the batch again"
		return context.Cause(ctx)
	}
	r.Set("status", statusFailed)
	first := failed[0]
	return exitError{fmt.Errorf("%d of %s failed; the first is on line %d: %s", len(failed), counted(len(rows), "job"), first.Line, first.Error), *first.Exit}
}
