package multigrid

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/sparse"
)

type pair struct{ a, e *sparse.CSR }

func generate(t *testing.T, name string, size int, parameters map[string]float64) (p pair) {
	t.Helper()
	m, err := model.Generate(name, size, parameters)
	if err != nil {
		t.Fatal(err)
	}
	if p.a = sparse.FromMatrix(m.A); m.E != nil {
		p.e = sparse.FromMatrix(m.E)
	}
	return p
}

func (p pair) dim() int {
	n, _ := p.a.Dims()
	return n
}

// mapped returns the pair with each entry moved and changed.
func (p pair) mapped(entry func(i, j int, v float64) (int, int, float64)) pair {
	for _, m := range []**sparse.CSR{&p.a, &p.e} {
		if *m == nil {
			*m = sparse.FromMatrix(mat.NewDiagDense(p.dim(), slices.Repeat([]float64{1}, p.dim())))
		}
		var rows, cols []int
		var values []float64
		(*m).DoNonZero(func(i, j int, v float64) {
			i, j, v = entry(i, j, v)
			rows, cols, values = append(rows, i), append(cols, j), append(values, v)
		})
		*m, _ = sparse.FromTriplets(p.dim(), p.dim(), rows, cols, values)
	}
	return p
}

func (p pair) solver(t *testing.T, threads int) *Solver {
	t.Helper()
	s, err := New(t.Context(), parallel.New(threads), p.a, p.e)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// kinds returns a small pencil of each kind.
func kinds(t *testing.T, size int) map[string]pair {
	heat, fem, r := generate(t, "heat3d", size, nil), generate(t, "fem3d", size, nil), rand.New(rand.NewPCG(1, 2))
	order, units := r.Perm(heat.dim()), make([]float64, heat.dim())
	for i := range units {
		units[i] = math.Pow(10, 2*r.Float64()-1)
	}
	return map[string]pair{
		"heat":       heat,
		"elements":   fem,
		"convection": generate(t, "convdiff3d", size, map[string]float64{"convection": 0.004 * float64(size)}),
		"graph":      generate(t, "graph", heat.dim(), nil),
		"shuffled":   fem.mapped(func(i, j int, v float64) (int, int, float64) { return order[i], order[j], v }),
		"units":      heat.mapped(func(i, j int, v float64) (int, int, float64) { return i, j, 1e30 * v * units[j] / units[i] }),
		"signs":      heat.mapped(func(i, j int, v float64) (int, int, float64) { return i, j, v * math.Copysign(1, units[i]-1) }),
		"penalty": heat.mapped(func(i, j int, v float64) (int, int, float64) {
			if i == j && i%97 == 0 && v < 0 {
				v *= 1e8
			}
			return i, j, v
		}),
	}
}

func solve(s *Solver, sys System, b *mat.Dense) (x *mat.Dense, out Outcome, err error) {
	n, m := b.Dims()
	x = mat.NewDense(n, 2*m, nil)
	var im *mat.Dense
	if imag(sys.Shift) != 0 && !cmplx.IsInf(sys.Shift) {
		im = dense.Columns(x, m, 2*m)
	}
	if sys.Patience == 0 {
		sys.Patience = 500 * s.levels[0].cost
	}
	out, err = s.Solve(context.Background(), sys, dense.Columns(x, 0, m), im, b)
	return x, out, err
}

func TestSolvesMatchFactors(t *testing.T) {
	all := kinds(t, 9)
	all["one state"], all["diagonal"] = generate(t, "heat3d", 1, nil), pair{sparse.FromMatrix(mat.NewDiagDense(60, slices.Repeat([]float64{-1, -50}, 30))), nil}
	all["gale"] = generate(t, "convdiff3d", 9, nil)
	all["gale with mass"] = pair{all["gale"].a, all["elements"].e}
	for name, p := range all {
		s, b := p.solver(t, 2), dense.Random(p.dim(), 3)
		b.SetCol(1, make([]float64, p.dim()))
		direct, err := sparse.NewPencil(p.a, p.e, nil)
		if err != nil {
			t.Fatal(err)
		}
		last := p.dim() - 1
		top := p.a.At(last, last)
		if p.e != nil {
			top /= p.e.At(last, last)
		}
		for k, σ := range []complex128{0, 0.02, 3, 1e12, 0.05 + 0.2i, 0.1i, -1e-4, cmplx.Inf()} {
			if !cmplx.IsInf(σ) {
				σ *= complex(top, 0)
			}
			trans := k%2 == 1
			got, _, err := solve(s, System{Shift: σ, Trans: trans, Tol: []float64{0}}, b)
			f, failure := direct.Factor(t.Context(), σ)
			if err := errors.Join(err, failure); err != nil {
				t.Fatalf("%s at %g: %v", name, σ, err)
			}
			want, im := mat.NewDense(p.dim(), 6, nil), (*mat.Dense)(nil)
			if imag(σ) != 0 && !cmplx.IsInf(σ) {
				im = dense.Columns(want, 3, 6)
			}
			if err := f.Solve(dense.Columns(want, 0, 3), im, b, trans); err != nil {
				t.Fatal(err)
			}
			if got.Sub(got, want); !(mat.Norm(got, 2) <= 1e-11*mat.Norm(want, 2)) {
				t.Errorf("%s at %g: the relative error is %g", name, σ, mat.Norm(got, 2)/mat.Norm(want, 2))
			}
		}
	}
}

// Jacobi steps alone would take about as many products for a digit as the grid is wide, times three.
func TestRoughSolvesAreCheapAndKeepTheirTolerances(t *testing.T) {
	for name, p := range kinds(t, 24) {
		s, b, tol := p.solver(t, 2), dense.Random(p.dim(), 2), []float64{1e-3, 1e-9}
		x, out, err := solve(s, System{Tol: tol}, b)
		if products := out.Cost / out.Digits / s.levels[0].cost; err != nil || products > 25 || out.Digits > 15 {
			t.Errorf("%s: %.1f digits at %.1f products each (error %v)", name, out.Digits, products, err)
		}
		var r mat.Dense
		p.a.Mul(&r, dense.Columns(x, 0, 2), false)
		r.Sub(&r, b)
		for j, length := range dense.ColumnNorms(&r) {
			if length /= dense.ColumnNorms(b)[j]; !(length <= tol[j]) {
				t.Errorf("%s: column %d has the residual %g", name, j, length)
			}
		}
	}
}

// The grid is long enough for the passes to overlap on up to three threads, but not on sixteen.
func TestThreadsDoNotChangeTheBits(t *testing.T) {
	p := generate(t, "convdiff2d", 240, map[string]float64{"convection": 0.01})
	var first *mat.Dense
	for _, threads := range []int{16, 1, 2, 3} {
		x, _, err := solve(p.solver(t, threads), System{Shift: -100, Tol: []float64{1e-2}}, dense.Random(p.dim(), 1))
		if first == nil {
			first = x
		}
		if err != nil || !mat.Equal(x, first) {
			t.Errorf("%d threads give another solution (error %v)", threads, err)
		}
	}
}

func TestFailuresEndAndLeaveNoTrace(t *testing.T) {
	p := generate(t, "heat3d", 10, nil)
	s, b := p.solver(t, 1), dense.Random(p.dim(), 1)
	slowest := 3 * 121 * (2 - 2*math.Cos(math.Pi/11))
	for name, σ := range map[string]float64{"singular": slowest, "indefinite": 500} {
		if _, _, err := solve(s, System{Shift: complex(σ, 0), Tol: []float64{0}}, b); !errors.Is(err, ErrSlow) {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
	spoilt := mat.DenseCopyOf(b)
	spoilt.Set(3, 0, math.NaN())
	if _, _, err := solve(s, System{Tol: []float64{0}}, spoilt); !errors.Is(err, ErrSlow) {
		t.Errorf("NaN gives the error %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Solve(ctx, System{Tol: []float64{0}, Patience: 1}, mat.DenseCopyOf(b), nil, b); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled solve gives the error %v", err)
	}
	if _, _, err := solve(s, System{Tol: []float64{0}}, b); err != nil {
		t.Error(err)
	}
}
