package mateq_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/result"
)

func TestPublishedGramians(t *testing.T) {
	for _, name := range []string{"CDplayer", "iss", "beam", "build", "heat-cont"} {
		t.Run(name, func(t *testing.T) {
			m := load(t, name)
			p, q, err := mateq.Gramians(t.Context(), systemOf(m), nil)
			if err != nil {
				t.Fatal(err)
			}
			for variable, sol := range map[string]*mateq.Solution{"S": p, "R": q} {
				factor, err := matfile.ReadMatrix(fixture.Path(t, "models/"+name+".mat"), variable)
				if err != nil {
					t.Fatal(err)
				}
				if d := distance(full(sol), multiply(factor.T(), factor)); d > 1e-7 {
					t.Errorf("the Gramian differs from %sᵀ%[1]s by %g", variable, d)
				}
			}
			eq := lyapunov(m)
			confirm(t, eq, p, nil)
			if eq.Transpose = true; name != "beam" {
				confirm(t, eq, q, nil)
				return
			}
			residual, status, _ := eq.Check(q, nil)
			if q.Status != result.RoundingLimited || status != q.Status || residual > 1e-6 {
				t.Errorf("%s at %g, and checked as %s at %g", q.Status, q.Residual, status, residual)
			}
		})
	}
}

func TestLargeModels(t *testing.T) {
	discrete := load(t, "heat-disc")
	discrete.Discrete = true
	for name, eq := range map[string]mateq.LyapunovEq{
		"rail": lyapunov(load(t, "rail_5177")), "anemometer": lyapunov(load(t, "anemometer")), "heat-disc": lyapunov(discrete),
		"convdiff2d": lyapunov(generate(t, "convdiff2d", 60)), "heat3d": lyapunov(generate(t, "heat3d", 14)),
		"fom": lyapunov(generate(t, "fom", 0)), "heat2d-discrete": lyapunov(generate(t, "heat2d-discrete", 60)),
	} {
		for _, eq.Transpose = range []bool{false, true} {
			t.Run(fmt.Sprint(name, "/transpose=", eq.Transpose), func(t *testing.T) {
				sol, err := mateq.Lyapunov(t.Context(), eq, nil)
				confirm(t, eq, sol, err)
				if n, _ := eq.A.Dims(); n > 1000 && sol.Stats.Method == "dense" {
					t.Errorf("the dense method was used: %q", sol.Notices)
				}
			})
		}
	}
}

func TestDenseStandsInForAFailedIteration(t *testing.T) {
	m, err := model.Generate("chain", 200, map[string]float64{"damping": 1e-4})
	if err != nil {
		t.Fatal(err)
	}
	eq := lyapunov(m)
	sol, err := mateq.Lyapunov(t.Context(), eq, nil)
	confirm(t, eq, sol, err)
	if sol.Stats.Method != "dense" || !noticed(sol, "dense method was used instead") {
		t.Errorf("solved by %s with the notices %q", sol.Stats.Method, sol.Notices)
	}
}

