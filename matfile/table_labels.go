package matfile

import (
	"bytes"
	"slices"
)

var (
	// A word, a date, or R's [1,]. A damaged number such as 1.5x is none of them.
	rowName = pattern(`^(\pL|\d{4}-\d\d-\d\d|\[\d+,\]$)`)
	// The labels of a last row that sums up the others.
	totalName = pattern(`(?i)^"?((grand )?totals?|sum|all|mean|average)\b`)
	// The names that R gives to columns that have none.
	firstOfR = pattern(`^[VX]1$`)
)

// A frame is a guess at a table whose first column labels its rows, as pandas
// and R write a data frame.
type frame struct {
	dialect
	header row // It has no text if there is none.
	body   []row
}

// dropLabels finds the labels of the rows, if there are any, and removes them
// and their header.
func (t *table) dropLabels() {
	// Titles come before the header, but never many, and each costs a pass over the rows.
	const mostTitles = 16
	separators := []byte(";\t, ")
	if t.declared {
		separators = []byte{t.separator}
	}
	for k := 0; k+1 < len(t.rows) && k <= mostTitles; k++ {
		for _, separator := range separators {
			f := frame{dialect{separator: separator}, t.rows[k], t.rows[k+1:]}
			if found, sure := f.headed(); found {
				t.above, t.namedColumns = t.rows[:k], f.namedColumns()
				t.unlabel(f, sure)
				return
			}
		}
		if k+2 < len(t.rows) && !t.declared {
			if f := (frame{dialect{separator: ' '}, t.rows[k], t.rows[k+2:]}); f.printedAround(t.rows[k+1]) {
				t.above, t.namedColumns = t.rows[:k], f.namedColumns()
				t.unlabel(f, false)
				return
			}
		}
		for _, separator := range separators {
			if f := (frame{dialect: dialect{separator: separator}, body: t.rows}); k == 0 && f.bare() {
				t.unlabel(f, false)
				return
			}
		}
		if numeric(t.rows[k].text) {
			return
		}
	}
}

// unlabel makes the frame's body the table's rows, with an empty cell for each label.
func (t *table) unlabel(f frame, sure bool) {
	if !sure {
		label, _ := f.cut(f.body[0])
		t.notef("the first column, which starts with %s on line %d, is taken for the labels of the rows", quoted(label), f.body[0].number)
	}
	last := f.body[len(f.body)-1]
	if label, _ := f.cut(last); totalName().Match(label) {
		t.notef("%s on line %d is read as a row of the matrix; remove it if it sums up the others", quoted(label), last.number)
	}
	for i, r := range f.body {
		_, f.body[i].text = f.cut(r)
	}
	t.rows, t.labelled = f.body, true
	t.separator, t.declared = f.separator, true
}

// namedColumns counts the cells of the header, without one above the labels.
func (f frame) namedColumns() int {
	head := f.cells(nil, f.header.text)
	if len(head[0]) == 0 || len(head) == len(f.cells(nil, f.body[0].text)) {
		return len(head) - 1
	}
	return len(head)
}

// cut splits a row before its first separator. The label keeps its quotes.
func (f frame) cut(r row) (label, rest []byte) {
	line := bytes.TrimLeft(r.text, " ")
	if f.separator == ' ' {
		line = skipSpace(line)
	}
	inQuotes := false
	for k, c := range line {
		if inQuotes = inQuotes != (c == '"'); !inQuotes && f.separates(c) {
			return bytes.TrimSpace(line[:k]), line[k:]
		}
	}
	return line, nil
}

// all reports whether every row has a label, and cells after it, that pass a test.
func (f frame) all(test func(label, rest []byte) bool) bool {
	return !slices.ContainsFunc(f.body, func(r row) bool { return !test(f.cut(r)) })
}

func isWord(label, _ []byte) bool { return !numeric(label) && rowName().Match(bytes.Trim(label, `"`)) }

// quotedAlone reports whether only the label is marked as text, as R does it.
func quotedAlone(label, rest []byte) bool {
	return bytes.HasPrefix(label, []byte(`"`)) && !bytes.ContainsAny(label, ",.") && len(rest) > 0 && !bytes.ContainsRune(rest, '"')
}

func (f frame) named() bool { return f.all(isWord) || f.all(quotedAlone) }

