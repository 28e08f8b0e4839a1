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
	if len(t.rows) > 1 && len(top) > 1 && len(top[0]) == 0 && counts(top[1:]) && t.numbered(t.rows[1:]) {
		t.labelled, t.rows = true, t.rows[1:] // A data frame as pandas writes it.
		return nil
	}
	if len(top) > 1 && len(t.rows) != len(top) && len(t.above) == 0 && string(top[0]) == "0" && counts(top) && t.allFractional(t.rows[1:]) {
		return t.rows[0].errorf("this row counts from 0 and may be a header; if it is one, remove it, and if not, write 0.0 for its 0")
	}
	for k, r := range t.above {
		cells := t.cells(nil, r.text)
		var alike int
		var odd []byte
		for _, cell := range cells {
			if numberLike.Match(cell) || len(cells) == 1 && string(cell) == "-" {
				alike++
			}
			if _, err := t.number(r, cell); err != nil && odd == nil && len(cell) > 0 {
				odd = cell
			}
		}
		adjacent := k == len(t.above)-1 && r.number+1 == t.rows[0].number
		fits, mostly := len(cells) == len(top), 2*alike > len(cells) && len(cells) > 1
		if fits && alike > 0 && !mostly && titleWord.Match(cells[0]) && !numberLike.Match(cells[0]) {
			t.noteTitle(r)
		} else if fits && (alike > 0 && adjacent || mostly) || adjacent && mostly && alike == len(cells) && fractional(r.text) {
			_, err := t.number(r, odd)
			return fmt.Errorf("%w; correct it, or start the line with # if it is a title", err)
		}
		separator := []byte{t.separator}
		if adjacent && t.separator != ' ' && len(cells) > len(top) && bytes.Count(t.rows[0].text, separator) == len(cells)-1 {
			return t.rows[0].errorf("cell %d is empty, though the header names it; write 0 if that is meant", len(top)+1)
		}
		if adjacent && len(top) == 1 && slices.ContainsFunc(bytes.Fields(r.text), numeric) {
			t.noteTitle(r)
		}
		if k == len(t.above)-1 && len(cells) == len(top) && len(top) > 1 && len(cells[0]) == 0 && len(top[0]) > 0 {
			t.labelled = t.numbered(t.rows)
		}
	}
	return nil
}

func (t *table) noteTitle(r row) {
	t.notice = fmt.Sprintf("%s on line %d is taken for a title", quoted(bytes.TrimSpace(r.text)), r.number)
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

// numbered reports whether the first column counts the rows.
func (t *table) numbered(rows []row) bool {
	labels := make([][]byte, len(rows))
	var cells [][]byte
	for i, r := range rows {
		if cells = t.cells(cells[:0], r.text); len(cells) < 2 {
			return false
		}
		labels[i] = cells[0]
	}
	return counts(labels)
}

func fractional(number []byte) bool { return bytes.ContainsAny(number, ".,eE") }

// allFractional reports whether there are cells, and none is written as an integer.
func (t *table) allFractional(rows []row) bool {
	var cells [][]byte
	for _, r := range rows {
		cells = t.cells(cells[:0], r.text)
		if slices.ContainsFunc(cells, func(cell []byte) bool { return !fractional(cell) }) {
			return false
		}
	}
	return len(rows) > 0
}
