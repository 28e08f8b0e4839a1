package modes

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// planted describes a pencil by the blocks that stand beside a stable rod.
type planted struct {
	name   string
	blocks [][]float64 // Each is square, by rows.
	want   []complex128
	tol    float64
}

func oscillator(re, im float64) []float64 { return []float64{re, im, -im, re} }

var plantedCases = []planted{
	{"stable", [][]float64{oscillator(-1e-5, 3), {-1e-7}, {-1, 1, 0, -1}}, nil, 0},
	{"real and complex", [][]float64{{0.5}, {700}, oscillator(0.01, 40)}, []complex128{0.5, 700, 0.01 + 40i, 0.01 - 40i}, 1e-9},
	{"integrator and a slow pole", [][]float64{{0}, {-1e-4}}, []complex128{0}, 1e-11},
	{"double integrator", [][]float64{{0, 1, 0, 0}, {-2, 1, 0, -2}}, []complex128{0, 0}, 1e-5},
	{"triple integrator", [][]float64{{0, 1, 0, 0, 0, 1, 0, 0, 0}, {2}}, []complex128{0, 0, 0, 2}, 1e-3},
	{"undamped", [][]float64{oscillator(0, 5), oscillator(0, 90)}, []complex128{5i, -5i, 90i, -90i}, 1e-9},
	{"ten integrators", slices.Repeat([][]float64{{0}}, 10), make([]complex128, 10), 1e-10},
	{"rigid body", slices.Repeat([][]float64{{0, 1, 0, 0}}, 6), make([]complex128, 12), 1e-5},
	{"mirrored", [][]float64{{3}, {-3}, {3, 1, 0, 3}}, []complex128{3, 3, 3}, 1e-5},
}

// build returns L (blocks ⊕ rod) R and L R, for sparse L and R that mix the states. With
// mass unset, R is the inverse of L. With a step, A becomes E + step·A.
func (c planted) build(cells int, mass bool, step float64) (a, e mat.Matrix) {
	rng := rand.New(rand.NewPCG(uint64(cells), 1))
	var core *mat.Dense
	for _, block := range c.blocks {
		k := int(math.Sqrt(float64(len(block))))
		core = dense.BlockDiagonal(core, mat.NewDense(k, k, block))
	}
	rod := mat.NewDense(cells, cells, nil)
	for i := range cells {
		rod.Set(i, i, -200)
		if i > 0 {
			rod.Set(i, i-1, 100)
			rod.Set(i-1, i, 100)
		}
	}
	core = dense.BlockDiagonal(core, rod)
	n := dense.Width(core)
	both := [2]dense.View{dense.Of(core), dense.Identity(n)}
	for range n {
		i, j, factor := rng.IntN(n), rng.IntN(n-1), rng.Float64()-0.5
		if j >= i {
			j++
		}
		columnFactor := -factor
		if mass {
			columnFactor = rng.Float64() - 0.5
		}
		for _, m := range both {
			m.Sub(i, i+1, 0, n).Add(factor, m.Sub(j, j+1, 0, n))
			m.Sub(0, n, j, j+1).Add(columnFactor, m.Sub(0, n, i, i+1))
		}
	}
	if !mass {
		both[1] = dense.Identity(n)
	}
	if step != 0 {
		dense.Scale(step, both[0].Data)
		both[0].Add(1, both[1])
	}
	if mass {
		e = sparse.FromMatrix(both[1].Dense())
	}
	return sparse.FromMatrix(both[0].Dense()), e
}

