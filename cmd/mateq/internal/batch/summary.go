package batch

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"strconv"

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

// summarize writes the table of all jobs, other tasks' too. It needs no lock:
// whoever writes a table checks afterwards that it is still true, so the last
// one written has every job that ended before.
func (b Batch) summarize() error {
	// Records that keep changing belong to running tasks, which will write again.
	const attempts = 20
	var written []byte
	for range attempts {
		table := b.table()
		if bytes.Equal(table, written) {
			break
		}
		err := atomicfile.Write(b.Folder.Summary(), table)
		if err != nil {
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
		w.Write(append(row.Cells(), row.Command, row.Error))
	}
	w.Flush()
	return text.Bytes()
}
