package model

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/sparse"
)

// rows builds a square sparse matrix row by row, each with its columns ascending.
type rows struct {
	start []int
	index []int32
	value []float64
}

func newRows(n, entries int) *rows {
	return &rows{make([]int, 1, n+1), make([]int32, 0, entries), make([]float64, 0, entries)}
}

func (r *rows) add(column int, v float64) {
	if v != 0 {
		r.index, r.value = append(r.index, int32(column)), append(r.value, v)
	}
}

// band adds row i of an n×n tridiagonal matrix whose columns start at offset.
func (r *rows) band(offset, i, n int, left, centre, right float64) {
	if i > 0 {
		r.add(offset+i-1, left)
	}
	r.add(offset+i, centre)
	if i < n-1 {
		r.add(offset+i+1, right)
	}
}

// copyRow adds α times row i of m, which may be nil, with its columns from offset on.
func (r *rows) copyRow(offset int, α float64, m *sparse.CSR, i int) {
	if m == nil {
		return
	}
	start, index, value := m.Raw()
	for k := start[i]; k < start[i+1]; k++ {
		r.add(offset+int(index[k]), α*value[k])
	}
}

func (r *rows) endRow() { r.start = append(r.start, len(r.index)) }

func (r *rows) matrix() (*sparse.CSR, error) {
	n := len(r.start) - 1
	return sparse.NewCSR(n, n, r.start, r.index, r.value)
}

// system returns the model with one input and one output. Its e may be nil.
func system(a, e *rows, b, c []float64) (*Model, error) {
	m, err := pencil(a, e)
	if err == nil {
		m.B, m.C = mat.NewDense(len(b), 1, b), mat.NewDense(1, len(c), c)
	}
	return m, err
}

func pencil(a, e *rows) (m *Model, err error) {
	m = &Model{}
	if m.A, err = a.matrix(); err == nil && e != nil {
		m.E, err = e.matrix()
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}
