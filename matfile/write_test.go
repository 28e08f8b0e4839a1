package matfile

import (
	"bufio"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/sparse"
)

// randomMatrix is dense, sparse or empty, with any bits or with small integers,
// which are what makes a table ambiguous.
func randomMatrix(random *rand.Rand) mat.Matrix {
	rows, cols := random.IntN(5), random.IntN(4)
	if random.IntN(8) == 0 {
		rows, cols = 70, 19
	}
	special := []float64{0, math.Copysign(0, -1), 5e-324, math.MaxFloat64, math.Inf(-1), math.Inf(1), math.NaN(), 1e22, 0.1}
	draws := []func() float64{
		func() float64 { return math.Float64frombits(random.Uint64()) },
		func() float64 { return float64(random.IntN(3)) },
		func() float64 { return special[random.IntN(len(special))] },
	}
	draw, isSparse := draws[random.IntN(len(draws))], random.IntN(2) == 0
	var t triplets
	for k := range rows * cols {
		if !isSparse || random.IntN(3) == 0 {
			t.add(k/cols, k%cols, draw())
		}
	}
	if isSparse || rows*cols == 0 {
		m, _ := t.matrix(rows, cols)
		return m
	}
	return mat.NewDense(rows, cols, t.value)
}

func TestEveryFormatKeepsEveryBit(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	for _, extension := range append(slices.Sorted(maps.Keys(writers)), ".mat.gz", ".MTX.GZ", ".A", "/") {
		for range 20 {
			path := filepath.Join(t.TempDir(), "out") + extension
			var variables []Variable
			for _, name := range []string{"D", "Z", "mateq_steps"}[:1+random.IntN(3)] {
				variables = append(variables, Variable{name, randomMatrix(random)})
			}
			if err := errors.Join(CheckWritable(path), Write(path, variables)); err != nil {
				t.Fatal(err)
			}
			f, err := Read(path)
			if err != nil {
				t.Fatal(err)
			}
			got, err := f.Variables()
			if err != nil || len(got) != len(variables) {
				t.Fatalf("%s: got %v, %v", path, f.Names(), err)
			}
			for k, v := range variables {
				if got[k].Name != v.Name && !f.Nameless() {
					t.Errorf("%s: %s came back as %s", path, v.Name, got[k].Name)
				}
				checkSame(t, got[k].Matrix, v.Matrix)
			}
		}
	}
}

func TestWriteTakesAnyMatrix(t *testing.T) {
	d := mat.NewDense(3, 3, []float64{1, 2, 3, 4, 5, 6, 7, 8, 9})
	path := filepath.Join(t.TempDir(), "out.mat")
	for _, m := range []mat.Matrix{d.Slice(1, 3, 1, 3), d.T(), d.ColView(1), sparse.FromMatrix(d).T(), mat.NewDiagDense(2, []float64{1, 2}), &mat.Dense{}} {
		if err := Write(path, []Variable{{"X", m}}); err != nil {
			t.Fatal(err)
		}
		got, err := ReadMatrix(path, "X")
		if err != nil {
			t.Fatal(err)
		}
		checkSame(t, got, m)
	}
}

func TestCompanions(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.mtx")
	beside := filepath.Join(filepath.Dir(path), "out.B.mtx")
	both := smallVariables()
	if err := Write(path, both); err != nil {
		t.Fatal(err)
	}
	if notices := Notices(path, both); len(notices) != 1 || !strings.Contains(notices[0], "B is in "+beside) {
		t.Errorf("the notices are %q", notices)
	}
	if err := os.Rename(beside, beside+"~"); err != nil {
		t.Fatal(err)
	}
	_, err := Read(path + ":B")
	checkRefused(t, err, "B was written to a file beside it")

	// A companion from an earlier write is no part of a later one.
	if err := errors.Join(os.Rename(beside+"~", beside), Write(path, both[:1])); err != nil {
		t.Fatal(err)
	}
	if f, err := Read(path); err != nil || !f.Nameless() || Notices(path, both[:1]) != nil {
		t.Errorf("got %v, %v", f, err)
	}
}

func TestLeftoversInAFolder(t *testing.T) {
	dir := folderOf(t, "E.mtx", "1", "B.mtx", "2") + "/"
	if notices := Notices(dir, smallVariables()); len(notices) != 1 || !strings.Contains(notices[0], "also holds E from") {
		t.Errorf("the notices are %q", notices)
	}
}

