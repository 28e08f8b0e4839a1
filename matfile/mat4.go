package matfile

import (
	"bufio"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/sparse"
)

const (
	mat4HeaderSize = 20
	// maxMAT4Numbers is MATLAB's limit for one array in this version.
	maxMAT4Numbers = 100_000_000
)

// The last digit of a variable's type.
const (
	mat4Full   = 0
	mat4Text   = 1
	mat4Sparse = 2
)

// mat4Types is indexed by the tens of a variable's type.
var mat4Types = [...]numbers{
	{kind: 'f', width: 8}, {kind: 'f', width: 4}, {kind: 'i', width: 4},
	{kind: 'i', width: 2}, {kind: 'u', width: 2}, {kind: 'u', width: 1},
}

type mat4Header struct {
	values                             numbers
	class, rows, cols, imaginary, name int
}

// readMAT4Header fails on anything implausible, as the format has no signature.
func readMAT4Header(data []byte) (h mat4Header, ok bool) {
	const longestName = 4096
	if len(data) < mat4HeaderSize {
		return h, false
	}
	// The thousands of the type are 0 in little-endian files and 1 in big-endian ones.
	words := numbers{data[:mat4HeaderSize], 'i', 4, data[2] != 0}
	code := words.index(0)
	if words.bigEndian {
		code -= 1000
	}
	if code < 0 || code/10 >= len(mat4Types) || code%10 > mat4Sparse {
		return h, false
	}
	h = mat4Header{mat4Types[code/10], code % 10, words.index(1), words.index(2), words.index(3), words.index(4)}
	h.values.bigEndian = words.bigEndian
	return h, h.rows >= 0 && h.cols >= 0 && uint(h.imaginary) <= 1 && h.name > 0 && h.name <= longestName
}

func isMAT4(data []byte) bool {
	_, ok := readMAT4Header(data)
	return ok
}

func parseMAT4(data []byte, limit *budget) (contents, error) {
	found := contents{format: "MAT v4"}
	for len(data) > 0 {
		h, ok := readMAT4Header(data)
		if !ok || len(data) < mat4HeaderSize+h.name {
			return found, cutOff("the header of a variable")
		}
		name := printable(data[mat4HeaderSize:][:h.name])
		data = data[mat4HeaderSize+h.name:]
		size := float64(h.rows) * float64(h.cols) * float64(h.values.width*(1+h.imaginary))
		if size > float64(len(data)) {
			return found, cutOff("the variable " + name + ", which claims " + byteSize(size) + ",")
		}
		h.values.data, data = data[:int(size)], data[int(size):]
		switch {
		case h.class == mat4Text:
			found.skip(name, isText)
		case h.imaginary == 1, h.class == mat4Sparse && h.cols == 4:
			found.entries = append(found.entries, unusable(name, isComplex))
		default:
			m, err := h.matrix(limit)
			if err != nil {
				return found, at(name, err)
			}
			found.entries = append(found.entries, loaded(name, m))
		}
	}
	return found, nil
}

func (h mat4Header) matrix(limit *budget) (mat.Matrix, error) {
	a := h.values
	if h.class == mat4Full {
		return a.matrix(h.rows, h.cols, true, limit)
	}
	// A sparse matrix is a table of rows, columns and values, with its size last.
	if h.rows == 0 || h.cols != 3 {
		return nil, badf("a sparse matrix is stored as %d×%d: the file is corrupt", h.rows, h.cols)
	}
	count := h.rows - 1
	rows, cols := a.index(count), a.index(h.rows+count)
	t, err := newTriplets(rows, cols, count, limit)
	if err != nil {
		return nil, err
	}
	for k := range count {
		t.add(a.index(k)-1, a.index(h.rows+k)-1, a.at(2*h.rows+k))
	}
	return t.matrix(rows, cols)
}

// mat4Count returns how many numbers are stored for a matrix.
func mat4Count(m mat.Matrix) int {
	if s, ok := m.(*sparse.CSR); ok {
		return 3 * (s.NNZ() + 1)
	}
	rows, cols := m.Dims()
	return rows * cols
}

func writeMAT4(w *bufio.Writer, variables []Variable) error {
	for _, v := range variables {
		if count := mat4Count(v.Matrix); count > maxMAT4Numbers {
			return badf("%s takes %d numbers, and MAT v4 holds at most %d in a variable; write it as .mat", v.Name, count, maxMAT4Numbers)
		}
	}
	for _, v := range variables {
		class, m := mat4Full, v.Matrix
		rows, cols := m.Dims()
		if s, ok := m.(*sparse.CSR); ok && rows > 0 && cols > 0 {
			table := make([]float64, 0, 3*(s.NNZ()+1))
			eachStored(transposed(s), func(j, i int, v float64) { table = append(table, float64(i+1), float64(j+1), v) })
			class, m = mat4Sparse, mat.NewDense(s.NNZ()+1, 3, append(table, float64(rows), float64(cols), 0))
			rows, cols = m.Dims()
		}
		writeWords(w, class, rows, cols, 0, len(v.Name)+1)
		w.WriteString(v.Name + "\x00")
		if d, ok := m.(*mat.Dense); ok {
			if err := writeByColumns(w, d); err != nil {
				return err
			}
		}
	}
	return nil
}
