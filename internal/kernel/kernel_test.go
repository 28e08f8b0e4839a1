package kernel

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/parallel"
)

func random(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 2*r.Float64() - 1
	}
	return x
}

func use(t testing.TB, l level) {
	before := active
	active = l
	t.Cleanup(func() { active = before })
}

// agree reports whether two results differ by rounding only. NaN agrees with nothing.
func agree(got, want float64) bool { return math.Abs(got-want) <= 1e-11*(1+math.Abs(want)) }

// twins runs a seeded case with each set of kernels, and compares all that it
// returns, padding included, with the plain Go result.
func twins(t *testing.T, name string, run func(r *rand.Rand) []float64) {
	t.Helper()
	use(t, plain)
	want := run(rand.New(rand.NewPCG(1, 2)))
	for _, l := range supported()[1:] {
		active = l
		got := run(rand.New(rand.NewPCG(1, 2)))
		for i := range got {
			if !agree(got[i], want[i]) {
				t.Fatalf("%s, %s: entry %d is %g, want %g", name, names[l], i, got[i], want[i])
			}
		}
	}
}

func TestOverride(t *testing.T) {
	x86, arm := []level{plain, avx2}, []level{plain, neon}
	for _, c := range []struct {
		override string
		offered  []level
		want     level
		refusal  string
	}{
		{"", x86, avx2, ""}, {"GO", x86, plain, ""}, {"", arm, neon, ""}, {"Neon", arm, neon, ""}, {"go", arm, plain, ""},
		{"avx512", x86, avx2, "only: go, avx2"}, {"sse", x86, avx2, "only: go, avx2"},
		{"neon", x86, avx2, "only: go, avx2"}, {"avx2", arm, neon, "only: go, neon"},
	} {
		got, err := choose(c.override, c.offered)
		if got != c.want || (err == nil) != (c.refusal == "") || !strings.HasSuffix(fmt.Sprint(err), c.refusal) {
			t.Errorf("%q among %v: got %s, %v", c.override, c.offered, names[got], err)
		}
	}
}

func TestVectors(t *testing.T) {
	for n := range 75 {
		twins(t, fmt.Sprint("n=", n), func(r *rand.Rand) []float64 {
			x, y := random(r, n+9), random(r, n+9)
			Axpy(0.3, x[:n], y)
			Rot(x[:n], y, 0.6, 0.8)
			AddProducts(random(r, n), x, y)
			hi, lo := random(r, n+9), make([]float64, n+9)
			AxpyPrecise(0.7, random(r, n), hi, lo)
			for i := range lo {
				lo[i] *= 0x1p52
			}
			return append(slices.Concat(x, y, hi, lo), Dot(x[:n], y))
		})
	}
}

func TestRows(t *testing.T) {
	for m := range 19 {
		for n := range 19 {
			twins(t, fmt.Sprint(m, "×", n), func(r *rand.Rand) []float64 {
				const size = 21 * 21
				src, out := random(r, size), random(r, 5*size)
				index := make([]int32, 3*m)
				start := make([]int, m+1)
				for i := range index {
					index[i] = r.Int32N(20)
				}
				for i := range m {
					start[i+1] = start[i] + r.IntN(4)
				}
				Copy(m, n, out, 20, src, 21)
				Gather(index[:m], n, out[size:], 20, src, 21)
				Transpose(m, n, random(r, m), out[2*size:], 20, src, 21)
				SparseMul(start, index, random(r, 3*m), n, src, 21, out[3*size:], 20)
				Substitute(min(m, PanelWidth), n, src, out[4*size:], 20)
				return out
			})
		}
	}
}

func TestUpdate(t *testing.T) {
	for m := 1; m <= 17; m++ {
		for n := 1; n <= 50; n++ {
			twins(t, fmt.Sprint(m, "×", n), func(r *rand.Rand) []float64 {
				k := 1 + r.IntN(30)
				c := random(r, 3*18*60)
				u := Update{M: m, N: n, K: k, Alpha: -0.7, A: random(r, m*k), ARow: k, ACol: 1, B: random(r, k*n), BRow: n, C: c, CRow: 60}
				u.Run()
				if m <= n {
					skewed := u
					skewed.C, skewed.Skew = c[18*60:], 1
					skewed.Run()
					for i := range m {
						clear(skewed.C[i*60:][:i])
					}
				}
				packed := make([]float64, 72*k)
				Pack(k, n, packed, k*TileWidth(), u.B, n, false)
				u.ARow, u.ACol, u.C, u.Overwrite = 1, m, c[2*18*60:], true
				u.B, u.BRow, u.BTile = packed, TileWidth(), k*TileWidth()
				u.Run()
				return c
			})
		}
	}
}

