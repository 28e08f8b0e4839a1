package sparse

import (
	"slices"

	"github.com/mateq/mateq/internal/memory"
)

func identity(n int) *CSR {
	m := allocate(n, n, n)
	for i := range n {
		m.start[i+1], m.index[i], m.value[i] = i+1, int32(i), 1
	}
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
func (m *CSR) IsSymmetric() bool { return m.mirrored(true) }

// mirrored reports whether each nonzero has one opposite it, and if asked, whether that is the same.
func (m *CSR) mirrored(same bool) bool {
	if m.rows != m.cols {
		return false
	}
	// next[j] walks the upper part of row j as the rows below ask for its entries.
	next := memory.Make[int](m.rows)
	for i := range m.rows {
		k, end := m.start[i], m.start[i+1]
		for ; k < end && int(m.index[k]) <= i; k++ {
			j := m.index[k]
			if int(j) == i || m.value[k] == 0 {
				continue
			}
			at, stop := next[j], m.start[j+1]
			for at < stop && m.value[at] == 0 {
				at++
			}
			if at == stop || int(m.index[at]) != i || same && m.value[at] != m.value[k] {
				return false
			}
			next[j] = at + 1
		}
		next[i] = k
	}
	for i, at := range next {
		for _, v := range m.value[at:m.start[i+1]] {
			if v != 0 {
				return false
			}
		}
	}
	return true
}
