package sparse

import (
	"slices"

	"github.com/mateq/mateq/internal/compressed"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

func identity(pool *parallel.Pool, n int) *CSR {
	m := &CSR{rows: n, cols: n, start: memory.Unset[int](n + 1), index: ascending(pool, n), value: memory.Filled(pool, n, 1.0)}
	pool.Ranges(n+1, 4*rowBlock, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			m.start[i] = i
		}
	})
	return m
}

// isDiagonal reports whether the stored entries are just those of the diagonal.
func (m *CSR) isDiagonal() bool {
	if len(m.index) != m.rows {
		return false
	}
	for i, j := range m.index {
		if int(j) != i || m.start[i] != i {
			return false
		}
	}
	return true
}

func (m *CSR) isIdentity() bool {
	return m.isDiagonal() && !slices.ContainsFunc(m.value, func(v float64) bool { return v != 1 })
}

// IsSymmetric reports whether the matrix equals its transpose exactly.
func (m *CSR) IsSymmetric() bool { return m.mirrored(nil, true) }

// mirrored reports whether each nonzero has one opposite it, and if asked, whether that is the same.
func (m *CSR) mirrored(pool *parallel.Pool, same bool) bool {
	return m.rows == m.cols && compressed.Of(m.Raw()).Mirrored(pool, same)
}

// transposeOn is transpose. If the two have one pattern they share it, and the threads share the work.
func (m *CSR) transposeOn(pool *parallel.Pool) *CSR {
	if m.transposed.Load() == nil && m.rows == m.cols {
		if values := compressed.Of(m.Raw()).Opposites(pool); values != nil {
			m.setTranspose(values)
		}
	}
	return m.transpose()
}

// setTranspose gives m a transpose with its own pattern.
func (m *CSR) setTranspose(values []float64) {
	t := &CSR{rows: m.rows, cols: m.cols, start: m.start, index: m.index, value: values}
	t.transposed.Store(m)
	m.transposed.Store(t)
}

// sharesPattern reports whether two matrices have one storage for it.
func (m *CSR) sharesPattern(o *CSR) bool { return &m.start[0] == &o.start[0] }
