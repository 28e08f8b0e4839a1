package matfile

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
)

// checkHeader makes sure that no row of numbers is taken for a header, nor a
// header of numbers for a row.
func (t *table) checkHeader() error {
	top := t.cells(nil, t.rows[0].text)
	headed := t.namedColumns > 0
	if named := t.namedColumns; headed && len(top)-countEmpty(top) != named {
		return t.rows[0].errorf("this row has %d numbers, though the header names %d; write 0 for an empty cell if that is meant", len(top)-countEmpty(top), named)
	}
	for k, r := range t.above {
		adjacent := k == len(t.above)-1 && r.number+1 == t.rows[0].number
		if err := t.checkTitle(r, top, adjacent); err != nil {
			return err
		}
		headed = headed || adjacent && len(t.cells(nil, r.text)) == len(top)
	}
	if !t.labelled {
		t.checkFirstColumn(len(top))
	}
	if headed {
		return nil
	}
	return t.checkFirstRow(top)
}

// checkTitle looks for signs that a line above the numbers is a damaged row.
func (t *table) checkTitle(r row, top [][]byte, adjacent bool) error {
	cells := t.cells(nil, r.text)
	var alike int
	var odd []byte
	for _, cell := range cells {
		if numberLike().Match(cell) || len(cells) == 1 && string(cell) == "-" {
			alike++
		}
		if _, err := t.number(r, cell); err != nil && odd == nil && len(cell) > 0 {
			odd = cell
		}
	}
	fits, mostly := len(cells) == len(top), 2*alike > len(cells) && len(cells) > 1
	switch {
	case fits && alike > 0 && !mostly && titleWord().Match(cells[0]) && !numberLike().Match(cells[0]):
		t.noteTitle(r)
	case fits && (alike > 0 && adjacent || mostly) || adjacent && mostly && alike == len(cells) && fractional(r.text):
		_, err := t.number(r, odd)
		return fmt.Errorf("%w; correct it, or start the line with # if it is a title", err)
	case adjacent && t.separator != ' ' && len(cells) > len(top) && bytes.Count(t.rows[0].text, []byte{t.separator}) == len(cells)-1:
		return t.rows[0].errorf("cell %d is empty, though the header names it; write 0 if that is meant", len(top)+1)
	case mostly, adjacent && len(top) == 1 && slices.ContainsFunc(bytes.Fields(r.text), numeric):
		t.noteTitle(r)
	}
	return nil
}

func (t *table) noteTitle(r row) {
	t.notef("%s on line %d is taken for a title", quoted(bytes.TrimSpace(r.text)), r.number)
}

// checkFirstRow looks for the 0, 1, 2, … with which pandas heads nameless columns.
func (t *table) checkFirstRow(top [][]byte) error {
	first, below := t.rows[0], t.rows[1:]
	if t.labelled && len(top) > 0 && len(top[0]) == 0 {
		top = top[1:]
	}
	if len(below) == 0 || len(top) == 0 || !counts(top) {
		return nil
	}
	const doubt = "this row counts from 0 and may be a header; if it is one, remove it, and if not, write 0.0 for its 0"
	decimals := t.allFractional(below, 0)
	switch {
	case bytes.Count(first.text, []byte(`"`)) == 2*len(top) && !bytes.ContainsRune(below[0].text, '"'):
		t.noteTitle(first) // Only text is quoted in this table.
		t.rows = below
	case string(top[0]) != "0":
	case len(top) == 1 && (!decimals || len(below) == 1), len(top) == 2 && len(below) == 1 && t.separator == ' ':
		// Such a B and such a companion matrix are too usual to query.
	case len(top) > 1 && decimals && len(t.rows) != len(top) && len(t.above) == 0:
		return first.errorf(doubt)
	default:
		t.notef("line %d is read as numbers, but %s", first.number, doubt)
	}
	return nil
}

// checkFirstColumn looks for the numbers of rows where no header marks them as labels.
func (t *table) checkFirstColumn(width int) {
	// A column of fewer rows often counts by chance.
	const fewest = 3
	long, decimals := len(t.rows) >= fewest, t.allFractional(t.rows, 1)
	headed, short, titled := false, false, false
	if len(t.above) > 0 {
		header := t.above[len(t.above)-1]
		headed = header.number+1 == t.rows[0].number
		short = len(t.cells(nil, header.text)) == width-1
		titled = titleWord().Match(header.text) && !decimals // As "Matrix C" above integers.
	}
	fromZero := bytes.HasPrefix(skipSpace(t.rows[0].text), []byte("0"))
	switch {
	case t.numbered(t.rows) && (long && (short || decimals) || headed && (decimals || fromZero && len(t.rows) > 1)):
		t.notef("the first column counts the rows, and is read as numbers; if it only labels them, remove it")
	case headed && short && !titled && t.identified(t.rows):
		t.notef("line %d has no name for the first column, which is read as numbers; if it only labels the rows, remove it", t.rows[0].number-1)
	}
}

// identified reports whether the first column holds distinct whole numbers, as the
// labels of a frame do that has been filtered or sorted.
func (d *dialect) identified(rows []row) bool {
	var cells [][]byte
	seen := map[uint64]bool{}
	for _, r := range rows {
		if cells = d.cells(cells[:0], r.text); len(cells) < 2 {
			return false
		}
		label, err := strconv.ParseUint(string(cells[0]), 10, 64)
		if err != nil || seen[label] {
			return false
		}
		seen[label] = true
	}
	return true
}

// counts reports whether cells are 0, 1, 2, … or 1, 2, 3, ….
func counts(cells [][]byte) bool {
	first := 0
	if string(cells[0]) == "1" {
		first = 1
	}
	for k, cell := range cells {
		if string(cell) != strconv.Itoa(first+k) {
			return false
		}
	}
	return true
}

func countsFromZero(cells [][]byte) bool { return string(cells[0]) == "0" && counts(cells) }

// numbered reports whether the first column counts the rows, from 0 or from 1.
func (d *dialect) numbered(rows []row) bool {
	var cells [][]byte
	first := 0
	for i, r := range rows {
		if cells = d.cells(cells[:0], r.text); len(cells) < 2 {
			return false
		}
		if i == 0 && string(cells[0]) == "1" {
			first = 1
		}
		if string(cells[0]) != strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}

func fractional(number []byte) bool { return bytes.ContainsAny(number, ".,eE") }

// allFractional reports whether no cell from the given column on is written as an integer.
func (d *dialect) allFractional(rows []row, column int) bool {
	var cells [][]byte
	for _, r := range rows {
		cells = d.cells(cells[:0], r.text)
		if slices.ContainsFunc(cells[min(column, len(cells)):], func(cell []byte) bool { return len(cell) > 0 && !fractional(cell) }) {
			return false
		}
	}
	return true
}
