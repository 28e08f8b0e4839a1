package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// wholeNumbers returns small ones, on which float32 arithmetic is exact in any order.
func wholeNumbers(r *rand.Rand, n int) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(r.IntN(9) - 4)
	}
	return x
}

func eachSet(t *testing.T, run func(t *testing.T, r *rand.Rand)) {
	for _, l := range supported() {
		t.Run(names[l], func(t *testing.T) {
			use(t, l)
			run(t, rand.New(rand.NewPCG(3, 4)))
		})
	}
}

func TestSlicedAgainstAFullMatrix(t *testing.T) {
	eachSet(t, func(t *testing.T, r *rand.Rand) {
		counts := []int{2, -3, 0, 5, -1, 1}
		n := len(counts) * SliceRows
		m, full := Sliced{Sum: wholeNumbers(r, n)}, make([]float32, n*n)
		for k, count := range counts {
			first := k * SliceRows
			m.Slices = append(m.Slices, Slice{len(m.Value), len(m.Index), count})
			for range max(count, -count) {
				from := r.IntN(n - SliceRows + 1)
				if count > 0 {
					m.Index = append(m.Index, int32(from-first))
				}
				for row, v := range wholeNumbers(r, SliceRows) {
					i, j := first+row, from+row
					if count < 0 {
						j = r.IntN(n)
						m.Index = append(m.Index, int32(j-first))
					}
					m.Value = append(m.Value, v)
					full[i*n+j] += v
					full[i*n+i] -= v
				}
			}
		}
		x, b, w := wholeNumbers(r, n), wholeNumbers(r, n), wholeNumbers(r, n)
		for form, operands := range [][2][]float32{{}, {b}, {b, w}} {
			y := slices.Repeat([]float32{99}, n)
			m.Apply(SliceRows, n-SliceRows, y, x, operands[0], operands[1], 0.5)
			for i, got := range y {
				product := m.Sum[i] * x[i]
				for j, v := range x {
					product += full[i*n+j] * v
				}
				want := []float32{product, b[i] - product, x[i] + 0.5*w[i]*(b[i]-product)}[form]
				if i < SliceRows || i >= n-SliceRows {
					want = 99
				}
				if got != want {
					t.Fatalf("form %d: row %d is %g, want %g", form, i, got, want)
				}
			}
		}
	})
}

func TestSingleVectors(t *testing.T) {
	eachSet(t, func(t *testing.T, r *rand.Rand) {
		for n := 0; n <= 6*SliceRows; n += SliceRows {
			x, y, index := wholeNumbers(r, n+1), wholeNumbers(r, n+1), make([]int32, n+1)
			for i := range index {
				index[i] = int32(r.IntN(n + 1))
			}
			combined, times, gathered := slices.Clone(y), slices.Clone(y), slices.Clone(y)
			Combine32(combined[:n], 2, x, -3, combined)
			Times32(times[:n], 2, x, times)
			AddGathered32(gathered[:n], x, index)
			dot := 0.0
			for i := range n + 1 {
				want := [3]float32{y[i], y[i], y[i]}
				if i < n {
					want, dot = [3]float32{2*x[i] - 3*y[i], 2 * x[i] * y[i], y[i] + x[index[i]]}, dot+float64(x[i]*y[i])
				}
				if got := [3]float32{combined[i], times[i], gathered[i]}; got != want {
					t.Fatalf("entry %d of %d: got %v, want %v", i, n, got, want)
				}
			}
			if got := Dot32(x[:n], y); got != dot {
				t.Fatalf("the dot product of %d entries is %g, want %g", n, got, dot)
			}
		}
	})
}

func TestSubnormalsSurviveTheKernels(t *testing.T) {
	eachSet(t, func(t *testing.T, _ *rand.Rand) {
		x := slices.Repeat([]float32{0x1p-70}, SliceRows)
		Times32(x, 1, x, x)
		if flushes := active == avx2 || active == avx512; (x[0] == 0) != flushes {
			t.Errorf("the square of 2⁻⁷⁰ is %g", x[0])
		}
		if tiny := []float64{0x1p-1030}; math.Float64bits(tiny[0]/2) == 0 {
			t.Error("the caller's arithmetic now flushes too")
		}
	})
}
