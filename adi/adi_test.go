package adi_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/densepencil"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/internal/fixture/residual"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func generate(name string, size int) *model.Model { return must(model.Generate(name, size, nil)) }

func pencil(a, e mat.Matrix) *sparse.Pencil {
	if e == nil {
		return must(sparse.NewPencil(sparse.FromMatrix(a), nil, nil))
	}
	return must(sparse.NewPencil(sparse.FromMatrix(a), sparse.FromMatrix(e), nil))
}

func transposed(m mat.Matrix) mat.Matrix {
	if m == nil {
		return nil
	}
	return m.T()
}

func random(r *rand.Rand, rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return r.NormFloat64() }, m)
	return m
}

// stable returns a pencil with complex eigenvalues: −A and E have positive definite
// symmetric parts, and E is symmetric.
func stable(r *rand.Rand, n int) (a, e *mat.Dense) {
	a, e = random(r, n, n), random(r, n, n)
	a.Sub(mat.DenseCopyOf(a), mat.DenseCopyOf(a.T()))
	e.Mul(mat.DenseCopyOf(e), mat.DenseCopyOf(e.T()))
	e.Scale(1/float64(n), e)
	for i := range n {
		a.Set(i, i, -math.Pow(10, 2*r.Float64()))
		e.Set(i, i, e.At(i, i)+1)
	}
	return a, e
}

// confirm checks a solution's claims against a residual computed another way.
func confirm(t *testing.T, eq residual.Equation, sol *result.Solution, err error, tol float64) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	exact := eq.Of(nil, sol)
	if sol.Status != result.Converged || !(exact <= tol) || math.Abs(exact-sol.Residual) > 0.05*exact+1e-13 {
		t.Errorf("status %s with residual %.3g; the true one is %.3g", sol.Status, sol.Residual, exact)
	}
}

func TestLyapunovModels(t *testing.T) {
	skipIfShort(t)
	for name, size := range map[string]int{"convdiff2d": 60, "heat3d": 14, "fem2d": 40, "fom": 0, "graded": 3000, "chain": 60, "fom-copies": 4} {
		t.Run(name, func(t *testing.T) {
			m := generate(name, size)
			ct := mat.DenseCopyOf(m.C.T())
			sol, err := adi.Lyapunov(t.Context(), pencil(m.A, m.E), m.B, nil, nil)
			confirm(t, residual.Lyapunov(m.A, m.E, m.B, nil), sol, err, 1e-10)
			if name == "fom" && sol.Stats.Steps > 80 {
				t.Errorf("%d steps", sol.Stats.Steps)
			}
			p, q, err := adi.Gramians(t.Context(), pencil(m.A, m.E), m.B, ct, &adi.Options{Tol: 1e-7})
			confirm(t, residual.Lyapunov(m.A, m.E, m.B, nil), p, err, 1e-7)
			confirm(t, residual.Lyapunov(m.A.T(), transposed(m.E), ct, nil), q, err, 1e-7)
		})
	}
}

// A second-order system can be written with symmetric matrices, though it oscillates.
func TestSymmetricPencilWithComplexEigenvalues(t *testing.T) {
	skipIfShort(t)
	const n = 400
	a, e, b := mat.NewDense(2*n, 2*n, nil), mat.NewDense(2*n, 2*n, nil), mat.NewDense(2*n, 1, nil)
	sparse.FromMatrix(generate("convdiff2d", 20).A).DoNonZero(func(i, j int, _ float64) {
		stiffness := -441.0
		if i == j {
			stiffness *= -4
			a.Set(n+i, n+i, 1)
			e.Set(i, n+i, 1)
			e.Set(n+i, i, 1)
			b.Set(i, 0, 1)
		}
		a.Set(i, j, -stiffness)
		e.Set(i, j, 0.01*stiffness)
	})
	sol, err := adi.Lyapunov(t.Context(), pencil(a, e), b, nil, nil)
	confirm(t, residual.Lyapunov(a, e, b, nil), sol, err, 1e-10)
}

