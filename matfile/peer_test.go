package matfile

import (
	"math"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/sparse"
)

// pythonWith returns a Python that has the modules, or skips the test.
func pythonWith(t *testing.T, modules string) string {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import "+modules).Run() == nil {
			return python
		}
	}
	t.Skipf("no Python has %s", modules)
	return ""
}

func TestSciPy(t *testing.T) { exchange(t, "py", 14, "peer.py", pythonWith(t, "scipy")) }

func TestOctave(t *testing.T) {
	if _, err := exec.LookPath("octave-cli"); err != nil {
		t.Skip("Octave is not installed")
	}
	exchange(t, "oct", 9, "peer.m", "octave-cli", "--norc", "--quiet")
}

// exchange has another program read every format that it knows, and then reads
// the files that it writes.
func exchange(t *testing.T, prefix string, count int, script string, command ...string) {
	dir := t.TempDir()
	d := mat.NewDense(4, 3, []float64{math.Pi, 0, -1e-300, 2, 1.0 / 3, 0, 0, 1e300, 5, 0, 0, -math.E})
	want := map[string]mat.Matrix{"D": d, "S": sparse.FromMatrix(d)}
	variables := []Variable{{"D", want["D"]}, {"S", want["S"]}}
	for _, extension := range []string{".mat", ".mat4", ".oct", ".npz", ".npy", ".mtx", ".txt", ".csv"} {
		if err := Write(filepath.Join(dir, "out"+extension), variables); err != nil {
			t.Fatal(err)
		}
	}
	if err := Write(filepath.Join(dir, "sparse.npz"), variables[1:]); err != nil {
		t.Fatal(err)
	}
	script, _ = filepath.Abs(filepath.Join("testdata", script))
	peer := exec.Command(command[0], append(command[1:], script)...)
	peer.Dir = dir
	if output, err := peer.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	paths, _ := filepath.Glob(filepath.Join(dir, prefix+".*"))
	if len(paths) != count {
		t.Fatalf("the peer wrote %d files, want %d", len(paths), count)
	}
	for _, path := range paths {
		for name, m := range want {
			if holds := strings.Split(filepath.Base(path), ".")[1]; holds != name && holds != "both" {
				continue
			}
			if got, err := ReadMatrix(path, name); err != nil || !mat.Equal(got, m) {
				t.Errorf("%s in %s is %v, %v", name, path, got, err)
			}
		}
	}
}
