package reduce_test

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
	"github.com/mateq/mateq/sparse"
)

// plantWith returns a rod of length 1 that is heated at one end, and loses heat at the other unless
// it is insulated. Its temperature at a third of the length goes through a chain of integrators.
func plantWith(cells int, insulated bool, integrators int) mateq.System {
	var rows, cols []int
	var values []float64
	add := func(i, j int, v float64) { rows, cols, values = append(rows, i), append(cols, j), append(values, v) }
	n, rate := cells+integrators, float64(cells*cells)
	for i := range cells - 1 {
		add(i, i, -rate)
		add(i+1, i+1, -rate)
		add(i, i+1, rate)
		add(i+1, i, rate)
	}
	if !insulated {
		add(cells-1, cells-1, -rate)
	}
	measured := cells / 3
	for i := cells; i < n; i++ {
		add(i, measured, 1)
		measured = i
	}
	a, _ := sparse.FromTriplets(n, n, rows, cols, values)
	b, c := mat.NewDense(n, 1, nil), mat.NewDense(1, n, nil)
	b.Set(0, 0, float64(cells))
	c.Set(0, measured, 1)
	return mateq.System{A: a, B: b, C: c}
}

// trapezoidal returns the system, which has no E, under the trapezoidal rule.
func trapezoidal(sys mateq.System, step float64) mateq.System {
	a := operand.Sparse(sys.A)
	sys.A, sys.E, sys.B, sys.Discrete = operand.Sum(step/2, a, 1, nil), operand.Sum(-step/2, a, 1, nil), times(step, sys.B), true
	return sys
}

// errorAt returns the largest error of a model at some frequencies.
func errorAt(t *testing.T, sys mateq.System, m *reduce.Model, w []float64) float64 {
	t.Helper()
	full := must(reduce.FrequencyResponse(t.Context(), sys, w, nil))(t)
	return slices.Max(full.Distance(must(reduce.FrequencyResponse(t.Context(), m.System(), w, nil))(t)))
}

// checkPoles checks the number of unstable poles, and that some are among them.
func checkPoles(t *testing.T, m *reduce.Model, count int, tol float64, some ...complex128) {
	t.Helper()
	var eigen mat.Eigen
	eigen.Factorize(m.A.Slice(0, m.Order, 0, m.Order), mat.EigenNone)
	for _, λ := range some {
		near := func(μ complex128) bool { return cmplx.Abs(λ-μ) <= tol*(1+cmplx.Abs(λ)) }
		if !slices.ContainsFunc(m.UnstablePoles, near) || !slices.ContainsFunc(eigen.Values(nil), near) {
			t.Errorf("the pole %v is not among %v, or not an eigenvalue of A", λ, m.UnstablePoles)
		}
	}
	if len(m.UnstablePoles) != count || m.Stable != (count == 0) {
		t.Errorf("the unstable poles are %v, and Stable is %v; want %d", m.UnstablePoles, m.Stable, count)
	}
}

// The poles are SciPy's, or come with the model.
func TestPublishedUnstablePlants(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name         string
		order, count int
		pole         complex128
	}{
		{"compleib/ac10", 10, 2, 0.1015 + 19.77i}, {"compleib/bdt2", 10, 2, 0}, {"compleib/ih", 15, 10, 0},
		{"compleib/cm3_is", 30, 18, 0.0047856 + 0.48018531i}, {"compleib/hf2d_cd1", 10, 1, 1.029306},
		{"plants/servo", 5, 2, 30.943081 + 142.717144i}, {"plants/satellite_discrete", 4, 4, 0.998 + 0.153i},
		{"plants/drum_boiler", 4, 0, 0}, {"navier_stokes_500", 20, 2, 0.20059 + 4.55868i},
	} {
		t.Run(c.name, func(t *testing.T) {
			given := must(model.Load(fixture.Path(t, "models/"+c.name+".mat")))(t)
			if n, _ := given.A.Dims(); testing.Short() && n > 1000 {
				t.Skip("large")
			}
			sys := mateq.System{A: given.A, E: given.E, B: given.B, C: given.C, Discrete: strings.HasSuffix(c.name, "discrete")}
			m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: c.order, KeepUnstable: true}))(t)
			checkPoles(t, m, c.count, 1e-5, []complex128{c.pole}[:min(1, c.count)]...)
			least := append(m.Hankel.Values, 0)[c.order-c.count]
			if miss := errorAt(t, sys, m, m.Frequencies(10)); m.Order != c.order || miss > m.ErrorBound || miss < 0.99*least {
				t.Errorf("order %d has the error %g, which is not between %g and %g", m.Order, miss, least, m.ErrorBound)
			}
		})
	}
}

