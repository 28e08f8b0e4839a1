package matfile

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/zlib"
	"fmt"
	"io"
	"strings"
)

const mat5HeaderSize = 128

// The types of data elements.
const (
	miInt8       = 1
	miInt32      = 5
	miUint32     = 6
	miDouble     = 9
	miMatrix     = 14
	miCompressed = 15
)

var mat5Types = map[int]numbers{
	1: {kind: 'i', width: 1}, 2: {kind: 'u', width: 1},
	3: {kind: 'i', width: 2}, 4: {kind: 'u', width: 2},
	5: {kind: 'i', width: 4}, 6: {kind: 'u', width: 4},
	7: {kind: 'f', width: 4}, 9: {kind: 'f', width: 8},
	12: {kind: 'i', width: 8}, 13: {kind: 'u', width: 8},
	16: {kind: 'u', width: 1}, // UTF-8, which some writers use for names.
}

// The classes and flags of arrays.
const (
	mxCell      = 1
	mxStruct    = 2
	mxObject    = 3
	mxChar      = 4
	mxSparse    = 5
	mxDouble    = 6
	mxUint64    = 15
	mxFunction  = 16
	mxOpaque    = 17 // An object of a class made by classdef.
	mxLast      = 18
	flagLogical = 0x200
	flagComplex = 0x800
)

func isMAT5(data []byte) bool {
	if len(data) < mat5HeaderSize {
		return bytes.HasPrefix(data, []byte("MATLAB 5.0")) || bytes.HasPrefix(data, []byte("MATLAB 7.3"))
	}
	switch string(data[124:mat5HeaderSize]) {
	case "\x00\x01IM", "\x01\x00MI", "\x00\x02IM", "\x02\x00MI":
		return true
	}
	return false
}

// mat5Reader reads MAT files of level 5, which MATLAB calls v6 and v7.
type mat5Reader struct {
	contents
	bigEndian bool
	limit     *budget
}

func parseMAT5(data []byte, limit *budget) (contents, error) {
	if len(data) < mat5HeaderSize {
		return contents{}, cutOff("the MAT header")
	}
	if data[124]|data[125] == 2 {
		return parseMAT73(data, limit)
	}
	r := mat5Reader{bigEndian: data[126] == 'M', limit: limit}
	format := "MAT v5"
	for rest := data[mat5HeaderSize:]; len(rest) > 0; {
		kind, body, err := r.element(&rest)
		if err == nil && kind == miCompressed {
			format = "MAT v7"
			body, err = r.decompress(body)
		} else if err == nil && kind != miMatrix {
			err = badf("an element of type %d stands where a variable should: the file is corrupt", kind)
		}
		if err == nil {
			err = r.array(body, "", 0)
		}
		if err != nil {
			return contents{}, err
		}
	}
	return contents{format: format, entries: joinParts(r.entries, limit), skipped: r.skipped}, nil
}

func (r *mat5Reader) word(data []byte, k int) int {
	return int(numbers{data, 'u', 4, r.bigEndian}.bits(k))
}

// element takes the next tagged element off the front of rest.
func (r *mat5Reader) element(rest *[]byte) (kind int, body []byte, err error) {
	data := *rest
	if len(data) < 8 {
		return 0, nil, cutOff("a variable")
	}
	kind, size := r.word(data, 0), r.word(data, 1)
	if small := kind >> 16; small > 4 {
		return 0, nil, badf("an element has a broken tag: the file is corrupt")
	} else if small > 0 {
		*rest = data[8:]
		return kind & 0xffff, data[4 : 4+small], nil
	}
	data = data[8:]
	if size > len(data) {
		return 0, nil, cutOff(fmt.Sprintf("a variable that claims %d bytes, with %d left,", size, len(data)))
	}
	if *rest = data[size:]; kind != miCompressed {
		*rest = data[min(padded(size), len(data)):]
	}
	return kind, data[:size], nil
}

func padded(size int) int { return (size + 7) &^ 7 }

// arrays takes one numeric element for each target off the front of rest.
func (r *mat5Reader) arrays(rest *[]byte, targets ...*numbers) error {
	for _, target := range targets {
		kind, body, err := r.element(rest)
		if err != nil {
			return err
		}
		a, ok := mat5Types[kind]
		if !ok {
			return badf("an element of type %d stands where numbers should: the file is corrupt", kind)
		}
		a.data, a.bigEndian = body, r.bigEndian
		*target = a
	}
	return nil
}

func holdsMatrices(class int) bool {
	return class == mxStruct || class >= mxSparse && class <= mxUint64
}

