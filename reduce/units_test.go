package reduce_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/internal/fixture/exact"
	"github.com/mateq/mateq/internal/fixture/hard"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

func systemOf(s hard.System, discrete bool) mateq.System {
	return mateq.System{A: s.A, E: s.E, B: s.B, C: s.C, Discrete: discrete}
}

func TestHardModels(t *testing.T) {
	t.Parallel()
	symmetric := hard.Named("silicon_200")
	symmetric.Name, symmetric.System = "silicon_1200, symmetric", hard.Silicon.SymmetricCantilever(300)
	for _, c := range append(hard.Cases(), symmetric) {
		if n, _ := c.A.Dims(); testing.Short() && n > 10 {
			continue
		}
		t.Run(c.Name, func(t *testing.T) {
			sys := systemOf(c.System, false)
			m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: 3}))(t)
			h, digits := m.Hankel, 1e-6
			if c.Name == "steel_2800" {
				digits = 1e-4 // Rounding its entries moves the true values.
			}
			if !(math.Abs(h.H2Norm/c.H2Norm-1) < digits && math.Abs(h.Values[0]/c.LargestHankel-1) < digits) || h.Status != result.Converged {
				t.Errorf("%s, with the H2 norm %.8g and the largest value %.8g; want %.8g and %.8g", h.Status, h.H2Norm, h.Values[0], c.H2Norm, c.LargestHankel)
			}
			if worst := worstError(t, sys, m); m.Order != 3 || !(worst <= m.ErrorBound && m.ErrorBound < 2.01*floats.Sum(h.Values[3:])) {
				t.Errorf("order %d has the error %g and the bound %g", m.Order, worst, m.ErrorBound)
			}
		})
	}
}

func TestPublishedModelsInBadUnits(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	for name, c := range map[string]struct{ h2, largest, digits float64 }{
		"tline.mat": {1.568201e9, 32568.45, 1e-6}, "ieee34": {1701.4, 29.304, 3e-5},
		"compleib/cm3.mat": {322.4689, 67762.01, 1e-6}, "plants/drum_boiler.mat": {3278.730, 5205632, 1e-6},
	} {
		m := must(model.Load(fixture.Path(t, "models/"+name)))(t)
		sys := mateq.System{A: m.A, E: m.E, B: m.B, C: m.C}
		small := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: 6}))(t)
		h, worst := small.Hankel, worstError(t, sys, small)
		if !(math.Abs(h.H2Norm/c.h2-1) < c.digits && math.Abs(h.Values[0]/c.largest-1) < c.digits && worst <= small.ErrorBound) || small.Order != 6 {
			t.Errorf("%s: H2 norm %.8g, largest value %.8g; order %d with the error %g and the bound %g", name, h.H2Norm, h.Values[0], small.Order, worst, small.ErrorBound)
		}
	}
}

// The reference is the same system in its natural units, by the dense method.
func TestUnitsMoveNothing(t *testing.T) {
	t.Parallel()
	count := uint64(2 * hard.Kinds)
	if more, err := strconv.ParseUint(os.Getenv("MATEQ_SEEDS"), 10, 64); err == nil {
		count = more
	} else if testing.Short() {
		count = 2
	}
	for seed := range count {
		rng := rand.New(rand.NewPCG(14, seed))
		natural, discrete := hard.Random(rng, int(seed), 6+rng.IntN(100)), rng.IntN(3) == 0
		if discrete {
			natural = natural.Discretized(math.Pow(10, 3*rng.Float64()-2))
		}
		want := must(reduce.HankelValues(t.Context(), systemOf(natural, discrete), &reduce.Options{Solver: mateq.Options{Method: mateq.Dense}}))(t)
		scaled, h2Factor := natural.Rescaled(rng, 1e8, discrete)
		for _, method := range []mateq.Method{mateq.Dense, mateq.ADI} {
			t.Run(fmt.Sprint(seed, "/", discrete, "/", method), func(t *testing.T) {
				sys := systemOf(scaled, discrete)
				m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: 4, Solver: mateq.Options{Method: method}}))(t)
				h, top, worst := m.Hankel, want.Values[0], 0.0
				for i, σ := range want.Values {
					if i < len(h.Values) {
						σ -= h.Values[i]
					}
					worst = max(worst, math.Abs(σ))
				}
				// Rescaling rounds the matrices, which moves the true values by up to this.
				const rounding = 1e-10
				if !(worst <= 3*(h.Accuracy+want.Accuracy)+rounding*top && h.Accuracy <= 1e-6*top) || h.Status != result.Converged {
					t.Errorf("%s: the values are off by %.2g of the largest, with the accuracy %.2g", h.Status, worst/top, h.Accuracy/top)
				}
				off, accuracy := math.Abs(h.H2Norm/h2Factor/want.H2Norm-1), h.H2Accuracy/h.H2Norm
				if !(off <= 3*accuracy+rounding && accuracy <= 1e-6) {
					t.Errorf("the H2 norm is off by %.2g, with the accuracy %.2g", off, accuracy)
				}
				if worst := worstError(t, sys, m); m.Order != 4 || !(worst <= m.ErrorBound && m.ErrorBound < 2*floats.Sum(want.Values[4:])+1e-4*top) {
					t.Errorf("order %d has the error %g and the bound %g", m.Order, worst, m.ErrorBound)
				}
			})
		}
	}
}

