package mateq_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/result"
)

func refused(t *testing.T, sol *mateq.Solution, err, kind error, words string) {
	t.Helper()
	if sol != nil || !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("want %q of the kind %q and no solution, got %v", words, kind, err)
	}
}

func TestBadMatrices(t *testing.T) {
	a, b := spread(3, -3, -1), ones(3)
	holed := mat.NewDense(3, 3, []float64{1, 0, 0, 0, 1, math.NaN(), 0, 0, 1})
	for words, eq := range map[string]mateq.LyapunovEq{
		"A is missing":              {A: (*mat.Dense)(nil), B: b},
		"B is missing":              {A: a, C: b.T()},
		"C is missing":              {A: a, B: b, Transpose: true},
		"A is 3×1":                  {A: b, B: b},
		"E is 1×1 and A is 3×3":     {A: a, E: scalar(1), B: b},
		"B is 2×1 and A is 3×3":     {A: a, B: ones(2)},
		"C is 3×1 and A is 3×3":     {A: a, C: b, Transpose: true},
		"Y is 3×1 and A is 3×3":     {A: a, Y: b},
		"Sigma is 3×3 and B is 3×1": {A: a, B: b, Sigma: a},
		"Sigma is 3×3 and C is 1×3": {A: a, C: b.T(), Sigma: a, Transpose: true},
		"Sigma(2,1) is 0":           {A: a, B: a, Sigma: a},
		"not both":                  {A: a, B: b, Y: a},
		"A(2,3) is NaN":             {A: holed, B: b},
		"E(3,2) is NaN":             {A: a, E: times(1, holed).T(), B: b},
		"C(2,3) is NaN":             {A: a, C: holed, Transpose: true},
		"B(1,1) is -Inf":            {A: scalar(-1), B: scalar(math.Inf(-1))},
	} {
		sol, err := mateq.Lyapunov(t.Context(), eq, nil)
		refused(t, sol, err, fault.ErrInput, words)
	}
	for words, eq := range map[string]mateq.SylvesterEq{
		"V is missing":          {A: a, B: a, U: b},
		"F is 1×1 and B is 3×3": {A: a, B: a, F: scalar(1), U: b, V: b},
		"V is 3×1 and B is 1×1": {A: a, B: scalar(1), U: b, V: b},
		"V is 3×3 and U is 3×1": {A: a, B: a, U: b, V: a},
		"Y is 3×1 and B is 3×3": {A: a, B: a, Y: b},
		"Y(2,3) is NaN":         {A: a, B: a, Y: holed},
		"not both":              {A: a, B: a, Y: a, U: b},
	} {
		sol, err := mateq.Sylvester(t.Context(), eq, nil)
		refused(t, sol, err, fault.ErrInput, words)
	}
	sol, err := mateq.CrossGramian(t.Context(), mateq.System{A: a, B: b, C: a}, nil)
	refused(t, sol, err, fault.ErrInput, "C is 3×3 and B is 3×1")
}

func TestBadOptions(t *testing.T) {
	list := []complex128{-1}
	for words, opt := range map[string]mateq.Options{
		"tolerance is -1":     {Tol: -1},
		"tolerance is NaN":    {Tol: math.NaN()},
		"tolerance is 2":      {Tol: 2},
		"steps is -1":         {MaxSteps: -1},
		"shifts is -1":        {ShiftCount: -1},
		"threads is -1":       {Threads: -1},
		"memory limit is -1":  {MaxMemory: -1},
		"checkpoints is -1s":  {CheckpointEvery: -time.Second},
		"checkpoints is 0s":   {Checkpoint: func(*mateq.Solution) error { return nil }},
		`method "magic"`:      {Method: "magic"},
		`strategy "magic"`:    {Strategy: "magic"},
		"takes no shifts":     {Method: mateq.Dense, Shifts: list},
		"not both":            {Strategy: mateq.Penzl, Shifts: list},
		"none for the left":   {RightShifts: list},
		"none for the right":  {Shifts: list, RightShifts: list},
		"take no count":       {Strategy: mateq.Projection, ShiftCount: 3},
		"shift":               {Shifts: []complex128{cmplx.NaN()}},
		"just one of Z, L an": {Resume: &mateq.Solution{}},
	} {
		sol, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: scalar(-1), B: scalar(1)}, &opt)
		refused(t, sol, err, fault.ErrInput, words)
	}
}

func TestWrongSignAndZeroMatrix(t *testing.T) {
	for _, method := range everyMethod {
		opt := &mateq.Options{Method: method}
		for _, m := range []struct {
			name string
			size int
		}{{"heat3d", 3}, {"convdiff2d", 14}, {"fem2d", 14}} {
			eq := lyapunov(generate(t, m.name, m.size))
			eq.A = times(-1, eq.A)
			sol, err := mateq.Lyapunov(t.Context(), eq, opt)
			refused(t, sol, err, fault.ErrUnstable, "try −A")
		}
		sol, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: operand.Empty(5000, 5000), B: ones(5000)}, opt)
		refused(t, sol, err, fault.ErrUnstable, "A is zero")
	}
}

