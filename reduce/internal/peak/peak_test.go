package peak

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// gainAt evaluates a system with gonum alone, in real arithmetic of twice the size.
func gainAt(t *testing.T, s System, ω float64) float64 {
	t.Helper()
	if math.IsInf(ω, 1) {
		ω = 1e15
	}
	z := complex(0, ω)
	if s.Discrete {
		z = cmplx.Exp(z)
	}
	doubled := func(m *mat.Dense, shift complex128) *mat.Dense {
		rows, cols := m.Dims()
		both := mat.NewDense(2*rows, 2*cols, nil)
		both.Apply(func(i, j int, _ float64) float64 {
			own := [2][2]float64{{m.At(i/2, j/2), 0}, {0, m.At(i/2, j/2)}}[i%2][j%2]
			if i/2 == j/2 {
				own -= [2][2]float64{{real(shift), -imag(shift)}, {imag(shift), real(shift)}}[i%2][j%2]
			}
			return own
		}, both)
		return both
	}
	var x, h mat.Dense
	var svd mat.SVD
	if err := x.Solve(doubled(s.A, z), doubled(s.B, 0)); err != nil {
		t.Fatal(err)
	}
	h.Mul(doubled(s.C, 0), &x)
	h.Sub(doubled(s.D, 0), &h)
	svd.Factorize(&h, mat.SVDNone)
	return svd.Values(nil)[0]
}

// randomSystem has heavily damped modes, whose peaks lie far from their frequencies.
func randomSystem(rng *rand.Rand, discrete bool) System {
	random := func(rows, cols int, size float64) *mat.Dense {
		m := mat.NewDense(rows, cols, nil)
		m.Apply(func(int, int, float64) float64 { return size * rng.NormFloat64() }, m)
		return m
	}
	n, inputs, outputs := 2+2*rng.IntN(3), 1+rng.IntN(2), 1+rng.IntN(3)
	s := System{random(n, n, 0), random(n, inputs, 1), random(outputs, n, 1), random(outputs, inputs, float64(rng.IntN(3))), discrete}
	for i := 0; i < n; i += 2 {
		λ := cmplx.Rect(math.Exp(rng.NormFloat64()), math.Pi*(0.52+0.48*rng.Float64()))
		if discrete {
			λ = cmplx.Exp(λ)
		}
		s.A.Slice(i, i+2, i, i+2).(*mat.Dense).Copy(mat.NewDense(2, 2, []float64{real(λ), imag(λ), -imag(λ), real(λ)}))
	}
	return s
}

func TestNoGainIsAboveThePeak(t *testing.T) {
	beyondSurvey := 0
	for seed := range 80 {
		s := randomSystem(rand.New(rand.NewPCG(uint64(seed), 1)), seed%2 == 1)
		peaks, err := Find(t.Context(), nil, s)
		if err != nil {
			t.Fatal(err)
		}
		top := peaks[0]
		if gain := gainAt(t, s, top.Frequency); math.Abs(gain/top.Gain-1) > 1e-10 {
			t.Errorf("seed %d: the peak is %v, but the gain there is %v", seed, top, gain)
		}
		grid := []float64{top.Frequency * (1 - 1e-3), top.Frequency * (1 + 1e-3)}
		for ω := 0.01; ω < 100; ω *= 1.05 {
			grid = append(grid, ω)
		}
		for _, ω := range grid {
			if gain := gainAt(t, s, ω); gain > (1+2*Tol)*top.Gain {
				t.Errorf("seed %d: the peak is %v, but the gain at %g is %v", seed, top, ω, gain)
				break
			}
		}
		if surveyed, _ := Survey(nil, s); surveyed[0].Gain < (1-1e-6)*top.Gain {
			beyondSurvey++
		}
	}
	if beyondSurvey == 0 {
		t.Error("no system has needed the level sets")
	}
}
