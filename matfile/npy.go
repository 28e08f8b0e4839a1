package matfile

import (
	"bufio"
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
)

const npyMagic = "\x93NUMPY"

// The header is a Python dictionary. It is parsed here, rather than by a library,
// so that no size in it is trusted before it is checked against the file.
var (
	npyType  = pattern(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)([a-zA-Z])(\d{0,9})[^'"]*['"]|\[)`)
	npyOrder = pattern(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape = pattern(`['"]shape['"]\s*:\s*\(([\d\sL,]*)\)`)
)

// An ndarray is a NumPy array. Only one of numbers or of text has its data.
type ndarray struct {
	numbers
	shape     []int
	byColumns bool
	trailer   []byte // What follows the data. NumPy ignores it.
}

func (a ndarray) isReal() bool {
	switch a.kind {
	case 'f':
		return a.width == 2 || a.width == 4 || a.width == 8
	case 'i', 'u':
		return a.width == 1 || a.width == 2 || a.width == 4 || a.width == 8
	}
	return false
}

func isNPY(data []byte) bool { return bytes.HasPrefix(data, []byte(npyMagic)) }

func readNDArray(data []byte) (a ndarray, err error) {
	const version, length = len(npyMagic), len(npyMagic) + 2
	if !isNPY(data) || len(data) < length+4 {
		return a, cutOff("the NumPy header")
	}
	if data[version] < 1 || data[version] > 3 {
		return a, badf("version %d of the NumPy format is not known", data[version])
	}
	field := numbers{data: data[length:], kind: 'u', width: min(2*int(data[version]), 4)}
	size, data := field.index(0), data[length+field.width:]
	if size > len(data) {
		return a, cutOff("the NumPy header")
	}
	header, data := string(data[:size]), data[size:]
	descr, order, shape := npyType().FindStringSubmatch(header), npyOrder().FindStringSubmatch(header), npyShape().FindStringSubmatch(header)
	if descr == nil || order == nil || shape == nil {
		return a, badf("the NumPy header lacks the type, order or shape: the file is corrupt")
	}
	if descr[2] == "" {
		return a, nil // An array of records.
	}
	a.kind, a.bigEndian, a.byColumns = descr[2][0], descr[1] == ">", order[1] == "True"
	a.width, _ = strconv.Atoi(descr[3])
	switch a.kind {
	case 'b':
		a.kind = 'u'
	case 'U':
		a.width *= 4
	}
	claimed := float64(a.width)
	for _, word := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.Atoi(word)
		if err != nil {
			return a, badf("an array claims the size %s: the file is corrupt", quoted([]byte(word)))
		}
		a.shape, claimed = append(a.shape, n), claimed*float64(n)
	}
	if a.isReal() || a.kind == 'S' || a.kind == 'U' {
		if !(claimed <= float64(len(data))) {
			return a, cutOff("an array that claims " + byteSize(claimed))
		}
		a.data, a.trailer = data[:int(claimed)], data[int(claimed):]
	}
	return a, nil
}

// entry returns the array as a matrix; a vector is a column.
func (a ndarray) entry(name string, limit *budget) (entry, error) {
	switch {
	case a.kind == 'c':
		return unusable(name, isComplex), nil
	case a.kind == 'O':
		return unusable(name, "holds pickled Python objects; save a sparse matrix with scipy.sparse.save_npz"), nil
	case !a.isReal():
		return unusable(name, "has a type that is not supported; convert it with astype(float)"), nil
	case len(a.shape) > 2:
		return unusable(name, isNotMatrix), nil
	}
	shape := append(a.shape, 1, 1)
	m, err := a.matrix(shape[0], shape[1], a.byColumns, limit)
	return loaded(name, m), err
}

func parseNPY(data []byte, limit *budget) (contents, error) {
	a, err := readNDArray(data)
	if err != nil {
		return contents{}, err
	}
	manifest := parseManifest(a.trailer)
	if len(a.trailer) > 0 && manifest == nil {
		return contents{}, badf("%d bytes follow the array: the file is corrupt, or holds several arrays (use numpy.savez for those)", len(a.trailer))
	}
	e, err := a.entry("", limit)
	return contents{format: "NumPy array", entries: []entry{e}, manifest: manifest}, err
}

func writeNPYHeader(w *bufio.Writer, descr string, shape ...int) {
	sizes := ""
	for _, n := range shape {
		sizes += strconv.Itoa(n) + ", "
	}
	if len(shape) > 1 {
		sizes = strings.TrimSuffix(sizes, ", ")
	}
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, strings.TrimSpace(sizes))
	// Any such header fits in 128 bytes, which aligns the data as NumPy does.
	const length = 128 - len(npyMagic) - 4
	fmt.Fprintf(w, "%s\x01\x00%c\x00%-*s\n", npyMagic, length, length-1, header)
}

func writeNPY(w *bufio.Writer, m mat.Matrix, manifest string) error {
	rows, cols := m.Dims()
	writeNPYHeader(w, "<f8", rows, cols)
	err := eachRow(m, func(row []float64) error {
		writeDoubles(w, row)
		_, err := w.Write(nil)
		return err
	})
	w.WriteString(manifest)
	return err
}
