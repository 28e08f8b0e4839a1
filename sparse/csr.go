package sparse

import (
	"math"
	"slices"
	"sort"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/memory"
)

// CSR is an immutable sparse matrix in compressed sparse row form. The columns
// within a row ascend. Each dimension is below 2³¹.
type CSR struct {
	rows, cols int
	start      []int // Row i holds the entries start[i]:start[i+1].
	index      []int32
	value      []float64

	transposed atomic.Pointer[CSR] // Made when it is first needed.
}

var _ mat.NonZeroDoer = (*CSR)(nil)

// NewCSR returns the matrix whose row i has the entries start[i]:start[i+1] of
// index (their columns, strictly ascending) and value. It keeps the slices.
func NewCSR(rows, cols int, start []int, index []int32, value []float64) (*CSR, error) {
	if err := checkDims(rows, cols); err != nil {
		return nil, err
	}
	if len(start) != rows+1 || start[0] != 0 || start[rows] != len(index) || len(index) != len(value) || !slices.IsSorted(start) {
		return nil, fault.Errorf(fault.ErrInput, "the row starts do not describe %d rows with %d entries", rows, len(value))
	}
	for i := range rows {
		last := int32(-1)
		for _, j := range index[start[i]:start[i+1]] {
			if j <= last || int(j) >= cols {
				return nil, fault.Errorf(fault.ErrInput, "row %d: column %d is out of order or outside 0..%d", i, j, cols-1)
			}
			last = j
		}
	}
	return &CSR{rows: rows, cols: cols, start: start, index: index, value: value}, nil
}

// FromTriplets returns the matrix with value[k] at (i[k], j[k]), counted from 0.
// Duplicates are summed in the order given.
func FromTriplets(rows, cols int, i, j []int, value []float64) (*CSR, error) {
	if err := checkDims(rows, cols); err != nil {
		return nil, err
	}
	if len(i) != len(value) || len(j) != len(value) {
		return nil, fault.Errorf(fault.ErrInput, "triplets have %d rows, %d columns and %d values", len(i), len(j), len(value))
	}
	m := allocate(rows, cols, len(value))
	for k := range value {
		if uint(i[k]) >= uint(rows) || uint(j[k]) >= uint(cols) {
			return nil, fault.Errorf(fault.ErrInput, "triplet %d: (%d, %d) is outside a %d×%d matrix", k, i[k], j[k], rows, cols)
		}
		m.start[i[k]+1]++
	}
	next := m.accumulateStarts()
	for k, v := range value {
		at := next[i[k]]
		next[i[k]]++
		m.index[at], m.value[at] = int32(j[k]), v
	}
	m.sortAndSum()
	return m, nil
}

// FromMatrix returns the nonzero entries of a as a CSR, or a itself if it is one.
func FromMatrix(a mat.Matrix) *CSR {
	switch a := a.(type) {
	case *CSR:
		return a
	case mat.Transpose:
		return FromMatrix(a.Matrix).transpose()
	}
	rows, cols := a.Dims()
	visit := func(fn func(i, j int, v float64)) {
		for i := range rows {
			for j := range cols {
				if v := a.At(i, j); v != 0 {
					fn(i, j, v)
				}
			}
		}
	}
	switch a := a.(type) {
	case mat.NonZeroDoer:
		visit = a.DoNonZero
	case mat.Diagonal:
		visit = func(fn func(i, j int, v float64)) {
			for i := range rows {
				fn(i, i, a.At(i, i))
			}
		}
	}
	m := &CSR{rows: rows, cols: cols, start: memory.Make[int](rows + 1)}
	visit(func(i, _ int, _ float64) { m.start[i+1]++ })
	next := m.accumulateStarts()
	m.index, m.value = memory.Make[int32](m.start[rows]), memory.Make[float64](m.start[rows])
	visit(func(i, j int, v float64) {
		m.index[next[i]], m.value[next[i]] = int32(j), v
		next[i]++
	})
	m.sortAndSum()
	return m
}

func allocate(rows, cols, entries int) *CSR {
	return &CSR{rows: rows, cols: cols, start: memory.Make[int](rows + 1), index: memory.Make[int32](entries), value: memory.Raw(entries)}
}

