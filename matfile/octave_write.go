package matfile

import (
	"bufio"
	"fmt"

	"github.com/mateq/mateq/sparse"
)

func writeOctave(w *bufio.Writer, variables []Variable) error {
	w.WriteString("# Created by mateq\n")
	for _, v := range variables {
		rows, cols := v.Matrix.Dims()
		if m, ok := v.Matrix.(*sparse.CSR); ok && rows > 0 && cols > 0 {
			fmt.Fprintf(w, "# name: %s\n# type: sparse matrix\n# nnz: %d\n# rows: %d\n# columns: %d\n", v.Name, m.NNZ(), rows, cols)
			eachStored(transposed(m), func(j, i int, v float64) { writeTriplet(w, i, j, v) })
		} else {
			fmt.Fprintf(w, "# name: %s\n# type: matrix\n# rows: %d\n# columns: %d\n", v.Name, rows, cols)
			if err := writeRows(w, v.Matrix, ' '); err != nil {
				return err
			}
		}
		w.WriteString("\n\n")
	}
	return nil
}
