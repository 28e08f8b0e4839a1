package matfile_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/matfile"
)

func Example() {
	dir, err := os.MkdirTemp("", "matfile")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "model.mat")

	err = matfile.Write(path, []matfile.Variable{
		{Name: "A", Matrix: mat.NewDiagDense(2, []float64{-1, -2})},
		{Name: "B", Matrix: mat.NewDense(2, 1, []float64{3, 4})},
	})
	if err != nil {
		log.Fatal(err)
	}

	file, err := matfile.Read(path)
	if err != nil {
		log.Fatal(err)
	}
	b, err := file.Matrix("B")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(file.Format(), file.Names(), mat.Formatted(b.T()))
	// Output: MAT v5 [A B] [3  4]
}
