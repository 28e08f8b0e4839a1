package matfile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
)

// A dialect is the way in which a table writes its cells.
type dialect struct {
	separator    byte // A space stands for any run of white space.
	declared     bool
	decimalComma bool
	grouping     string   // The thousands separator, if any.
	notices      []string // How doubts about the table were settled.
}

var (
	// Numbers that could have a thousands separator.
	commaGroups = pattern(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`)
	pointGroups = pattern(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`)
	spaceGroups = pattern(`^[-+]?[1-9]\d{0,2}( \d{3})+(,\d+)?$`)
	// A line that is two cells, or one with a decimal comma.
	commaPair = pattern(`^\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?[\s;]*$`)
	// Such a line that would be odd as two cells: 3, -0,5, 1,05, 1,5e-3 or 0,1234567.
	oddPair = pattern(`^[^,]*$|-0,|,0\d|,\d+[eE]|,\d{7}`)
)

func (d *dialect) notef(format string, args ...any) {
	const most = 8 // A text with more doubts than this is no table at all.
	if len(d.notices) < most {
		d.notices = append(d.notices, fmt.Sprintf(format, args...))
	}
}

func (d *dialect) separates(c byte) bool { return c == d.separator || d.separator == ' ' && isSpace(c) }

// declare follows a first line such as "sep=;", which spreadsheets also know.
func (d *dialect) declare(line []byte) {
	if _, rest, _ := bytes.Cut(line, []byte("sep=")); len(rest) > 0 && bytes.IndexByte([]byte(",;\t "), rest[0]) >= 0 {
		d.separator, d.declared = rest[0], true
	}
}

// infer finds the dialect from the rows of numbers and the lines above them.
func (d *dialect) infer(above, rows []row) error {
	if !d.declared {
		d.separator = separatorOf(rows)
		if err := d.checkPairs(above, rows); err != nil {
			return err
		}
	}
	var comma, point mark
	var together bool // One number has both, which shows that one of them groups digits.
	var cells [][]byte
	for _, r := range rows {
		cells = d.cells(cells[:0], r.text)
		for _, cell := range cells {
			together = together || bytes.IndexByte(cell, ',') >= 0 && bytes.IndexByte(cell, '.') >= 0
			comma.note(r, cell, ',', commaGroups())
			point.note(r, cell, '.', pointGroups())
		}
	}
	d.decimalComma = comma.cell != nil
	switch {
	case together && point.decimal && !comma.decimal:
		d.decimalComma, d.grouping = false, ","
	case together && comma.decimal && !point.decimal:
		d.grouping = "."
	case comma.cell != nil && point.cell != nil:
		return comma.row.errorf("%s has a comma and %s on line %d has a point; use one decimal mark, and no thousands separator",
			quoted(comma.cell), quoted(point.cell), point.row.number)
	case comma.cell != nil && !comma.decimal && d.separator != ';':
		return comma.row.errorf("the comma in %s may mark decimals or thousands; use a decimal point, and no thousands separator", quoted(comma.cell))
	case point.cell != nil && !point.decimal && d.separator == ';':
		d.notef("the point in %s is read as a decimal point, not as a thousands separator", quoted(point.cell))
	}
	return nil
}

// A mark records where a comma or a point first stands in a number.
type mark struct {
	row     row
	cell    []byte
	decimal bool // In some cell it cannot be a thousands separator.
}

func (m *mark) note(r row, cell []byte, sign byte, groups *regexp.Regexp) {
	if m.decimal || bytes.IndexByte(cell, sign) < 0 || !numberLike().Match(cell) {
		return
	}
	if m.cell == nil {
		m.row, m.cell = r, cell
	}
	m.decimal = !groups.Match(cell)
}

