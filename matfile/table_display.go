package matfile

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
)

// MATLAB and Octave display a matrix under its name and a common factor, and
// break a wide one into blocks of columns:
//
//	A =
//	   1.0e+03 *
//	  Columns 1 through 6
var (
	prompt       = pattern(`^\s*(K?>>|octave(:\d+)?>)`)
	caption      = pattern(`^\s*(\pL[\w.]* =\s*)?(\d+[×x]\d+( \pL[\w ]*)?)?\s*$`)
	commonFactor = pattern(`^[\s,;"]*(?:\pL[\w.]* =\s*)?(\d[^\s*×]*?)[\s,;"]*[*×][\s,;"]*$`)
	powerOfTen   = pattern(`^1(?:[.,]0*)?[eE]([-+]?\d{1,3})$`)
	blockHeading = pattern(`^\s*(?:Column (\d{1,9})|Columns (\d{1,9}) (?:through|and|to) (\d{1,9})):?\s*$`)
)

// undoDisplay turns the rows of a displayed matrix into those of a plain table.
func (t *table) undoDisplay(limit *budget) error {
	for len(t.rows) > 0 && prompt().Match(t.rows[len(t.rows)-1].text) {
		t.rows = t.rows[:len(t.rows)-1]
	}
	first := slices.IndexFunc(t.rows, func(r row) bool { return numeric(r.text) })
	if first < 0 {
		first = len(t.rows) // The rows may have labels.
	}
	var titles []row
	for _, r := range t.rows[:first] {
		if factor := commonFactor().FindSubmatch(r.text); factor != nil {
			if err := t.setFactor(r, factor[1]); err != nil {
				return err
			}
		} else if !prompt().Match(r.text) && !caption().Match(r.text) {
			titles = append(titles, r)
		}
	}
	t.rows = t.rows[first-len(titles):]
	copy(t.rows, titles)
	top := len(titles) - 1
	if top < 0 || !inBlocks(t.rows[top:]) {
		return nil
	}
	joined, err := joinBlocks(t.rows[top:], limit)
	t.rows = append(t.rows[:top], joined...)
	return err
}

func (t *table) setFactor(r row, factor []byte) error {
	power := powerOfTen().FindSubmatch(factor)
	if power == nil || t.exponent != "" {
		return r.errorf("%s looks like a factor for the whole matrix; give one such line, in the form 1.0e+03 *", quoted(bytes.TrimSpace(r.text)))
	}
	t.exponent = "e" + string(power[1])
	t.notef("the factor %s on line %d is applied; such a display rounds small entries away, so save the matrix to keep them", factor, r.number)
	return nil
}

// scaled applies the common factor to v. It shifts the decimal exponent, since a
// product would round once more.
func (t *table) scaled(v float64) float64 {
	if t.exponent == "" {
		return v
	}
	shifted, err := strconv.ParseFloat(strconv.FormatFloat(v, 'f', -1, 64)+t.exponent, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return v // Inf or NaN.
	}
	return shifted
}

// columnRange returns the columns that a block's heading names, or zeros.
func columnRange(r row) (from, to int) {
	if !bytes.HasPrefix(skipSpace(r.text), []byte("Column")) {
		return 0, 0
	}
	match := blockHeading().FindSubmatch(r.text)
	if match == nil {
		return 0, 0
	}
	from, _ = strconv.Atoi(string(match[1]) + string(match[2]))
	to, _ = strconv.Atoi(string(match[1]) + string(match[3]))
	return from, to
}

func isHeading(r row) bool {
	from, _ := columnRange(r)
	return from > 0
}

// inBlocks reports whether the rows start with a block. A lone "Column 1" is
// only a header.
func inBlocks(rows []row) bool {
	from, to := columnRange(rows[0])
	return from > 0 && (to > from || slices.ContainsFunc(rows[1:], isHeading))
}

// joinBlocks puts blocks of columns side by side.
func joinBlocks(rows []row, limit *budget) (joined []row, err error) {
	const partial = "a part of the display is missing, or belongs to another matrix"
	for done := 0; len(rows) > 0; {
		heading, block := rows[0], rows[1:]
		if end := slices.IndexFunc(block, isHeading); end >= 0 {
			block = block[:end]
		}
		rows = rows[1+len(block):]
		from, to := columnRange(heading)
		for _, r := range block {
			if !numeric(r.text) || len(bytes.Fields(r.text)) != to-from+1 {
				return nil, r.errorf("%s is not a row of the columns %d to %d", quoted(bytes.TrimSpace(r.text)), from, to)
			}
		}
		if done == 0 {
			joined = make([]row, len(block))
		}
		switch {
		case from != done+1:
			return nil, heading.errorf("this block starts at column %d, not %d: %s", from, done+1, partial)
		case done == 0 && len(rows) == 0:
			return nil, heading.errorf("no block follows this one: %s; if nothing is missing, remove the line", partial)
		case len(block) != len(joined):
			return nil, heading.errorf("this block has %d rows, and the first has %d: %s", len(block), len(joined), partial)
		}
		for i, r := range block {
			// Appending may leave as much room again unused.
			if err := limit.take(2*float64(len(r.text)+1), "the table"); err != nil {
				return nil, err
			}
			joined[i] = row{append(append(joined[i].text, r.text...), ' '), r.number}
		}
		done = to
	}
	return joined, nil
}
