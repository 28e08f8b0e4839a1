package mateq_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/fixture/exact"
	"github.com/mateq/mateq/internal/fixture/hard"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

func diagonal(values ...float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(values), values))
}

func TestWeakInputKeepsItsState(t *testing.T) {
	for _, method := range everyMethod {
		sol, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: diagonal(-1, -2), B: diagonal(1, 1e-6)}, &mateq.Options{Method: method})
		if err != nil || !(math.Abs(full(sol).At(1, 1)/2.5e-13-1) < 1e-3) {
			t.Errorf("%s: X(2,2) is %g (error %v)", method, full(sol).At(1, 1), err)
		}
	}
}

// Only the dense method has the truth within reach here, so it is checked against the
// published H2 norm, and ADI against it.
func TestSlowModesAreFound(t *testing.T) {
	c := hard.Named("line_200")
	eq := mateq.LyapunovEq{A: c.A, E: c.E, B: c.B}
	want, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Method: mateq.Dense, Uncompressed: true})
	if err != nil || !(math.Abs(mat.Norm(multiply(c.C, want.Z), 2)/c.H2Norm-1) < 1e-6) {
		t.Fatal("the dense solution is wrong", err)
	}
	for _, opt := range []mateq.Options{{Method: mateq.ADI}, {Method: mateq.RationalKrylov}, {Strategy: mateq.Penzl}, {MaxSteps: 12, Method: mateq.ADI}, {Shifts: []complex128{-1e14}, MaxSteps: 50}} {
		sol, err := mateq.Lyapunov(t.Context(), eq, &opt)
		if sol == nil {
			t.Fatal(err)
		}
		wrong := distance(full(sol), full(want))
		if !(wrong <= 10*sol.ErrorEstimate) || sol.Status == result.Converged && !(wrong < 1e-6) || err != nil && opt.Method == mateq.ADI && opt.MaxSteps == 0 {
			t.Errorf("%+v: the error is %.2g, and estimated as %.2g (%v)", opt, wrong, sol.ErrorEstimate, err)
		}
		if err != nil && !strings.Contains(err.Error(), "estimated error") {
			t.Errorf("the message does not name the test that fails: %v", err)
		}
	}
}

// One state beside a large model weighs nothing in the residual and much in X.
func TestHiddenModeBesideALargeModel(t *testing.T) {
	m := generate(t, "convdiff2d", 40)
	const n = 40 * 40
	for _, c := range []struct{ decay, frequency, weight float64 }{{1e-13, 0, 1e-7}, {1e-10, 300, 3e-6}} {
		rows, cols, values := []int{n, n + 1, n, n + 1}, []int{n, n + 1, n + 1, n}, []float64{-c.decay * 1e3, -c.decay * 1e3, c.frequency, -c.frequency}
		sparse.FromMatrix(m.A).DoNonZero(func(i, j int, v float64) { rows, cols, values = append(rows, i), append(cols, j), append(values, v) })
		a, _ := sparse.FromTriplets(n+2, n+2, rows, cols, values)
		b := mat.NewDense(n+2, 1, append(slices.Clone(m.B.RawMatrix().Data), c.weight, 0))
		sol, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: a, B: b}, &mateq.Options{Method: mateq.ADI})
		if err != nil {
			t.Fatal(err)
		}
		got, want := math.Pow(mat.Norm(sol.Z.Slice(n, n+2, 0, sol.Rank), 2), 2), c.weight*c.weight/(2e3*c.decay)
		if !(math.Abs(got/want-1) < 0.05) {
			t.Errorf("%+v: the mode has %g of the trace, want %g", c, got, want)
		}
	}
}

func TestCancellingInputsAreRoundingLimited(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	const n = 12
	b := random(rng, n, 2)
	b.Apply(func(i, j int, v float64) float64 { return b.At(i, 0) + float64(j)*1e-7*v }, b)
	eq := mateq.LyapunovEq{A: near(rng, n, -1), B: b, Sigma: diagonal(1, -1)}
	truth := solved(t, exact.Lyapunov(eq.A, nil, b, eq.Sigma, false))
	for _, method := range []mateq.Method{mateq.Dense, mateq.ADI} {
		sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Method: method})
		if honest(t, eq, truth, sol, err, true); sol.Status != result.RoundingLimited {
			t.Errorf("%s: %s at the residual %g", method, sol.Status, sol.Residual)
		}
	}
}

func TestHeatAgainstAdvection(t *testing.T) {
	const n = 400
	rod := tridiagonal(n, n*n, n*n, func(int) float64 { return -2 * n * n })
	eq := mateq.SylvesterEq{A: rod, B: tridiagonal(n, n, 0, func(int) float64 { return -n }), U: ones(n), V: ones(n)}
	for _, strategy := range []mateq.Strategy{mateq.Penzl, mateq.Wachspress} {
		sol, err := mateq.Sylvester(t.Context(), eq, &mateq.Options{Strategy: strategy})
		confirm(t, eq, sol, err)
	}
}

