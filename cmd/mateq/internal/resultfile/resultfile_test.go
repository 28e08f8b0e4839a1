package resultfile

import (
	"errors"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
)

var sample = Result{
	Equation: Equation{Kind: Sylvester, Discrete: true, Column: 2},
	Tol:      1e-7,
	Solution: &result.Solution{
		L: mat.NewDense(2, 1, []float64{1, 0.1}), R: mat.NewDense(3, 1, []float64{3, 4, 5e-300}),
		Rank: 1, Residual: 0.25, Status: result.NotConverged,
		Stats: result.Stats{
			Method: "adi", Steps: 2, Factorizations: 1,
			Shifts: []complex128{-1 + 2i, -1 - 2i}, RightShifts: []complex128{-3, -4},
			History: []result.Progress{{Steps: 2, Factorizations: 1, Residual: 0.3}},
		},
		State: &result.State{Fingerprint: "1:abc", Arrays: map[string]*mat.Dense{"w": mat.NewDense(1, 2, []float64{7, 8}), "none": {}}},
	},
}

func throughFile(t *testing.T, name string, variables []matfile.Variable) (Result, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := matfile.Write(path, variables); err != nil {
		t.Fatal(err)
	}
	file, err := matfile.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return Read(file, name, "Z")
}

func TestRoundTrip(t *testing.T) {
	for _, name := range []string{"r.mat", "r.npz", "r.oct", "r.mat4", "r.mtx"} {
		if got, err := throughFile(t, name, sample.Variables()); err != nil || !reflect.DeepEqual(got, sample) {
			t.Errorf("%s gives %+v, %v", name, got.Solution, err)
		}
	}
}

func TestDamageIsBadInput(t *testing.T) {
	for _, damage := range []matfile.Variable{
		{Name: "R"},
		{Name: statsName},
		{Name: formatName, Matrix: row(math.NaN())},
		{Name: equationName, Matrix: row(4, 0, 0, 0)},
		{Name: equationName, Matrix: row(1)},
		{Name: statsName, Matrix: row(-1, 0, 0, 0, 0)},
		{Name: shiftsName, Matrix: row(-1)},
		{Name: historyName, Matrix: row(1.5, 1, 1)},
	} {
		variables := slices.DeleteFunc(sample.Variables(), func(v matfile.Variable) bool { return v.Name == damage.Name })
		if damage.Matrix != nil {
			variables = append(variables, damage)
		}
		if _, err := throughFile(t, "r.mat", variables); !errors.Is(err, fault.ErrInput) {
			t.Errorf("%s = %v gives %v", damage.Name, damage.Matrix, err)
		}
	}
}
