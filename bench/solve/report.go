package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"text/tabwriter"

	"github.com/klauspost/cpuid/v2"
)

// report is the result of a section, both as a table and as data.
type report struct {
	Title     string  `json:"title"`
	Machine   string  `json:"machine"`
	Threads   int     `json:"threads"`
	Tolerance float64 `json:"tolerance"`
	Note      string  `json:"note,omitempty"`
	Results   any     `json:"results"`

	lines []string // Cells end in tabs.
}

func newReport(title string, columns ...any) report {
	r := report{Title: title, Tolerance: tolerance}
	r.row(columns...)
	r.lines = append(r.lines, strings.Repeat("| ---\t", len(columns))+"|")
	return r
}

// row adds a line to the table. A count of 0 stands for none.
func (r *report) row(cells ...any) {
	var line strings.Builder
	for _, cell := range cells {
		if cell == 0 {
			cell = ""
		}
		fmt.Fprintf(&line, "| %v\t", cell)
	}
	r.lines = append(r.lines, line.String()+"|")
}

// publish prints a report, and stores it as Markdown and as JSON.
func (b *bench) publish(name string, r report) error {
	r.Machine, r.Threads = fmt.Sprintf("%s, %s, %s", cpuid.CPU.BrandName, runtime.Version(), b.software), b.threads
	var text strings.Builder
	fmt.Fprintf(&text, "\n## %s\n\n%s; %d threads; tolerance %g.\n\n", r.Title, r.Machine, r.Threads, r.Tolerance)
	table := tabwriter.NewWriter(&text, 0, 0, 1, ' ', 0)
	fmt.Fprintln(table, strings.Join(r.lines, "\n"))
	table.Flush()
	if r.Note != "" {
		fmt.Fprintf(&text, "\n%s\n", r.Note)
	}
	fmt.Println(text.String())
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	path := filepath.Join(b.out, name)
	return errors.Join(os.WriteFile(path+".json", append(data, '\n'), 0o644), os.WriteFile(path+".md", []byte(text.String()), 0o644))
}

func (o outcome) time() string {
	if o.Error != "" {
		return "failed"
	}
	return o.bound(digits(o.Seconds) + " s")
}

// times formats a ratio that has o's time as its numerator.
func (o outcome) times(ratio float64) string {
	if ratio == 0 {
		return ""
	}
	return o.bound(multiple(ratio))
}

func (o outcome) bound(figure string) string {
	if o.Over {
		return "over " + figure
	}
	return figure
}

func (o outcome) memory() string   { return unlessZero("%.0f MB", o.PeakMB) }
func (o outcome) residual() string { return unlessZero("%.1e", o.Residual) }

func multiple(ratio float64) string {
	if ratio < 3 {
		return unlessZero("%.2f×", ratio)
	}
	return unlessZero("%.1f×", ratio)
}

// digits gives three significant digits, or the whole number if that has more.
func digits(x float64) string {
	if x >= 100 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.3g", x)
}

func unlessZero(format string, x float64) string {
	if x == 0 {
		return ""
	}
	return fmt.Sprintf(format, x)
}