func TestRankIsNearlyLeast(t *testing.T) {
	skipIfShort(t)
	m := must(model.Load(fixture.Path(t, "models/rail_5177.mat")))
	b := mat.DenseCopyOf(m.B.Slice(0, 5177, 0, 2))
	eq := residual.Lyapunov(m.A, m.E, b, nil)
	sol, err := adi.Lyapunov(t.Context(), pencil(m.A, m.E), b, nil, nil)
	confirm(t, eq, sol, err, 1e-10)
	exact := must(adi.Lyapunov(t.Context(), pencil(m.A, m.E), b, nil, &adi.Options{Tol: 1e-12, Uncompressed: true}))
	var svd mat.SVD
	var v, fewer mat.Dense
	svd.Factorize(exact.Z, mat.SVDThinV)
	svd.VTo(&v)
	fewer.Mul(exact.Z, v.Slice(0, exact.Rank, 0, sol.Rank*10/11-1))
	if got := eq.Of(nil, &result.Solution{Z: &fewer}); got <= 1e-10 {
		t.Errorf("rank %d, but a tenth less gives %g", sol.Rank, got)
	}
}

func TestRandomEquations(t *testing.T) {
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 7))
		n, m, w := 1+r.IntN(40), 1+r.IntN(40), 1+r.IntN(5)
		a, e := stable(r, n)
		b, f := stable(r, m)
		u, v, sigma := random(r, n, w), random(r, m, w), random(r, w, w)
		sigma.Add(mat.DenseCopyOf(sigma), mat.DenseCopyOf(sigma.T()))
		opt := &adi.Options{Projection: seed%3 == 1, Uncompressed: seed%4 == 3}
		left := operator.Pencil(pencil(a, e))
		if seed%2 == 0 {
			left = densepencil.New(a, e)
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			sol, err := adi.Lyapunov(t.Context(), left, u, sigma, opt)
			confirm(t, residual.Lyapunov(a, e, u, sigma), sol, err, 1e-10)
			sol, err = adi.Lyapunov(t.Context(), operator.Transpose(left), u, nil, opt)
			confirm(t, residual.Lyapunov(a.T(), e.T(), u, nil), sol, err, 1e-10)
			sol, err = adi.Sylvester(t.Context(), left, pencil(b, f), u, v, opt)
			confirm(t, residual.Equation{A: a, E: e, B: b, F: f, U: u, V: v}, sol, err, 1e-10)
		})
	}
}

func TestSylvesterSidesOfUnlikeScale(t *testing.T) {
	skipIfShort(t)
	r := rand.New(rand.NewPCG(5, 5))
	for _, factor := range []float64{1e-18, 1e12} {
		a, _ := stable(r, 150)
		b, _ := stable(r, 120)
		b.Scale(factor, b)
		u, v := random(r, 150, 1), random(r, 120, 1)
		sol, err := adi.Sylvester(t.Context(), pencil(a, nil), pencil(b, nil), u, v, nil)
		confirm(t, residual.Equation{A: a, B: b, U: u, V: v}, sol, err, 1e-10)
	}
}

func TestSketchedEquations(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	left, right := generate("convdiff2d", 55), generate("fem2d", 50)
	u, v := random(r, 55*55, 3), mat.DenseCopyOf(right.B.Slice(0, right.B.RawMatrix().Rows, 0, 3))
	sol, err := adi.Sylvester(t.Context(), pencil(left.A, nil), pencil(right.A, right.E), u, v, nil)
	confirm(t, residual.Equation{A: left.A, B: right.A, F: right.E, U: u, V: v}, sol, err, 1e-10)

	sigma := mat.NewDense(3, 3, []float64{0, 1, 0, 1, 0, 0, 0, 0, 1e-3})
	sol, err = adi.Lyapunov(t.Context(), pencil(right.A, right.E), v, sigma, nil)
	confirm(t, residual.Lyapunov(right.A, right.E, v, sigma), sol, err, 1e-10)
}

