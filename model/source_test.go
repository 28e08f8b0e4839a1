package model

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/sparse"
)

func save(t *testing.T, variables ...matfile.Variable) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.mat")
	if err := matfile.Write(path, variables); err != nil {
		t.Fatal(err)
	}
	return path
}

// fileOf writes matrices such as "A2x2 B2x1". Their entries count up from 0.
func fileOf(t *testing.T, sizes string) string {
	t.Helper()
	var variables []matfile.Variable
	for _, word := range strings.Fields(sizes) {
		var rows, cols int
		name := strings.TrimRight(word, "0123456789x")
		fmt.Sscanf(word[len(name):], "%dx%d", &rows, &cols)
		var i, j []int
		var values []float64
		for k := range rows * cols {
			i, j, values = append(i, k/cols), append(j, k%cols), append(values, float64(k))
		}
		m, _ := sparse.FromTriplets(rows, cols, i, j, values)
		variables = append(variables, matfile.Variable{Name: name, Matrix: m})
	}
	return save(t, variables...)
}

// outcome lists the sizes and notices of a model, or gives its error.
func outcome(t *testing.T, m *Model, err error) string {
	t.Helper()
	if err != nil {
		if !errors.Is(err, fault.ErrInput) {
			t.Errorf("%v is no input error", err)
		}
		return err.Error()
	}
	var words []string
	for _, v := range m.Variables() {
		rows, cols := v.Matrix.Dims()
		words = append(words, fmt.Sprintf("%s%dx%d", v.Name, rows, cols))
	}
	return "[" + strings.Join(words, " ") + "] " + strings.Join(m.Notices, "; ")
}

func TestLoad(t *testing.T) {
	for sizes, want := range map[string]string{
		"a3x3 e3x3 b3x2 c1x3 d1x2 S5x5": "[A3x3 E3x3 B3x2 C1x3 D1x2] ",
		"A3x3 B1x3 C3x1":                "[A3x3 B3x1 C1x3] B is 1×3, which fits only as its transpose",
		"A3x3 E0x0 B3x2 C2x3 D1x1":      "[A3x3 B3x2 C2x3] ",
		"A3x3 B3x0":                     "[A3x3] ",
		"A3x3 b3x1 y9x1":                "[A3x3 B3x1] y is not taken for Y",
		"A3x3 e3x3":                     "[A3x3 E3x3] e is taken for E",
		"A3x3 B3x2 C1x3 Sigma1x1":       "[A3x3 B3x2 C1x3 Sigma1x1]",
		"A3x3 B3x2 C1x3 Sigma2x2":       "[A3x3 B3x2 C1x3 Sigma2x2]",
		"A3x3 B3x2 Sigma3x3":            "Sigma is 3×3, but B is 3×2, so Sigma must be 2×2",
		"A3x3 B4x1":                     "B is 4×1, but A is 3×3, so B must have 3 rows",
		"A3x3 C1x4":                     "C must have 3 columns",
		"A3x3 E2x2":                     "E must be 3×3",
		"A3x3 B3x1 C1x3 D2x2":           "D is 2×2, but B is 3×1 and C is 1×3",
		"A3x2":                          "A is 3×2, but it must be square",
		"A0x0":                          "A is empty",
		"K3x3 N3x3":                     "no matrix A; it holds K, N",
	} {
		m, err := Load(fileOf(t, sizes))
		if got := outcome(t, m, err); !strings.Contains(got, want) || strings.HasSuffix(want, "] ") && got != want {
			t.Errorf("%s: got %q, want %q", sizes, got, want)
		}
	}
}

func TestTransposedValues(t *testing.T) {
	m, err := Load(fileOf(t, "A3x3 B2x3"))
	if err != nil || !mat.Equal(m.B, mat.NewDense(3, 2, []float64{0, 3, 1, 4, 2, 5})) {
		t.Errorf("got %v, %v", m, err)
	}
}

func TestEntriesMustBeFinite(t *testing.T) {
	good := mat.NewDense(2, 2, nil)
	bad := mat.NewDense(2, 2, []float64{0, 0, math.NaN(), 0})
	for _, m := range []mat.Matrix{bad, sparse.FromMatrix(bad)} {
		got, err := Load(save(t, matfile.Variable{Name: "A", Matrix: good}, matfile.Variable{Name: "E", Matrix: m}))
		if text := outcome(t, got, err); !strings.Contains(text, "E(2, 1) is NaN") {
			t.Error(text)
		}
	}
}