// headed reports whether the header shows the first column to hold labels, and
// whether it leaves no doubt.
func (f frame) headed() (found, sure bool) {
	head, top := f.cells(nil, f.header.text), f.cells(nil, f.body[0].text)
	if len(head) > 1 && len(head[0]) == 0 && countEmpty(head) == 1 && f.named() {
		return true, true // Whatever is wrong with the rows, there are no others.
	}
	if len(head) == 0 || len(top) < 2 || len(top[0]) == 0 || countEmpty(head[1:]) > 0 || !slices.ContainsFunc(top[1:], numberLike().Match) {
		return false, false
	}
	switch corner := len(head[0]) == 0; {
	case corner && len(head) >= len(top):
		return f.emptyCorner(head[1:])
	case !corner && len(head) == len(top)-1:
		return f.noCorner(head)
	case !corner && len(head) == len(top):
		return f.namedCorner(head), false
	}
	return false, false
}

// emptyCorner judges a header with an empty cell above the labels, as to_csv and
// write.csv write it. One of numbers may also be a row that lacks its first.
func (f frame) emptyCorner(names [][]byte) (found, sure bool) {
	ofWords := !slices.ContainsFunc(names, numberLike().Match)
	if ofWords && f.all(func(label, _ []byte) bool { return !numeric(label) }) {
		return true, true
	}
	if f.numbered(f.body) && (ofWords || counts(names)) {
		return true, true
	}
	labelled := f.all(func(label, _ []byte) bool { return len(label) > 0 })
	return labelled && (ofWords || countsFromZero(names)), false
}

// noCorner judges a header with no cell above the labels, as write.table and
// print write it. Above numbered rows, it may also be a title of that many words.
func (f frame) noCorner(names [][]byte) (found, sure bool) {
	if f.separator == ',' && len(names) == 1 && bytes.ContainsAny(bytes.TrimSpace(f.body[0].text), " \t") {
		return false, false // In "x 1,5" the comma may mark decimals.
	}
	if _, rest := f.cut(f.header); len(rest) > 0 && numeric(rest) && !numeric(f.header.text) {
		return false, false // It may be a labelled row that is too short.
	}
	numbered := f.numbered(f.body)
	if f.named() || numbered && (countsFromZero(names) || firstOfR().Match(names[0])) {
		return true, true
	}
	indented := f.header.text[0] == ' ' && !numeric(f.header.text)
	rightAligned := len(f.header.text) == len(f.body[0].text)
	fromZero := len(f.body) > 1 && f.body[0].text[0] == '0'
	if !numbered {
		// The labels of a frame that has been filtered or sorted.
		return f.header.text[0] == ' ' && rightAligned && countsFromZero(names) && f.identified(f.body), false
	}
	return indented && (rightAligned || fromZero), rightAligned && fromZero
}

// printedAround reports whether a line between the header and the rows names their
// labels, as pandas prints a named index.
func (f frame) printedAround(name row) bool {
	label, rest := f.cut(name)
	if f.header.text[0] != ' ' || name.text[0] == ' ' || !isWord(label, nil) || len(skipSpace(rest)) > 0 {
		return false
	}
	head, top := f.cells(nil, f.header.text), f.cells(nil, f.body[0].text)
	return len(head) == len(top)-1 && len(f.header.text) == len(f.body[0].text) && (f.named() || f.identified(f.body))
}

// namedCorner judges a header with a word above the labels. With 0, 1 after that
// word it may also be the first row, unless the others look different.
func (f frame) namedCorner(head [][]byte) bool {
	if !f.named() {
		// With both axes counted from 0, only the word tells this from a damaged matrix.
		fromZero := bytes.HasPrefix(skipSpace(f.body[0].text), []byte("0"))
		return isWord(head[0], nil) && !numberLike().Match(head[0]) && countsFromZero(head[1:]) && fromZero && f.numbered(f.body)
	} else if !slices.ContainsFunc(head, numberLike().Match) {
		return true
	}
	names := head[1:]
	return !numberLike().Match(head[0]) && countsFromZero(names) && (len(names) > 2 || f.allFractional(f.body, 1))
}

// bare reports whether rows with no header are labelled. One alone is more likely a title.
func (f frame) bare() bool {
	plain := func(label, rest []byte) bool {
		mixed := f.separator == ' ' && bytes.ContainsRune(rest, ',') || f.separator == ',' && bytes.ContainsAny(label, " \t")
		return len(rest) > 0 && !mixed
	}
	_, rest := f.cut(f.body[0])
	first := f.cells(nil, rest)
	return slices.ContainsFunc(first, numberLike().Match) && f.named() && f.all(plain)
}
