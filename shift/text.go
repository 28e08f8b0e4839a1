package shift

import (
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/textfile"
)

// A longer text is some other file given by mistake.
const maxTextBytes = 1 << 20

// Write prints the shifts one to a line, as -1.5 or -1.5+2i. Read gives back
// the same bits.
func Write(w io.Writer, shifts []complex128) error {
	var text strings.Builder
	for _, σ := range shifts {
		text.WriteString(format(σ) + "\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func format(σ complex128) string {
	if math.Float64bits(imag(σ)) == 0 {
		return strconv.FormatFloat(real(σ), 'g', -1, 64)
	}
	return strings.Trim(strconv.FormatComplex(σ, 'g', -1, 128), "()")
}

var (
	// spacedSign matches the sign before an imaginary part in "-1 + 2i" and in
	// "-1 +2i".
	spacedSign = regexp.MustCompile(`([0-9.])\s*([+-])\s*((?:[0-9.]+(?:e[+-]?[0-9]+)?)?)\s*\*?\s*(?:im|i|j)\b`)
	// tuple matches "(-1, 2)", as C++ and Fortran print a complex number.
	tuple = regexp.MustCompile(`\(\s*([^\s,()ij]+)\s*,\s*([^\s,()ij]+)\s*\)`)
	// fortranExponent matches the D of 1.5D+3.
	fortranExponent = regexp.MustCompile(`([0-9.])d([+-]?[0-9])`)
	// typeset replaces the minus sign, and drops the byte-order marks of joined files.
	typeset = strings.NewReplacer("−", "-", "\ufeff", "")
	// respell supplies the 1 of a bare i, and leaves that of "inf" alone.
	respell = strings.NewReplacer("+inf", "+inf", "-inf", "-inf", "+i", "+1i", "-i", "-1i", "j", "i", "+-", "-", "++", "+")
)

// Read parses a list of shifts. They are separated by new lines, spaces, commas
// or semicolons, and may stand in brackets. A complex one is written as -1+2i,
// -1 + 2j or (-1, 2). Comments start with # or %. The text may be in UTF-8,
// UTF-16 or UTF-32, with any line ending.
//
// Two or more lines that all hold two plain numbers are real and imaginary
// parts. A single such line is two real shifts.
//
// Read checks only the syntax, and reports a fault.ErrInput with the line. Pass
// its result to Normalize.
func Read(r io.Reader) ([]complex128, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxTextBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxTextBytes {
		return nil, fault.Errorf(fault.ErrInput, "the list of shifts is longer than %d MB", maxTextBytes>>20)
	}
	text := textfile.Lines(data)
	if len(text) > 0 && strings.HasPrefix(strings.ToLower(text[0]), "%%matrixmarket") { // Its sizes would pass for shifts.
		return nil, fault.Errorf(fault.ErrInput, "shifts are read from a plain list, not from a Matrix Market file")
	}
	var shifts []complex128
	lines, twoColumns := 0, true
	for number, line := range text {
		words := split(line)
		if len(words) == 0 {
			continue
		}
		lines++
		twoColumns = twoColumns && len(words) == 2
		for _, word := range words {
			σ, err := strconv.ParseComplex(word, 128)
			if err != nil {
				return nil, fault.Errorf(fault.ErrInput,
					"line %d: %.40q is not a shift: write one as -1.5 or -1.5+2i", number+1, word)
			}
			twoColumns = twoColumns && !strings.HasSuffix(word, "i")
			shifts = append(shifts, σ)
		}
	}
	if lines == 0 {
		return nil, fault.Errorf(fault.ErrInput, "the list of shifts is empty")
	}
	if twoColumns && lines > 1 {
		for i := range lines {
			shifts[i] = complex(real(shifts[2*i]), real(shifts[2*i+1]))
		}
		shifts = shifts[:lines]
	}
	return shifts, nil
}

// split returns the numbers of a line, spelled as strconv wants them.
func split(line string) []string {
	if at := strings.IndexAny(line, "#%"); at >= 0 {
		line = line[:at]
	}
	line = typeset.Replace(strings.ToLower(line))
	line = fortranExponent.ReplaceAllString(line, "${1}e$2")
	line = tuple.ReplaceAllString(line, " $1+${2}i ")
	line = spacedSign.ReplaceAllString(line, "$1$2${3}i")
	line = respell.Replace(line)
	return strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t\u00a0,;[](){}", r) })
}
