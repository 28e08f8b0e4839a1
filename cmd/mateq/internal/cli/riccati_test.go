package cli

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func byRows(rows int, entries ...float64) *mat.Dense {
	return mat.NewDense(rows, len(entries)/rows, entries)
}

func TestRiccatiResultsAndTheirCheck(t *testing.T) {
	t.Chdir(t.TempDir())
	root3, identity := math.Sqrt(3), byRows(2, 1, 0, 0, 1)
	x, k := byRows(2, root3, 1, 1, root3), byRows(1, 1, root3)
	save(t, "lqr.mat", matrices{"A": byRows(2, 0, 1, 0, 0), "B": byRows(2, 0, 1), "Q": identity, "R": byRows(1, 1)})
	save(t, "dual.mat", matrices{"A": byRows(2, 0, 0, 1, 0), "B": identity, "C": byRows(1, 0, 1)})
	for command, want := range map[string]matrices{
		"lqr.mat":             {"X": x, "K": k, "Z": nil},
		"lqr.mat --gain-only": {"X": nil, "K": k},
		"dual.mat --filter":   {"X": nil, "K": nil, "L": k.T()},
	} {
		if got := invokeJSON(t, 0, "riccati -o out.mat "+command).number("gain_norm"); math.Abs(got-2) > 1e-14 {
			t.Errorf("%s: the gain's norm is %v", command, got)
		}
		got := load(t, "out.mat")
		for name, m := range want {
			if (m == nil) != (got[name] == nil) || m != nil && !mat.EqualApprox(got[name], m, 1e-14) {
				t.Errorf("%s: %s is %v", command, name, got[name])
			}
		}
		invoke(t, 0, "check "+words(t, command)[0]+" out.mat")
	}

	save(t, "other.mat", matrices{"X": x, "K": k})
	invoke(t, 0, "check lqr.mat other.mat")
	save(t, "other.mat", matrices{"L": k.T()})
	invoke(t, 0, "check dual.mat other.mat")
	save(t, "other.mat", matrices{"X": byRows(2, -root3, 1, 1, -root3)}) // It solves the equation, but does not stabilize.
	mustContain(t, invoke(t, 3, "check lqr.mat other.mat --equation riccati").stderr, "the estimated error")
}

func TestRiccatiResumes(t *testing.T) {
	t.Chdir(t.TempDir())
	invoke(t, 0, "generate convdiff2d --size 20 -o model.mat")
	for _, flags := range []string{"", " --filter --gain-only"} {
		command := "riccati model.mat -o out.mat" + flags
		want := invokeJSON(t, 0, command+" --plot history.svg").number("gain_norm")
		mustContain(t, invoke(t, 3, command+" --max-steps 4").stderr, "--resume out.mat")
		invoke(t, 3, "check model.mat out.mat")
		mustContain(t, invoke(t, 2, "lyapunov model.mat --resume out.mat").stderr, "another equation", "mateq riccati")
		got := invokeJSON(t, 0, command+" --resume out.mat")
		if got["method"] != "radi" || got.number("resumed_steps") != 4 || math.Abs(got.number("gain_norm")/want-1) > 1e-6 {
			t.Errorf("the resumed solve reports %v; the gain's norm is %v", got, want)
		}
		invoke(t, 0, "check model.mat out.mat")
	}
}

func TestRiccatiWeightsInAModel(t *testing.T) {
	t.Chdir(t.TempDir())
	a, b, c, square := byRows(2, 0, 0, 0, -1), byRows(2, 1, 0), byRows(1, 1, 0), byRows(2, 9, 0, 0, 9)
	for _, test := range []struct {
		extra         matrices
		flags, notice string
		gain          float64
	}{
		{matrices{"R": byRows(1, 4)}, "", "", 0.5},
		{matrices{"Q": byRows(1, 16)}, "", "Cᵀ Q C", 4},
		{matrices{"Q": square}, "", "Q is the weight", 3},
		{matrices{"Q": square}, "-C m.mat", "Q is left out", 1},
		{matrices{"R": square}, "", "Gramian's factor", 1},
		{matrices{"N": square}, "", "not taken for the cross term", 1},
		{matrices{"Q": square, "C1": c, "D12": byRows(1, 1)}, "", "not taken for a weight", 1},
		{matrices{"Q": square, "C1": c, "D12": byRows(1, 1)}, "-Q m.mat:Q", "", 3},
	} {
		test.extra["A"], test.extra["B"], test.extra["C"] = a, b, c
		save(t, "m.mat", test.extra)
		out := invoke(t, 0, "riccati m.mat --json "+test.flags).stdout
		mustContain(t, out, test.notice)
		if got := decode(t, out).number("gain_norm"); math.Abs(got-test.gain) > 1e-14 {
			t.Errorf("the gain is %v, want %v, in %s", got, test.gain, out)
		}
	}
	mustContain(t, invoke(t, 2, "riccati m.mat -R m.mat:Q").stderr, "R must be 1×1")
	save(t, "m.mat", matrices{"A": byRows(2, 0, 0, 0, 2), "B": b, "C": c})
	mustContain(t, invoke(t, 4, "riccati m.mat").stderr, "eigenvalue 2 ", "B cannot reach")
}
