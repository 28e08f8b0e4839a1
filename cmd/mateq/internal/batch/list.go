// Package batch runs a list of jobs into one folder, from one process or from
// the tasks of a Slurm array, and picks up where an earlier run stopped.
package batch

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/textfile"
)

// Line is one command of a job list.
type Line struct {
	Number int // From 1.
	Words  []string
	Err    error // Why the line cannot be split; Words then holds it whole.
}

// Parse splits a job list into commands. White space separates words, single
// or double quotes protect it, and # at the start of a word begins a comment.
// Nothing else is special, so a backslash in a path needs no escape.
// The encodings and line endings are those of package textfile.
func Parse(data []byte) ([]Line, error) {
	var lines []Line
	for i, line := range textfile.Lines(data) {
		if strings.ContainsRune(line, 0) {
			return nil, fault.Errorf(fault.ErrInput, "a job list is plain text, and this is not")
		}
		words, open := split(line)
		switch {
		case open != 0:
			err := fault.Errorf(fault.ErrInput, "the quote %c is not closed", open)
			lines = append(lines, Line{i + 1, []string{strings.TrimSpace(line)}, err})
		case len(words) > 0:
			lines = append(lines, Line{Number: i + 1, Words: words})
		}
	}
	return lines, nil
}

// split returns the words of a line, and the quote that is still open at its
// end. It works on bytes, so a file name in any encoding passes unchanged.
func split(line string) (words []string, quote byte) {
	var word []byte
	inWord := false
	for _, c := range []byte(line + "\n") {
		switch {
		case quote != 0 && c == quote:
			quote = 0
		case quote != 0:
			word = append(word, c)
		case c == '"' || c == '\'':
			quote, inWord = c, true
		case c == '#' && !inWord:
			return words, 0
		case !isSpace(rune(c)):
			word, inWord = append(word, c), true
		case inWord:
			words, word, inWord = append(words, string(word)), word[:0], false
		}
	}
	return words, quote
}

func isSpace(r rune) bool { return r < utf8.RuneSelf && unicode.IsSpace(r) }

// String returns the command in a form that Parse reads back.
func (l Line) String() string {
	if l.Err != nil {
		return l.Words[0]
	}
	quoted := make([]string, len(l.Words))
	for i, word := range l.Words {
		if word == "" || strings.ContainsAny(word, "#'\"\ufeff") || strings.ContainsFunc(word, isSpace) {
			word = `"` + strings.ReplaceAll(word, `"`, `"'"'"`) + `"`
		}
		quoted[i] = word
	}
	return strings.Join(quoted, " ")
}
