package matfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// lines walks through a text, and knows the line that it is at.
type lines struct {
	rest   []byte
	number int
}

// next returns the next line without its line ending.
func (l *lines) next() ([]byte, bool) {
	if len(l.rest) == 0 {
		return nil, false
	}
	l.number++
	line := l.rest
	if end := bytes.IndexByte(line, '\n'); end >= 0 {
		line, l.rest = line[:end], line[end+1:]
	} else {
		l.rest = nil
	}
	return line, true
}

// nextFilled returns the next line that is not blank, without its indentation.
func (l *lines) nextFilled() ([]byte, bool) {
	for {
		line, ok := l.next()
		if line = skipSpace(line); !ok || len(line) > 0 {
			return line, ok
		}
	}
}

func (l *lines) errorf(format string, args ...any) error {
	return badf("line %d: %s", l.number, fmt.Sprintf(format, args...))
}

// value parses a word of the current line as a number.
func (l *lines) value(word []byte) (float64, error) {
	v, err := parseNumber(word)
	switch {
	case err == nil:
		return v, nil
	case len(word) == 0:
		return 0, l.errorf("a number is missing: the line is cut off or too short")
	case errors.Is(err, strconv.ErrRange):
		return 0, l.errorf("%s is too large for double precision", quoted(word))
	}
	return 0, l.errorf("%s is not a number", quoted(word))
}

// cutWhole takes a size or an index off the front of the current line.
func (l *lines) cutWhole(line []byte) (n int, rest []byte, err error) {
	const safeDigits = 18
	line = skipSpace(line)
	k := 0
	for ; k < len(line) && isDigit(line[k]); k++ {
		n = 10*n + int(line[k]-'0')
	}
	if k > 0 && k <= safeDigits && (k == len(line) || isSpace(line[k])) {
		return n, line[k:], nil
	}
	// Programs that print everything as a float write an index as 1.0000e+00.
	word, rest := cutWord(line)
	v, err := l.value(word)
	if n = asIndex(v); err == nil && n < 0 {
		err = l.errorf("%s is out of range for a size or an index", quoted(word))
	}
	return n, rest, err
}

// triplet parses "row column value", counted from 1, and returns the position
// counted from 0. A pattern has no value.
func (l *lines) triplet(line []byte, rows, cols int, pattern bool) (i, j int, v float64, err error) {
	if i, line, err = l.cutWhole(line); err != nil {
		return 0, 0, 0, err
	}
	if j, line, err = l.cutWhole(line); err != nil {
		return 0, 0, 0, err
	}
	if i < 1 || i > rows || j < 1 || j > cols {
		return 0, 0, 0, l.errorf("the index (%d, %d) is out of range for a %d×%d matrix, whose indices start at 1", i, j, rows, cols)
	}
	if v = 1; !pattern {
		var word []byte
		word, line = cutWord(line)
		if v, err = l.value(word); err != nil {
			return 0, 0, 0, err
		}
	}
	return i - 1, j - 1, v, l.end(line)
}

// end checks that nothing but a comment is left of the line.
func (l *lines) end(line []byte) error {
	if line = skipSpace(line); len(line) > 0 && !isComment(line) {
		return l.errorf("%s is more than the header calls for on a line", quoted(bytes.TrimSpace(line)))
	}
	return nil
}

// room checks that the rest of the text is long enough for count entries that
// take at least width bytes each.
func (l *lines) room(count float64, width int) error {
	if count*float64(width) > float64(len(l.rest)+1) {
		return l.errorf("the header claims %.0f entries, but only %d bytes follow: the file is cut off or its header is wrong", count, len(l.rest))
	}
	return nil
}

func (l *lines) endedAfter(got, want int) error {
	return l.errorf("the matrix ends after %d of its %d entries: the file is cut off or its header is wrong", got, want)
}

func isSpace(c byte) bool        { return c == ' ' || c-'\t' <= '\r'-'\t' }
func isDigit(c byte) bool        { return c-'0' <= 9 }
func isLetter(c byte) bool       { return c|0x20-'a' < 26 }
func isComment(line []byte) bool { return line[0] == '%' || line[0] == '#' }

func skipSpace(text []byte) []byte {
	for len(text) > 0 && isSpace(text[0]) {
		text = text[1:]
	}
	return text
}

func cutWord(text []byte) (word, rest []byte) {
	text = skipSpace(text)
	n := 0
	for n < len(text) && !isSpace(text[n]) {
		n++
	}
	return text[:n], text[n:]
}

func quoted(word []byte) string {
	const longest = 30
	if len(word) > longest {
		return fmt.Sprintf("%q…", word[:longest])
	}
	return fmt.Sprintf("%q", word)
}

// Fortran drops the letter from an exponent of three digits: 0.15-100.
var bareExponent = pattern(`^[-+]?\d?\.\d+[-+]\d{3}$`)

// parseNumber parses a decimal number, also as Fortran and Octave write it.
func parseNumber(word []byte) (float64, error) {
	// Looking for the D first saves a failed parse, which is slow, on every number.
	const longestExponent = len("D+308")
	for k := len(word) - 2; k > 0 && k >= len(word)-longestExponent; k-- {
		if word[k]|0x20 == 'd' {
			text := append(make([]byte, 0, 32), word...)
			text[k] = 'e'
			return strconv.ParseFloat(string(text), 64)
		}
	}
	v, err := strconv.ParseFloat(string(word), 64)
	switch {
	case err == nil || errors.Is(err, strconv.ErrRange):
		return v, err
	case bareExponent().Match(word):
		k := len(word) - len("-100")
		return strconv.ParseFloat(string(word[:k])+"e"+string(word[k:]), 64)
	case string(word) == "NA", bytes.EqualFold(word, []byte("-nan")):
		return math.NaN(), nil
	}
	return 0, err
}

// appendNumber appends the shortest text that parses back to the same bits.
func appendNumber(text []byte, v float64) []byte {
	if math.IsInf(v, 1) {
		return append(text, "Inf"...)
	}
	return strconv.AppendFloat(text, v, 'g', -1, 64)
}
