package batch

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/mateq/mateq/internal/atomicfile"
)

// Row is a job's line in the summary. Figures that a job lacks are nil.
type Row struct {
	Line     int      `json:"line"`
	Name     string   `json:"name"`
	Command  string   `json:"command"`
	Status   string   `json:"status"`
	Action   string   `json:"action,omitempty"` // "ran", "resumed" or "skipped".
	Exit     *int     `json:"exit,omitempty"`
	Residual *float64 `json:"residual,omitempty"`
	Rank     *int     `json:"rank,omitempty"`
	Seconds  float64  `json:"seconds"`
	Error    string   `json:"error,omitempty"`
}

func newRow(job Job, status string) Row {
	return Row{Line: job.Number, Name: job.Name, Command: job.label(), Status: status}
}

// Columns names the cells that Row.Cells returns.
var Columns = []string{"line", "name", "status", "exit", "residual", "rank", "seconds"}

// Cells returns the row's short fields as text.
func (r Row) Cells() []string {
	return []string{
		strconv.Itoa(r.Line), r.Name, r.Status,
		optional("%d", r.Exit), optional("%.2e", r.Residual), optional("%d", r.Rank), fmt.Sprintf("%.2f", r.Seconds),
	}
}

func optional[T any](format string, value *T) string {
	if value == nil {
		return ""
	}
	return fmt.Sprintf(format, *value)
}

const (
	// Rewriting the summary reads every job's record, so a long list of short
	// jobs does it only now and then.
	summaryInterval = 10 * time.Second
	// At the end, a summary that is in use is tried for long enough to outlast a
	// virus scanner or a preview, though not a spreadsheet that is left open.
	lastTries, retryInterval = 15, 200 * time.Millisecond
)

// summary keeps the table of all jobs up to date, other tasks' jobs too. On Windows
// and on its network shares, a program that has the file open prevents that.
type summary struct {
	path    string
	table   func() []byte
	write   func(path string, data []byte) error
	updated time.Time
}

// update rewrites the file if that is due. One in use stays due for the next call.
func (s *summary) update() error {
	if time.Since(s.updated) < summaryInterval {
		return nil
	}
	if err := s.rewrite(); !atomicfile.InUse(err) {
		s.updated = time.Now()
		return err
	}
	return nil
}

// finish rewrites the file for the last time.
func (s *summary) finish(ctx context.Context) error {
	err := s.rewrite()
	for try := 1; try < lastTries && atomicfile.InUse(err) && ctx.Err() == nil; try++ {
		time.Sleep(retryInterval)
		err = s.rewrite()
	}
	return err
}

// rewrite needs no lock: whoever writes a table checks afterwards that it is still
// true, so the last one written has every job that ended before.
func (s *summary) rewrite() error {
	// Records that keep changing belong to running tasks, which will write again.
	const attempts = 20
	var written []byte
	for range attempts {
		table := s.table()
		if bytes.Equal(table, written) {
			break
		}
		if err := s.write(s.path, table); err != nil {
			return err
		}
		written = table
	}
	return nil
}

func (b Batch) table() []byte {
	var text bytes.Buffer
	w := csv.NewWriter(&text)
	w.Comma = '\t'
	w.Write(append(Columns, "command", "error"))
	for _, job := range b.Jobs {
		row := b.Folder.load(job).Row
		row.Name = asText(row.Name)
		w.Write(append(row.Cells(), asText(row.Command), asText(row.Error)))
	}
	w.Flush()
	return text.Bytes()
}

// asText keeps a spreadsheet from taking a cell for a formula, by the apostrophe
// that marks text there. Quotes would not: they are removed on reading.
func asText(cell string) string {
	if strings.IndexAny(strings.TrimSpace(cell), "=+-@") == 0 {
		return "'" + cell
	}
	return cell
}
