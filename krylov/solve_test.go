package krylov_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

var methods = map[string]krylov.Options{
	"adaptive": {},
	"extended": {Extended: true},
	"given":    {Shifts: []complex128{-2, -10 + 8i, -10 - 8i, -60}},
}

// verify checks that a solve converged, and that it told the truth.
func verify(t *testing.T, sol *result.Solution, err error, left, right system, y *mat.Dense) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	got := norm2(residual(left, right, expand(sol), y)) / norm2(y)
	if sol.Status != result.Converged || !(got <= 1.01e-10) || math.Abs(got-sol.Residual) > 0.05*got+1e-12 {
		t.Errorf("%s with residual %g, which is really %g", sol.Status, sol.Residual, got)
	}
}

func verifyLyapunov(t *testing.T, s system, opt krylov.Options) *result.Solution {
	t.Helper()
	sol, err := krylov.Lyapunov(t.Context(), s.pencil(t), s.b, nil, &opt)
	verify(t, sol, err, s, s.dual(), product(s.b, s.b.T()))
	return sol
}

func TestRandomEquations(t *testing.T) {
	for name, opt := range methods {
		for seed := range uint64(6) {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				m := []int{1, 3}[seed%2]
				s, other := randomSystem(seed, 70, m, massKind(seed%3)), randomSystem(seed+9, 45, m, massKind(seed/2))
				before := mat.DenseCopyOf(s.b)
				if sol := verifyLyapunov(t, s, opt); m == 1 && sol.Stats.Steps > 60 {
					t.Errorf("%d steps", sol.Stats.Steps)
				}
				sigma := mat.DenseCopyOf(mat.NewDense(3, 3, []float64{-8, 2, 0, 2, 1, 0, 0, 0, 3}).Slice(0, m, 0, m))
				sol, err := krylov.Lyapunov(t.Context(), operator.Transpose(s.pencil(t)), s.ct, sigma, &opt)
				verify(t, sol, err, s.dual(), s, product(s.ct, sigma, s.ct.T()))
				sol, err = krylov.Sylvester(t.Context(), s.pencil(t), other.pencil(t), s.b, other.ct, &opt)
				verify(t, sol, err, s, other, product(s.b, other.ct.T()))
				if !mat.Equal(before, s.b) {
					t.Error("B was modified")
				}
			})
		}
	}
}

// Spaces this small are complete after a step or two, and at different times.
func TestTinyEquations(t *testing.T) {
	for seed := range 60 {
		m := 1 + seed%4
		s, other := randomSystem(uint64(seed), 1+seed%7, m, massKind(seed%3)), randomSystem(uint64(seed+99), 1+seed%11, m, massKind(seed%2))
		for name, opt := range methods {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				verifyLyapunov(t, s, opt)
				sol, err := krylov.Sylvester(t.Context(), s.pencil(t), other.pencil(t), s.b, other.ct, &opt)
				verify(t, sol, err, s, other, product(s.b, other.ct.T()))
			})
		}
	}
}

// The basis of this far from normal model drifts, and stalls at 2e-10 if left alone.
func TestDriftIsMended(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	s := load(t, "beam")
	if sol, err := krylov.Lyapunov(t.Context(), s.pencil(t), s.b, nil, nil); err != nil || sol.Status != result.Converged || sol.Stats.Steps > 260 {
		t.Errorf("%v, %s after %d steps", err, sol.Status, sol.Stats.Steps)
	}
}

func TestPublishedModels(t *testing.T) {
	for _, name := range []string{"CDplayer", "build", "heat-cont"} {
		t.Run(name, func(t *testing.T) { verifyLyapunov(t, load(t, name), krylov.Options{}) })
	}
}

func TestRoundingLimitIsASuccess(t *testing.T) {
	s := load(t, "heat-cont")
	sol, err := krylov.Lyapunov(t.Context(), s.pencil(t), s.b, nil, &krylov.Options{Tol: 1e-20})
	if err != nil || sol.Status != result.RoundingLimited || sol.Residual > 1e-12 || sol.Stats.Steps > 70 {
		t.Fatalf("%v, %v, residual %g in %d steps", err, sol.Status, sol.Residual, sol.Stats.Steps)
	}
}

