package matfile

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/fixture"
)

// folderOf makes a folder from pairs of a file name and its contents.
func folderOf(t *testing.T, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for k := 0; k < len(files); k += 2 {
		if err := os.WriteFile(filepath.Join(dir, files[k]), []byte(files[k+1]), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func checkRefused(t *testing.T, err error, words string) {
	t.Helper()
	if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an input error with %q", err, words)
	}
}

func checkTooLarge(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, fault.ErrMemory) || errors.Is(err, fault.ErrInput) {
		t.Errorf("got %v, want only a lack of memory", err)
	}
}

func TestPublicFiles(t *testing.T) {
	text, err := os.ReadFile(fixture.Path(t, "formats/expected.json"))
	if err != nil {
		t.Fatal(err)
	}
	var expected map[string]any
	if err := json.Unmarshal(text, &expected); err != nil || len(expected) == 0 {
		t.Fatal(err)
	}
	for file, variables := range expected {
		t.Run(file, func(t *testing.T) {
			if variables == "refuse: v7.3" {
				return // TestMAT73FromMATLAB has its values.
			}
			named, ok := variables.(map[string]any)
			if !ok {
				named = map[string]any{"A": variables}
			}
			for name, want := range named {
				got, err := ReadMatrix(fixture.Path(t, "formats/"+file)+":"+name, "")
				if refusal, ok := want.(string); ok {
					checkRefused(t, err, strings.TrimPrefix(refusal, "refuse: "))
					continue
				} else if err != nil {
					t.Fatal(err)
				}
				var values []float64
				rows := want.([]any)
				for _, row := range rows {
					for _, v := range row.([]any) {
						values = append(values, v.(float64))
					}
				}
				if !mat.Equal(got, mat.NewDense(len(rows), len(values)/len(rows), values)) {
					t.Errorf("%s is %v, want %v", name, mat.Formatted(got), want)
				}
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	b := matBuilder{little}
	general := banner + "coordinate real general\n"
	damaged := []byte(b.file(b.compressed(b.array("A", mxDouble, []int32{1, 1}, b.element(miDouble, 1.0)))))
	damaged[len(damaged)-1]++
	for _, c := range []struct{ file, words string }{
		{"", "empty"},
		{"\x01\x02\x03 binary", "none of the known formats"},
		{"\x89HDF\r\n\x1a\n", "-v7"},
		{"Octave-1-L\x00\x01", "cut off"},
		{"Octave-1-L\x02", "not IEEE"},
		{"Octave-1-L\x00" + pack(little, int32(1), "m", int32(0), "\x00\xff", int32(6), "object"), `m: the type "object" is not known`},
		{npz(true, "x", "junk"), "NumPy header"},

		{general + "2 2 2\n1 1 1\n\n3 1 1\n", "line 5: the index (3, 1) is out of range for a 2×2"},
		{general + "2 2 1\n0 1 1\n", "indices start at 1"},
		{general + "2 2 1\n1.5 1 1\n", "line 3"},
		{general + "2 2 2\n1 1 1.0000\n", "after 1 of its 2"},
		{general + "2 2 1\n1 1 1\n2 2 1\n", "line 4: there are more entries"},
		{general + "2 2 1\n1 1\n", "missing"},
		{general + "2 2 1\n1 1 1 2\n", "more than the header"},
		{general + "2 2 1\n1 1 1e999\n", "too large"},
		{general + "2 2 1\n1 1 1,5\n", "not a number"},
		{banner + "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "general"},
		{banner + "coordinate real symmetric\n2 3 0\n", "cannot be 2×3"},
		{banner + "coordinate real skew-symmetric\n2 2 1\n1 1 4\n", "diagonal"},
		{banner + "coordinate real\n", "banner"},
		{banner + "array pattern general\n1 1\n", "layout"},

		{general + "2 2 99999999999\n1 1 1\n", "claims 99999999999 entries"},
		{general + "2000000000 2000000000 1\n1 1 1\n", "empty rows"},
		{general + "3000000000 2 1\n1 1 1\n", "each size must be"},
		{banner + "array real general\n100000 100000\n1\n", "claims 10000000000 entries"},
		{octave("A", "matrix", "# rows: 100000\n# columns: 100000\n1"), "claims"},
		{octave("A", "range", "0 1e15 1"), "beyond the limit"},
		{npy("<f8", "False", "100000, 100000", 1.0), "claims 74.51 GB"},
		{pack(little, []int32{0, 100000, 100000, 0, 2}, "A\x00"), "claims 74.51 GB"},
		{b.file(b.array("A", mxDouble, []int32{100000, 100000}, b.element(miDouble, 1.0))), "has 1 values"},
		{b.file(b.compressed(pack(little, uint32(miMatrix), uint32(1<<31)))), "claims to hold 2 GB"},
		{b.file(pack(little, uint32(miMatrix), uint32(1<<31))), "cut off"},
		{string(damaged), "corrupt"},
		{b.file(b.array("Z_part1of2", mxDouble, []int32{1, 1}, b.element(miDouble, 1.0))), "lacks part 2 of 2"},
		{b.file(b.array("S", mxSparse, []int32{2, 1}, b.element(miInt32, int32(2)), b.element(miInt32, []int32{0, 1}), b.element(miDouble, 1.0))), "outside"},
		{npySamples[0].file + npySamples[0].file, "several arrays"},
		{npy("|O", "False", "", "pickle"), "save_npz"},

		{octave("A", "matrix", "# rows: 1\n# columns: 1\n1\n2"), "more values"},
		{octave("A", "matrix", "# rows: 1"), "size is missing"},
		{octave("A", "sparse matrix", "# nnz: 1\n# rows: 1\n# columns: 1\n2 1 1"), "line 6: the index (2, 1)"},
		{strings.Repeat(octave("s", "scalar struct", "# length: 1"), 40), "nested"},

		{"1 2\n3\n", "line 2: this row has 1 cells, but line 1 has 2"},
		{"1,,3\n4,5,6\n", "line 1: cell 2 is empty"},
		{"1\t\t3\n\t5\t6\n", "empty"},
		{"1 2 x\n3 4 5\n", `line 1: "x" is not a number`},
		{"1.0 2.0x3.0\n4 5 6\n", `line 1: "2.0x3.0"`},
		{"1.5x\n2\n", `line 1: "1.5x"`},
		{"1,2\n#N/A,4\n", `line 2: "#N/A"`},
		{"1 2\n3 4\nEnd of data\n", "line 3"},
		{"1.234;2,5\n", "one decimal mark"},
		{"a,b,c\n1.5,2,\n", "cell 3 is empty"},
		{"1,234\t2,500\n", "decimals or thousands"},
		{"0,05\n1,5\n", "sep=;"},
		{"0,1\n0.5,1.5\n2.5,3.5\n4.5,5.5\n", "may be a header"},
		{"1+2i 3\n", "complex"},
		{"hello\nworld\n", "no row of numbers"},
		{"# nothing\n", "only comments"},
	} {
		path := filepath.Join(folderOf(t, "file", c.file), "file")
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		f, err := Read(path)
		if err == nil {
			_, err = f.Variables()
		}
		runtime.ReadMemStats(&after)
		checkRefused(t, err, c.words)
		if err != nil && strings.Count(err.Error(), path) != 1 {
			t.Errorf("%q should name the file once", err)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
			t.Errorf("refusing %q took %d bytes", c.file, used)
		}
	}
}

func TestMemoryLimit(t *testing.T) {
	zeros := encode(t, writeMAT5, Variable{"A", mat.NewDense(500, 500, nil)})
	b := matBuilder{little}
	for _, file := range [][]byte{zeros, zipped(zeros), []byte(b.file(b.compressed(string(zeros[mat5HeaderSize:]))))} {
		if _, err := parse(file, newBudget()); err != nil {
			t.Error(err)
		}
		_, err := parse(file, &budget{left: 1 << 20})
		checkTooLarge(t, err)
	}
}

// A format that states its sizes must notice the loss of any of its data.
func TestCutOffFiles(t *testing.T) {
	a := Variable{"A", mat.NewDense(2, 2, []float64{1.25, 2.25, 3.25, 4.25})}
	files := [][]byte{
		encode(t, writeMAT5, a), encode(t, writeMAT4, a), encode(t, writeNPZ, a),
		bytes.TrimSuffix(encode(t, writeOctave, a), []byte("\n\n")), []byte(npySamples[0].file), zipped([]byte("1 2\n")),
		[]byte(mat73Samples[0].file), []byte(octaveBinarySamples()[3].file),
	}
	for _, file := range files {
		for size := range len(file) {
			if found, err := parse(file[:size], newBudget()); err == nil && len(found.entries) > 0 {
				t.Errorf("%q is read as %s", file[:size], summary(found.entries))
			}
		}
	}
}

func TestLookup(t *testing.T) {
	scalar := func(name, value string) string { return octave(name, "scalar", value) }
	structure := func(name string) string { return octave(name, "scalar struct", "# length: 2") }
	path := filepath.Join(folderOf(t, "odd name.mat", scalar("x", "1")+scalar("X", "2")+octave("z", "complex scalar", "(1,1)")+
		structure("full")+scalar("a", "3")+scalar("b", "4")+structure("small")+scalar("a", "5")+scalar("c", "6")), "odd name.mat")
	for _, c := range []struct {
		suffix, name string
		want         float64
	}{{"", "x", 1}, {"", "X", 2}, {":x", "X", 1}, {"", "B", 4}, {":c", "", 6}, {":small", "A", 5}, {":full.a", "", 3}} {
		if m, err := ReadMatrix(path+c.suffix, c.name); err != nil || m.At(0, 0) != c.want {
			t.Errorf("%+v: got %v, %v", c, m, err)
		}
	}
	for suffix, words := range map[string]string{":z": "z is complex", ":A": "several structs", ":Q": "it holds x, X, z, full.a", "": "choose one", "x:A": "cannot read"} {
		_, err := ReadMatrix(path+suffix, "Q")
		checkRefused(t, err, words)
	}
	if _, err := Read(path + "x"); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
}

func TestVariablesHaveWritableNames(t *testing.T) {
	f := File{visited: &visits{}}
	for _, name := range []string{"s.a", "t.a", "t.b", "2 x", "s_a", "α", "β", "x_"} {
		f.entries = append(f.entries, loaded(name, mat.NewDense(1, 1, nil)))
	}
	variables, err := f.Variables()
	var names []string
	for _, v := range variables {
		names = append(names, v.Name)
	}
	if want := []string{"s_a", "t_a", "b", "x2_x", "s_a_2", "x__2", "x__3", "x_"}; err != nil || !slices.Equal(names, want) {
		t.Errorf("got %v, %v, want %v", names, err, want)
	}
	if notices := f.Notices(); len(notices) != 4 || !strings.Contains(notices[2], "α becomes x__2") {
		t.Errorf("the notices are %q", notices)
	}
}

func TestFolder(t *testing.T) {
	dir := folderOf(t, "rail.a", "1", "rail_B.txt.gz", string(zipped([]byte("2"))), "C.csv", "3", "E_rail.npy", npySamples[4].file,
		"hsv.txt", "5", "README.txt", "Read me.", "plot.m", "plot(x)", "rail.C.names", "y1", ".A.mtx", "junk")
	f, err := Read(dir)
	if err != nil {
		t.Fatal(err)
	}
	if m, err := f.Matrix("A"); err != nil || m.At(0, 0) != 1 || !slices.Equal(f.Paths(), []string{filepath.Join(dir, "rail.a")}) {
		t.Errorf("A is %v, %v, from %v", m, err, f.Paths())
	}
	if got := summary(f.entries); got != "C=[3] E=[0.5] README=! hsv=[5] a=[1] B=[2]" {
		t.Error(got)
	}
	if variables, err := f.Variables(); err != nil || len(variables) != 5 || len(f.Names()) != 5 {
		t.Errorf("got %v, %v", f.Names(), err)
	}

	_, err = ReadMatrix(folderOf(t, "A.mtx", "1", "old.A", "2"), "A")
	checkRefused(t, err, "several files could be A (A.mtx, old.A)")

	if m, err := ReadMatrix(folderOf(t, "README.txt", "Read me.", "model.mat", string(encode(t, writeMAT5, smallVariables()...))), "B"); err != nil || m.At(0, 0) != 4 {
		t.Errorf("a folder with one MAT file gives %v, %v", m, err)
	}
}

func TestSuiteSparseCollection(t *testing.T) {
	problem := octave("Problem", "scalar struct", "# length: 2") + octave("A", "scalar", "1") +
		octave("aux", "scalar struct", "# length: 1") + octave("B", "scalar", "2")
	for _, dir := range []string{folderOf(t, "rail_20.mtx", "1", "rail_20_B.mtx", "2"), folderOf(t, "rail_20.mat", problem)} {
		f, err := Read(dir)
		if err == nil {
			f, err = f.Scope("A")
		}
		if err != nil || summary(f.entries) != "A=[1] B=[2]" {
			t.Errorf("got %v, %v", f, err)
		}
	}
}

func TestTableNotices(t *testing.T) {
	for file, words := range map[string]string{"1,5\n2,5\n3,5\n": "two columns", "about 1.5\n2\n": "taken for a title", "Report 2024\n1 2\n": "taken for a title", "2 2 3\n1 1 1\n2 2 1\n1 2 4\n": "banner", "B\n0,5\n1,5\n": "two columns", "u,v\n1,5\n2,5\n3,5\n": "", "1.250;2.500\n": "decimal point", "1.5,2\n3,4\n5,6\n": ""} {
		f, err := Read(filepath.Join(folderOf(t, "t", file), "t"))
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(f.Notices(), ""); !strings.Contains(got, words) || words == "" && got != "" {
			t.Errorf("%q gives the notice %q", file, got)
		}
	}
}

// BenchmarkReadMarket reads a file of a million entries with 17 digits each.
func BenchmarkReadMarket(b *testing.B) {
	const n, band = 200_000, 5
	random := rand.New(rand.NewPCG(1, 2))
	var text bytes.Buffer
	w := bufio.NewWriter(&text)
	w.WriteString(banner + "coordinate real general\n200000 200000 1000000\n")
	for k := range n * band {
		writeTriplet(w, (k/band+k%band*447)%n, k/band, random.NormFloat64()*1e-6)
	}
	w.Flush()
	path := filepath.Join(b.TempDir(), "A.mtx")
	if err := os.WriteFile(path, text.Bytes(), 0o666); err != nil {
		b.Fatal(err)
	}
	b.SetBytes(int64(text.Len()))
	for b.Loop() {
		if _, err := ReadMatrix(path, "A"); err != nil {
			b.Fatal(err)
		}
	}
}
