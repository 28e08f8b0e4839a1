package matfile

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/sparse"
)

// SciPy stores a sparse matrix as the arrays format, shape, data and its indices.
// An archive of several variables has those of A as A.format, A.shape and so on.

func isZip(data []byte) bool {
	return bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("PK\x05\x06"))
}

func parseNPZ(data []byte, limit *budget) (contents, error) {
	found := contents{format: "NumPy archive"}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if errors.Is(err, zip.ErrFormat) {
		return found, cutOff("the zip archive")
	} else if err != nil {
		return found, corrupt("the zip archive", err)
	}
	var names []string
	arrays := map[string]ndarray{}
	for _, file := range archive.File {
		name, ok := strings.CutSuffix(printable([]byte(file.Name)), ".npy")
		if name == "[Content_Types].xml" || name == "content.xml" {
			return found, badf(spreadsheet)
		} else if !ok || name == "" {
			continue
		}
		if arrays[name], err = readZipped(file, len(data), limit); err != nil {
			return found, at(name, err)
		}
		names = append(names, name)
	}
	if names == nil && len(archive.File) > 0 {
		return found, badf("the zip archive holds no NumPy arrays; unpack it first")
	}
	for _, name := range names {
		owner, field := splitField(name)
		prefix := strings.TrimSuffix(name, field)
		a, e := arrays[name], entry{}
		switch format := sparseFormat(arrays[prefix+"format"]); {
		case format != "" && field == "format":
			e, err = sparseArrays{arrays, prefix, limit}.entry(owner, format)
		case format != "", a.kind == 'S', a.kind == 'U':
			continue
		default:
			e, err = a.entry(name, limit)
			e.doubtful = a.kind != 'c' && a.kind != 'f' && !a.isReal()
		}
		if err != nil {
			return found, at(name, err)
		}
		found.entries = append(found.entries, e)
	}
	if len(found.entries) == 1 && found.entries[0].name == "" {
		found.format = "SciPy sparse matrix"
		if own := parseManifest([]byte(archive.Comment)); len(own) == 1 {
			found.entries[0].name = own[0]
		}
	} else if len(found.entries) == 1 && found.entries[0].name == "arr_0" {
		found.entries[0].name = "" // What numpy.savez calls an array that has no name.
	}
	return found, nil
}

func readZipped(file *zip.File, archiveSize int, limit *budget) (ndarray, error) {
	stream, err := file.Open()
	if err != nil {
		return ndarray{}, corrupt("the zip archive", err)
	}
	defer stream.Close()
	data, err := limit.inflate(stream, min(file.CompressedSize64, uint64(archiveSize)), file.UncompressedSize64)
	if err != nil {
		return ndarray{}, err
	}
	return readNDArray(data)
}

// sparseFormat returns the SciPy format that an array names, if any.
func sparseFormat(a ndarray) string {
	if a.kind != 'S' && a.kind != 'U' || len(a.data) > 4*len("csr") {
		return ""
	}
	format := strings.ReplaceAll(string(a.data), "\x00", "")
	if !slices.Contains([]string{"csr", "csc", "coo", "dia", "bsr"}, format) {
		return ""
	}
	return format
}

// sparseArrays are the arrays of an archive whose names start with prefix.
type sparseArrays struct {
	all    map[string]ndarray
	prefix string
	limit  *budget
}

// get returns an array, which is empty if it is missing or not of numbers.
func (s sparseArrays) get(field string) ndarray {
	if a := s.all[s.prefix+field]; a.isReal() {
		return a
	}
	return ndarray{numbers: numbers{width: 1}}
}

func mismatch(format string) error {
	return badf("the arrays of a %s matrix do not agree: the file is corrupt", format)
}

func (s sparseArrays) entry(name, format string) (entry, error) {
	shape, values := s.get("shape"), s.all[s.prefix+"data"]
	switch {
	case values.kind == 0 || shape.len() < 2:
		return entry{}, mismatch(format)
	case !values.isReal():
		return values.entry(name, s.limit)
	case shape.len() > 2:
		return unusable(name, isNotMatrix), nil
	}
	var m mat.Matrix
	var err error
	switch rows, cols := shape.index(0), shape.index(1); format {
	case "coo":
		m, err = s.coordinates(rows, cols, values)
	case "dia":
		m, err = s.diagonals(rows, cols, values)
	case "bsr":
		m, err = s.blocks(rows, cols, values)
	default:
		m, err = fromCompressed(rows, cols, format == "csc", s.get("indptr").numbers, s.get("indices").numbers, values.numbers, s.limit)
	}
	return loaded(name, m), err
}

