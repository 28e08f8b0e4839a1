package descriptor_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/sparse"
)

func published(t *testing.T, name string) (split *descriptor.Split, matrix func(string) *sparse.CSR) {
	file, err := matfile.Read(fixture.Path(t, "models/"+name+".mat"))
	if err != nil {
		t.Fatal(err)
	}
	matrix = func(name string) *sparse.CSR {
		m, err := file.Matrix(name)
		if err != nil {
			t.Fatal(err)
		}
		return sparse.FromMatrix(m)
	}
	if split, err = descriptor.Analyse(t.Context(), parallel.New(2), matrix("A"), matrix("E"), 0); err != nil {
		t.Fatal(err)
	}
	return split, matrix
}

func TestProjectorsAreThePublishedOnes(t *testing.T) {
	split, matrix := published(t, "g600")
	x := dense.Random(1201, 3)
	for _, trans := range []bool{false, true} {
		left, right := split.Equations(x), split.States(x)
		if trans {
			left, right = split.T().States(x), split.T().Equations(x)
		}
		if !mat.EqualApprox(left, dense.Apply(matrix("Pl").Mul, x, trans), 1e-12) || !mat.EqualApprox(right, dense.Apply(matrix("Pr").Mul, x, trans), 1e-12) {
			t.Errorf("the projectors differ from the stored ones (transposed: %v)", trans)
		}
	}
}

func TestPublishedStructures(t *testing.T) {
	for name, want := range map[string][2]int{"bips98_606": {1, 606}, "navier_stokes_100": {2, 3142 - 453}, "g600": {3, 1198}, "MNA_1": {2, 256}} {
		if split, _ := published(t, name); [2]int{split.Index, split.Finite} != want {
			t.Errorf("%s has the index %d and %d finite eigenvalues, want %v", name, split.Index, split.Finite, want)
		}
	}
}
