// Package report collects what a command has to say, and prints it as text for
// people or as one JSON object for scripts.
package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
)

// Field is a member of a JSON object.
type Field struct {
	Key   string
	Value any
}

// Object is a JSON object that keeps its keys in order. A float64 in it, or in
// a []float64, is written as null if it is NaN or infinite.
type Object []Field

// Set gives a key its value. A key that is set again keeps its place.
func (o *Object) Set(key string, value any) {
	if at := slices.IndexFunc(*o, func(f Field) bool { return f.Key == key }); at >= 0 {
		(*o)[at].Value = value
		return
	}
	*o = append(*o, Field{key, value})
}

// Merge sets every key of another object.
func (o *Object) Merge(other Object) {
	for _, field := range other {
		o.Set(field.Key, field.Value)
	}
}

// With returns the object with one more key.
func (o Object) With(key string, value any) Object { return append(slices.Clip(o), Field{key, value}) }

// MarshalJSON implements json.Marshaler.
func (o Object) MarshalJSON() ([]byte, error) {
	members := make([][]byte, len(o))
	for i, field := range o {
		value, err := json.Marshal(finite(field.Value))
		if err != nil {
			return nil, err
		}
		members[i] = fmt.Appendf(nil, "%q:%s", field.Key, value)
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(members, []byte(","))), nil
}

func finite(value any) any {
	switch v := value.(type) {
	case float64:
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return nil
		}
	case []float64:
		list := make([]any, len(v))
		for i, x := range v {
			list[i] = finite(x)
		}
		return list
	}
	return value
}

// Report holds both forms of a report. The zero value is empty and ready.
type Report struct {
	Object

	// Prefix starts each line of the text apart from the body.
	Prefix string
	// Body follows the labelled lines.
	Body string

	lines   [][]string
	notices []string
}

// Line adds a labelled line to the text.
func (r *Report) Line(label, format string, args ...any) {
	r.lines = append(r.lines, []string{r.Prefix + label, fmt.Sprintf(format, args...)})
}

// Text adds a value to both forms, under one key.
func (r *Report) Text(key string, value any) {
	r.Set(key, value)
	r.Line(key, "%v", value)
}

// Notice adds remarks to both forms, each of them once.
func (r *Report) Notice(notices ...string) {
	for _, notice := range notices {
		if !slices.Contains(r.notices, notice) {
			r.notices = append(r.notices, notice)
		}
	}
}

// Notices returns the remarks so far.
func (r *Report) Notices() []string { return r.notices }

// JSON returns the report as one object on one line.
func (r *Report) JSON() ([]byte, error) {
	data, err := json.Marshal(r.With("notices", append([]string{}, r.notices...)))
	return append(data, '\n'), err
}

// String returns the report as text.
func (r *Report) String() string {
	lines := slices.Clone(r.lines)
	for _, notice := range r.notices {
		lines = append(lines, []string{r.Prefix + "notice", notice})
	}
	text := Table(lines)
	if text != "" && r.Body != "" {
		text += "\n"
	}
	return text + r.Body
}

// Table lays out rows of cells in columns.
func Table(rows [][]string) string {
	var padded, text strings.Builder
	w := tabwriter.NewWriter(&padded, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	w.Flush()
	for line := range strings.Lines(padded.String()) {
		text.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	return text.String()
}
