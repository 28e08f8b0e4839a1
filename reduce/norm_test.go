package reduce_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/reduce"
	"github.com/mateq/mateq/result"
)

// The references are those of Octave's control package, at a tolerance of 1e-10.
func TestPublishedPeaksAndTrueErrors(t *testing.T) {
	t.Parallel()
	for name, want := range map[string][2]float64{
		"iss": {0.1158873137, 0.7750930577}, "CDplayer": {2319820.96914, 22.56819216},
		"compleib/cm3": {135522.716241, 0.4802091578}, "fom": {102.336052367, 100.0110432},
	} {
		var sys mateq.System
		if name == "fom" {
			sys = generate(t, name, 0)
		} else if sys = load(t, name); testing.Short() {
			continue
		}
		n := must(reduce.Norm(t.Context(), sys, nil))(t)
		if n.Status != result.Converged || math.Abs(n.HInf-want[0]) > n.HInfAccuracy+1e-10*want[0] || math.Abs(n.Frequency/want[1]-1) > 1e-6 {
			t.Errorf("%s: the norms are %+v, want the peak %v", name, n, want)
		}
		if name == "iss" {
			continue // It adds only time.
		}
		const order = 10
		m := must(reduce.BalancedTruncation(t.Context(), sys, &reduce.Options{Order: order}))(t)
		miss := must(reduce.Distance(t.Context(), sys, m.System(), nil))(t)
		if miss.HInf < m.Hankel.Values[order] || miss.HInf > m.ErrorBound {
			t.Errorf("%s: the error %g is not between %g and %g", name, miss.HInf, m.Hankel.Values[order], m.ErrorBound)
		}
		if sampled := errorAt(t, sys, m, append(m.Frequencies(20), 0)); math.Abs(sampled/miss.HInf-1) > 1e-6 {
			t.Errorf("%s: the error is %.10g, but %.10g at the model's frequencies", name, miss.HInf, sampled)
		}
	}
}

func TestNormsInClosedForm(t *testing.T) {
	t.Parallel()
	const ζ = 1e-3
	resonance := mateq.System{A: mat.NewDense(2, 2, []float64{0, 1, -1, -2 * ζ}), B: mat.NewDense(2, 1, []float64{0, 1}), C: mat.NewDense(1, 2, []float64{1, 0})}
	// 1/(s + 1) − s, whose last two states are the input and its derivative.
	improper := mateq.System{A: mat.NewDiagDense(3, []float64{-1, 1, 1}), E: mat.NewDense(3, 3, []float64{1, 0, 0, 0, 0, 0, 0, 1, 0}),
		B: mat.NewDense(3, 1, []float64{1, 1, 0}), C: mat.NewDense(1, 3, []float64{1, 0, 1})}
	inf := math.Inf(1)
	for name, c := range map[string]struct {
		sys  []mateq.System
		want [3]float64 // H2, H∞ and its frequency.
	}{
		"resonance":           {[]mateq.System{resonance}, [3]float64{1 / math.Sqrt(4*ζ), 1 / (2 * ζ * math.Sqrt(1-ζ*ζ)), math.Sqrt(1 - 2*ζ*ζ)}},
		"high pass":           {[]mateq.System{{A: scalar(-2), B: scalar(2), C: scalar(-3), D: scalar(3)}}, [3]float64{3, 3, inf}},
		"no path":             {[]mateq.System{{A: scalar(-2), B: scalar(0), C: scalar(1)}}, [3]float64{}},
		"discrete":            {[]mateq.System{{A: scalar(-0.5), B: scalar(1), C: scalar(1), Discrete: true}}, [3]float64{math.Sqrt(4.0 / 3), 2, math.Pi}},
		"improper":            {[]mateq.System{improper}, [3]float64{math.Sqrt(0.5), inf, inf}},
		"difference":          {[]mateq.System{modal(-1, -8, -3), modal(-3, -1)}, [3]float64{0.25, 0.125, 0}},
		"unstable difference": {[]mateq.System{modal(0, 2, -8), modal(2, 0)}, [3]float64{0.25, 0.125, 0}},
	} {
		n, err := reduce.Norm(t.Context(), c.sys[0], nil)
		if len(c.sys) == 2 {
			n, err = reduce.Distance(t.Context(), c.sys[0], c.sys[1], nil)
		}
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for i, got := range []float64{n.H2, n.HInf, n.Frequency} {
			if got != c.want[i] && !(math.Abs(got/c.want[i]-1) <= 1e-8) {
				t.Errorf("%s: the norms are %+v, want %v", name, n, c.want)
			}
		}
	}
	for _, sys := range []mateq.System{resonance, improper} {
		if n := must(reduce.Distance(t.Context(), sys, sys, nil))(t); n.HInf != 0 || n.H2 > n.H2Accuracy {
			t.Errorf("a system differs from itself by %+v", n)
		}
	}
}

func TestNormsThatDoNotExist(t *testing.T) {
	if _, err := reduce.Norm(t.Context(), modal(1, -1), nil); !errors.Is(err, fault.ErrUnstable) {
		t.Errorf("an unstable system gives %v", err)
	}
	twoInputs := mateq.System{A: scalar(-1), B: mat.NewDense(1, 2, nil), C: scalar(1)}
	for name, c := range map[string]struct {
		other mateq.System
		want  error
	}{
		"another pole": {modal(1.001, -1), fault.ErrUnstable}, "no such pole": {modal(-2, -1), fault.ErrUnstable},
		"two inputs": {twoInputs, fault.ErrInput}, "discrete": {trapezoidal(plantWith(3, false, 0), 1), fault.ErrInput},
	} {
		if _, err := reduce.Distance(t.Context(), modal(1, -1), c.other, nil); !errors.Is(err, c.want) {
			t.Errorf("%s gives %v", name, err)
		}
	}
}