func TestExtendAdd(t *testing.T) {
	for mask := 1; mask < 256; mask++ {
		twins(t, fmt.Sprint("mask ", mask), func(r *rand.Rand) []float64 {
			dst := random(r, 160)
			chunks := []Chunk{{0, 0, mask}, {16, bits.OnesCount(uint(mask)), 256 - mask}}
			ExtendAdd(dst, random(r, 160), mask%3/2*80, 70, []Line{{0, 3, 0}, {32, 40, 1}}, chunks)
			return dst
		})
	}
}

func TestSweeps(t *testing.T) {
	for _, lanes := range []int{1, 2, 4, 8} {
		for w := 1; w <= PanelWidth; w++ {
			for rows := range 5 {
				twins(t, fmt.Sprint(lanes, " lanes, ", rows, "×", w), func(r *rand.Rand) []float64 {
					panels := []Panel{{0, 1, 0, int32(rows), w}, {80, 2, 8, int32(min(rows, 3)), PanelWidth + 1 - w}}
					index, value, x := []int32{0, 9, 16, 18, 19}, random(r, 160), random(r, 21*lanes)
					Forward(lanes, panels, value, index, x)
					Backward(lanes, panels, value, index, x)
					if lanes > Lanes() {
						active = plain // AVX2 has no such complex sweep.
					}
					if lanes > 1 && w <= PanelWidth/2 {
						panels[1].Width = PanelWidth/2 + 1 - w
						Forward(lanes/2, panels, View[complex128](value), index, View[complex128](x))
						Backward(lanes/2, panels, View[complex128](value), index, View[complex128](x))
					}
					return x
				})
			}
		}
	}
}

func TestGemmAgainstGonum(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	sizes := [][3]int{{1, 1, 1}, {7, 1, 40}, {40, 1, 3}, {1, 9, 300}, {5, 3, 50000}, {1, 1, 50000}, {200, 241, 270}, {30, 490, 100}, {3000, 1, 60}, {50, 7, 9}}
	for _, l := range supported() {
		use(t, l)
		for _, size := range sizes {
			for variant := range 4 {
				m, n, k := size[0], size[1], size[2]
				transA, transB, beta := variant&1 != 0, variant&2 != 0, []float64{0, 1, -0.5}[r.IntN(3)]
				operand := func(rows, cols int, trans bool) (*mat.Dense, mat.Matrix) {
					if trans {
						a := mat.NewDense(cols, rows, random(r, rows*cols))
						return a, a.T()
					}
					a := mat.NewDense(rows, cols, random(r, rows*cols))
					return a, a
				}
				a, opA := operand(m, k, transA)
				b, opB := operand(k, n, transB)
				c, _ := operand(m, n, false)
				var want, old mat.Dense
				want.Mul(opA, opB)
				old.Scale(beta, c)
				want.Sub(&old, &want)
				serial := mat.DenseCopyOf(c)
				Mul(parallel.New(3), c, -1, a, transA, b, transB, beta)
				Mul(nil, serial, -1, a, transA, b, transB, beta)
				if !mat.EqualApprox(c, &want, 1e-10) || !mat.EqualApprox(serial, &want, 1e-10) {
					t.Errorf("%s: %v, variant %d: wrong product", names[l], size, variant)
				}
			}
		}
	}
}

func BenchmarkGemm(b *testing.B) {
	for _, size := range [][4]int{{32, 32, 32}, {200, 200, 200}, {1500, 1500, 1500}, {1500, 1500, 1500, 1}, {80000, 160, 240}, {160, 16, 80000, 1}} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			r := rand.New(rand.NewPCG(5, 6))
			m, n, k, lda := size[0], size[1], size[2], size[2]
			if size[3] == 1 {
				lda = m
			}
			x, y, z := random(r, m*k), random(r, k*n), random(r, m*n)
			for b.Loop() {
				Gemm(nil, size[3] == 1, false, m, n, k, 1, x, lda, y, n, 0, z, n)
			}
			b.ReportMetric(2*float64(m*n*k*b.N)/float64(b.Elapsed()), "Gflop/s")
		})
	}
}

func TestFactorBlock(t *testing.T) {
	for w := 1; w <= PanelWidth; w++ {
		twins(t, fmt.Sprint("w=", w), func(r *rand.Rand) []float64 {
			a, at, out := random(r, 90), random(r, 90), random(r, 5*80)
			for i := range w {
				a[11*i] += 4
			}
			FactorSymmetric(w, slices.Clone(a), 10, out)
			FactorGeneral(w, a, at, 10, out[80:], out[160:])
			SubstituteComplex((w+1)/2, w, random(r, 20), random(r, 80), 20, out[240:], make([]float64, 128))
			return out
		})
	}
}