// Small models get the exact residual from their small matrices, and larger ones
// a sketch of it.
func TestEstimateFollowsTheResidual(t *testing.T) {
	for size, tol := range map[int]float64{12: 0.02, 45: 0.3} {
		s := generate(t, "convdiff2d", size)
		for steps := 2; steps < 20; steps += 4 {
			sol, _ := krylov.Lyapunov(t.Context(), s.pencil(t), s.b, identity(1), &krylov.Options{MaxSteps: steps, Uncompressed: true})
			last := sol.Stats.History[len(sol.Stats.History)-1]
			if last.Steps != steps || math.Abs(last.Residual/sol.Residual-1) > tol {
				t.Errorf("size %d, %d steps: %+v, but the residual is %g", size, steps, last, sol.Residual)
			}
		}
	}
}

func TestAwkwardEquations(t *testing.T) {
	companion := mat.NewDense(3, 3, []float64{0, 1, 0, 0, 0, 1, -1, -3, -3})
	s := randomSystem(1, 40, 2, definiteMass)
	for method, opt := range methods {
		for name, s := range map[string]system{
			"first Ritz value 0":  {a: companion, b: mat.NewDense(3, 1, []float64{1, 0, 0})},
			"unstable projection": {a: mat.NewDense(3, 3, []float64{-1, 9, 0, 0, -2, 9, 0, 0, -3}), b: mat.NewDense(3, 1, []float64{1, 1, 1})},
			"dependent columns":   {a: s.a, e: s.e, b: product(s.b, mat.NewDense(2, 5, []float64{1, 1, 0, 2, 0, 0, 0, 0, 3, 1e-9}))},
			"eigenvector":         {a: scaled(-3, identity(9)), b: mat.NewDense(9, 1, slices.Repeat([]float64{1}, 9))},
			"wide B":              {a: companion, b: mat.DenseCopyOf(randomSystem(2, 7, 3, noMass).b.T())},
			"order 1":             {a: scaled(-2, identity(1)), b: identity(1)},
			"negative E":          {a: scaled(-1, s.a), e: scaled(-1, s.e), b: s.b},
			"strided B":           {a: s.a, b: s.b.Slice(0, 40, 1, 2).(*mat.Dense)},
		} {
			t.Run(method+"/"+name, func(t *testing.T) { verifyLyapunov(t, s, opt) })
		}
		zero, p := mat.NewDense(40, 2, nil), s.pencil(t)
		lyapunov, err := krylov.Lyapunov(t.Context(), p, zero, nil, &opt)
		sylvester, err2 := krylov.Sylvester(t.Context(), p, p, s.b, zero, &opt)
		for _, sol := range []*result.Solution{lyapunov, sylvester} {
			if err := errors.Join(err, err2); err != nil || sol.Rank != 0 || sol.Residual != 0 || sol.Status != result.Converged {
				t.Fatalf("%s, B = 0: %+v, %v", method, sol, err)
			}
		}
	}
}

func TestExtremeScales(t *testing.T) {
	s := randomSystem(3, 30, 1, noMass)
	want := expand(verifyLyapunov(t, s, krylov.Options{}))
	for _, c := range []struct{ a, b float64 }{{1, 1e200}, {1, 1e-200}, {1e60, 1}, {1e-60, 1}} {
		sol, err := krylov.Lyapunov(t.Context(), system{a: scaled(c.a, s.a)}.pencil(t), scaled(c.b, s.b), nil, nil)
		if err != nil {
			t.Fatalf("%+v: %v", c, err)
		}
		if z := scaled(math.Sqrt(c.a)/c.b, sol.Z); !(distance(product(z, z.T()), want) < 1e-8) {
			t.Errorf("%+v: a wrong X", c)
		}
	}
}

func TestShiftListIsMended(t *testing.T) {
	sol := verifyLyapunov(t, randomSystem(5, 40, 1, noMass), krylov.Options{Shifts: []complex128{3, -20 + 9i}})
	if want := []complex128{-3, -20 + 9i, -20 - 9i, -3}; len(sol.Notices) != 2 || !slices.Equal(sol.Stats.Shifts[:4], want) {
		t.Errorf("%q, shifts %v", sol.Notices, sol.Stats.Shifts)
	}
}

