package matfile

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestTablesHoldOnlyNumbers(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "x.csv")
	variables := append(smallVariables(), Variable{"D", &mat.Dense{}})
	if err := Write(path, variables); err != nil {
		t.Fatal(err)
	}
	for file, want := range map[string]string{"x.csv": "0.0,1\n2,3\n", "x.B.csv": "4.0\n5\n", "x.D.csv": ""} {
		if got, err := os.ReadFile(filepath.Join(dir, file)); err != nil || string(got) != want {
			t.Errorf("%s holds %q, %v", file, got, err)
		}
	}
	made, _ := filepath.Glob(filepath.Join(dir, "*"))
	if targets := slices.Sorted(slices.Values(Targets(path, variables))); !slices.Equal(made, targets) {
		t.Errorf("made %q, but the targets are %q", made, targets)
	}
	if err := Write(path, variables[:1]); err != nil {
		t.Fatal(err)
	}
	if f, err := Read(path); err != nil || !f.Nameless() || f.Notices() != nil {
		t.Errorf("after a later write: got %v, %v", f, err)
	}
}

func TestSidecarFollowsTheNumbers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x.csv")
	if err := Write(path, smallVariables()); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{"\ufeff0;1,0\r\n2;3\r\n": smallSummary, "0.0,1\n2,4\n": "A=[0 1; 2 4]", "0.0,1\n": "A=[0 1]"} {
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		f, err := Read(path)
		if err != nil {
			t.Fatal(err)
		}
		noticed := strings.Contains(strings.Join(f.Notices(), ""), "changed since it was written with B")
		if got := summary(f.entries); got != want || noticed != f.Nameless() {
			t.Errorf("%q: got %s with %q", text, got, f.Notices())
		}
	}
	_, err := Read(filepath.Join(folderOf(t, "x.csv", "1", "x.csv.mateq", "mateq tab"), "x.csv"))
	checkRefused(t, err, "x.csv.mateq, which lists its variables, is damaged")
}

func TestTablesOfTheFirstRelease(t *testing.T) {
	dir := folderOf(t, "x.csv", "# mateq variables: Z D R\n1.0,2\n", "x.D.csv", "3.0\n", "x.R.csv", "# an empty matrix of size 2 by 0\n")
	if f, err := Read(filepath.Join(dir, "x.csv")); err != nil || summary(f.entries) != "Z=[1 2] D=[3] R=2×0" {
		t.Errorf("got %v, %v", f, err)
	}
}
