package cli

import (
	"math"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestFailures(t *testing.T) {
	inNewFolder(t)
	m := load(t, "model.mat")
	a, b := m["A"], m["B"]
	var negated mat.Dense
	negated.Scale(-1, a)
	holed := mat.DenseCopyOf(b)
	holed.Set(2, 0, math.NaN())
	scalar := func(v float64) *mat.Dense { return mat.NewDense(1, 1, []float64{v}) }
	save(t, "stiffness.mat", matrices{"A": &negated, "B": b, "C": m["C"]})
	save(t, "nan.mat", matrices{"A": a, "B": holed})
	save(t, "zero.mat", matrices{"A": mat.NewDense(49, 49, nil), "B": b})
	save(t, "collision.mat", matrices{"A": scalar(3), "B": scalar(-3), "Y": scalar(1)})
	save(t, "huge.mat", matrices{"A": scalar(1e-10), "B": scalar(1e-10), "Y": scalar(1e305)})
	save(t, "steps.mat", matrices{"A": scalar(0.5), "B": scalar(1)})
	save(t, "factors.mat", matrices{"Z": b})
	writeText(t, "cut.mat", readText(t, "model.mat")[:400])
	writeText(t, "index.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n3 1 1\n")
	writeText(t, "claim.mtx", "%%MatrixMarket matrix array real general\n1000000000 1000000000\n1\n")
	writeText(t, "complex.mtx", "%%MatrixMarket matrix array complex general\n1 1\n1 1\n")
	writeText(t, "short.txt", "1\n2\n3\n")
	invoke(t, 0, "convert model.mat folder/")
	invoke(t, 0, "convert model.mat:B x.B.mtx")
	invoke(t, 0, "generate convdiff2d --size 7 --set convection=2 -o other.mat")
	invoke(t, 0, "lyapunov other.mat -o theirs.mat")

	for _, c := range []struct {
		exit    int
		command string
		says    string
	}{
		{2, "lyapunov", "MODEL"},
		{2, "lyapunov absent.mat", "absent.mat"},
		{2, "lyapunov model.mat extra", "extra"},
		{2, "lyapunov cut.mat", "cut off"},
		{2, "lyapunov index.mtx", "line 3"},
		{2, "lyapunov claim.mtx", "claim.mtx"},
		{2, "lyapunov complex.mtx", "complex"},
		{2, "lyapunov nan.mat", "B(3, 1) is NaN"},
		{2, "lyapunov model.mat -B short.txt", "B is 3×1, but A is 49×49"},
		{2, "lyapunov -A model.mat", "B is missing"},
		{2, "lyapunov model.mat -B model.mat -Y model.mat:A", "leave one out"},
		{2, "lyapunov model.mat --tol 0", "--tol"},
		{2, "lyapunov model.mat --tol NaN", "--tol"},
		{2, "lyapunov model.mat --tol 1", "below 1"},
		{2, "lyapunov model.mat --max-steps -3", "--max-steps"},
		{2, "lyapunov model.mat --threads 1.5", "--threads"},
		{2, "lyapunov model.mat --column 2", "only 1 column"},
		{2, "lyapunov model.mat --max-memory lots", "500M"},
		{2, "lyapunov model.mat --checkpoint-every 10", "unit"},
		{2, "lyapunov model.mat --checkpoint-every 1s -o z.csv", "several matrices"},
		{2, "lyapunov model.mat --method magic", "rational-krylov"},
		{2, "lyapunov model.mat --shifts pencil", "penzl"},
		{2, "lyapunov model.mat --unheard-of", "--unheard-of"},
		{2, "lyapunov model.mat -o ./model.mat", "is an input"},
		{2, "lyapunov folder -o folder/B.mtx", "is an input"},
		{2, "reduce model.mat --order 2 -B x.B.mtx -o x.mtx", "x.B.mtx is an input"},
		{2, "lyapunov absent.mat -o nowhere/z.mat", "nowhere"},
		{2, "lyapunov absent.mat -o z.xyz", "extension"},
		{2, "lyapunov absent.mat --plot z.gif", ".png"},
		{2, "lyapunov absent.mat --plot nowhere/z.png", "nowhere"},
		{2, "lyapunov model.mat --resume theirs.mat", "another equation"},
		{2, "lyapunov other.mat --resume theirs.mat --transpose", "--transpose"},
		{2, "lyapunov model.mat --resume factors.mat", "only the factors"},
		{2, "lyapunov model.mat --resume model.mat", "not a result"},
		{2, "hsv nan.mat -B model.mat", "C is missing"},
		{2, "reduce model.mat", "--order"},
		{2, "reduce model.mat --order 2 --max-error 1", "leave one out"},
		{2, "compare model.mat --ranks 2,0", "--ranks"},
		{2, "generate teapot", "convdiff2d"},
		{2, "liapunov model.mat", "lyapunov"},
		{4, "lyapunov stiffness.mat", "−A"},
		{4, "lyapunov stiffness.mat --method adi", "−A"},
		{4, "lyapunov steps.mat", "--discrete"},
		{4, "hsv stiffness.mat", "unstable"},
		{4, "lyapunov zero.mat", "zero"},
		{4, "lyapunov model.mat -A zero.mat:A -E zero.mat:A", "the pencil is singular"},
		{4, "sylvester collision.mat", "3 and -3"},
		{4, "sylvester huge.mat", "overflow"},
		{1, "lyapunov model.mat --method adi --max-memory 1K", "needs about"},
	} {
		t.Run(c.command, func(t *testing.T) {
			writeText(t, "kept.mat", "earlier")
			command := strings.Replace(c.command+" ", " ", " -o kept.mat ", 1)
			text, structured := invoke(t, c.exit, command+" --quiet"), invokeJSON(t, c.exit, command)
			mustContain(t, text.stderr, c.says)
			if text.stdout != "" || strings.Count(text.stderr, "\n") != 1 {
				t.Errorf("more than one message:\n%s%s", text.stdout, text.stderr)
			}
			if structured["status"] != "failed" || text.stderr != "mateq: "+structured["error"].(string)+"\n" {
				t.Errorf("the JSON is %v", structured)
			}
			if readText(t, "kept.mat") != "earlier" {
				t.Error("the output has been replaced")
			}
		})
	}
}

func TestNoCommand(t *testing.T) {
	mustContain(t, invoke(t, 2, "").stderr, "Usage:", "a command is needed")
}

func TestFullDisk(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("this system has no /dev/full")
	}
	inNewFolder(t)
	for _, flags := range []string{"", "--method adi --max-steps 2", "--method adi --checkpoint-every 1ns"} {
		if got := invokeJSON(t, 1, "lyapunov model.mat -o /dev/full "+flags); got["status"] != "failed" {
			t.Errorf("%q gives %v", flags, got)
		}
	}
}
