package cli

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// columnChoice is the value of --column. It counts from 1, and 0 is all columns.
type columnChoice int

// The columns of Cᵀ are the rows of C.
const byColumn, byRow = "column", "row"

// of takes the column or row of a matrix, and tells how many that has. Of a nil
// matrix it makes a nil interface.
func (k columnChoice) of(m *mat.Dense, name, by string) (part mat.Matrix, count int, err error) {
	if m == nil {
		return nil, 0, nil
	}
	rows, cols := m.Dims()
	count = map[string]int{byColumn: cols, byRow: rows}[by]
	switch k := int(k); {
	case k == 0:
		return m, count, nil
	case k > count:
		return nil, count, usagef("--column is %d, but %s has only %s", k, name, counted(count, by))
	case by == byRow:
		return m.Slice(k-1, k, 0, cols), count, nil
	default:
		return m.Slice(0, rows, k-1, k), count, nil
	}
}

func (k columnChoice) describe(columns int) string {
	if k > 0 {
		return fmt.Sprintf("column %d of %d", k, columns)
	}
	return counted(columns, "column")
}