func TestScaleChangesOnlyTheScale(t *testing.T) {
	for _, size := range []int{5, 22} {
		m := generate(t, "fem2d", size)
		n, _ := m.A.Dims()
		b, probe := mat.DenseCopyOf(m.B.Slice(0, n, 0, 2)), ones(n)
		// weigh returns the sum of X's entries over scale, without forming X.
		weigh := func(l, r *mat.Dense, scale float64) float64 {
			l, r = operand.Times(1/math.Sqrt(scale), l), operand.Times(1/math.Sqrt(scale), r)
			return multiply(probe.T(), l, r.T(), probe).At(0, 0)
		}
		plain, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: m.A, E: m.E, B: b}, nil)
		if err != nil {
			t.Fatal(err)
		}
		want := weigh(plain.Z, plain.Z, 1)
		for _, s := range [][3]float64{
			{1e100, 1, 1}, {1e-100, 1, 1}, {1, 1e100, 1}, {1, 1e-100, 1}, {1, 1, 1e100}, {1, 1, 1e-100},
			{1e100, 1e-100, 1e100}, {1e-100, 1e-100, 1e-100}, {1e15, 1e-15, 1e15},
		} {
			eq := mateq.LyapunovEq{A: times(s[0], m.A), E: times(s[1], m.E), B: operand.Times(s[2], b)}
			sol, err := mateq.Lyapunov(t.Context(), eq, nil)
			confirm(t, eq, sol, err)
			two := mateq.SylvesterEq{A: eq.A, E: eq.E, B: m.A.T(), F: times(s[1]/s[0], m.E), U: eq.B, V: b}
			both, err := mateq.Sylvester(t.Context(), two, nil)
			confirm(t, two, both, err)
			for _, got := range []float64{weigh(sol.Z, sol.Z, s[2]*s[2]/s[0]/s[1]), weigh(both.L, both.R, s[2]/s[1])} {
				if math.Abs(got/want-1) > 1e-7 {
					t.Errorf("size %d scaled by %g: got %g, want %g", size, s, got, want)
				}
			}
			if sol.Rank > plain.Rank+1 || sol.Stats.Method != plain.Stats.Method {
				t.Errorf("size %d scaled by %g: rank %d by %s, against %d by %s", size, s, sol.Rank, sol.Stats.Method, plain.Rank, plain.Stats.Method)
			}
		}
	}
}

func TestSameBitsAndUntouchedInput(t *testing.T) {
	m, pristine := generate(t, "convdiff2d", 40), generate(t, "convdiff2d", 40)
	first, err := mateq.Lyapunov(t.Context(), lyapunov(m), &mateq.Options{Threads: 2})
	confirm(t, lyapunov(m), first, err)
	second, _ := mateq.Lyapunov(t.Context(), lyapunov(m), &mateq.Options{Threads: 2})
	if !mat.Equal(first.Z, second.Z) {
		t.Error("two runs differ")
	}
	if operand.Digest(m.A) != operand.Digest(pristine.A) || !mat.Equal(m.B, pristine.B) {
		t.Error("the input was modified")
	}
}

func TestShiftStrategies(t *testing.T) {
	m := generate(t, "heat3d", 8)
	eq := lyapunov(m)
	eq.A = times(1e100, m.A)
	two := mateq.SylvesterEq{A: m.A, B: spread(300, -900, -20), U: m.B, V: ones(300)}
	for _, strategy := range []mateq.Strategy{mateq.Penzl, mateq.Wachspress, mateq.PseudoH2, mateq.IRKA, mateq.Projection} {
		t.Run(string(strategy), func(t *testing.T) {
			for _, method := range []mateq.Method{mateq.ADI, mateq.RationalKrylov} {
				opt := &mateq.Options{Strategy: strategy, Method: method}
				sol, err := mateq.Lyapunov(t.Context(), eq, opt)
				confirm(t, eq, sol, err)
				sol, err = mateq.Sylvester(t.Context(), two, opt)
				confirm(t, two, sol, err)
			}
			if strategy == mateq.Projection {
				return
			}
			set, err := mateq.Shifts(t.Context(), eq, &mateq.Options{Strategy: strategy, ShiftCount: 4})
			if err != nil || len(set.Shifts) != 4 {
				t.Fatalf("got %v, %v", set, err)
			}
			sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Shifts: set.Shifts})
			confirm(t, eq, sol, err)
			for _, σ := range sol.Stats.Shifts {
				if !slices.Contains(set.Shifts, σ) {
					t.Fatalf("the shift %g is not among %g", σ, set.Shifts)
				}
			}
		})
	}
	sol, err := mateq.Lyapunov(t.Context(), lyapunov(m), &mateq.Options{Shifts: []complex128{50, -400 + 100i}})
	confirm(t, lyapunov(m), sol, err)
	if len(sol.Notices) != 2 {
		t.Errorf("want notices of a mirrored and a completed shift, got %q", sol.Notices)
	}
}

func BenchmarkLyapunov(b *testing.B) {
	for _, name := range []string{"build", "iss", "rail_1357", "rail_79841", "anemometer"} {
		b.Run(name, func(b *testing.B) {
			eq := lyapunov(load(b, name))
			for b.Loop() {
				if _, err := mateq.Lyapunov(b.Context(), eq, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