func TestOneUnstableModeIsNamed(t *testing.T) {
	for _, n := range []int{20, 14001} {
		for _, c := range []struct {
			lo, hi, λ float64
			discrete  bool
		}{{-1000, -1, 0.5, false}, {-1e103, -1e100, 5e99, false}, {-0.9, 0.9, 1.05, true}, {-0.9, 0.9, -1.05, true}} {
			stable := spread(n, c.lo, c.hi)
			a := tridiagonal(n, 0, 0, func(i int) float64 {
				if i == n/2 {
					return c.λ
				}
				return stable.At(i, i)
			})
			sol, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: a, B: ones(n), Discrete: c.discrete}, nil)
			e, ok := errors.AsType[*fault.UnstableError](err)
			if sol != nil || !ok || e.Discrete != c.discrete || cmplx.Abs(e.Eigenvalue/complex(c.λ, 0)-1) > 1e-4 || strings.Contains(e.Advice, "sign") {
				t.Errorf("n = %d: want the eigenvalue %g, got %v", n, c.λ, err)
			}
		}
	}
}

func TestMarginalModeIsRefused(t *testing.T) {
	for _, n := range []int{40, 41, 700} {
		// Heat in an insulated rod: the constant mode never decays.
		a := tridiagonal(n, 0.1, 0.1, func(i int) float64 { return -0.1 * float64(min(i, 1)+min(n-1-i, 1)) })
		b := mat.NewDense(n, 1, nil)
		b.Set(0, 0, 1)
		for i, eq := range []mateq.LyapunovEq{{A: a}, {A: affine(1, a, 1), Discrete: true}, {A: affine(-1, a, -1), Discrete: true}} {
			t.Run(fmt.Sprint(n, "/", i), func(t *testing.T) {
				eq.B = b
				sol, err := mateq.Lyapunov(t.Context(), eq, nil)
				refused(t, sol, err, fault.ErrUnstable, "eigenvalue")
			})
		}
	}
}

func TestSylvesterRefusesASingularE(t *testing.T) {
	const n = 700
	rng := rand.New(rand.NewPCG(5, 5))
	neumann := tridiagonal(n, -0.1, -0.1, func(i int) float64 { return 0.1 * float64(min(i, 1)+min(n-1-i, 1)) })
	lowRank := multiply(random(rng, 30, 29), random(rng, 29, 30))
	for _, e := range []mat.Matrix{neumann, lowRank, tridiagonal(n, 0, 0, func(i int) float64 { return float64(i % 99) })} {
		size, _ := e.Dims()
		a, b := spread(size, -0.9, -0.1), ones(size)
		for _, discrete := range []bool{false, true} {
			sol, err := mateq.Sylvester(t.Context(), mateq.SylvesterEq{A: a, B: a, F: e, U: b, V: b, Discrete: discrete}, nil)
			refused(t, sol, err, fault.ErrSingular, "F is singular; descriptor systems are not supported")
		}
	}
}

func TestStepLimitReturnsTheBestResult(t *testing.T) {
	eq := lyapunov(generate(t, "convdiff2d", 30))
	sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{MaxSteps: 6})
	if !errors.Is(err, fault.ErrNotConverged) || sol == nil || sol.Status != result.NotConverged || sol.Stats.Steps > 6 {
		t.Fatalf("got %v", err)
	}
	if residual, status, _ := eq.Check(sol, nil); status != result.NotConverged || math.Abs(residual/sol.Residual-1) > 0.02 {
		t.Errorf("the residual is %g (%s), but stated as %g", residual, status, sol.Residual)
	}
}

func TestMemoryLimit(t *testing.T) {
	eq := lyapunov(generate(t, "convdiff2d", 100))
	for _, method := range everyMethod {
		_, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Method: method, MaxMemory: 1 << 20})
		if e, ok := errors.AsType[*fault.MemoryError](err); !ok || e.Limit != 1<<20 || e.Needed <= e.Limit {
			t.Errorf("%s: got %v", method, err)
		}
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	eq := lyapunov(generate(t, "convdiff2d", 30))
	sol, err := mateq.Lyapunov(ctx, eq, &mateq.Options{Progress: func(p result.Progress) {
		if p.Steps >= 4 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || sol == nil || sol.Status != result.Interrupted {
		t.Fatalf("got %v", err)
	}
	sol, err = mateq.Lyapunov(ctx, eq, nil)
	refused(t, sol, err, context.Canceled, "")
}
