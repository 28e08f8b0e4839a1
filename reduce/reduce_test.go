package reduce_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
)

// published returns the models that come with their answers. The short runs, which repeat the
// tests in other builds, leave out the largest dense problems.
func published() []string {
	names := []string{"heat-disc", "CDplayer", "build", "heat-cont", "iss", "beam"}
	if testing.Short() {
		return names[:3]
	}
	return names
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func load(t testing.TB, name string) mateq.System {
	t.Helper()
	m := must(model.Load(fixture.Path(t, "models/"+name+".mat")))(t)
	return mateq.System{A: m.A, E: m.E, B: m.B, C: m.C, Discrete: name == "heat-disc"}
}

func generate(t testing.TB, name string, size int) mateq.System {
	t.Helper()
	m := must(model.Generate(name, size, nil))(t)
	return mateq.System{A: m.A, E: m.E, B: m.B, C: m.C, Discrete: m.Discrete}
}

func variable(t *testing.T, name, variable string) *mat.Dense {
	t.Helper()
	return mat.DenseCopyOf(must(matfile.ReadMatrix(fixture.Path(t, "models/"+name+".mat"), variable))(t))
}

func scalar(v float64) *mat.Dense { return mat.NewDense(1, 1, []float64{v}) }

func times(α float64, m mat.Matrix) *mat.Dense { return operand.Times(α, mat.DenseCopyOf(m)) }

func TestPublishedHankelValues(t *testing.T) {
	for _, name := range published() {
		h := must(reduce.HankelValues(t.Context(), load(t, name), nil))(t)
		want := variable(t, name, "hsv").RawMatrix().Data
		slices.Sort(want)
		slices.Reverse(want)
		for i, σ := range h.Values {
			if math.Abs(σ-want[i]) > 1e-8*want[0] {
				t.Errorf("%s: value %d is %g, want %g", name, i+1, σ, want[i])
			}
		}
		if h.Reliable < len(want) && want[h.Reliable] > 1e-8*want[0] {
			t.Errorf("%s: only %d values are reliable", name, h.Reliable)
		}
	}
}

func TestPublishedResponses(t *testing.T) {
	for _, name := range published()[1:] {
		w, want := variable(t, name, "w").RawMatrix().Data, variable(t, name, "mag")
		r := must(reduce.FrequencyResponse(t.Context(), load(t, name), w, nil))(t)
		for k, h := range r.Values {
			outputs, _ := h.Dims()
			for c, size := range want.RawRowView(k) {
				if got := cmplx.Abs(h.At(c%outputs, c/outputs)); math.Abs(got-size) > 1e-6*size+1e-12*mat.Max(want) {
					t.Fatalf("%s: |H| is %g at %g, want %g", name, got, w[k], size)
				}
			}
		}
	}
}

func TestReferenceNorms(t *testing.T) {
	for name, want := range map[string]float64{
		"CDplayer": 1.1021289070e+06, "iss": 1.0057232711e-02, "build": 4.5300605179e-03, "rail_1357": 4.5756930449e-03,
	} {
		if testing.Short() && !slices.Contains(published(), name) {
			continue
		}
		sys := load(t, name)
		h := must(reduce.HankelValues(t.Context(), sys, nil))(t)
		for _, got := range []float64{h.H2Norm, must(reduce.H2Norm(t.Context(), sys, nil))(t)} {
			if math.Abs(got/want-1) > 1e-6 {
				t.Errorf("%s: the H2 norm is %.10g, want %.10g", name, got, want)
			}
		}
		for i, σ := range []float64{0.19053322146, 0.03464639845, 0.03244911947, 0.01938916049} {
			if name == "rail_1357" && math.Abs(h.Values[i]/σ-1) > 1e-6 {
				t.Errorf("rail: value %d is %.11g, want %.11g", i+1, h.Values[i], σ)
			}
		}
	}
}

// 2x′ = x + 2u, y = 3x + 4u has the impulse response 4, 3, 3/2, 3/4, …
func TestDiscreteByHand(t *testing.T) {
	sys := mateq.System{A: scalar(1), E: scalar(2), B: scalar(2), C: scalar(3), D: scalar(4), Discrete: true}
	h := must(reduce.HankelValues(t.Context(), sys, nil))(t)
	if math.Abs(h.H2Norm-math.Sqrt(28)) > 1e-14 || math.Abs(h.Values[0]-4) > 1e-14 {
		t.Errorf("the H2 norm is %g and the Hankel singular value %g", h.H2Norm, h.Values[0])
	}
	r := must(reduce.FrequencyResponse(t.Context(), sys, []float64{0, 1, math.Pi}, nil))(t)
	for k, ω := range r.Frequencies {
		if got, want := r.Values[k].At(0, 0), 4+3/(cmplx.Rect(1, ω)-0.5); cmplx.Abs(got-want) > 1e-14 {
			t.Errorf("H is %g at %g, want %g", got, ω, want)
		}
	}
}

func TestAccuracyIsHonest(t *testing.T) {
	systems := []mateq.System{generate(t, "fem2d", 14), generate(t, "convdiff2d", 16), generate(t, "heat2d-discrete", 16), load(t, "heat-cont")}
	if testing.Short() {
		systems = systems[:1]
	}
	for _, sys := range systems {
		exact := must(reduce.HankelValues(t.Context(), sys, &reduce.Options{Solver: mateq.Options{Method: mateq.Dense}}))(t)
		for _, tol := range []float64{1e-4, 1e-7, 1e-10} {
			h := must(reduce.HankelValues(t.Context(), sys, &reduce.Options{Solver: mateq.Options{Method: mateq.ADI, Tol: tol}}))(t)
			worst := 0.0
			for i, want := range exact.Values {
				got := 0.0
				if i < len(h.Values) {
					got = h.Values[i]
				}
				worst = max(worst, math.Abs(got-want))
			}
			if worst > h.Accuracy+exact.Accuracy || h.Accuracy > 200*max(worst, tol*h.Values[0]) {
				t.Errorf("n = %d, tolerance %g: the error is %g, and estimated as %g", len(exact.Values), tol, worst, h.Accuracy)
			}
		}
	}
}

// worstError samples the error of a reduced model.
func worstError(t *testing.T, sys mateq.System, m *reduce.Model) float64 {
	t.Helper()
	return errorAt(t, sys, m, append(m.Frequencies(40), 0))
}

func TestTruncationKeepsItsBound(t *testing.T) {
	t.Parallel()
	names := published()
	if !testing.Short() {
		names = append(names, "rail_1357")
	}
	for _, name := range names {
		sys := load(t, name)
		for _, order := range []int{2, 8, 5000} {
			m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: order}))(t)
			worst := worstError(t, sys, m)
			if !(worst <= m.ErrorBound) || !m.Stable || m.Order != min(order, m.Hankel.Reliable) {
				t.Errorf("%s at order %d: error %g, bound %g, stable %v", name, m.Order, worst, m.ErrorBound, m.Stable)
			}
			if lowered := strings.Contains(fmt.Sprint(m.Notices), "lowered"); lowered != (m.Order < order) {
				t.Errorf("%s at order %d: the notices are %q", name, order, m.Notices)
			}
		}
	}
}