func TestIntegratorsAreKept(t *testing.T) {
	t.Parallel()
	uneven := plantWith(40, false, 2)
	a := mat.DenseCopyOf(uneven.A)
	a.Set(41, 40, 1e-14)
	uneven.A, uneven.C = a, times(1e14, uneven.C)
	for name, c := range map[string]struct {
		sys   mateq.System
		count int
	}{
		"insulated rod": {plantWith(2000, true, 0), 1}, "small": {plantWith(40, false, 2), 2}, "large": {plantWith(800, false, 2), 2},
		"small, discrete": {trapezoidal(plantWith(40, true, 1), 1.0/64), 2}, "large, discrete": {trapezoidal(plantWith(600, false, 2), 1.0/64), 2},
		"in uneven units": {uneven, 2},
	} {
		t.Run(name, func(t *testing.T) {
			if n, _ := c.sys.A.Dims(); testing.Short() && n > 700 {
				t.Skip("large")
			}
			if _, err := reduce.BalancedTruncation(t.Context(), c.sys, &reduce.Options{Order: 6}); !errors.Is(err, fault.ErrUnstable) {
				t.Errorf("without KeepUnstable the error is %v", err)
			}
			m := must(reduce.BalancedTruncation(t.Context(), c.sys, &reduce.Options{Order: 6, KeepUnstable: true}))(t)
			edge, w := complex128(0), floats.LogSpan(make([]float64, 8), 1e-2, 100)
			if c.sys.Discrete {
				edge, w = 1, floats.LogSpan(w, 1e-3, 3)
			}
			checkPoles(t, m, c.count, 1e-12, edge)
			if miss := errorAt(t, c.sys, m, w); miss > m.ErrorBound || m.ErrorBound > 1e-3 {
				t.Errorf("the error is %g, and the bound %g", miss, m.ErrorBound)
			}
		})
	}
}

// modal returns the sum of 1/(s − λ), in a basis that couples all states.
func modal(poles ...float64) mateq.System {
	n := len(poles)
	basis := dense.Random(n, n)
	ones := mat.NewDense(n, 1, slices.Repeat([]float64{1}, n))
	var a, b mat.Dense
	a.Mul(basis, mat.NewDiagDense(n, poles))
	b.Mul(basis, ones)
	return mateq.System{A: &a, E: basis, B: &b, C: ones.T()}
}

func TestOrderCountsTheKeptPoles(t *testing.T) {
	sys := modal(1, 2, -1, -2)
	for name, method := range map[string]func(*reduce.Options) (*reduce.Model, error){
		"bt": func(opt *reduce.Options) (*reduce.Model, error) {
			return reduce.BalancedTruncation(t.Context(), sys, opt)
		},
		"irka": func(opt *reduce.Options) (*reduce.Model, error) { return reduce.IRKA(t.Context(), sys, opt) },
	} {
		if _, err := method(&reduce.Options{Order: 1, KeepUnstable: true}); !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), "has 2 poles") {
			t.Errorf("%s: too low an order gives %v", name, err)
		}
		for order, want := range map[int]int{2: 2, 3: 3, 9: 4} {
			m := must(method(&reduce.Options{Order: order, KeepUnstable: true}))(t)
			if checkPoles(t, m, 2, 1e-12, 1, 2); m.Order != want || len(m.Poles) != want {
				t.Errorf("%s: order %d gives %d, with the poles %v", name, order, m.Order, m.Poles)
			}
		}
	}
	// The stable part is 1/(s + 1) + 1/(s + 2).
	want := []float64{(9 + math.Sqrt(73)) / 24, (9 - math.Sqrt(73)) / 24}
	h := must(reduce.HankelValues(t.Context(), sys, &reduce.Options{KeepUnstable: true}))(t)
	if !floats.EqualApprox(h.Values, want, 1e-10) || len(h.UnstablePoles) != 2 {
		t.Errorf("the values are %v, want %v; the unstable poles are %v", h.Values, want, h.UnstablePoles)
	}
	for maxError, order := range map[float64]int{2: 2, 0.1: 3} {
		if m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{MaxError: maxError, KeepUnstable: true}))(t); m.Order != order {
			t.Errorf("the error %g takes the order %d, want %d", maxError, m.Order, order)
		}
	}
}