// With the eigenvalues of one side as shifts, ADI ends exactly, whatever the others are.
func TestTwoShiftSequences(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	a, e := stable(r, 30)
	b := mat.NewDense(5, 5, []float64{-1, 2, 0, 0, 0, -2, -1, 1, 0, 0, 0, 0, -3, 1, 0, 0, 0, 0, -4, 1, 0, 0, 0, 0, -5})
	u, v := random(r, 30, 2), random(r, 5, 2)
	for _, others := range [][]complex128{{-1, -2, -3, -4, -6}, {-7, -2 + 1i, -2 - 1i, -1 + 5i, -1 - 5i}} {
		opt := &adi.Options{Shifts: []complex128{-3, -1 + 2i, -1 - 2i, -4, -5}, RightShifts: others, MaxSteps: 5}
		sol, err := adi.Sylvester(t.Context(), pencil(a, e), pencil(b, nil), u, v, opt)
		confirm(t, residual.Equation{A: a, E: e, B: b, U: u, V: v}, sol, err, 1e-12)
	}
}

// counting counts the factorizations of a pencil, and the most alive at once.
type counting struct {
	*sparse.Pencil
	made, alive, most atomic.Int64
}

type counted struct {
	operator.Factorization
	owner *counting
}

func (c *counting) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	f, err := c.Pencil.Factor(ctx, σ)
	c.made.Add(1)
	c.most.Store(max(c.most.Load(), c.alive.Add(1)))
	return counted{f, c}, err
}

func (c counted) Release() {
	c.owner.alive.Add(-1)
	c.Factorization.Release()
}

func TestCrossGramianSharesFactorizations(t *testing.T) {
	m := generate("convdiff2d", 30)
	p, ct := &counting{Pencil: pencil(m.A, nil)}, mat.DenseCopyOf(m.C.T())
	sol, err := adi.Sylvester(t.Context(), p, p, m.B, ct, &adi.Options{Shifts: []complex128{-1500, -3000 + 9000i, -3000 - 9000i}})
	confirm(t, residual.Equation{A: m.A, B: m.A, U: m.B, V: ct}, sol, err, 1e-10)
	if p.made.Load() != 2 || p.alive.Load() != 0 || sol.Stats.Factorizations != 2 {
		t.Errorf("%d factorizations made, %d reported, %d not released", p.made.Load(), sol.Stats.Factorizations, p.alive.Load())
	}
}

func TestMemoryLimit(t *testing.T) {
	skipIfShort(t)
	m := generate("heat3d", 24)
	p := &counting{Pencil: pencil(m.A, nil)}
	traits := p.Traits()
	sol, err := adi.Lyapunov(t.Context(), p, m.B, nil, &adi.Options{MaxMemory: traits.FactorBytes*19/10 + traits.WorkBytes + traits.HeldBytes*3/2})
	confirm(t, residual.Lyapunov(m.A, nil, m.B, nil), sol, err, 1e-10)
	if p.most.Load() != 1 {
		t.Errorf("%d factorizations were kept at once", p.most.Load())
	}
	p.made.Store(0)
	_, err = adi.Lyapunov(t.Context(), p, m.B, nil, &adi.Options{MaxMemory: traits.FactorBytes})
	if short, ok := errors.AsType[*fault.MemoryError](err); !ok || short.Needed <= short.Limit || p.made.Load() > 0 {
		t.Errorf("got %v after %d factorizations", err, p.made.Load())
	}
}

