package reduce_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/fixture/exact"
	"github.com/mateq/mateq/internal/fixture/hard"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
	"github.com/mateq/mateq/sparse"
)

// valueAt returns H(s) for a real s, by a dense solve.
func valueAt(sys mateq.System, s float64) *mat.Dense {
	var x, h mat.Dense
	_ = x.Solve(operand.Dense(operand.Sum(-1, operand.Sparse(sys.A), s, operand.Sparse(operand.From(sys.E)))), sys.B) // It warns of the scaling.
	if h.Mul(sys.C, &x); sys.D != nil {
		h.Add(&h, sys.D)
	}
	return &h
}

func TestPolynomialPartIsKept(t *testing.T) {
	t.Parallel()
	count := uint64(24)
	if testing.Short() {
		count = 6
	}
	for seed := range count {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 14))
			discrete := seed%3 == 2
			d := hard.RandomDescriptor(rng, 4+rng.IntN(5), 4, float64(3*rng.IntN(3)), discrete)
			m := must(reduce.BalancedTruncation(t.Context(), mateq.System{A: d.A, E: d.E, B: d.B, C: d.C, Discrete: discrete}, &reduce.Options{Order: 3}))(t)
			_, values, err := exact.Norms(d.J, nil, d.B1, d.C1, discrete)
			if err != nil || !floats.EqualApprox(m.Hankel.Values[:3], values[:3], 1e-7) || m.Order != 3 || (m.E != nil) != (d.Index > 1) {
				t.Fatalf("index %d: got the values %v and the order %d; want %v (%v)", d.Index, m.Hankel.Values, m.Order, values, err)
			}
			for _, s := range []float64{1.5, 20} {
				gap := valueAt(mateq.System{A: d.J, B: d.B1, C: d.C1}, s)
				for k, term := range d.Polynomial {
					gap.Add(gap, operand.Times(math.Pow(s, float64(k)), term))
				}
				size := mat.Norm(gap, 2)
				if gap.Sub(gap, valueAt(m.System(), s)); !(mat.Norm(gap, math.Inf(1)) <= 2*m.ErrorBound+1e-9*size) {
					t.Errorf("at %g the error is %g, and the bound %g", s, mat.Norm(gap, 2), m.ErrorBound)
				}
			}
		})
	}
}

// disguised returns a system with its equations and unknowns shuffled and rescaled.
func disguised(sys mateq.System, rng *rand.Rand) mateq.System {
	n, _ := sys.A.Dims()
	places, units := [2][]int{rng.Perm(n), rng.Perm(n)}, make([]float64, 2*n)
	for i := range units {
		units[i] = math.Pow(10, 8*rng.Float64()-4)
	}
	change := func(m mat.Matrix, byRow, byColumn bool) mat.Matrix {
		var is, js []int
		var values []float64
		operand.Sparse(m).DoNonZero(func(i, j int, v float64) {
			if byRow {
				i, v = places[0][i], v*units[i]
			}
			if byColumn {
				j, v = places[1][j], v*units[n+j]
			}
			is, js, values = append(is, i), append(js, j), append(values, v)
		})
		rows, cols := m.Dims()
		changed, _ := sparse.FromTriplets(rows, cols, is, js, values)
		return changed
	}
	return mateq.System{A: change(sys.A, true, true), E: change(sys.E, true, true), B: change(sys.B, true, false), C: change(sys.C, false, true)}
}

func TestPublishedDescriptorSystems(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	for name, want := range map[string][]float64{ // The H2 norm, and the leading values.
		"bips98_606":        {176.8063, 78.26235, 77.68755, 67.44113},
		"navier_stokes_100": {10.07087, 9.202953, 8.656778, 4.715811},
		"g600":              {0.04838679, 0.1326607, 0.08189542, 0.02236781},
		"LF10":              {0.01458850, 1.041479e-3, 6.534848e-6},
	} {
		t.Run(name, func(t *testing.T) {
			sys := load(t, name)
			systems := []mateq.System{sys, disguised(sys, rand.New(rand.NewPCG(7, 7)))}
			if name == "bips98_606" { // It takes the longest.
				sys.A = operand.Sum(1, operand.Sparse(sys.A), -0.05, operand.Sparse(sys.E))
				systems = []mateq.System{disguised(sys, rand.New(rand.NewPCG(7, 7)))}
			}
			for _, given := range systems {
				m := must(reduce.BalancedTruncation(t.Context(), given, &reduce.Options{Order: 6}))(t)
				for k, got := range append([]float64{m.Hankel.H2Norm}, m.Hankel.Values[:len(want)-1]...) {
					if !(math.Abs(got/want[k]-1) < 1e-6) {
						t.Errorf("figure %d is %.8g, want %.7g", k, got, want[k])
					}
				}
				w := m.Frequencies(12)
				errs := must(reduce.FrequencyResponse(t.Context(), sys, w, nil))(t).Distance(must(reduce.FrequencyResponse(t.Context(), m.System(), w, nil))(t))
				if worst := floats.Max(errs); !(worst <= m.ErrorBound && m.ErrorBound < math.Inf(1)) || m.E != nil {
					t.Errorf("the error is %g and the bound %g, with E = %v", worst, m.ErrorBound, m.E)
				}
			}
		})
	}
}

func TestMasslessNodes(t *testing.T) {
	// A spring of 1 holds a mass of 1 with a damper of 1. The force reaches it through a second spring,
	// of 4, from a node with no mass, which the first output is the position of. The second is its speed.
	m := must(model.SecondOrder{
		M: mat.NewDense(2, 2, []float64{1, 0, 0, 0}), D: mat.NewDense(2, 2, []float64{1, 0, 0, 0}), K: mat.NewDense(2, 2, []float64{5, -4, -4, 4}),
		B: mat.NewDense(2, 1, []float64{0, 1}), C: mat.NewDense(2, 2, []float64{0, 1, 0, 0}), Cv: mat.NewDense(2, 2, []float64{0, 0, 0, 1}),
	}.Model())(t)
	small := must(reduce.BalancedTruncation(t.Context(), mateq.System{A: m.A, E: m.E, B: m.B, C: m.C}, &reduce.Options{Order: 2}))(t)
	for _, s := range []float64{0, 3, 1e6} {
		position := 0.25 + 1/(s*s+s+1)
		if got := valueAt(small.System(), s); !mat.EqualApprox(got, mat.NewDense(2, 1, []float64{position, s * position}), 1e-12) {
			t.Errorf("H(%g) is %v", s, mat.Formatted(got.T()))
		}
	}
}
