package matfile

import (
	"bufio"
	"bytes"
	"fmt"
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/mat"
)

const tableFormat = "text table"

// In a table from mateq's first release, a comment gives the size of an empty
// matrix, and another the manifest.
const emptyTable = "# an empty matrix of size %d by %d"

var (
	// A spreadsheet's error values start like comments: #N/A, #DIV/0!, #WERT!.
	errorValue = pattern(`^#(N/A|NV\b|[A-Z/0]+[!?])`)
	// A cell that starts like a number, or that stands for a missing one.
	numberLike    = pattern(`^(\(?[-+]?[.,]?\d|(?i:#?n/?a|nan|[-+]?inf|null|none|\?)$|#[A-Z/0]+[!?]?$)`)
	titleWord     = pattern(`^\p{Lu}\p{Ll}{2}`)
	complexNumber = pattern(`^\(?[-+\d.eE]*\d[ij]\)?$`)
)

// A row is a line of a table that is neither blank nor a comment.
type row struct {
	text   []byte
	number int
}

func (r row) errorf(format string, args ...any) error {
	return (&lines{number: r.number}).errorf(format, args...)
}

// A table is a text of rows of numbers, below any title and header.
type table struct {
	above, rows []row
	dialect
	labelled     bool   // The rows had labels, which have been removed.
	namedColumns int    // How many the header above such rows names.
	exponent     string // That of a factor common to all cells, such as e+03.
}

func parseTable(text []byte, limit *budget) (found contents, err error) {
	found.format = tableFormat
	if text, err = plainSigns(text, limit); err != nil {
		return found, err
	}
	count := bytes.Count(text, []byte("\n")) + 1
	if err := limit.take(float64(count)*float64(unsafe.Sizeof(row{})), "the table"); err != nil {
		return found, err
	}
	t := table{rows: make([]row, 0, count)}
	var m mat.Matrix
	var comment row // The last one that could be a row with a label such as #1.
	for l := (lines{rest: text}); len(l.rest) > 0; {
		line, _ := l.next()
		line = bytes.TrimRight(line, "\r")
		switch content := bytes.Trim(line, " \t\r\f\v,;\""); {
		case len(content) == 0:
		case len(t.rows) == 0 && bytes.HasPrefix(content, []byte("sep=")):
			t.declare(line)
		case !isComment(content) || errorValue().Match(content):
			line, _, _ = bytes.Cut(line, []byte(" # "))
			t.rows = append(t.rows, row{line, l.number})
		case parseManifest(content) != nil:
			found.manifest = parseManifest(content)
		case len(t.rows) > 0 && isDigit(content[len(content)-1]):
			comment = row{line, l.number}
		case m == nil:
			if m, err = parseEmpty(content, limit); err != nil {
				return found, err
			}
		}
	}
	if m == nil || len(t.rows) > 0 {
		m, err = t.matrix(limit)
	}
	if t.labelled && comment.text != nil {
		t.notef("line %d is taken for a comment; if it is a row, change its label", comment.number)
	}
	found.entries, found.notices = []entry{loaded("", m)}, t.notices
	return found, err
}

// parseEmpty returns the empty matrix that a comment describes, or nil.
func parseEmpty(comment []byte, limit *budget) (mat.Matrix, error) {
	var rows, cols int
	if _, err := fmt.Sscanf(string(comment), emptyTable, &rows, &cols); err != nil || rows != 0 && cols != 0 {
		return nil, nil
	}
	if err := limit.dense(rows, cols); err != nil {
		return nil, err
	}
	return newDense(rows, cols, nil)
}

// numeric reports whether a line is all numbers, whatever separates them.
func numeric(line []byte) bool {
	for word := range bytes.FieldsFuncSeq(line, isSeparator) {
		if _, err := parseNumber(word); err != nil {
			return false
		}
	}
	return true
}

func isSeparator(r rune) bool {
	return r == ',' || r == ';' || r == '"' || r < 128 && isSpace(byte(r))
}