func TestAwkwardRightHandSides(t *testing.T) {
	companion := mat.NewDense(3, 3, []float64{0, 1, 0, 0, 0, 1, -1, -3, -3})
	for _, b := range []*mat.Dense{
		mat.NewDense(3, 1, []float64{1, 0, 0}),
		mat.NewDense(3, 5, []float64{1, 1, 0, 2, 3, 0, 0, 0, 1, 1, 2, 2, 0, 0, 2}),
	} {
		sol, err := adi.Lyapunov(t.Context(), pencil(companion, nil), b, nil, nil)
		confirm(t, residual.Lyapunov(companion, nil, b, nil), sol, err, 1e-10)
	}
	p, zero := pencil(companion, nil), mat.NewDense(3, 2, nil)
	for _, sol := range []*result.Solution{
		must(adi.Lyapunov(t.Context(), p, zero, nil, nil)),
		must(adi.Lyapunov(t.Context(), p, companion, mat.NewDense(3, 3, nil), nil)),
		must(adi.Sylvester(t.Context(), p, p, zero, mat.NewDense(3, 2, []float64{1, 2, 3, 4, 5, 6}), nil)),
	} {
		if sol.Rank != 0 || sol.Residual != 0 || sol.Status != result.Converged {
			t.Errorf("rank %d, residual %g, status %s", sol.Rank, sol.Residual, sol.Status)
		}
	}
}

func TestUnstableModeIsNamed(t *testing.T) {
	skipIfShort(t)
	m := generate("heat3d", 14)
	const n = 14 * 14 * 14
	for _, λ := range []complex128{1e-3, 40, 1e6, 0.5 + 300i, 20i} {
		for _, shifts := range [][]complex128{nil, {-50, -700}} {
			i, j, v := []int{n, n + 1, n, n + 1}, []int{n, n + 1, n + 1, n}, []float64{real(λ), real(λ), imag(λ), -imag(λ)}
			sparse.FromMatrix(m.A).DoNonZero(func(r, c int, x float64) { i, j, v = append(i, r), append(j, c), append(v, x) })
			b := mat.NewDense(n+2, 1, append(slices.Clone(m.B.RawMatrix().Data), 0.01, 0.01))
			_, err := adi.Lyapunov(t.Context(), pencil(must(sparse.FromTriplets(n+2, n+2, i, j, v)), nil), b, nil, &adi.Options{Shifts: shifts})
			if found, ok := errors.AsType[*fault.UnstableError](err); !ok || cmplx.Abs(found.Eigenvalue-λ) > 1e-5*cmplx.Abs(λ) {
				t.Errorf("λ = %v, shifts %v: got %v", λ, shifts, err)
			}
		}
	}
}

func TestSingularAIsUnstable(t *testing.T) {
	skipIfShort(t)
	const n = 3000
	var i, j []int
	var v []float64
	for k := range n - 1 {
		i, j, v = append(i, k, k+1, k, k+1), append(j, k, k+1, k+1, k), append(v, -1, -1, 1, 1)
	}
	b := mat.NewDense(n, 1, nil)
	b.Set(0, 0, 1)
	for _, count := range []int{len(v), 0} {
		a := must(sparse.FromTriplets(n, n, i[:count], j[:count], v[:count]))
		if sol, err := adi.Lyapunov(t.Context(), pencil(a, nil), b, nil, nil); !errors.Is(err, fault.ErrUnstable) {
			t.Errorf("%d entries: got %v, %+v", count, err, sol.Status)
		}
	}
}

func TestRoundingLimited(t *testing.T) {
	skipIfShort(t)
	m := must(model.Load(fixture.Path(t, "models/beam.mat")))
	ct := mat.DenseCopyOf(m.C.T())
	sol := must(adi.Lyapunov(t.Context(), operator.Transpose(pencil(m.A, nil)), ct, nil, nil))
	if exact := residual.Lyapunov(m.A.T(), nil, ct, nil).Of(nil, sol); sol.Status != result.RoundingLimited || exact > 1e-6 || exact > 3*sol.Residual {
		t.Errorf("status %s with residual %g; the true one is %g", sol.Status, sol.Residual, exact)
	}
}

