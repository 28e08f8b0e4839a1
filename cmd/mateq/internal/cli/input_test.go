package cli

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestSampleTime(t *testing.T) {
	t.Chdir(t.TempDir())
	b := mat.NewDense(2, 1, []float64{1, 1})
	save(t, "model.mat", matrices{"A": mat.NewDiagDense(2, []float64{-0.5, -0.2}), "B": b, "C": b.T(), "Ts": mat.NewDense(1, 1, []float64{0.1})})
	for flag, discrete := range map[string]bool{"": false, " --discrete": true} {
		notices := fmt.Sprint(invokeJSON(t, 0, "reduce model.mat --order 1 -o small.mat"+flag)["notices"])
		ts := load(t, "small.mat")["Ts"]
		if strings.Contains(notices, "Ts = 0.1") == discrete || (ts != nil && ts.At(0, 0) == 0.1) != discrete {
			t.Errorf("with %q: the notices are %s, and Ts is %v", flag, notices, ts)
		}
	}
}

func TestMessageNamesTheModelsQ(t *testing.T) {
	t.Chdir(t.TempDir())
	const fields = "# name: A\n# type: scalar\n-1\n# name: Q\n# type: scalar\n2\n"
	writeText(t, "plain.oct", fields)
	writeText(t, "sys.oct", "# name: s\n# type: scalar struct\n# length: 2\n"+fields)
	for model, q := range map[string]string{"plain.oct": "plain.oct:Q", "sys.oct": "sys.oct:Q", "sys.oct:s": "sys.oct:s.Q"} {
		mustContain(t, invoke(t, 2, "lyapunov "+model).stderr, "-Y "+q)
		invoke(t, 0, "lyapunov "+model+" -Y "+q)
	}
}

func TestInfoExplainsAnObject(t *testing.T) {
	t.Chdir(t.TempDir())
	writeText(t, "sys.oct", "# name: G\n# type: class\n# classname: ss\n# length: 0\n")
	mustContain(t, invoke(t, 2, "info sys.oct").stderr, "dssdata(G)")
}

func TestShiftsInUTF16(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, text := range []string{"-1+2i\r-3\r", "re\tim\r\n-1\t2\r\n-3\t0\r\n"} {
		writeText(t, "shifts.txt", "\xff\xfe"+strings.Join(strings.Split(text, ""), "\x00")+"\x00")
		if got, err := readShifts("shifts.txt"); err != nil || !slices.Equal(got, []complex128{-1 + 2i, -3}) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}