func TestOverrides(t *testing.T) {
	path, other, lone := fileOf(t, "A3x3 B3x1 C9x9"), fileOf(t, "B3x2 G3x4 N3x0"), fileOf(t, "Q3x3")
	for _, c := range []struct {
		Source
		want string
	}{
		{Source{path, map[string]string{"B": other, "E": ""}, []string{"C"}}, "[A3x3 B3x2]"},
		{Source{path, map[string]string{"B": other + ":G", "C": lone}, nil}, "[A3x3 B3x4 C3x3]"},
		{Source{"", map[string]string{"A": lone}, nil}, "[A3x3]"},
		{Source{"", map[string]string{"B": lone}, nil}, "A is missing"},
		{Source{path, map[string]string{"E": other}, nil}, "choose one"},
		{Source{path, map[string]string{"B": other + ":N"}, nil}, "B is empty (3×0)"},
		{Source{path, map[string]string{"U": lone}, nil}, "no matrix U"},
	} {
		m, err := c.Model()
		if got := outcome(t, m, err); !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %q", c, got)
		}
		if err == nil && c.Path != "" && !(slices.Contains(m.Paths, path) && slices.Contains(m.Paths, other)) {
			t.Errorf("the paths are %v", m.Paths)
		}
	}
}

func TestSylvester(t *testing.T) {
	eq, err := Source{Path: fileOf(t, "A3x3 B2x2 F2x2 U3x1 V1x2 Y3x2")}.Sylvester()
	if err != nil || eq.E != nil || eq.F == nil || eq.Y == nil || eq.V.At(1, 0) != 1 || len(eq.Notices) != 1 {
		t.Errorf("got %+v, %v", eq, err)
	}
	for sizes, want := range map[string]string{"A3x3 B3x1": "must be square", "A3x3 B2x2 U3x1 V2x2": "V must be 2×1", "A3x3 B2x2 F3x3": "F must be 2×2"} {
		_, err := Source{Path: fileOf(t, sizes)}.Sylvester()
		if err == nil || !strings.Contains(outcome(t, nil, err), want) {
			t.Errorf("%s: got %v", sizes, err)
		}
	}
}

func TestPublishedFolderEqualsItsMATFile(t *testing.T) {
	folder, err := Load(fixture.Path(t, "models/rail_1357_mtx"))
	if err != nil {
		t.Fatal(err)
	}
	file, err := Load(fixture.Path(t, "models/rail_1357.mat"))
	if err != nil {
		t.Fatal(err)
	}
	if !mat.Equal(folder.A, file.A) || !mat.Equal(folder.E, file.E) || !mat.Equal(folder.B, file.B) || !mat.Equal(folder.C, file.C) {
		t.Error("the two forms of the model differ")
	}
}

func TestPublicModels(t *testing.T) {
	for name, want := range map[string]string{
		"iss": "[A270x270 B270x3 C3x270] ", "beam": "[A348x348 B348x1 C1x348] ",
		"heat-disc": "[A200x200 E200x200 B200x1 C1x200] ", "MNA_1": "[A578x578 E578x578 B578x9] ",
	} {
		m, err := Load(fixture.Path(t, "models/"+name+".mat"))
		if got := outcome(t, m, err); got != want {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestSampleTime(t *testing.T) {
	a := matfile.Variable{Name: "A", Matrix: mat.NewDense(1, 1, []float64{0.5})}
	for _, c := range []struct {
		stored []float64
		want   float64
	}{{[]float64{0.1}, 0.1}, {[]float64{-1}, -1}, {[]float64{0}, 0}, {[]float64{math.NaN()}, 0}, {[]float64{1, 2}, 0}} {
		m, err := Load(save(t, a, matfile.Variable{Name: "Ts", Matrix: mat.NewVecDense(len(c.stored), c.stored)}))
		if err == nil {
			m, err = Load(save(t, m.Variables()...))
		}
		if err != nil || m.Ts != c.want {
			t.Errorf("%v: got %+v, %v", c.stored, m, err)
		}
	}
}