func pencilOf(t testing.TB, a, e mat.Matrix) operator.Pencil {
	t.Helper()
	pair, err := operand.NewPair("A", a, "E", e)
	if err != nil {
		t.Fatal(err)
	}
	p, err := system.Pencil(t.Context(), nil, pair, system.For(false), math.MaxInt64)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func relativeGap(got, want *mat.Dense) float64 {
	var gap mat.Dense
	gap.Sub(got, want)
	return mat.Norm(&gap, 2) / mat.Norm(want, 2)
}

func checkSet(t *testing.T, p operator.Pencil, s *Set, want []complex128, tol float64) {
	t.Helper()
	if len(s.Values) != len(want) || !s.Complete {
		t.Fatalf("found %v, complete %v; want %v", s.Values, s.Complete, want)
	}
	left := slices.Clone(s.Values)
	for _, λ := range want {
		at := slices.IndexFunc(left, func(μ complex128) bool { return cmplx.Abs(λ-μ) <= tol*(1+cmplx.Abs(λ)) })
		if at < 0 {
			t.Fatalf("found %v, want %v", s.Values, want)
		}
		left = slices.Delete(left, at, at+1)
	}
	if len(want) == 0 {
		return
	}
	if gap := relativeGap(s.product(s.W, true, dense.Apply(p.MulE, s.V, false)), dense.Identity(len(want)).Dense()); gap > 1e-10 {
		t.Errorf("Wᵀ E V misses I by %g", gap)
	}
	// The deflated pencil is regular at the modes themselves, and is that of Update.
	deflated, x := s.Deflate(p), dense.Random(p.Dim(), 3)
	l, r := s.Update()
	sum := s.product(l, false, s.product(r, true, x))
	sum.Add(sum, dense.Apply(p.MulA, x, false))
	if gap := relativeGap(dense.Apply(deflated.MulA, x, false), sum); gap > 1e-9 {
		t.Errorf("the deflated pencil misses A + L Rᵀ by %g, so the subspaces are not invariant", gap)
	}
	for _, trans := range []bool{false, true} {
		σ := complex(-real(s.Values[0]), 0)
		f, err := deflated.Factor(t.Context(), σ)
		if err != nil {
			t.Fatal(err)
		}
		b := dense.Apply(deflated.MulA, x, trans)
		dense.AddScaled(nil, b, real(σ), dense.Apply(p.MulE, x, trans))
		back, err := arnoldi.Solve(f, σ, b, trans)
		if gap := relativeGap(back, x); err != nil || gap > 1e-7 {
			t.Errorf("a solve at the first mode has the error %g (%v)", gap, err)
		}
	}
}

func TestPlantedModesAreFound(t *testing.T) {
	for _, c := range plantedCases {
		for _, way := range []struct{ mass, iterative bool }{{false, false}, {true, false}, {false, true}, {true, true}} {
			t.Run(fmt.Sprintf("%s %+v", c.name, way), func(t *testing.T) {
				a, e := c.build(60, way.mass, 0)
				p := pencilOf(t, a, e)
				s, err := Unstable(t.Context(), p, Options{Iterative: way.iterative})
				if err != nil {
					t.Fatal(err)
				}
				checkSet(t, p, s, c.want, c.tol)
			})
		}
	}
}

func TestDiscreteModesAreFound(t *testing.T) {
	const step = 1.0 / 256
	c := planted{blocks: [][]float64{{0, 1, 0, 0}, {-2 / step}, {-3 / step}, oscillator(-0.4/step, 0.8/step), {-1 / step}}}
	for _, iterative := range []bool{false, true} {
		a, e := c.build(60, true, step)
		p := pencilOf(t, a, e)
		s, err := Unstable(t.Context(), p, Options{Discrete: true, Iterative: iterative})
		if err != nil {
			t.Fatal(err)
		}
		checkSet(t, p, s, []complex128{1, 1, -1, -2, 0.6 + 0.8i, 0.6 - 0.8i}, 1e-6)
	}
}

// rod returns the matrix of a rod of length 1 without heat loss, times a gain, plus a shift. Its
// eigenvalues are shift − gain · (2n sin(kπ / 2n))².
func rod(n int, gain, shift float64) *sparse.CSR {
	var rows, cols []int
	var values []float64
	add := func(i, j int, v float64) { rows, cols, values = append(rows, i), append(cols, j), append(values, v) }
	for i := range n {
		add(i, i, shift)
		for _, j := range []int{i - 1, i + 1} {
			if j >= 0 && j < n {
				add(i, j, gain*float64(n*n))
				add(i, i, -gain*float64(n*n))
			}
		}
	}
	a, _ := sparse.FromTriplets(n, n, rows, cols, values)
	return a
}

func TestModesOfALongRod(t *testing.T) {
	const n = 5000
	for _, shift := range []float64{0, 200, 30000} {
		var want []complex128
		for k := range n {
			if λ := shift - math.Pow(2*n*math.Sin(float64(k)*math.Pi/(2*n)), 2); λ >= 0 {
				want = append(want, complex(λ, 0))
			}
		}
		p := pencilOf(t, rod(n, 1, shift), nil)
		s, err := Unstable(t.Context(), p, Options{})
		if err != nil {
			t.Fatal(err)
		}
		checkSet(t, p, s, want, 1e-10)
	}
}

func TestTooManyModesAreRefused(t *testing.T) {
	if _, err := Unstable(t.Context(), pencilOf(t, rod(3000, -1, 0), nil), Options{Most: 20}); !errors.Is(err, fault.ErrUnstable) {
		t.Errorf("a rod of the wrong sign gave %v", err)
	}
}

// The stable modes of a lightly damped chain lie on a line close behind the pole.
func TestNamedPoleIsFoundBeforeACrowd(t *testing.T) {
	const crowd, pole = 1500, 1e-3 + 77i
	var rows, cols []int
	var values []float64
	for k := range crowd + 1 {
		block := oscillator(-0.4, 0.13*float64(k))
		if k == 0 {
			block = oscillator(real(pole), imag(pole))
		}
		rows, cols, values = append(rows, 2*k, 2*k, 2*k+1, 2*k+1), append(cols, 2*k, 2*k+1, 2*k, 2*k+1), append(values, block...)
	}
	a, _ := sparse.FromTriplets(2*crowd+2, 2*crowd+2, rows, cols, values)
	pair, _ := operand.NewPair("A", a, "E", nil)
	p, err := system.IterationPencil(t.Context(), nil, pair, system.For(false), math.MaxInt64)
	if err != nil {
		t.Fatal(err)
	}
	set, err := Unstable(t.Context(), p, Options{Suspects: []complex128{pole}, OnlySuspects: true})
	if err != nil || len(set.Values) != 2 || distance(pole, set.Values) > 1e-10 {
		t.Errorf("got %v, %v", set, err)
	}
}