func TestLargeVariablesAreSplit(t *testing.T) {
	d := mat.NewDense(50, 3, nil)
	d.Apply(func(i, j int, _ float64) float64 { return float64(3*i + j) }, d)
	const most = 200
	for _, m := range []mat.Matrix{d, sparse.FromMatrix(d)} {
		file := encode(t, func(w *bufio.Writer, v []Variable) error { return writeMAT5Within(w, v, most) }, Variable{"Z", m})
		r := mat5Reader{}
		for rest := file[mat5HeaderSize:]; len(rest) > 0; {
			if _, body, err := r.element(&rest); err != nil || len(body) > most+100 {
				t.Fatalf("a variable has %d bytes: %v", len(body), err)
			}
		}
		found, err := parse(file, newBudget())
		if want := summary([]entry{loaded("Z", m)}); err != nil || summary(found.entries) != want {
			t.Errorf("got %s, %v", summary(found.entries), err)
		}
	}
}

func TestWriteRefusals(t *testing.T) {
	dir := folderOf(t, "old.csv", "old")
	one := mat.NewDense(1, 1, nil)
	for name, words := range map[string]string{"out.h5": "names no format", "no/out.mat": "does not exist", "no/such/": "does not exist", "old.csv/x.mat": "cannot write", ".": "folder"} {
		path := dir + "/" + name
		if name == "." {
			path = dir
		}
		checkRefused(t, CheckWritable(path), words)
		checkRefused(t, Write(path, []Variable{{"A", one}}), words)
	}
	huge, _ := sparse.FromTriplets(1<<20, 1<<30, nil, nil, nil)
	for words, variables := range map[string][]Variable{
		"no matrix to write": nil,
		"cannot name":        {{"../x", one}},
		"two variables":      {{"A", one}, {"A", one}},
		"has no matrix":      {{"A", (*mat.Dense)(nil)}},
		"no sparse form":     {{"A", one}, {"S", huge}},
	} {
		checkRefused(t, Write(filepath.Join(dir, "old.csv"), variables), words)
	}
	items, _ := os.ReadDir(dir)
	if old, _ := os.ReadFile(filepath.Join(dir, "old.csv")); string(old) != "old" || len(items) != 1 {
		t.Errorf("failed writes left %v, and %q in the old file", items, old)
	}
}

func TestNamesThatMATLABRefuses(t *testing.T) {
	variables := []Variable{{"_y", mat.NewDense(1, 1, []float64{1})}, {"end", mat.NewDense(1, 1, []float64{2})}}
	for file, want := range map[string]string{"x.mat": "x_y=[1] xend=[2]", "x.mat4.gz": "x_y=[1] xend=[2]", "x.npz": "_y=[1] end=[2]"} {
		path := filepath.Join(t.TempDir(), file)
		if err := Write(path, variables); err != nil {
			t.Fatal(err)
		}
		f, err := Read(path)
		if err != nil || summary(f.entries) != want || !f.Has("_y") {
			t.Errorf("%s: got %v, %v", file, f, err)
		}
		if notices := Notices(path, variables); len(notices) != strings.Count(want, "x") {
			t.Errorf("%s: the notices are %q", file, notices)
		}
	}
}

func TestTooLargeForMAT4(t *testing.T) {
	var m mat.Dense // All its rows share one storage.
	m.SetRawMatrix(blas64.General{Rows: 10_001, Cols: 10_000, Data: make([]float64, 10_000)})
	checkRefused(t, Write(filepath.Join(t.TempDir(), "x.mat4"), []Variable{{"Z", &m}}), "at most 100000000")
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, syscall.ENOSPC }

func TestEveryWriterReportsAFullDisk(t *testing.T) {
	for _, extension := range append(slices.Collect(maps.Keys(writers)), ".mat.gz") {
		for _, v := range append(smallVariables(), Variable{"Z", mat.NewDense(400, 400, nil)}) {
			outputs, err := plan("out"+extension, []Variable{v})
			if err == nil {
				err = outputs[0].Write(fullDisk{})
			}
			if !errors.Is(err, syscall.ENOSPC) || errors.Is(err, fault.ErrInput) {
				t.Errorf("%s, %s: got %v", extension, v.Name, err)
			}
		}
	}
}

// BenchmarkWriteMAT writes a factor of 110 MB, and waits for the disk.
func BenchmarkWriteMAT(b *testing.B) {
	const rows, cols = 80_000, 172
	z := mat.NewDense(rows, cols, slices.Repeat([]float64{math.Pi}, rows*cols))
	path := filepath.Join(b.TempDir(), "Z.mat")
	b.SetBytes(8 * rows * cols)
	for b.Loop() {
		if err := Write(path, []Variable{{"Z", z}}); err != nil {
			b.Fatal(err)
		}
	}
}