func TestMatchedSteadyState(t *testing.T) {
	for name, c := range map[string]struct {
		sys   mateq.System
		order int
		gain  float64
	}{
		"three poles": {modal(-1, -10, -100), 1, 1.11}, "unstable": {modal(4, -1, -10, -100), 2, 0.86}, "kept alone": {modal(4, -1, -10), 1, 0.85},
		"large": {plantWith(900, false, 0), 2, 2.0 / 3}, "discrete": {trapezoidal(plantWith(30, false, 0), 0.125), 2, 2.0 / 3},
	} {
		opt := reduce.Options{Order: c.order, KeepUnstable: true}
		plain := must(reduce.BalancedTruncation(t.Context(), c.sys, &opt))(t)
		opt.MatchDC = true
		m := must(reduce.BalancedTruncation(t.Context(), c.sys, &opt))(t)
		if gain := must(reduce.FrequencyResponse(t.Context(), m.System(), []float64{0}, nil))(t).Values[0].At(0, 0); cmplx.Abs(gain-complex(c.gain, 0)) > 1e-13 {
			t.Errorf("%s: the gain is %v, want %v", name, gain, c.gain)
		}
		if miss := errorAt(t, c.sys, m, m.Frequencies(20)); miss > m.ErrorBound || math.Abs(m.ErrorBound/plain.ErrorBound-1) > 1e-9 {
			t.Errorf("%s: the error is %g and the bound %g; that of truncation is %g", name, miss, m.ErrorBound, plain.ErrorBound)
		}
	}
	if _, err := reduce.IRKA(t.Context(), modal(-1, -2), &reduce.Options{Order: 1, MatchDC: true}); !errors.Is(err, fault.ErrInput) {
		t.Errorf("IRKA with MatchDC gives %v", err)
	}
}

func TestBasesProjectTheSystem(t *testing.T) {
	// The last state is algebraic, and equals the input plus the first.
	descriptor := mateq.System{
		A: mat.NewDense(4, 4, []float64{1, 0, 0, 1, 1, -1, 0, 0, 0, 1, -3, 0, 1, 0, 0, -1}), E: mat.NewDiagDense(4, []float64{2, 1, 1, 0}),
		B: mat.NewDense(4, 1, []float64{1, 2, 0, 1}), C: mat.NewDense(1, 4, []float64{1, 0, 1, 1})}
	uneven := modal(3, -1, -10, -100)
	units := []float64{1e8, 1, 1e-6, 1}
	uneven.A, uneven.E, uneven.C = dense.ScaledColumns(operand.Dense(uneven.A), units, 1), dense.ScaledColumns(operand.Dense(uneven.E), units, 1), mat.NewDense(1, 4, units)
	for name, sys := range map[string]mateq.System{
		"stable": modal(-1, -10, -100), "uneven": uneven, "descriptor": descriptor,
		"large": plantWith(600, true, 0), "discrete": trapezoidal(plantWith(30, true, 0), 0.125),
	} {
		for _, method := range []string{"bt", "dc", "irka"} {
			run := reduce.BalancedTruncation
			if method == "irka" {
				run = reduce.IRKA
			}
			m := must(run(t.Context(), sys, &reduce.Options{Order: 2, KeepUnstable: true, Bases: true, MatchDC: method == "dc"}))(t)
			var wtb mat.Dense
			wtb.Mul(m.W.T(), sys.B)
			pairs := map[string][2]mat.Matrix{
				"Wᵀ E V": {operand.Project(nil, m.W, operand.From(sys.E), m.V), dense.Identity(2).Dense()},
				"Wᵀ A V": {operand.Project(nil, m.W, sys.A, m.V), m.A}, "C V": {operand.Mul(nil, sys.C, m.V), m.C},
			}
			if method != "dc" {
				pairs["Wᵀ B"] = [2]mat.Matrix{&wtb, m.B}
			}
			for what, pair := range pairs {
				if !mat.EqualApprox(pair[0], pair[1], 1e-9*operand.MaxAbs(pair[1])) {
					t.Errorf("%s, %s: %s is %v, want %v", name, method, what, mat.Formatted(pair[0]), mat.Formatted(pair[1]))
				}
			}
		}
	}
}