func (t *table) matrix(limit *budget) (mat.Matrix, error) {
	if err := t.undoDisplay(limit); err != nil {
		return nil, err
	}
	t.dropLabels()
	if !t.labelled {
		first := slices.IndexFunc(t.rows, func(r row) bool { return numeric(r.text) })
		if first < 0 {
			return nil, t.noNumbers()
		}
		t.above, t.rows = t.rows[:first], t.rows[first:]
	}
	if err := t.infer(t.above, t.rows); err != nil {
		return nil, err
	}
	if err := t.checkHeader(); err != nil {
		return nil, err
	}
	layout := t.cells(nil, t.rows[0].text)
	cols := len(layout) - countEmpty(layout)
	// The rows are checked first, so that one long row cannot claim much memory.
	var cells [][]byte
	for _, r := range t.rows {
		cells = t.cells(cells[:0], r.text)
		if err := t.checkRow(r, cells, layout); err != nil {
			return nil, err
		}
	}
	if err := limit.dense(len(t.rows), cols); err != nil {
		return nil, err
	}
	values := make([]float64, 0, len(t.rows)*cols)
	for _, r := range t.rows {
		cells = t.cells(cells[:0], r.text)
		for _, cell := range cells {
			if len(cell) == 0 {
				continue
			}
			v, err := t.number(r, cell)
			if err != nil {
				return nil, err
			}
			values = append(values, t.scaled(v))
		}
	}
	if cols == 3 && len(t.rows) > 3 && values[2] == float64(len(t.rows)-1) && asIndex(values[0]) > 0 && asIndex(values[1]) > 0 {
		t.notef("it is read as a table of three columns; if these are the entries of a sparse matrix, add the Matrix Market banner")
	}
	return newDense(len(t.rows), cols, values)
}

func (t *table) noNumbers() error {
	if len(t.rows) == 0 {
		return badf("the file holds only comments, and no matrix")
	}
	last := t.rows[len(t.rows)-1]
	var word []byte
	for word = range bytes.FieldsFuncSeq(last.text, isSeparator) {
		if !numeric(word) {
			break
		}
	}
	_, err := t.number(last, word)
	return badf("no known format, and as a table it has no row of numbers alone (%v)", err)
}

func countEmpty(cells [][]byte) (n int) {
	for _, cell := range cells {
		if len(cell) == 0 {
			n++
		}
	}
	return n
}

// checkRow compares a row with the first. Both may start with empty cells, as a
// spreadsheet's margin does, and tabs may be doubled to line the columns up.
func (t *table) checkRow(r row, cells, layout [][]byte) error {
	if len(cells) == 0 && t.labelled {
		return r.errorf("this row has a label but no numbers; remove it, or start the line with #")
	}
	if len(cells) != len(layout) {
		if !numeric(r.text) {
			return r.errorf("%s is not a row of numbers; remove it, or start the line with #", quoted(bytes.TrimSpace(r.text)))
		}
		return r.errorf("this row has %d cells, but line %d has %d; every row needs the same number", len(cells), t.rows[0].number, len(layout))
	}
	margin := true
	for k, cell := range cells {
		margin = margin && len(cell) == 0
		if len(cell) == 0 && (len(layout[k]) > 0 || !margin && t.separator != '\t') {
			return r.errorf("cell %d is empty; write 0 if that is meant", k+1)
		} else if len(cell) > 0 && len(layout[k]) == 0 {
			return t.rows[0].errorf("cell %d is empty; write 0 if that is meant", k+1)
		}
	}
	return nil
}

func tableWriter(separator byte) writer {
	return writer{bare: true, one: func(w *bufio.Writer, m mat.Matrix, _ string) error { return writeRows(w, m, separator) }}
}

// writeRows gives the first number a decimal point. That shows a comma to be a
// separator, and the first row to be no header.
func writeRows(w *bufio.Writer, m mat.Matrix, separator byte) error {
	first := true
	return eachRow(m, func(row []float64) (err error) {
		for j, v := range row {
			cell := appendNumber(w.AvailableBuffer(), v)
			if first && isDigit(cell[len(cell)-1]) && !bytes.ContainsRune(cell, '.') {
				cell = slices.Insert(cell, len(cell)-len(bytes.TrimLeft(cell, "-0123456789")), '.', '0')
			}
			first = false
			if j == len(row)-1 {
				_, err = w.Write(append(cell, '\n'))
			} else {
				w.Write(append(cell, separator))
			}
		}
		return err
	})
}