func TestStiffBeamIsNotCalledUnstable(t *testing.T) {
	beam := hard.Steel.Cantilever(3000)
	_, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: beam.A, E: beam.E, B: beam.B}, &mateq.Options{MaxSteps: 50})
	if !errors.Is(err, fault.ErrNotConverged) {
		t.Errorf("got %v", err)
	}
}

// Fifty equal oscillators in series have one pair of eigenvalues, which rounding would
// scatter far into the right half-plane.
func TestShuffledCascadeIsStable(t *testing.T) {
	const n = 100
	order, a := rand.New(rand.NewPCG(9, 9)).Perm(n), mat.NewDense(n, n, nil)
	for i := 0; i < n; i += 2 {
		a.Set(order[i], order[i+1], 1)
		a.Set(order[i+1], order[i], -1)
		a.Set(order[i+1], order[i+1], -0.5)
		if i > 0 {
			a.Set(order[i+1], order[i-2], 0.9)
		}
	}
	values, err := lapack.Eigenvalues(a, nil, nil)
	if err != nil || slices.ContainsFunc(values, func(λ complex128) bool { return !(math.Abs(real(λ)+0.25) < 1e-12) }) {
		t.Errorf("the eigenvalues are %.3g (error %v)", values, err)
	}
}

func TestAdviceIsGivenOnlyIfItHelps(t *testing.T) {
	for _, c := range []struct {
		a                 []float64
		discrete, negated bool
	}{
		{[]float64{0, 1, 0, -3}, false, false},
		{[]float64{0, 1, 0.25, -3}, false, false},
		{[]float64{0, 1, 4, 0.1}, false, false},
		{[]float64{0.5, 0.2, 0, -0.3}, true, false},
		{[]float64{5, 0.2, 0, 0.3}, false, true},
	} {
		for _, method := range everyMethod {
			_, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: mat.NewDense(2, 2, c.a), B: ones(2)}, &mateq.Options{Method: method})
			e, ok := errors.AsType[*fault.UnstableError](err)
			if !ok || real(e.Eigenvalue) < 0 || strings.Contains(e.Advice, "discrete") != c.discrete || strings.Contains(e.Advice, "−A") != c.negated {
				t.Errorf("%v by %s: %v", c.a, method, err)
			}
		}
	}
}

func TestCheckHasACeiling(t *testing.T) {
	eq := lyapunov(load(t, "tline"))
	sol, err := mateq.Lyapunov(t.Context(), eq, nil)
	if err != nil {
		t.Fatal(err)
	}
	for factor, want := range map[float64]result.Status{1: sol.Status, 1.01: result.NotConverged, 1000: result.NotConverged} {
		if _, status, err := eq.Check(&mateq.Solution{Z: operand.Times(factor, sol.Z)}, nil); err != nil || status != want {
			t.Errorf("%g times Z: %s (error %v), want %s", factor, status, err, want)
		}
	}
}

func TestDefectiveInstabilityIsNamed(t *testing.T) {
	oscillators := func(i, j int) float64 {
		return map[[2]int]float64{{0, 1}: 1, {1, -1}: -1, {1, 0}: 0.5, {1, -3}: 0.9}[[2]int{i % 2, j - i}]
	}
	for _, a := range []mat.Matrix{filled(100, 100, oscillators), tridiagonal(100, -1, 0, func(int) float64 { return 1 }), tridiagonal(beyondDense, -1, 0, func(int) float64 { return 1 })} {
		n, _ := a.Dims()
		_, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: a, B: ones(n)}, nil)
		if e, ok := errors.AsType[*fault.UnstableError](err); !ok || !(real(e.Eigenvalue) > 0.2) {
			t.Errorf("n = %d: %v", n, err)
		}
	}
}

// Beside poles that are 10¹¹ times faster, a survey sees only three digits of this one.
func TestSlowResonanceInAStiffModel(t *testing.T) {
	const n, frequency, decay, input = 5000, 1e-3, 1e-9, 1e-4
	rows, cols, values := []int{n, n + 1, n, n + 1}, []int{n, n + 1, n + 1, n}, []float64{-decay, -decay, frequency, -frequency}
	sparse.FromMatrix(tridiagonal(n, n*n, n*n, func(int) float64 { return -2 * n * n })).DoNonZero(func(i, j int, v float64) {
		rows, cols, values = append(rows, i), append(cols, j), append(values, v)
	})
	a, err := sparse.FromTriplets(n+2, n+2, rows, cols, values)
	if err != nil {
		t.Fatal(err)
	}
	b := mat.NewDense(n+2, 1, nil)
	b.Set(0, 0, n)
	b.Set(n, 0, input)
	sol, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: a, B: b}, &mateq.Options{Method: mateq.ADI})
	if err != nil {
		t.Fatal(err)
	}
	// The trace of the oscillator's block of X is input² / (2 decay).
	block := mat.Norm(sol.Z.Slice(n, n+2, 0, sol.Rank), 2)
	if wrong := math.Abs(block*block*2*decay/(input*input) - 1); !(wrong < 1e-6) || sol.Status != result.Converged {
		t.Errorf("%s after %d steps, with an error of %.2g", sol.Status, sol.Stats.Steps, wrong)
	}
}
