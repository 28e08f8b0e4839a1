package matfile

import (
	"bytes"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// keyword splits a line such as "# rows: 3".
func keyword(line []byte) (key string, value []byte) {
	const longestKey = 16
	if len(line) == 0 || !isComment(line) {
		return "", nil
	}
	name, value, ok := bytes.Cut(skipSpace(line[1:]), []byte(":"))
	if !ok || len(name) > longestKey {
		return "", nil
	}
	return string(name), bytes.TrimSpace(value)
}

// isOctave looks in the leading comments for a name followed by a type.
func isOctave(text []byte) bool {
	l, previous := lines{rest: text}, ""
	for {
		line, ok := l.nextFilled()
		if !ok || !isComment(line) || bannerPattern().Match(line) {
			return false
		}
		key, _ := keyword(line)
		if previous == "name" && key == "type" {
			return true
		}
		previous = key
	}
}

// octaveReader reads the text that Octave's save writes by default.
type octaveReader struct {
	lines
	contents
	limit *budget
}

// An octaveHeader holds the keywords between a variable's type and its data.
type octaveHeader struct {
	sizes   map[string]int
	dims    []int // Set by "ndims"; the data then runs down the columns.
	byRows  bool  // A permutation lists a column for each row, not the reverse.
	hasSize bool
	class   string // Of an object.
}

func parseOctave(text []byte, limit *budget) (contents, error) {
	r := octaveReader{lines: lines{rest: text}, limit: limit}
	for r.skipToName(); len(r.rest) > 0; r.skipToName() {
		if err := r.variable("", 0, true); err != nil {
			return contents{}, err
		}
	}
	// Octave ends every line, so the last number of such a text may lack digits.
	if !isSpace(text[len(text)-1]) && bytes.HasPrefix(text, []byte("# Created by")) {
		return contents{}, cutOff("the last line")
	}
	return contents{format: "Octave text", entries: r.entries, skipped: r.skipped}, nil
}

func (r *octaveReader) peek() (line []byte, ok bool) {
	ahead := r.lines
	return ahead.nextFilled()
}

// skipToName passes over all that precedes the next variable, and returns the
// last length that it saw.
func (r *octaveReader) skipToName() (length int) {
	for {
		before := r.lines
		line, ok := r.nextFilled()
		switch key, value := keyword(line); {
		case !ok:
			return length
		case key == "name":
			r.lines = before
			return length
		case key == "length":
			length, _, _ = r.cutWhole(value)
		}
	}
}

// variable reads the next variable, and lists its matrices if they are wanted.
func (r *octaveReader) variable(prefix string, depth int, wanted bool) error {
	if depth > maxNesting {
		return r.errorf("structs and cells are nested more than %d deep", maxNesting)
	}
	r.skipToName()
	line, _ := r.nextFilled()
	_, own := keyword(line)
	line, _ = r.nextFilled()
	key, value := keyword(line)
	if key != "type" || len(own) == 0 {
		return r.errorf("a variable lacks its name or type: the file is cut off or corrupt")
	}
	name, kind := prefix+printable(own), strings.TrimPrefix(printable(value), "global ")
	if strings.HasSuffix(kind, "string") {
		if wanted {
			r.skipOctave(name, kind, "")
		}
		return r.skipText()
	}
	h, err := r.header()
	if err != nil {
		return err
	}
	if wanted {
		r.skipOctave(name, kind, h.class)
	}
	children := 0
	switch read := r.numeric(kind); {
	case kind == "scalar struct":
		children = h.sizes["length"]
	case kind == "cell":
		children, wanted = int(min(h.count(), math.MaxInt32)), false
	case kind == "lazy_index": // The result of find wraps a plain matrix.
		first := len(r.entries)
		err := r.variable("", depth+1, wanted)
		if len(r.entries) > first {
			r.entries[first].name = name
		}
		return err
	case read == nil: // Struct arrays, objects and functions end with their members.
		children, wanted = max(h.sizes["length"], r.skipToName()), false
	case !wanted:
	case strings.Contains(kind, "complex"):
		r.entries = append(r.entries, unusable(name, isComplex))
	case !flat(h.dims):
		r.entries = append(r.entries, unusable(name, isNotMatrix))
	default:
		m, err := read(h)
		if line, ok := r.peek(); err == nil && ok && !isComment(line) {
			r.nextFilled()
			err = r.errorf("there are more values than the header states")
		}
		r.entries = append(r.entries, loaded(name, m))
		return at(name, err)
	}
	for range children {
		if err := r.variable(name+".", depth+1, wanted); err != nil {
			return err
		}
	}
	return nil
}

// numeric returns the reader for a type, or nil if it is not one of numbers.
func (r *octaveReader) numeric(kind string) func(octaveHeader) (mat.Matrix, error) {
	var read func(octaveHeader) (mat.Matrix, error)
	switch {
	case kind == "bool", strings.HasSuffix(kind, "scalar"):
		return func(octaveHeader) (mat.Matrix, error) { return r.full(octaveHeader{dims: []int{1, 1}}) }
	case strings.HasSuffix(kind, "range"):
		return r.progression
	case strings.HasPrefix(kind, "sparse"):
		read = r.sparse
	case strings.HasSuffix(kind, "diagonal matrix"):
		read = r.diagonal
	case kind == "permutation matrix":
		read = r.permutation
	case strings.HasSuffix(kind, "matrix"):
		read = r.full
	default:
		return nil
	}
	return func(h octaveHeader) (mat.Matrix, error) {
		if !h.hasSize {
			return nil, r.errorf("the size is missing: the file is cut off or corrupt")
		}
		return read(h)
	}
}

func (r *octaveReader) header() (h octaveHeader, err error) {
	h.sizes = map[string]int{}
	for {
		line, ok := r.peek()
		key, value := keyword(line)
		if !ok || !isComment(line) || key == "name" {
			return h, nil
		}
		r.nextFilled()
		switch key {
		case "classname":
			h.class = printable(value)
		case "orient":
			h.byRows = string(value) == "r"
		case "rows", "columns", "nnz", "size", "length", "ndims":
			if h.sizes[key], _, err = r.cutWhole(value); err != nil {
				return h, err
			}
			h.hasSize = h.hasSize || key == "columns" || key == "size" || key == "ndims"
		}
		if key == "ndims" {
			line, _ = r.nextFilled()
			for h.dims = nil; len(h.dims) < max(h.sizes[key], 2); {
				var n int
				if n, line, err = r.cutWhole(line); err != nil {
					return h, err
				}
				h.dims = append(h.dims, n)
			}
		}
	}
}

func (h octaveHeader) shape() (rows, cols int) {
	if h.dims != nil {
		return h.dims[0], h.dims[1]
	}
	return h.sizes["rows"], h.sizes["columns"]
}

func (h octaveHeader) count() float64 {
	if h.dims != nil {
		return product(h.dims)
	}
	return product([]int{h.sizes["rows"], h.sizes["columns"]})
}

// skipText passes over a string by its length, as it may hold any lines at all.
func (r *octaveReader) skipText() error {
	skip := func(size float64) {
		text := r.rest[:int(min(size, float64(len(r.rest))))]
		r.rest, r.number = r.rest[len(text):], r.number+bytes.Count(text, []byte("\n"))
	}
	for {
		line, _ := r.peek()
		key, value := keyword(line)
		if key != "elements" && key != "length" && key != "ndims" {
			return nil
		}
		r.nextFilled()
		size, _, err := r.cutWhole(value)
		switch {
		case err != nil:
			return err
		case key == "length":
			skip(float64(size))
		case key == "ndims":
			line, _ = r.nextFilled()
			count := 1.0
			for word := range bytes.FieldsSeq(line) {
				if size, _, err = r.cutWhole(word); err != nil {
					return err
				}
				count = min(count*float64(size), float64(len(r.rest)))
			}
			skip(count)
		}
	}
}
