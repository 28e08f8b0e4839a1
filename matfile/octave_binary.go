package matfile

import (
	"bytes"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// The signature is followed by L or B for the order of bytes, and by a code for
// the format of floats, which is 0 or 1 for IEEE 754 in those orders.
const octaveBinaryMagic = "Octave-1-"

// octaveStorage is indexed by the byte that precedes floating-point values.
// Octave stores whole numbers in the narrowest type that holds them.
var octaveStorage = [...]numbers{
	{kind: 'u', width: 1}, {kind: 'u', width: 2}, {kind: 'u', width: 4},
	{kind: 'i', width: 1}, {kind: 'i', width: 2}, {kind: 'i', width: 4},
	{kind: 'f', width: 4}, {kind: 'f', width: 8}, {kind: 'u', width: 8}, {kind: 'i', width: 8},
}

// octaveIntegers has the types whose values are stored as they are.
var octaveIntegers = map[string]numbers{
	"uint8": octaveStorage[0], "uint16": octaveStorage[1], "uint32": octaveStorage[2], "uint64": octaveStorage[8],
	"int8": octaveStorage[3], "int16": octaveStorage[4], "int32": octaveStorage[5], "int64": octaveStorage[9],
	"bool": octaveStorage[0],
}

// octaveBinaryReader reads what Octave's save -binary writes. No variable states
// its length, so each must be understood to find the next. After its first error
// the reader gives zeros and empty arrays.
type octaveBinaryReader struct {
	contents
	rest      []byte
	bigEndian bool
	limit     *budget
	err       error
}

func isOctaveBinary(data []byte) bool { return bytes.HasPrefix(data, []byte(octaveBinaryMagic)) }

func parseOctaveBinary(data []byte, limit *budget) (contents, error) {
	r := octaveBinaryReader{contents: contents{format: "Octave binary"}, rest: data, limit: limit}
	r.take(len(octaveBinaryMagic))
	form := string(r.take(2))
	r.bigEndian = form == "B\x01"
	if form != "L\x00" && !r.bigEndian {
		r.fail(badf("the header of Octave's binary format is damaged, or its numbers are not IEEE floats"))
	}
	for r.err == nil && len(r.rest) > 0 {
		r.variable("", 0, true)
	}
	return r.contents, r.err
}

func (r *octaveBinaryReader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *octaveBinaryReader) take(size int) []byte {
	return r.array(numbers{width: 1}, float64(size)).data
}

// array takes count numbers of the type of a.
func (r *octaveBinaryReader) array(a numbers, count float64) numbers {
	size := count * float64(a.width)
	if !(size >= 0 && size <= float64(len(r.rest))) {
		r.fail(cutOff("a variable"))
	}
	if r.err == nil {
		a.data, a.bigEndian, r.rest = r.rest[:int(size)], r.bigEndian, r.rest[int(size):]
	}
	return a
}

// integer takes a number of 1 byte without a sign, or of 4 with one.
func (r *octaveBinaryReader) integer(width int) int {
	a := r.array(numbers{kind: 'i', width: width}, 1)
	switch {
	case r.err != nil:
		return 0
	case width == 1:
		return int(a.data[0])
	}
	return int(a.at(0))
}

func (r *octaveBinaryReader) size() int {
	n := r.integer(4)
	if n < 0 {
		r.fail(badf("a size is negative: the file is corrupt"))
	}
	return max(n, 0)
}

func (r *octaveBinaryReader) text() []byte { return r.take(r.size()) }

// dimensions takes the negated number of dimensions, and each of them.
func (r *octaveBinaryReader) dimensions() []int {
	rank := -r.integer(4)
	if rank < 2 {
		r.fail(badf("a variable has no dimensions: the file is corrupt, or from before Octave 2.9"))
	}
	var dims []int
	for len(dims) < 2 || len(dims) < rank && r.err == nil {
		dims = append(dims, r.size())
	}
	return dims
}

// values takes count elements of a type such as "float complex matrix".
func (r *octaveBinaryReader) values(kind string, count float64) numbers {
	element, _, _ := strings.Cut(strings.TrimPrefix(kind, "sparse "), " ")
	if a, ok := octaveIntegers[element]; ok {
		return r.array(a, count)
	}
	if strings.Contains(kind, "complex") {
		count *= 2
	}
	code := r.integer(1)
	if code >= len(octaveStorage) {
		r.fail(badf("numbers are stored in the unknown type %d: the file is corrupt", code))
		code = 0
	}
	return r.array(octaveStorage[code], count)
}

// header takes the name and the type of a variable.
func (r *octaveBinaryReader) header() (name, kind string) {
	const namedType = 255
	name = printable(r.text())
	r.text()     // The documentation.
	r.integer(1) // Whether it is global.
	if r.integer(1) != namedType || name == "" {
		r.fail(badf("a variable lacks its name or type: the file is corrupt, or from before Octave 2.9"))
	}
	return name, printable(r.text())
}

// variable reads the next variable, and lists its matrices if they are wanted.
func (r *octaveBinaryReader) variable(prefix string, depth int, wanted bool) {
	name, kind := r.header()
	if r.err != nil {
		return
	}
	name = prefix + name
	if kind == "lazy_index" { // The result of find wraps a plain matrix.
		_, kind = r.header()
	}
	if depth > maxNesting {
		r.fail(badf("structs and cells are nested more than %d deep", maxNesting))
	}
	if build, dims := r.numeric(kind); build == nil {
		r.container(name, kind, depth, wanted)
	} else if wanted && r.err == nil {
		r.add(name, kind, dims, build)
	}
	if depth == 0 {
		r.err = at(name, r.err)
	}
}

func (r *octaveBinaryReader) add(name, kind string, dims []int, build func() (mat.Matrix, error)) {
	switch {
	case strings.Contains(kind, "complex"):
		r.entries = append(r.entries, unusable(name, isComplex))
	case !flat(dims):
		r.entries = append(r.entries, unusable(name, isNotMatrix))
	default:
		m, err := build()
		r.entries = append(r.entries, loaded(name, m))
		r.fail(err)
	}
}

// container reads a variable that is not of numbers, with the variables inside it.
func (r *octaveBinaryReader) container(name, kind string, depth int, wanted bool) {
	var members float64
	var class string
	switch kind {
	case "scalar struct":
		members = float64(r.size())
	case "struct":
		r.dimensions()
		members = float64(r.size())
	case "cell":
		members = product(r.dimensions())
	case "class":
		class = printable(r.text())
		members = float64(r.size())
	case "string", "sq_string", "null_string", "null_sq_string":
		r.array(numbers{width: 1}, product(r.dimensions()))
	case "function handle":
		members = r.function()
	default:
		r.fail(badf("the type %q is not known, and hides what follows it; save the matrices without this variable", kind))
	}
	if wanted {
		r.skipOctave(name, kind, class)
	}
	for ; members > 0 && r.err == nil; members-- {
		r.variable(name+".", depth+1, wanted && kind == "scalar struct")
	}
}

// function passes over a handle, and returns how many variables belong to it.
func (r *octaveBinaryReader) function() float64 {
	description := string(r.text())
	if strings.Contains(description, "@<scopedfunction>") { // A cell names the functions around it.
		return product(r.dimensions())
	}
	count, anonymous := strings.CutPrefix(description, "@<anonymous>")
	if !anonymous {
		return 0
	}
	r.text() // The expression.
	captured, _ := strconv.Atoi(strings.TrimSpace(count))
	return float64(captured)
}

// numeric takes the data of a type of numbers, and returns a function that makes
// a matrix of it. For any other type it takes nothing and returns nil.
func (r *octaveBinaryReader) numeric(kind string) (build func() (mat.Matrix, error), dims []int) {
	switch {
	case kind == "bool", strings.HasSuffix(kind, "scalar"):
		dims = []int{1, 1}
	case kind == "range", kind == "double_range":
		a := r.values(kind, 3)
		return func() (mat.Matrix, error) { return expandRange(a.at(0), a.at(1), a.at(2), r.limit) }, nil
	case strings.HasPrefix(kind, "sparse"):
		dims = r.dimensions()
		count := float64(r.size())
		start, index := r.values("int32", float64(dims[1])+1), r.values("int32", count)
		value := r.values(kind, count)
		return func() (mat.Matrix, error) {
			return fromCompressed(dims[0], dims[1], true, start, index, value, r.limit)
		}, dims
	case strings.HasSuffix(kind, "diagonal matrix"):
		rows, cols := r.size(), r.size()
		a := r.values(kind, float64(min(rows, cols)))
		return r.assemble(rows, cols, func(t *triplets, k int) { t.add(k, k, a.at(k)) }), nil
	case kind == "permutation matrix":
		n, byColumns := r.size(), r.integer(1) != 0
		a := r.values("int64", float64(n))
		if byColumns {
			return r.assemble(n, n, func(t *triplets, k int) { t.add(a.index(k), k, 1) }), nil
		}
		return r.assemble(n, n, func(t *triplets, k int) { t.add(k, a.index(k), 1) }), nil
	case strings.HasSuffix(kind, "matrix"):
		dims = r.dimensions()
	default:
		return nil, nil
	}
	a := r.values(kind, product(dims))
	return func() (mat.Matrix, error) { return a.matrix(dims[0], dims[1], true, r.limit) }, dims
}

// assemble returns a builder for a sparse matrix with as many entries as its diagonal.
func (r *octaveBinaryReader) assemble(rows, cols int, add func(t *triplets, k int)) func() (mat.Matrix, error) {
	return func() (mat.Matrix, error) {
		t, err := newTriplets(rows, cols, min(rows, cols), r.limit)
		if err != nil {
			return nil, err
		}
		for k := range min(rows, cols) {
			add(t, k)
		}
		return t.matrix(rows, cols)
	}
}