// A symmetric system attains the bound at frequency 0, so the allowance for the
// Gramians' error is all the room there is.
func TestBoundHoldsWhereItIsAttained(t *testing.T) {
	t.Parallel()
	for _, sys := range []mateq.System{generate(t, "heat3d", 4), generate(t, "heat3d", 9), generate(t, "fem2d", 20)} {
		n, _ := sys.A.Dims()
		sys.B = mat.DenseCopyOf(sys.B).Slice(0, n, 0, 1)
		sys.C = sys.B.T()
		whole := must(reduce.FrequencyResponse(t.Context(), sys, []float64{0}, nil))(t)
		for _, tol := range []float64{0, 1e-10, 1e-5} {
			for _, order := range []int{1, 3, 6, 50} {
				m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: order, Solver: mateq.Options{Tol: tol}}))(t)
				miss := whole.Distance(must(reduce.FrequencyResponse(t.Context(), m.System(), []float64{0}, nil))(t))[0]
				if !(miss <= m.ErrorBound) || order == 1 && miss < 0.9*m.ErrorBound {
					t.Errorf("n = %d, tolerance %g, order %d: error %.12g, bound %.12g", n, tol, m.Order, miss, m.ErrorBound)
				}
			}
		}
	}
}

func TestMaxErrorTakesTheLeastOrder(t *testing.T) {
	sys := generate(t, "fom", 0)
	sys.D = scalar(7)
	m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{MaxError: 1e-3}))(t)
	smaller := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: m.Order - 1}))(t)
	if worst := worstError(t, sys, m); !(worst <= m.ErrorBound && m.ErrorBound <= 1e-3 && smaller.ErrorBound > 1e-3) {
		t.Errorf("order %d has the error %g and the bound %g, and one less the bound %g", m.Order, worst, m.ErrorBound, smaller.ErrorBound)
	}
}

