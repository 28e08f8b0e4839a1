package mateq_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/result"
)

func flow(t *testing.T, size int, convection float64) *model.Model {
	m, err := model.Generate("convdiff3d", size, map[string]float64{"convection": convection})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestIterativeSolverAgainstDenseSolutions(t *testing.T) {
	rng := rand.New(rand.NewPCG(16, 1))
	heat, fem, wind, graph := generate(t, "heat3d", 5), generate(t, "fem3d", 5), flow(t, 5, 0.1), generate(t, "graph", 125)
	weak := random(rng, 125, 3)
	weak.Apply(func(_, j int, v float64) float64 { return v * math.Pow(1e-3, float64(j)) }, weak)
	lyapunovCases := map[string]mateq.LyapunovEq{
		"elements":   lyapunov(fem),
		"transposed": {A: wind.A, E: fem.E, C: wind.C, Transpose: true},
		"graph":      {A: graph.A, B: weak},
		"indefinite": {A: wind.A, B: random(rng, 125, 2), Sigma: diagonal(1, -1)},
		"discrete":   {A: affine(0, heat.A, 1), E: affine(-0.01, wind.A, 1), B: heat.B, Discrete: true},
	}
	solvers := map[string]func(*mateq.Options) (*mateq.Solution, error){
		"sylvester": func(opt *mateq.Options) (*mateq.Solution, error) {
			return mateq.Sylvester(t.Context(), mateq.SylvesterEq{A: wind.A, B: fem.A, F: fem.E, U: wind.B, V: fem.B}, opt)
		},
		"cross Gramian": func(opt *mateq.Options) (*mateq.Solution, error) {
			return mateq.CrossGramian(t.Context(), systemOf(wind), opt)
		},
	}
	for name, eq := range lyapunovCases {
		solvers[name] = func(opt *mateq.Options) (*mateq.Solution, error) { return mateq.Lyapunov(t.Context(), eq, opt) }
	}
	for name, solve := range solvers {
		want, err := solve(&mateq.Options{Method: mateq.Dense, Uncompressed: true})
		if err != nil {
			t.Fatal(name, err)
		}
		for _, opt := range []mateq.Options{{}, {Threads: 16}, {Tol: 1e-4}, {Strategy: mateq.Projection}, {Strategy: mateq.Penzl}, {Method: mateq.RationalKrylov}} {
			opt.LinearSolver = mateq.Iterative
			sol, err := solve(&opt)
			if err != nil {
				t.Errorf("%s with %+v: %v", name, opt, err)
				continue
			}
			wrong := distance(full(sol), full(want))
			if sol.Status != result.Converged || sol.Stats.Factorizations != 0 || sol.Stats.Steps == 0 || !(wrong <= 10*sol.ErrorEstimate+1e-12) {
				t.Errorf("%s with %+v: %s after %d steps and %d factorizations; the error is %.2g, and its estimate %.2g",
					name, opt, sol.Status, sol.Stats.Steps, sol.Stats.Factorizations, wrong, sol.ErrorEstimate)
			}
		}
	}
}

func TestAutomaticChoiceOfSolver(t *testing.T) {
	graph := generate(t, "graph", 4000)
	// The identity but for a last state, whose equation is then algebraic.
	singular := tridiagonal(4000, 0, 0, func(i int) float64 { return float64(min(1, 3999-i)) })
	for name, c := range map[string]struct {
		eq       mateq.LyapunovEq
		opt      mateq.Options
		iterates bool
	}{
		"graph":      {eq: lyapunov(graph), iterates: true},
		"direct":     {eq: lyapunov(graph), opt: mateq.Options{LinearSolver: mateq.Direct}},
		"plane":      {eq: lyapunov(generate(t, "convdiff2d", 150))},
		"small":      {eq: lyapunov(generate(t, "heat3d", 10))},
		"singular E": {eq: mateq.LyapunovEq{A: graph.A, E: singular, B: graph.B}},
	} {
		var usage system.Usage
		c.opt.Tol = 0.5
		if _, err := mateq.Lyapunov(system.Observe(t.Context(), &usage), c.eq, &c.opt); err != nil || usage.Iterated() != c.iterates {
			t.Errorf("%s: iterative is %v (error %v)", name, usage.Iterated(), err)
		}
	}
}

func TestIterativeSolverRefusesWhatItCannotSmooth(t *testing.T) {
	heat := generate(t, "heat3d", 4)
	// The sums of its rows are zero.
	insulated := tridiagonal(64, -1, -1, func(i int) float64 { return float64(min(2, i+1, 64-i)) })
	for want, eq := range map[string]mateq.LyapunovEq{
		"A has a zero on its diagonal": lyapunov(generate(t, "chain", 30)),
		"E is singular;":               {A: heat.A, E: tridiagonal(64, 0, 0, func(i int) float64 { return float64(i % 2) }), B: heat.B},
		"E is singular":                {A: heat.A, E: insulated, B: heat.B},
	} {
		_, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{LinearSolver: mateq.Iterative})
		if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
	if _, err := mateq.Lyapunov(t.Context(), lyapunov(heat), &mateq.Options{LinearSolver: "amg"}); !errors.Is(err, fault.ErrInput) {
		t.Errorf("an unknown solver gives the error %v", err)
	}
}

// A shift on a lightly damped mode defeats the iteration.
func TestIterativeSolverFallsBackOnFactors(t *testing.T) {
	waves := tridiagonal(300, -1, 1, func(int) float64 { return -1e-3 })
	eq := mateq.LyapunovEq{A: waves, B: ones(300)}
	var usage system.Usage
	opt := mateq.Options{LinearSolver: mateq.Iterative, Shifts: []complex128{-1, -1e-3 + 1i, -1e-3 - 1i, -0.5}, MaxSteps: 4, Uncompressed: true}
	got, _ := mateq.Lyapunov(system.Observe(t.Context(), &usage), eq, &opt)
	opt.LinearSolver = mateq.Direct
	want, _ := mateq.Lyapunov(t.Context(), eq, &opt)
	if wrong := distance(full(got), full(want)); !usage.Switched.Load() || got.Stats.Factorizations == 0 || !(wrong < 1e-9) {
		t.Errorf("switched: %v, with %d factorizations and the error %g", usage.Switched.Load(), got.Stats.Factorizations, wrong)
	}
}

func TestIterativeSolverNamesAnUnstableEigenvalue(t *testing.T) {
	heat := generate(t, "heat3d", 8)
	slowest := 3 * 81 * (2 - 2*math.Cos(math.Pi/9))
	for _, λ := range []float64{5, 0} {
		eq := mateq.LyapunovEq{A: affine(1, heat.A, slowest+λ), B: heat.B}
		_, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{LinearSolver: mateq.Iterative, Method: mateq.ADI})
		if e, ok := errors.AsType[*fault.UnstableError](err); !ok || math.Abs(real(e.Eigenvalue)-λ) > 1e-8 {
			t.Errorf("the error is %v, want the eigenvalue %g", err, λ)
		}
	}
}

func TestResumeAfterRoughSolves(t *testing.T) {
	m := flow(t, 8, 0.05)
	eq := lyapunov(m)
	want, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Method: mateq.ADI, Tol: 1e-13})
	if err != nil {
		t.Fatal(err)
	}
	for afresh, first := range map[bool]mateq.Options{false: {MaxSteps: 8}, true: {Tol: 1e-4}} {
		first.LinearSolver, first.Resumable = mateq.Iterative, true
		begun, _ := mateq.Lyapunov(t.Context(), eq, &first)
		sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{LinearSolver: mateq.Iterative, Resume: begun})
		confirm(t, eq, sol, err)
		truth := equation.Factored(want)
		if wrong := equation.Distance(nil, equation.Factored(sol), truth) / truth.RoughNorm(nil); noticed(sol, "afresh") != afresh || !(wrong < 1e-9) {
			t.Errorf("the error is %g, with the notices %q", wrong, sol.Notices)
		}
	}
}
