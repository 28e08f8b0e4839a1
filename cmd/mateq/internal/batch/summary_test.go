package batch

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestSummaryInUseIsTriedAgain(t *testing.T) {
	refusals, written := 0, ""
	s := summary{table: func() []byte { return []byte("table") }, write: func(_ string, data []byte) error {
		if refusals--; refusals >= 0 {
			return fmt.Errorf("cannot write: %w", fs.ErrPermission)
		}
		written = string(data)
		return nil
	}}
	refusals = 1
	if err := s.update(); err != nil || written != "" {
		t.Fatalf("a file in use gives %v", err)
	}
	if err := s.update(); err != nil || written != "table" {
		t.Errorf("the next update gives %q, %v", written, err)
	}
	refusals, written = 1, ""
	if err := s.finish(t.Context()); err != nil || written != "table" {
		t.Errorf("the last update gives %q, %v", written, err)
	}

	full := summary{table: s.table, write: func(string, []byte) error { return syscall.ENOSPC }}
	if err := full.update(); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("a full disk gives %v", err)
	}
}

func TestSummaryHoldsNoFormula(t *testing.T) {
	lines, _ := Parse([]byte("=1+1\n+1 x\n-o z.mat\n@SUM(A1)\n=\"open\ninfo\n"))
	b := Batch{Folder: Folder(t.TempDir()), Ended: func(Row) {}}
	for _, line := range lines {
		b.Jobs = append(b.Jobs, Job{Line: line, Name: fmt.Sprint("-", line.Number)})
	}
	b.Execute = func(context.Context, Job, string) (int, []byte) {
		return exitBadInput, []byte(`{"status":"failed","error":"=1+1 is not a command"}`)
	}
	if err := b.Folder.Create(); err != nil {
		t.Fatal(err)
	}
	rows, err := b.Run(t.Context(), Share{Count: 1})
	if err != nil || rows[0].Command != "=1+1" {
		t.Fatal(rows, err)
	}
	text, _ := os.ReadFile(b.Folder.Summary())
	reader := csv.NewReader(strings.NewReader(string(text)))
	reader.Comma = '\t'
	table, err := reader.ReadAll()
	if err != nil || len(table) != 1+len(lines) || table[1][7] != "'=1+1" || table[6][7] != "info" {
		t.Fatalf("%v in\n%s", err, text)
	}
	for _, row := range table {
		for _, cell := range row {
			if strings.IndexAny(cell, "=+-@") == 0 {
				t.Errorf("the cell %s is a formula", cell)
			}
		}
	}
}