// probe returns C K⁻¹ B and C K⁻¹ E K⁻¹ B for K = sE − A, which are H(s) − D and
// −H′(s), in the real form [Re −Im; Im Re].
func probe(t *testing.T, sys mateq.System, s complex128) (value, slope *mat.Dense) {
	lift := func(z complex128, m mat.Matrix) *mat.Dense {
		var out mat.Dense
		out.Kronecker(mat.NewDense(2, 2, []float64{real(z), -imag(z), imag(z), real(z)}), mat.DenseCopyOf(m))
		return &out
	}
	n, _ := sys.A.Dims()
	e := sys.E
	if e == nil {
		e = operand.Identity(n)
	}
	var k, x, ex, y mat.Dense
	k.Sub(lift(s, e), lift(1, sys.A))
	var lu mat.LU
	lu.Factorize(&k)
	if err := lu.SolveTo(&x, false, lift(1, sys.B)); err != nil {
		t.Fatal(err)
	}
	ex.Mul(lift(1, e), &x)
	if err := lu.SolveTo(&y, false, &ex); err != nil {
		t.Fatal(err)
	}
	value, slope = &mat.Dense{}, &mat.Dense{}
	value.Mul(lift(1, sys.C), &x)
	slope.Mul(lift(1, sys.C), &y)
	return value, slope
}

func TestIRKAInterpolates(t *testing.T) {
	for name, sys := range map[string]mateq.System{
		"CDplayer": load(t, "CDplayer"), "convdiff2d": generate(t, "convdiff2d", 8), "discrete": generate(t, "heat2d-discrete", 8),
	} {
		m := must(reduce.IRKA(t.Context(), sys, &reduce.Options{Order: 4}))(t)
		if !m.Converged || !m.Stable || m.Order != 4 {
			t.Fatalf("%s: got %+v", name, m)
		}
		var eigen mat.Eigen
		var left, right mat.CDense
		eigen.Factorize(m.A, mat.EigenBoth)
		eigen.LeftVectorsTo(&left)
		eigen.VectorsTo(&right)
		for k, λ := range eigen.Values(nil) {
			// The residue's directions, as [Re b; Im b] and [Re c; −Im c].
			outputs, inputs := m.D.Dims()
			b, c := mat.NewDense(2*inputs, 1, nil), mat.NewDense(1, 2*outputs, nil)
			for i := range m.Order {
				for j := range inputs {
					b.Set(j, 0, b.At(j, 0)+real(left.At(i, k))*m.B.At(i, j))
					b.Set(inputs+j, 0, b.At(inputs+j, 0)-imag(left.At(i, k))*m.B.At(i, j))
				}
				for j := range outputs {
					c.Set(0, j, c.At(0, j)+real(right.At(i, k))*m.C.At(j, i))
					c.Set(0, outputs+j, c.At(0, outputs+j)-imag(right.At(i, k))*m.C.At(j, i))
				}
			}
			s := -λ
			if sys.Discrete {
				s = 1 / λ
			}
			h, slope := probe(t, sys, s)
			hr, slopeR := probe(t, m.System(), s)
			for condition, sides := range [][2][]mat.Matrix{{{h, b}, {hr, b}}, {{c, h}, {c, hr}}, {{c, slope, b}, {c, slopeR, b}}} {
				var want, got mat.Dense
				want.Product(sides[0]...)
				got.Product(sides[1]...)
				got.Sub(&got, &want)
				if miss := mat.Norm(&got, 2) / mat.Norm(&want, 2); miss > 1e-6 {
					t.Errorf("%s: condition %d misses by %g at %g", name, condition+1, miss, s)
				}
			}
		}
	}
}

