package matfile

import (
	"encoding/binary"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/sparse"
)

// numbers is an array as a binary file stores it.
type numbers struct {
	data      []byte
	kind      byte // 'f', 'i' or 'u'.
	width     int  // In bytes: 1, 2, 4 or 8; a float has at least 2.
	bigEndian bool
}

func (a numbers) len() int { return len(a.data) / a.width }

func (a numbers) bits(k int) uint64 {
	b := a.data[k*a.width:]
	switch {
	case a.width == 1:
		return uint64(b[0])
	case a.width == 2 && a.bigEndian:
		return uint64(binary.BigEndian.Uint16(b))
	case a.width == 2:
		return uint64(binary.LittleEndian.Uint16(b))
	case a.width == 4 && a.bigEndian:
		return uint64(binary.BigEndian.Uint32(b))
	case a.width == 4:
		return uint64(binary.LittleEndian.Uint32(b))
	case a.bigEndian:
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}

func (a numbers) at(k int) float64 {
	if a.kind == 'f' && a.width == 8 && !a.bigEndian {
		return math.Float64frombits(binary.LittleEndian.Uint64(a.data[8*k:]))
	}
	bits := a.bits(k)
	switch {
	case a.kind == 'u':
		return float64(bits)
	case a.kind == 'i':
		unused := 64 - 8*a.width
		return float64(int64(bits<<unused) >> unused)
	case a.width == 8:
		return math.Float64frombits(bits)
	case a.width == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return half(uint16(bits))
}

// index returns an element as an index or a size, or −1 if it cannot be one.
func (a numbers) index(k int) int {
	if a.kind == 'i' && a.width == 4 && !a.bigEndian {
		return max(-1, int(int32(binary.LittleEndian.Uint32(a.data[4*k:]))))
	}
	return asIndex(a.at(k))
}

func asIndex(v float64) int {
	if v >= 0 && v < 1<<53 && v == math.Trunc(v) {
		return int(v)
	}
	return -1
}

// product returns the number of entries of an array, as a float64 that stays finite.
func product(dims []int) float64 {
	count := 1.0
	for _, n := range dims {
		count = min(count*float64(n), math.MaxInt64)
	}
	return count
}

// flat reports whether every dimension after the second is 1.
func flat(dims []int) bool {
	return len(dims) <= 2 || !slices.ContainsFunc(dims[2:], func(n int) bool { return n != 1 })
}

// half decodes an IEEE 754 half-precision number.
func half(bits uint16) float64 {
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	v := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		v = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		v = math.Inf(1)
	case exponent == 31:
		v = math.NaN()
	}
	return math.Copysign(v, 0.5-float64(bits>>15))
}

// matrix returns the array as a dense matrix.
func (a numbers) matrix(rows, cols int, byColumns bool, limit *budget) (mat.Matrix, error) {
	if float64(rows)*float64(cols) != float64(a.len()) {
		return nil, badf("a %d×%d matrix has %d values: the file is corrupt", rows, cols, a.len())
	}
	if err := limit.dense(rows, cols); err != nil {
		return nil, err
	}
	values := allocate[float64](rows * cols)
	if !byColumns {
		for k := range values {
			values[k] = a.at(k)
		}
		return newDense(rows, cols, values)
	}
	// A band of rows stays in the cache while its columns arrive.
	const band = 64
	for top := 0; top < rows && cols > 0; top += band {
		for j := range cols {
			for i := top; i < min(top+band, rows); i++ {
				values[i*cols+j] = a.at(j*rows + i)
			}
		}
	}
	return newDense(rows, cols, values)
}

func newDense(rows, cols int, values []float64) (mat.Matrix, error) {
	if rows == 0 || cols == 0 {
		return new(triplets).matrix(rows, cols)
	}
	return mat.NewDense(rows, cols, values), nil
}

// triplets collects the entries of a sparse matrix, counted from 0.
type triplets struct {
	i, j  []int
	value []float64
}

func newTriplets(rows, cols, count int, limit *budget) (*triplets, error) {
	if err := limit.sparse(rows, cols, count); err != nil {
		return nil, err
	}
	return &triplets{allocate[int](count)[:0], allocate[int](count)[:0], allocate[float64](count)[:0]}, nil
}

func (t *triplets) add(i, j int, v float64) {
	t.i, t.j, t.value = append(t.i, i), append(t.j, j), append(t.value, v)
}

func (t *triplets) matrix(rows, cols int) (mat.Matrix, error) {
	m, err := sparse.FromTriplets(rows, cols, t.i, t.j, t.value)
	if err != nil {
		return nil, err
	}
	return m, nil
}

// fromCompressed assembles a matrix from compressed sparse rows or columns.
func fromCompressed(rows, cols int, byColumns bool, start, index, value numbers, limit *budget) (mat.Matrix, error) {
	lines := rows
	if byColumns {
		lines = cols
	}
	broken := badf("the index arrays of a sparse %d×%d matrix do not agree: the file is corrupt", rows, cols)
	if lines < 0 || start.len() <= lines || start.index(0) != 0 {
		return nil, broken
	}
	count := start.index(lines)
	if count < 0 || count > index.len() || count > value.len() {
		return nil, broken
	}
	t, err := newTriplets(rows, cols, count, limit)
	if err != nil {
		return nil, err
	}
	k := 0
	for line := range lines {
		end := start.index(line + 1)
		if end < k || end > count {
			return nil, broken
		}
		for ; k < end; k++ {
			t.add(line, index.index(k), value.at(k))
		}
	}
	if byColumns {
		t.i, t.j = t.j, t.i
	}
	return t.matrix(rows, cols)
}

// densify returns a *mat.Dense or a *sparse.CSR as a dense matrix.
func densify(m mat.Matrix, limit *budget) (*mat.Dense, error) {
	if d, ok := m.(*mat.Dense); ok {
		return d, nil
	}
	rows, cols := m.Dims()
	if rows == 0 || cols == 0 {
		return &mat.Dense{}, nil
	}
	if err := limit.dense(rows, cols); err != nil {
		return nil, err
	}
	d := mat.NewDense(rows, cols, nil)
	eachStored(m.(*sparse.CSR), d.Set)
	return d, nil
}

// eachStored visits the stored entries row by row, zeros included, so that a
// negative zero keeps its sign.
func eachStored(m *sparse.CSR, visit func(i, j int, v float64)) {
	start, index, value := m.Raw()
	for i := range len(start) - 1 {
		for k := start[i]; k < start[i+1]; k++ {
			visit(i, int(index[k]), value[k])
		}
	}
}

// eachRow visits the rows of a matrix in full, until visit fails. It refuses a
// sparse matrix that could not be read back once it is filled in.
func eachRow(m mat.Matrix, visit func(row []float64) error) error {
	rows, cols := m.Dims()
	if rows == 0 || cols == 0 {
		return nil
	}
	var row func(i int) []float64
	switch m := m.(type) {
	case *mat.Dense:
		row = m.RawRowView
	case *sparse.CSR:
		const copies = 2 // Reading holds the file and the matrix.
		if size := 8 * float64(rows) * float64(cols); copies*size > newBudget().left {
			return badf("this format has no sparse form, and a full %d×%d matrix takes %s; use .mat, .mtx or .npz", rows, cols, byteSize(size))
		}
		start, index, value := m.Raw()
		full := make([]float64, cols)
		row = func(i int) []float64 {
			clear(full)
			for k := start[i]; k < start[i+1]; k++ {
				full[index[k]] = value[k]
			}
			return full
		}
	}
	for i := range rows {
		if err := visit(row(i)); err != nil {
			return err
		}
	}
	return nil
}

func transposed(m *sparse.CSR) *sparse.CSR { return sparse.FromMatrix(m.T()) }

// writeByColumns writes little-endian doubles, one column after another.
func writeByColumns(w io.Writer, m *mat.Dense) error {
	raw := m.RawMatrix()
	// Eight columns use up each cache line of a row.
	const panel = 8
	buffer := allocate[byte](8 * raw.Rows * min(panel, raw.Cols))
	for left := 0; left < raw.Cols; left += panel {
		width := min(panel, raw.Cols-left)
		for i := range raw.Rows {
			for j, v := range raw.Data[i*raw.Stride+left:][:width] {
				binary.LittleEndian.PutUint64(buffer[8*(j*raw.Rows+i):], math.Float64bits(v))
			}
		}
		if _, err := w.Write(buffer[:8*width*raw.Rows]); err != nil {
			return err
		}
	}
	return nil
}