// separatorOf prefers the semicolon to white space, and that to the comma, as
// only the last can also be part of a number.
func separatorOf(rows []row) byte {
	var commas, spaces, tabs bool
	evenTabs, firstTabs := true, bytes.Count(rows[0].text, []byte("\t"))
	for k, r := range rows {
		line := bytes.TrimRight(bytes.TrimSpace(r.text), "; \t")
		if bytes.IndexByte(line, ';') >= 0 && numeric(line) {
			return ';'
		}
		commas = commas || bytes.IndexByte(line, ',') >= 0
		evenTabs = evenTabs && bytes.Count(r.text, []byte("\t")) == firstTabs
		if s, t := gaps(line); (s && !spaces || t && !tabs) && (k == 0 || numeric(line)) {
			spaces, tabs = spaces || s, tabs || t
		}
	}
	switch {
	case tabs && evenTabs && (!spaces || commas):
		return '\t'
	case tabs || spaces || !commas:
		return ' '
	}
	return ','
}

// gaps reports whether white space that touches no comma separates two words:
// spaces alone, or with a tab.
func gaps(line []byte) (spaces, tabs bool) {
	for word, rest := cutWord(line); len(rest) > 0; {
		next, after := cutWord(rest)
		if len(next) > 0 && word[len(word)-1] != ',' && next[0] != ',' {
			hasTab := bytes.IndexByte(rest[:len(rest)-len(after)], '\t') >= 0
			spaces, tabs = spaces || !hasTab, tabs || hasTab
		}
		word, rest = next, after
	}
	return spaces, tabs
}

// checkPairs looks at a table that is either two columns of integers, or one
// column with decimal commas.
func (d *dialect) checkPairs(above, rows []row) error {
	if d.separator != ',' || slices.ContainsFunc(rows, func(r row) bool { return !commaPair().Match(r.text) }) {
		return nil
	}
	if k := slices.IndexFunc(rows, func(r row) bool { return oddPair().Match(r.text) }); k >= 0 {
		return rows[k].errorf("%s leaves it open whether commas separate columns or mark decimals; add a first line \"sep=,\" for columns or \"sep=;\" for decimals",
			quoted(bytes.TrimSpace(rows[k].text)))
	}
	// A header of two cells settles it, and a bare 2×2 matrix is too usual to query.
	if n := len(above); n > 0 && len(d.cells(nil, above[n-1].text)) != 2 || n == 0 && len(rows) != 2 {
		d.notef("it is read as two columns; if its commas mark decimals, add a first line \"sep=;\"")
	}
	return nil
}

// cells appends the cells of a line, without their quotes and padding, and
// without the empty ones at its end.
func (d *dialect) cells(cells [][]byte, line []byte) [][]byte {
	line = bytes.TrimRight(line, "; \t\r")
	from, inQuotes := 0, false
	for k := 0; k <= len(line); k++ {
		if k < len(line) {
			c := line[k]
			inQuotes = inQuotes != (c == '"')
			if inQuotes || !d.separates(c) {
				continue
			}
		}
		cell := bytes.TrimSpace(line[from:k])
		if n := len(cell); n >= 2 && cell[0] == '"' && cell[n-1] == '"' {
			cells = append(cells, bytes.TrimSpace(cell[1:n-1]))
		} else if n > 0 || d.separator != ' ' {
			cells = append(cells, cell)
		}
		from = k + 1
	}
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (d *dialect) number(r row, cell []byte) (float64, error) {
	text := cell
	if d.grouping != "" {
		text = bytes.ReplaceAll(text, []byte(d.grouping), nil)
	} else if d.decimalComma && bytes.IndexByte(text, ' ') >= 0 && spaceGroups().Match(text) {
		text = bytes.ReplaceAll(text, []byte(" "), nil)
	}
	if d.decimalComma {
		text = bytes.Replace(text, []byte(","), []byte("."), 1)
	}
	if v, err := parseNumber(text); err == nil {
		return v, nil
	} else if complexNumber().Match(text) {
		return 0, r.errorf("%s %s", quoted(cell), isComplex)
	}
	return (&lines{number: r.number}).value(cell)
}