// decompress returns the body of the array in a compressed element, or only its
// start, with its name, if it holds no matrices.
func (r *mat5Reader) decompress(block []byte) ([]byte, error) {
	inflater, err := zlib.NewReader(bytes.NewReader(block))
	if err != nil {
		return nil, corrupt("a compressed block", err)
	}
	stream := bufio.NewReader(inflater)
	var tag [8]byte
	if _, err := io.ReadFull(stream, tag[:]); err != nil {
		return nil, corrupt("a compressed block", err)
	}
	if r.word(tag[:], 0) != miMatrix {
		return nil, badf("a compressed block holds no variable: the file is corrupt")
	}
	if flags, err := stream.Peek(16); err == nil && !holdsMatrices(r.word(flags, 2)&0xff) {
		start, _ := stream.Peek(stream.Size())
		start = bytes.Clone(start)
		// Only the checksum shows that this was not a matrix before some damage.
		if _, err := io.Copy(io.Discard, stream); err != nil {
			return nil, corrupt("a compressed block", err)
		}
		return start, nil
	}
	return r.limit.inflate(stream, uint64(len(block)), uint64(r.word(tag[:], 1)))
}

// array reads one variable. A struct's field is given its name; any other
// variable carries its own.
func (r *mat5Reader) array(body []byte, name string, depth int) error {
	if len(body) == 0 {
		return nil
	}
	var flagWords, dims, ownName numbers
	if err := r.arrays(&body, &flagWords); err != nil {
		return err
	}
	if len(flagWords.data) != 8 {
		return badf("a variable has broken flags: the file is corrupt")
	}
	flags := r.word(flagWords.data, 0)
	class := flags & 0xff
	if class == 0 || class > mxLast {
		return badf("a variable has the unknown class %d: the file is corrupt", class)
	} else if !holdsMatrices(class) {
		r.other(body, name, class)
		return nil
	}
	if err := r.arrays(&body, &dims, &ownName); err != nil {
		return err
	}
	if depth == 0 {
		name = printable(ownName.data)
	}
	if name == "" {
		return nil // MATLAB keeps the data of its objects in a nameless array.
	}
	if dims.len() < 2 {
		return badf("%s has fewer than two dimensions: the file is corrupt", name)
	}
	rows, cols, flat := dims.index(0), dims.index(1), true
	for k := 2; k < dims.len(); k++ {
		flat = flat && dims.index(k) == 1
	}
	switch {
	case class == mxStruct:
		if rows == 1 && cols == 1 && flat && depth < maxNesting {
			return r.structure(body, name, depth)
		}
		r.skip(name, isStructArray)
	case flags&flagComplex != 0:
		r.entries = append(r.entries, unusable(name, isComplex))
	case !flat:
		r.entries = append(r.entries, unusable(name, isNotMatrix))
	default:
		return at(name, r.matrix(body, name, flags, rows, cols))
	}
	return nil
}

// other notes a variable that holds no matrices. Damage to it does no harm.
func (r *mat5Reader) other(body []byte, name string, class int) {
	var dims, ownName, system, className numbers
	switch class {
	case mxOpaque:
		_ = r.arrays(&body, &ownName, &system, &className)
	case mxObject:
		_ = r.arrays(&body, &dims, &ownName, &className)
	default:
		_ = r.arrays(&body, &dims, &ownName)
	}
	switch name = cmp.Or(name, printable(ownName.data)); {
	case name == "":
	case class == mxCell:
		r.skip(name, isCell)
	case class == mxChar:
		r.skip(name, isText)
	case class == mxFunction:
		r.skip(name, isFunction)
	default:
		r.skipObject(name, printable(className.data))
	}
}

func (r *mat5Reader) structure(body []byte, name string, depth int) error {
	var length, names numbers
	if err := r.arrays(&body, &length, &names); err != nil {
		return err
	}
	if len(names.data) == 0 {
		return nil
	}
	if length.len() != 1 || length.index(0) <= 0 || len(names.data)%length.index(0) != 0 {
		return badf("the struct %s has broken field names: the file is corrupt", name)
	}
	for rest, width := names.data, length.index(0); len(rest) > 0; rest = rest[width:] {
		kind, field, err := r.element(&body)
		if err == nil && kind != miMatrix {
			err = badf("the struct %s has a broken field: the file is corrupt", name)
		}
		if err == nil {
			err = r.array(field, name+"."+printable(rest[:width]), depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *mat5Reader) matrix(body []byte, name string, flags, rows, cols int) error {
	if err := checkDimensions(rows, cols); err != nil {
		return err
	}
	var index, start, value numbers
	if flags&0xff != mxSparse {
		if err := r.arrays(&body, &value); err != nil {
			return err
		}
		m, err := value.matrix(rows, cols, true, r.limit)
		r.entries = append(r.entries, loaded(name, m))
		return err
	}
	if err := r.arrays(&body, &index, &start, &value); err != nil {
		return err
	}
	// MATLAB tags the bytes of a logical sparse matrix as doubles.
	if flags&flagLogical != 0 && start.len() > cols && value.len() < start.index(cols) {
		value.kind, value.width = 'u', 1
	}
	m, err := fromCompressed(rows, cols, true, start, index, value, r.limit)
	r.entries = append(r.entries, loaded(name, m))
	return err
}

// printable returns a stored name up to its terminator, fit for a message.
func printable(name []byte) string {
	const longest = 256
	name, _, _ = bytes.Cut(name[:min(len(name), longest)], []byte{0})
	return strings.Map(func(r rune) rune {
		if r < ' ' || r >= 0x7f && r < 0xa0 {
			return '?'
		}
		return r
	}, string(name))
}