func diagonal(t *testing.T, n int, entry func(i float64) float64) system {
	index, values := make([]int, n), make([]float64, n)
	for i := range n {
		index[i], values[i] = i, entry(float64(i))
	}
	a, err := sparse.FromTriplets(n, n, index, index, values)
	if err != nil {
		t.Fatal(err)
	}
	return system{a: a, b: mat.NewDense(n, 1, slices.Repeat([]float64{1}, n))}
}

func TestInterlacedSpectra(t *testing.T) {
	solve := func(n int, gap float64, opt *krylov.Options) (left, right system, sol *result.Solution, err error) {
		left, right = diagonal(t, n, func(i float64) float64 { return -1 - i }), diagonal(t, n, func(i float64) float64 { return 1 + gap + i })
		sol, err = krylov.Sylvester(t.Context(), left.pencil(t), right.pencil(t), left.b, right.b, opt)
		return left, right, sol, err
	}
	left, right, sol, err := solve(40, 0.5, nil)
	verify(t, sol, err, left, right, product(left.b, right.b.T()))
	if _, _, sol, err = solve(400, 0.5, &krylov.Options{MaxSteps: 40}); !errors.Is(err, fault.ErrNotConverged) || sol.Status != result.NotConverged {
		t.Errorf("limited: %v", err)
	}
	if !testing.Short() {
		if _, _, _, err = solve(2000, 0.5, nil); !errors.Is(err, fault.ErrNotConverged) || !strings.Contains(err.Error(), "spectra") {
			t.Errorf("large: %v", err)
		}
	}
	if _, _, _, err = solve(12, 0, nil); !errors.Is(err, fault.ErrSingular) {
		t.Errorf("colliding: %v", err)
	}
}

func TestSylvesterWithASingularSide(t *testing.T) {
	left, right := diagonal(t, 50, func(i float64) float64 { return -i }), diagonal(t, 30, func(i float64) float64 { return -1 - i })
	sol, err := krylov.Sylvester(t.Context(), left.pencil(t), right.pencil(t), left.b, right.b, nil)
	verify(t, sol, err, left, right, product(left.b, right.b.T()))
}

func TestUnstablePencil(t *testing.T) {
	for name, opt := range methods {
		for _, λ := range []float64{0.37, 0} {
			s := diagonal(t, 1500, func(i float64) float64 { return λ - i })
			_, err := krylov.Lyapunov(t.Context(), s.pencil(t), s.b, nil, &opt)
			if unstable := new(fault.UnstableError); !errors.As(err, &unstable) || math.Abs(real(unstable.Eigenvalue)-λ) > 1e-6 {
				t.Errorf("%s, eigenvalue %g: %v", name, λ, err)
			}
		}
	}
}

func TestBadInput(t *testing.T) {
	s := randomSystem(1, 6, 2, noMass)
	nan := mat.DenseCopyOf(s.b)
	nan.Set(2, 1, math.NaN())
	for _, c := range []struct {
		b, sigma *mat.Dense
		opt      krylov.Options
		want     string
	}{
		{nil, nil, krylov.Options{}, "missing"},
		{identity(5), nil, krylov.Options{}, "5 rows"},
		{nan, nil, krylov.Options{}, "B(3,2) is NaN"},
		{s.b, identity(3), krylov.Options{}, "3 rows and 3 columns"},
		{s.b, mat.NewDense(2, 2, []float64{1, 2, 3, 4}), krylov.Options{}, "symmetric"},
		{s.b, nil, krylov.Options{Tol: -1}, "tolerance"},
		{s.b, nil, krylov.Options{MaxSteps: -1}, "negative"},
		{s.b, nil, krylov.Options{Shifts: []complex128{0}}, "real part"},
		{s.b, nil, krylov.Options{Shifts: []complex128{-1}, Extended: true}, "no shifts"},
	} {
		if _, err := krylov.Lyapunov(t.Context(), s.pencil(t), c.b, c.sigma, &c.opt); !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