func checkDims(rows, cols int) error {
	if rows < 0 || cols < 0 || rows > math.MaxInt32 || cols > math.MaxInt32 {
		return fault.Errorf(fault.ErrInput, "a sparse matrix cannot be %d×%d", rows, cols)
	}
	return nil
}

// accumulateStarts turns the row lengths in start[1:] into offsets, and returns
// a copy to fill the rows with.
func (m *CSR) accumulateStarts() []int {
	for i := range m.rows {
		m.start[i+1] += m.start[i]
	}
	return append(memory.Make[int](m.rows)[:0], m.start[:m.rows]...)
}

// sortAndSum orders each row and merges its duplicates.
func (m *CSR) sortAndSum() {
	out, from := 0, 0
	var row rowSorter
	for i := range m.rows {
		to := m.start[i+1]
		if !slices.IsSorted(m.index[from:to]) {
			row = rowSorter{m.index[from:to], m.value[from:to]}
			sort.Stable(&row)
		}
		for k := from; k < to; k++ {
			if out > m.start[i] && m.index[out-1] == m.index[k] {
				m.value[out-1] += m.value[k]
				continue
			}
			m.index[out], m.value[out] = m.index[k], m.value[k]
			out++
		}
		from, m.start[i+1] = to, out
	}
	m.index, m.value = m.index[:out], m.value[:out]
}

// sorted returns a copy whose rows ascend.
func (m *CSR) sorted() *CSR {
	out := &CSR{rows: m.rows, cols: m.cols, start: slices.Clone(m.start), index: slices.Clone(m.index), value: slices.Clone(m.value)}
	out.sortAndSum()
	return out
}

type rowSorter struct {
	index []int32
	value []float64
}

func (r *rowSorter) Len() int           { return len(r.index) }
func (r *rowSorter) Less(a, b int) bool { return r.index[a] < r.index[b] }
func (r *rowSorter) Swap(a, b int) {
	r.index[a], r.index[b] = r.index[b], r.index[a]
	r.value[a], r.value[b] = r.value[b], r.value[a]
}

// Dims returns the numbers of rows and columns.
func (m *CSR) Dims() (rows, cols int) { return m.rows, m.cols }

// NNZ returns the number of stored entries.
func (m *CSR) NNZ() int { return len(m.value) }

// Raw returns the slices that NewCSR describes. They must not be modified.
func (m *CSR) Raw() (start []int, index []int32, value []float64) {
	return m.start, m.index, m.value
}

// At returns the entry (i, j). Like any mat.Matrix, it panics outside the matrix.
func (m *CSR) At(i, j int) float64 {
	if uint(i) >= uint(m.rows) || uint(j) >= uint(m.cols) {
		panic(mat.ErrIndexOutOfRange)
	}
	if k, found := slices.BinarySearch(m.index[m.start[i]:m.start[i+1]], int32(j)); found {
		return m.value[m.start[i]+k]
	}
	return 0
}

// T returns the transpose, without copying.
func (m *CSR) T() mat.Matrix { return mat.Transpose{Matrix: m} }

// DoNonZero calls fn for each nonzero entry, row by row.
func (m *CSR) DoNonZero(fn func(i, j int, v float64)) {
	for i := range m.rows {
		for k := m.start[i]; k < m.start[i+1]; k++ {
			if m.value[k] != 0 {
				fn(i, int(m.index[k]), m.value[k])
			}
		}
	}
}

func (m *CSR) transpose() *CSR {
	if t := m.transposed.Load(); t != nil {
		return t
	}
	t := allocate(m.cols, m.rows, len(m.value))
	for _, j := range m.index {
		t.start[j+1]++
	}
	next := t.accumulateStarts()
	for i := range m.rows {
		for k := m.start[i]; k < m.start[i+1]; k++ {
			at := next[m.index[k]]
			next[m.index[k]]++
			t.index[at], t.value[at] = int32(i), m.value[k]
		}
	}
	t.transposed.Store(m)
	m.transposed.Store(t)
	return t
}