func TestStopsAndResumes(t *testing.T) {
	skipIfShort(t)
	m := generate("fem2d", 35)
	n, w := m.B.Dims()
	signs := mat.NewDense(w, w, nil)
	for i := range w {
		signs.Set(i, i, float64(1-2*(i%2)))
	}
	v := random(rand.New(rand.NewPCG(3, 3)), n, w)
	for name, c := range map[string]struct {
		eq    residual.Equation
		solve func(context.Context, *adi.Options) (*result.Solution, error)
	}{
		"definite": {residual.Lyapunov(m.A, m.E, m.B, nil), func(ctx context.Context, o *adi.Options) (*result.Solution, error) {
			return adi.Lyapunov(ctx, pencil(m.A, m.E), m.B, nil, o)
		}},
		"indefinite": {residual.Lyapunov(m.A, m.E, m.B, signs), func(ctx context.Context, o *adi.Options) (*result.Solution, error) {
			return adi.Lyapunov(ctx, pencil(m.A, m.E), m.B, signs, o)
		}},
		"Sylvester": {residual.Equation{A: m.A, E: m.E, B: m.A, F: m.E, U: m.B, V: v}, func(ctx context.Context, o *adi.Options) (*result.Solution, error) {
			return adi.Sylvester(ctx, pencil(m.A, m.E), pencil(m.A, m.E), m.B, v, o)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			sol, err := c.solve(t.Context(), &adi.Options{MaxSteps: 5, Resumable: true})
			if !errors.Is(err, fault.ErrNotConverged) || sol.Status != result.NotConverged || sol.Stats.Steps != 5 {
				t.Fatalf("at the step limit: %v, %+v", err, sol)
			}
			ctx, cancel := context.WithCancel(t.Context())
			var saved *result.Solution
			sol, err = c.solve(ctx, &adi.Options{Resume: sol, Checkpoint: func(s *result.Solution) error {
				if saved = s; s.Stats.Steps >= 8 {
					cancel()
				}
				return nil
			}})
			if !errors.Is(err, context.Canceled) || sol.Status != result.Interrupted || sol.Stats.Steps != saved.Stats.Steps {
				t.Fatalf("cancelled: %v, %+v", err, sol)
			}
			loose, err := c.solve(t.Context(), &adi.Options{Resume: saved, Resumable: true, Tol: 1e-7})
			confirm(t, c.eq, loose, err, 1e-7)
			sol, err = c.solve(t.Context(), &adi.Options{Resume: loose})
			confirm(t, c.eq, sol, err, 1e-10)
			fresh := must(c.solve(t.Context(), nil))
			if more := sol.Stats.Steps - loose.Stats.Steps; 3*more > 2*fresh.Stats.Steps {
				t.Errorf("tightening took %d steps, and a fresh solve takes %d", more, fresh.Stats.Steps)
			}
		})
	}
}

func TestRunsRepeatToTheBit(t *testing.T) {
	m := must(model.Generate("fem2d", 70, map[string]float64{"inputs": 2}))
	solve := func() *mat.Dense {
		p := must(sparse.NewPencil(sparse.FromMatrix(m.A), sparse.FromMatrix(m.E), &sparse.Options{Threads: 3}))
		return must(adi.Lyapunov(t.Context(), p, m.B, nil, &adi.Options{Threads: 3})).Z
	}
	if !mat.Equal(solve(), solve()) {
		t.Error("two runs differ")
	}
}

func TestBadInput(t *testing.T) {
	m := generate("heat3d", 3)
	p, nan := pencil(m.A, nil), mat.DenseCopyOf(m.B)
	nan.Set(4, 0, math.NaN())
	for want, c := range map[string]struct {
		b   *mat.Dense
		opt adi.Options
	}{
		"(5,1)":         {nan, adi.Options{}},
		"must be 27×":   {mat.NewDense(2, 1, nil), adi.Options{}},
		"missing":       {nil, adi.Options{}},
		"tolerance":     {m.B, adi.Options{Tol: -1}},
		"conjugate":     {m.B, adi.Options{Shifts: []complex128{-1 + 1i, -2}}},
		"negative real": {m.B, adi.Options{Shifts: []complex128{3}}},
		"no state":      {m.B, adi.Options{Resume: &result.Solution{}}},
	} {
		if _, err := adi.Lyapunov(t.Context(), p, c.b, nil, &c.opt); !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}