func TestIRKASaysWhenItHasNotConverged(t *testing.T) {
	m, err := reduce.IRKA(t.Context(), generate(t, "convdiff2d", 12), &reduce.Options{Order: 4, MaxSweeps: 1})
	if !errors.Is(err, fault.ErrNotConverged) || m == nil || m.Converged || m.Sweeps != 1 {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestScaleChangesOnlyTheScale(t *testing.T) {
	sys := generate(t, "convdiff2d", 7)
	scaled := mateq.System{A: times(1e100, sys.A), E: times(1e-100, operand.Identity(49)), B: times(1e-100, sys.B), C: times(1e100, sys.C)}
	for _, method := range []func(context.Context, mateq.System, *reduce.Options) (*reduce.Model, error){reduce.BalancedTruncation, reduce.IRKA} {
		plain, m := must(method(t.Context(), sys, &reduce.Options{Order: 4}))(t), must(method(t.Context(), scaled, &reduce.Options{Order: 4}))(t)
		if got, want := worstError(t, scaled, m)*1e100, worstError(t, sys, plain); math.Abs(got/want-1) > 1e-4 {
			t.Errorf("the scaled error is %g, want %g", got, want)
		}
	}
}

func TestSystemThatPassesNothing(t *testing.T) {
	sys := mateq.System{A: scalar(-1), B: scalar(0), C: scalar(1), D: scalar(3)}
	for _, m := range []*reduce.Model{
		must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: 1}))(t),
		must(reduce.IRKA(t.Context(), sys, &reduce.Options{Order: 1}))(t),
	} {
		if worst := worstError(t, sys, m); worst != 0 || !m.Stable {
			t.Errorf("the error is %g", worst)
		}
	}
}

func TestClearErrors(t *testing.T) {
	one, minus := scalar(1), scalar(-1)
	order := reduce.Options{Order: 1}
	for _, c := range []struct {
		sys   mateq.System
		opt   reduce.Options
		kind  error
		words string
	}{
		{mateq.System{A: one, B: one, C: one}, order, fault.ErrUnstable, "eigenvalue 1"},
		{mateq.System{A: minus, B: one}, order, fault.ErrInput, "C is missing"},
		{mateq.System{A: scalar(0), E: scalar(0), B: one, C: one}, order, fault.ErrSingular, "the pencil is singular"},
		{mateq.System{A: minus, B: one, C: one, D: mat.NewDense(1, 2, nil)}, order, fault.ErrInput, "D is 1×2 and B is 1×1"},
		{mateq.System{A: minus, B: operand.Empty(1, 0), C: one}, order, fault.ErrInput, "0 inputs"},
		{mateq.System{A: minus, B: scalar(1e200), C: scalar(1e200)}, order, fault.ErrOverflow, "overflow"},
		{mateq.System{A: minus, B: one, C: one}, reduce.Options{}, fault.ErrInput, "an order"},
		{mateq.System{A: minus, B: one, C: one}, reduce.Options{Order: 1, MaxError: 1}, fault.ErrInput, "an order"},
		{mateq.System{A: minus, B: one, C: one}, reduce.Options{Order: -1}, fault.ErrInput, "order is -1"},
	} {
		truncated, errTruncated := reduce.BalancedTruncation(t.Context(), c.sys, &c.opt)
		optimal, errOptimal := reduce.IRKA(t.Context(), c.sys, &c.opt)
		for _, err := range []error{errTruncated, errOptimal} {
			if truncated != nil || optimal != nil || !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.words) {
				t.Errorf("want %q, got %v", c.words, err)
			}
		}
	}
	integrator := mateq.System{A: scalar(0), B: one, C: one}
	if _, err := reduce.FrequencyResponse(t.Context(), integrator, []float64{1, 0}, nil); !errors.Is(err, fault.ErrSingular) {
		t.Errorf("a frequency at a pole gives %v", err)
	}
	if _, err := reduce.FrequencyResponse(t.Context(), integrator, []float64{math.NaN()}, nil); !errors.Is(err, fault.ErrInput) {
		t.Errorf("a frequency of NaN gives %v", err)
	}
}

func BenchmarkRail(b *testing.B) {
	sys := load(b, "rail_79841")
	b.Run("one Gramian", func(b *testing.B) {
		for b.Loop() {
			must(mateq.Lyapunov(b.Context(), mateq.LyapunovEq{A: sys.A, E: sys.E, B: sys.B}, nil))(b)
		}
	})
	b.Run("both Gramians", func(b *testing.B) {
		for b.Loop() {
			if _, _, err := mateq.Gramians(b.Context(), sys, nil); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("truncation to 50", func(b *testing.B) {
		for b.Loop() {
			must(reduce.BalancedTruncation(b.Context(), sys, &reduce.Options{Order: 50}))(b)
		}
	})
}