func TestSlowPoleDoesNotCutTheOrder(t *testing.T) {
	poles := []float64{-1e-9, -0.1, -1, -3, -20, -250}
	q, _ := dense.QR(nil, dense.Random(6, 6))
	var a, b mat.Dense
	a.Product(q, mat.NewDiagDense(6, poles), q.T())
	b.Mul(q, mat.NewDense(6, 1, slices.Repeat([]float64{1}, 6)))
	sys := mateq.System{A: &a, B: &b, C: b.T()}
	m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: 4}))(t)
	_, want, err := exact.Norms(&a, nil, &b, b.T(), false)
	if worst := worstError(t, sys, m); err != nil || m.Order != 4 || !(worst <= m.ErrorBound && m.ErrorBound < 3*(want[4]+want[5])) {
		t.Errorf("order %d has the error %g and the bound %g; the values are %g", m.Order, worst, m.ErrorBound, want)
	}
}

// At a loose tolerance the two Gramians of a transport model have not met yet.
func TestBoundHoldsForTransport(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	t.Parallel()
	const n = 1500
	var rows, cols []int
	var values []float64
	for i := range 2*n - 1 {
		rows, cols, values = append(rows, (i+1)/2), append(cols, i/2), append(values, float64(n*(2*(i%2)-1)))
	}
	sys := mateq.System{A: must(sparse.FromTriplets(n, n, rows, cols, values))(t), B: must(sparse.FromTriplets(n, 1, []int{0}, []int{0}, []float64{n}))(t),
		C: must(sparse.FromTriplets(1, n, []int{0}, []int{n - 1}, []float64{1}))(t)}
	m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{MaxError: 0.01, Solver: mateq.Options{Tol: 1e-3}}))(t)
	response := must(reduce.FrequencyResponse(t.Context(), m.System(), floats.Span(make([]float64, 300), 0, 300), nil))(t)
	for k, ω := range response.Frequencies {
		got := response.Values[k].At(0, 0)
		if miss := cmplx.Abs(got - cmplx.Pow(complex(1, ω/n), -n)); !(miss <= m.ErrorBound && m.ErrorBound < 0.1) {
			t.Fatalf("order %d has the error %g at %g, and the bound %g", m.Order, miss, ω, m.ErrorBound)
		}
	}
}

// Finer Gramians cannot show a response that is not there, so none are solved for.
func TestDisconnectedPartsAreSeenAtOnce(t *testing.T) {
	const n = 1200
	index, poles := make([]int, n), floats.Span(make([]float64, n), -1, -1e4)
	b, c := mat.NewDense(n, 1, nil), mat.NewDense(1, n, nil)
	for i := range index {
		index[i] = i
		b.Set(i, 0, float64(i%2))
		c.Set(0, i, float64(1-i%2))
	}
	sys := mateq.System{A: must(sparse.FromTriplets(n, n, index, index, poles))(t), B: b, C: c}
	solves := 0
	h := must(reduce.HankelValues(t.Context(), sys, &reduce.Options{Solver: mateq.Options{Progress: func(p result.Progress) {
		if p.Steps == 1 {
			solves++
		}
	}}}))(t)
	if h.Values[0] != 0 || h.H2Norm != 0 || len(h.Notices) != 1 || solves != 1 {
		t.Errorf("largest value %g and H2 norm %g after %d solves, with the notices %q", h.Values[0], h.H2Norm, solves, h.Notices)
	}
}
