package batch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/mateq/mateq/internal/atomicfile"
	"github.com/mateq/mateq/result"
)

// The states of a job, beside those in its report.
const (
	Pending = "pending"
	Running = "running" // Or killed before it could say otherwise.
	Failed  = "failed"
)

const lockInterval = 200 * time.Millisecond

// Batch is a list of jobs and the way to run one.
type Batch struct {
	Folder Folder
	Jobs   []Job

	// Execute runs a job, from the file resume unless that is empty, and returns its
	// exit code and its JSON report.
	Execute func(ctx context.Context, job Job, resume string) (exit int, report []byte)
	// Ended is told of each job that has been run or skipped.
	Ended func(Row)
	// Notice is told what is amiss but no error.
	Notice func(string)
}

// Run runs a share of the jobs in order, until the context ends, and returns
// their rows. A job that fails is no error; a folder that cannot be written is.
func (b Batch) Run(ctx context.Context, share Share) ([]Row, error) {
	var rows []Row
	var queue []Job
	for i, job := range b.Jobs {
		if share.has(i) {
			queue = append(queue, job)
		}
	}
	summary := summary{path: b.Folder.Summary(), table: b.table, write: atomicfile.Write}
	err := summary.update()
	for len(queue) > 0 && ctx.Err() == nil && err == nil {
		// A job that another process holds is put off until that has let go.
		var release func()
		next := slices.IndexFunc(queue, func(job Job) bool {
			release = tryLock(filepath.Join(b.Folder.records(), job.Name+".lock"))
			return release != nil
		})
		if next < 0 {
			time.Sleep(lockInterval)
			continue
		}
		var row Row
		row, err = b.settle(ctx, queue[next])
		release()
		rows, queue = append(rows, row), slices.Delete(queue, next, next+1)
		b.Ended(row)
		if err == nil {
			err = summary.update()
		}
	}
	for _, job := range queue {
		rows = append(rows, b.Folder.load(job).Row)
	}
	slices.SortFunc(rows, func(a, b Row) int { return a.Line - b.Line })
	if err != nil {
		return rows, err
	}
	err = summary.finish(ctx)
	if atomicfile.InUse(err) {
		b.Notice(fmt.Sprintf("%v; if another program has it open, close it there and run the batch again to bring it up to date", err))
		return rows, nil
	}
	return rows, err
}

// settle skips, resumes or runs one job, and records how it ended.
func (b Batch) settle(ctx context.Context, job Job) (Row, error) {
	before, now := b.Folder.load(job), record{Row: newRow(job, Running), Digest: digest(job)}
	unchanged := before.Digest == now.Digest
	finished := !slices.Contains([]string{Pending, Running, Failed, string(result.Interrupted)}, before.Status)
	if unchanged && finished && before.Outputs == b.Folder.outputSizes(job) {
		before.Action = "skipped"
		return before.Row, nil
	}
	if err := b.Folder.store(job, now); err != nil {
		return now.Row, err
	}

	for _, output := range job.Outputs {
		// The job itself reports a folder that is still missing.
		if inside, err := filepath.Rel(string(b.Folder), filepath.Dir(filepath.Clean(output))); err == nil && filepath.IsLocal(inside) {
			_ = os.MkdirAll(b.Folder.Path(inside), 0o777)
		}
	}

	starts := []string{""}
	if unchanged && !finished {
		starts = append(slices.DeleteFunc(slices.Clone(job.Results), isMissing), "")
	}
	var exit int
	var report []byte
	for _, start := range starts {
		exit, report = b.Execute(ctx, job, start)
		now.Action = map[bool]string{false: "ran", true: "resumed"}[start != ""]
		// A result that is refused is from before the job was changed, or has been damaged.
		if exit != exitBadInput || ctx.Err() != nil {
			break
		}
	}
	now.Exit = &exit
	if err := now.read(report); err != nil {
		return now.Row, fmt.Errorf("line %d: %w", job.Number, err)
	}
	if err := atomicfile.Write(b.Folder.Report(job), report); err != nil {
		return now.Row, err
	}
	now.Outputs = b.Folder.outputSizes(job)
	return now.Row, b.Folder.store(job, now)
}

func isMissing(path string) bool {
	_, err := os.Stat(path)
	return err != nil
}

// exitBadInput is the exit code of a command that refuses its input.
const exitBadInput = 2

// read takes the figures of the summary from a job's report.
func (r *Row) read(report []byte) error {
	var fields struct {
		Status, Error string
		Residual      *float64
		Rank          *int
		Seconds       map[string]float64
	}
	if err := json.Unmarshal(report, &fields); err != nil {
		return errors.Join(errors.New("the job's report is not JSON"), err)
	}
	r.Status, r.Error, r.Residual, r.Rank = fields.Status, fields.Error, fields.Residual, fields.Rank
	r.Seconds = fields.Seconds["read"] + fields.Seconds["solve"] + fields.Seconds["write"]
	return nil
}
