// Package textfile decodes text as editors, shells and spreadsheets save it: in
// UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and with any line
// ending.
package textfile

import (
	"bytes"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Lines returns the lines of a small file, without their endings. The first is
// line 1 in an editor. Bytes of a legacy code page are left as they are.
func Lines(data []byte) []string {
	text, _ := Decode(data, func(int) error { return nil })
	var lines []string
	for line := range strings.Lines(string(text)) {
		lines = append(lines, strings.TrimRight(line, "\r\n"))
	}
	return lines
}

// Decode returns a text with ASCII as single bytes and a \n between its lines.
// Carriage returns before a \n remain, so that a large file from Windows needs
// no copy. Before it does make a copy, Decode calls reserve with the size, and
// it fails only if reserve does.
func Decode(data []byte, reserve func(size int) error) ([]byte, error) {
	text := data
	if wide := wideEncoding(data); wide != nil {
		// Two bytes become at most three, and the decoder doubles its buffer to find room.
		if err := reserve(3 * len(data)); err != nil {
			return nil, err
		}
		text, _ = wide.NewDecoder().Bytes(data) // It puts U+FFFD for what is malformed.
	}
	text = bytes.TrimPrefix(text, []byte("\ufeff"))
	text = bytes.TrimSuffix(text, []byte("\x1a")) // DOS's end of file.
	from, to := bareReturns(text, 0)
	if from == to {
		return text, nil
	}
	if err := reserve(len(text)); err != nil {
		return nil, err
	}
	text = bytes.Clone(text)
	for ; from < to; from, to = bareReturns(text, to) {
		for k := from; k < to; k++ {
			text[k] = '\n'
		}
	}
	return text, nil
}

// bareReturns finds the next run of carriage returns that no \n follows. The
// run is empty if there is none.
func bareReturns(text []byte, start int) (from, to int) {
	for to = start; ; {
		skip := bytes.IndexByte(text[to:], '\r')
		if skip < 0 {
			return 0, 0
		}
		from = to + skip
		for to = from; to < len(text) && text[to] == '\r'; {
			to++
		}
		if to == len(text) || text[to] != '\n' {
			return from, to
		}
	}
}

// wideEncoding returns the encoding of a text with 2 or 4 bytes to a character.
// Without a byte-order mark, the zeros in the first two characters show it.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	zeros := func(at int) bool {
		return len(data) >= 4 && data[at] == 0 && data[at+2] == 0 && data[1-at] != 0 && data[3-at] != 0
	}
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), zeros(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}
