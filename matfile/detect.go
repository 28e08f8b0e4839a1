package matfile

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/mateq/mateq/internal/textfile"
	"github.com/mateq/mateq/matfile/internal/hdf5"
)

const unpack = "this is an archive in a form that is not read; unpack it first"

// foreign lists formats that are recognized only to say what to do about them.
var foreign = []struct {
	offset        int
	magic, advice string
}{
	{0, hdf5.Signature, "of HDF5 files only MATLAB's v7.3 is read; save the matrices again with save -v7, or with scipy.io.savemat"},
	{0, "\xd0\xcf\x11\xe0", spreadsheet},
	{0, "BZh91AY", unpack},
	{0, "\xfd7zXZ", unpack},
	{0, "\x28\xb5\x2f\xfd", unpack},
	{0, string(gzipMagic), unpack},
	{257, "ustar", unpack},
}

const spreadsheet = "spreadsheets are not supported; export the sheet as CSV"

var errEmpty = badf("the file is empty")

// parsePlain recognizes and reads a file that is not in gzip.
func parsePlain(data []byte, limit *budget) (contents, error) {
	switch {
	case isMAT5(data):
		return parseMAT5(data, limit)
	case isOctaveBinary(data):
		return parseOctaveBinary(data, limit)
	case isNPY(data):
		return parseNPY(data, limit)
	case isZip(data):
		return parseNPZ(data, limit)
	case isMAT4(data):
		return parseMAT4(data, limit)
	}
	for _, f := range foreign {
		if bytes.HasPrefix(data[min(f.offset, len(data)):], []byte(f.magic)) {
			return contents{}, badf("%s", f.advice)
		}
	}
	text, err := textfile.Decode(data, func(size int) error { return limit.take(float64(size), "the text") })
	switch {
	case err != nil:
		return contents{}, err
	case len(skipSpace(text)) == 0:
		return contents{}, errEmpty
	case isOctave(text):
		return parseOctave(text, limit)
	case isMarket(text):
		return parseMarket(text, limit)
	case isBinary(text):
		return contents{}, badf("the file is corrupt, or in none of the known formats: MAT, Matrix Market, Octave, NumPy or a text table")
	}
	return parseTable(text, limit)
}

func isBinary(text []byte) bool {
	const sample = 4096
	return bytes.ContainsFunc(text[:min(len(text), sample)], func(r rune) bool { return r < ' ' && !isSpace(byte(r)) })
}

// plainSigns replaces the spaces, signs and digits of typeset text by ASCII. What
// is not UTF-8 is taken for Latin-1; another code page could change only a title.
func plainSigns(text []byte, limit *budget) (_ []byte, err error) {
	if !utf8.Valid(text) {
		if text, err = limit.readAll(charmap.Windows1252.NewDecoder().Reader(bytes.NewReader(text))); err != nil {
			return nil, err
		}
	}
	if utf8.RuneCount(text) == len(text) {
		return text, nil
	}
	if err := limit.take(float64(len(text)), "the text"); err != nil {
		return nil, err
	}
	return bytes.Map(func(r rune) rune {
		switch r {
		case '\u00a0', '\u2009', '\u202f', '\u3000':
			return ' '
		case '\u2212', '\u2013':
			return '-'
		case '\ufeff', '\u200b':
			return -1
		}
		if r >= '！' && r <= '～' {
			return r - '！' + '!' // The full-width forms follow the order of ASCII.
		}
		return r
	}, text), nil
}