// element returns the entry of an array at the given indices.
func (a ndarray) element(indices ...int) float64 {
	k := 0
	for axis := range indices {
		if a.byColumns {
			axis = len(indices) - 1 - axis
		}
		k = k*a.shape[axis] + indices[axis]
	}
	return a.at(k)
}

func (s sparseArrays) coordinates(rows, cols int, values ndarray) (mat.Matrix, error) {
	count := values.len()
	i, j := s.get("row"), s.get("col")
	if both := s.get("coords"); slices.Equal(both.shape, []int{2, count}) && !both.byColumns {
		i, j = both, both
		i.data, j.data = both.data[:len(both.data)/2], both.data[len(both.data)/2:]
	}
	if i.len() != count || j.len() != count {
		return nil, mismatch("coo")
	}
	t, err := newTriplets(rows, cols, count, s.limit)
	if err != nil {
		return nil, err
	}
	for k := range count {
		t.add(i.index(k), j.index(k), values.at(k))
	}
	return t.matrix(rows, cols)
}

func (s sparseArrays) diagonals(rows, cols int, values ndarray) (mat.Matrix, error) {
	offsets := s.get("offsets")
	if len(values.shape) != 2 || values.shape[0] != offsets.len() || offsets.kind == 'f' {
		return nil, mismatch("dia")
	}
	t, err := newTriplets(rows, cols, values.len(), s.limit)
	if err != nil {
		return nil, err
	}
	for d := range offsets.len() {
		for j := range min(cols, values.shape[1]) {
			if i, v := float64(j)-offsets.at(d), values.element(d, j); i >= 0 && i < float64(rows) && v != 0 {
				t.add(int(i), j, v)
			}
		}
	}
	return t.matrix(rows, cols)
}

func (s sparseArrays) blocks(rows, cols int, values ndarray) (mat.Matrix, error) {
	if len(values.shape) != 3 || values.shape[1] == 0 || values.shape[2] == 0 {
		return nil, mismatch("bsr")
	}
	height, width := values.shape[1], values.shape[2]
	t, err := newTriplets(rows, cols, values.len(), s.limit)
	if err != nil {
		return nil, err
	}
	start, index := s.get("indptr"), s.get("indices")
	if start.len() != rows/height+1 || start.index(0) != 0 || index.len() != values.shape[0] {
		return nil, mismatch("bsr")
	}
	for row, k := 0, 0; row < rows/height; row++ {
		end := start.index(row + 1)
		if end < k || end > index.len() {
			return nil, mismatch("bsr")
		}
		for ; k < end; k++ {
			column := index.index(k)
			if column < 0 || column >= cols/width {
				return nil, mismatch("bsr")
			}
			for at := range height * width {
				t.add(row*height+at/width, column*width+at%width, values.element(k, at/width, at%width))
			}
		}
	}
	return t.matrix(rows, cols)
}

func writeNPZ(w *bufio.Writer, variables []Variable) error {
	archive := zip.NewWriter(w)
	member := bufio.NewWriterSize(nil, w.Size())
	var err error
	add := func(name string, write func()) {
		// The earliest date that zip has keeps the bytes the same in every run.
		file, failure := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
		if failure == nil {
			member.Reset(file)
			write()
			failure = member.Flush()
		}
		if err == nil {
			err = failure
		}
	}
	longs := func(values ...int) func() {
		return func() {
			writeNPYHeader(member, "<i8", len(values))
			writeEach(member, values, func(b []byte, v int) []byte { return binary.LittleEndian.AppendUint64(b, uint64(v)) })
		}
	}
	for _, v := range variables {
		rows, cols := v.Matrix.Dims()
		m, isSparse := v.Matrix.(*sparse.CSR)
		if !isSparse || rows == 0 || cols == 0 {
			add(v.Name, func() { writeNPY(member, v.Matrix, "") }) // It can fail only in member.
			continue
		}
		prefix := v.Name + "."
		if len(variables) == 1 {
			prefix, err = "", archive.SetComment(formatManifest(variables))
		}
		start, index, value := m.Raw()
		add(prefix+"format", func() { writeNPYHeader(member, "|S3"); member.WriteString("csr") })
		add(prefix+"shape", longs(rows, cols))
		add(prefix+"indptr", longs(start...))
		add(prefix+"indices", func() { writeNPYHeader(member, "<i4", len(index)); writeWords(member, index...) })
		add(prefix+"data", func() { writeNPYHeader(member, "<f8", len(value)); writeDoubles(member, value) })
	}
	if err != nil {
		return err
	}
	return archive.Close()
}
