package mateq_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

var everyMethod = []mateq.Method{"auto", mateq.Dense, mateq.ADI, mateq.RationalKrylov, mateq.ExtendedKrylov}

// stored returns m in one of the forms in which callers keep matrices.
func stored(rng *rand.Rand, m *mat.Dense) mat.Matrix {
	rows, cols := m.Dims()
	switch rng.IntN(5) {
	case 0:
		return sparse.FromMatrix(m)
	case 1:
		return sparse.FromMatrix(m.T()).T()
	case 2:
		return mat.DenseCopyOf(m.T()).T()
	case 3:
		view := filled(rows+2, cols+3, func(int, int) float64 { return math.NaN() }).Slice(1, rows+1, 2, cols+2).(*mat.Dense)
		view.Copy(m)
		return view
	}
	return m
}

func randomPencil(rng *rand.Rand, n int, withE, discrete bool) (a, e mat.Matrix) {
	if withE {
		e = stored(rng, near(rng, n, 2))
	}
	if discrete {
		return stored(rng, near(rng, n, 0.2)), e
	}
	return stored(rng, near(rng, n, -1)), e
}

// agree solves by every method that suits the right-hand side.
func agree(t *testing.T, eq checker, want *mat.Dense, fullY bool, solve func(*mateq.Options) (*mateq.Solution, error)) {
	t.Helper()
	for i, method := range everyMethod {
		sol, err := solve(&mateq.Options{Method: method})
		if fullY && i >= 2 {
			if !errors.Is(err, fault.ErrInput) {
				t.Errorf("%s with a full Y gives %v", method, err)
			}
			continue
		}
		confirm(t, eq, sol, err)
		if d := distance(full(sol), want); d > 1e-8 || fullY != (sol.X != nil) {
			t.Errorf("%s: X is off by %g, or has the wrong form", method, d)
		}
	}
}

func TestLyapunovMatchesKronecker(t *testing.T) {
	for trial := range 64 {
		t.Run(fmt.Sprint(trial), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, uint64(trial)))
			has := func(bit int) bool { return trial>>bit&1 == 1 }
			n, k := 1+rng.IntN(9), 1+rng.IntN(4)
			eq := mateq.LyapunovEq{Discrete: has(0), Transpose: has(1)}
			eq.A, eq.E = randomPencil(rng, n, has(2), eq.Discrete)
			b := random(rng, n, k)
			same := mateq.SylvesterEq{A: eq.A, B: eq.A.T(), E: eq.E, F: operand.T(eq.E), Discrete: eq.Discrete}
			if eq.B = stored(rng, b); eq.Transpose {
				eq.B, eq.C = nil, eq.B.T()
				same.A, same.B, same.E, same.F = same.B, same.A, same.F, same.E
			}
			if has(3) {
				eq.Sigma = mat.NewSymDense(k, random(rng, k, k).RawMatrix().Data)
			}
			same.Y = multiply(b, eq.Sigma, b.T())
			if has(4) && has(5) {
				same.Y = random(rng, n, n)
				eq.B, eq.C, eq.Sigma, eq.Y = nil, nil, nil, stored(rng, same.Y.(*mat.Dense))
			}
			agree(t, eq, kronecker(t, same), eq.Y != nil, func(opt *mateq.Options) (*mateq.Solution, error) {
				return mateq.Lyapunov(t.Context(), eq, opt)
			})
		})
	}
}

func TestSylvesterMatchesKronecker(t *testing.T) {
	for trial := range 48 {
		t.Run(fmt.Sprint(trial), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(2, uint64(trial)))
			has := func(bit int) bool { return trial>>bit&1 == 1 }
			n, m, k := 1+rng.IntN(9), 1+rng.IntN(9), 1+rng.IntN(4)
			eq := mateq.SylvesterEq{Discrete: has(0), U: stored(rng, random(rng, n, k)), V: stored(rng, random(rng, m, k))}
			eq.A, eq.E = randomPencil(rng, n, has(1), eq.Discrete)
			eq.B, eq.F = randomPencil(rng, m, has(2), eq.Discrete)
			if has(3) {
				eq.U, eq.V, eq.Y = nil, nil, stored(rng, random(rng, n, m))
			}
			agree(t, eq, kronecker(t, eq), eq.Y != nil, func(opt *mateq.Options) (*mateq.Solution, error) {
				return mateq.Sylvester(t.Context(), eq, opt)
			})
		})
	}
}

func TestGramiansMatchKronecker(t *testing.T) {
	for trial := range 4 {
		rng := rand.New(rand.NewPCG(3, uint64(trial)))
		sys := mateq.System{B: random(rng, 8, 2), C: random(rng, 2, 8), Discrete: trial&1 == 1}
		sys.A, sys.E = randomPencil(rng, 8, trial&2 == 2, sys.Discrete)
		cross := mateq.SylvesterEq{A: sys.A, B: sys.A, E: sys.E, F: sys.E, U: sys.B, V: sys.C.T(), Discrete: sys.Discrete}
		agree(t, cross, kronecker(t, cross), false, func(opt *mateq.Options) (*mateq.Solution, error) {
			return mateq.CrossGramian(t.Context(), sys, opt)
		})
		p, q := cross, cross
		p.B, p.F, p.V = sys.A.T(), operand.T(sys.E), sys.B
		q.A, q.E, q.U = sys.A.T(), operand.T(sys.E), sys.C.T()
		for i, eq := range []mateq.SylvesterEq{p, q} {
			agree(t, eq, kronecker(t, eq), false, func(opt *mateq.Options) (*mateq.Solution, error) {
				p, q, err := mateq.Gramians(t.Context(), sys, opt)
				return []*mateq.Solution{p, q}[i], err
			})
		}
	}
}

func TestCollidingEigenvaluesAreNamed(t *testing.T) {
	rotation := mat.NewDense(2, 2, []float64{1, 2, -2, 1})
	for _, c := range []struct {
		eq   mateq.SylvesterEq
		left complex128
	}{
		{mateq.SylvesterEq{A: scalar(3), B: scalar(-3), Y: scalar(1)}, 3},
		{mateq.SylvesterEq{A: scalar(3e100), B: scalar(-3e100), Y: scalar(1)}, 3e100},
		{mateq.SylvesterEq{A: scalar(0x1p300), B: scalar(0x1p-300), Y: scalar(1), Discrete: true}, 0x1p300},
		{mateq.SylvesterEq{A: rotation, B: times(-1, rotation), U: ones(2), V: ones(2)}, 1 + 2i},
		{mateq.SylvesterEq{A: tridiagonal(3000, 0, 0, func(i int) float64 { return float64(i) }), B: scalar(-3), Y: ones(3000)}, 3},
		{mateq.SylvesterEq{A: scalar(-3), B: tridiagonal(3000, 0, 0, func(i int) float64 { return float64(i) }), Y: ones(3000).T()}, -3},
	} {
		sol, err := mateq.Sylvester(t.Context(), c.eq, nil)
		e, ok := errors.AsType[*fault.CollisionError](err)
		if sol != nil || !ok || cmplx.Abs(complex(real(e.Left), math.Abs(imag(e.Left)))/c.left-1) > 1e-12 {
			t.Errorf("want a collision at %v, got %v", c.left, err)
		}
	}
}

func TestNearCollisionIsSolvedWithAWarning(t *testing.T) {
	a, b := 3.0, -3+1e-13
	sol, err := mateq.Sylvester(t.Context(), mateq.SylvesterEq{A: scalar(a), B: scalar(b), Y: scalar(1)}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if x := sol.X.At(0, 0); math.Abs(x*(a+b)+1) > 1e-12 || !noticed(sol, "condition") {
		t.Errorf("X = %g with the notices %q", x, sol.Notices)
	}
}

func TestExtremeSolutions(t *testing.T) {
	solve := func(a, y float64) (*mateq.Solution, error) {
		return mateq.Sylvester(t.Context(), mateq.SylvesterEq{A: scalar(a), B: scalar(a), Y: scalar(y)}, nil)
	}
	if sol, err := solve(0.125, 1e299); err != nil || sol.X.At(0, 0) != -4e299 {
		t.Errorf("want X = −4e299, got %v, %v", sol, err)
	}
	for _, c := range [][2]float64{{0.125, 1e308}, {1e-200, 1e200}, {1e200, 1e-200}} {
		if sol, err := solve(c[0], c[1]); sol != nil || !errors.Is(err, fault.ErrOverflow) {
			t.Errorf("A = B = %g, Y = %g: got %v", c[0], c[1], err)
		}
	}
}

func TestUnstableMatrixWithFullY(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	eq := mateq.LyapunovEq{A: near(rng, 37, 1), Y: mat.NewSymDense(37, random(rng, 37, 37).RawMatrix().Data)}
	sol, err := mateq.Lyapunov(t.Context(), eq, nil)
	confirm(t, eq, sol, err)
	if !mat.Equal(sol.X, sol.X.T()) {
		t.Error("X is not symmetric to the last bit")
	}
}

func TestNumericallySingularSolutionHasAFactor(t *testing.T) {
	for _, n := range []int{14, 100} {
		eq := mateq.LyapunovEq{A: tridiagonal(n, 0, 0, func(i int) float64 { return -float64(i + 1) }), B: ones(n)}
		sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Method: mateq.Dense})
		confirm(t, eq, sol, err)
		d := distance(full(sol), filled(n, n, func(i, j int) float64 { return 1 / float64(i+j+2) }))
		if d > 1e-9 || sol.Rank > 17 {
			t.Errorf("n = %d: X is off by %g, with rank %d", n, d, sol.Rank)
		}
	}
}

func TestDiscreteEigenvalueNearMinusOne(t *testing.T) {
	a := mat.NewDense(3, 3, []float64{-1 + 1e-8, 0.3, 0.1, 0, 0.5, 0.2, 0, 0, -0.25})
	for _, eq := range []mateq.LyapunovEq{{A: a, B: ones(3), Discrete: true}, {A: a, Y: operand.Identity(3), Discrete: true}} {
		sol, err := mateq.Lyapunov(t.Context(), eq, nil)
		if err != nil {
			t.Fatal(err)
		}
		x := full(sol)
		var r mat.Dense
		r.Sub(multiply(a, x, a.T()), x)
		r.Add(&r, multiply(eq.Y, eq.B, operand.T(eq.B)))
		if backward := mat.Norm(&r, 2) / mat.Norm(x, 2); backward > 2e-15 {
			t.Errorf("the backward error is %g", backward)
		}
	}
}

func TestRowsOfUnlikeScale(t *testing.T) {
	const n = 30
	rng := rand.New(rand.NewPCG(7, 7))
	a, b := near(rng, n, -1), random(rng, n, 1)
	e := tridiagonal(n, 0, 0, func(i int) float64 { return math.Pow(10, -20*float64(i)/n) })
	eq := mateq.LyapunovEq{A: multiply(e, a), E: e, B: multiply(e, b)}
	sol, err := mateq.Lyapunov(t.Context(), eq, nil)
	confirm(t, eq, sol, err)
}

func TestDegenerateSizes(t *testing.T) {
	none := &mat.Dense{}
	for _, eq := range []mateq.LyapunovEq{{A: none, B: none}, {A: operand.Empty(0, 0), B: operand.Empty(0, 3)}, {A: none, Y: none}} {
		sol, err := mateq.Lyapunov(t.Context(), eq, nil)
		confirm(t, eq, sol, err)
		if sol.Rank != 0 || (sol.Z == nil) == (sol.X == nil) {
			t.Errorf("size 0 gives %+v", sol)
		}
	}
	a := spread(400, -100, -1)
	for _, method := range everyMethod {
		for _, b := range []mat.Matrix{operand.Empty(400, 0), mat.NewDense(400, 2, nil)} {
			eq := mateq.LyapunovEq{A: a, B: b}
			sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Method: method})
			confirm(t, eq, sol, err)
			if sol.Rank != 0 || sol.Residual != 0 || sol.Status != result.Converged {
				t.Errorf("%s: B = 0 gives rank %d and residual %g", method, sol.Rank, sol.Residual)
			}
		}
	}
}

func TestOtherMatrixTypes(t *testing.T) {
	eq := mateq.LyapunovEq{
		A: mat.NewDiagDense(2, []float64{-1, -2}), B: mat.NewVecDense(2, []float64{1, 1}),
		E: (*sparse.CSR)(nil), Sigma: (*mat.SymDense)(nil), Y: (*mat.Dense)(nil).T(),
	}
	sol, err := mateq.Lyapunov(t.Context(), eq, nil)
	confirm(t, eq, sol, err)
	if d := distance(full(sol), mat.NewDense(2, 2, []float64{1. / 2, 1. / 3, 1. / 3, 1. / 4})); d > 1e-14 {
		t.Errorf("X is off by %g", d)
	}
}

func BenchmarkTwoStates(b *testing.B) {
	a := mat.NewDense(2, 2, []float64{-1, 2, -3, -4})
	for name, eq := range map[string]mateq.LyapunovEq{
		"factor": {A: a, B: mat.NewDense(2, 1, []float64{1, 2})},
		"full":   {A: a, Y: mat.NewDense(2, 2, []float64{2, 1, 1, 2})},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := mateq.Lyapunov(b.Context(), eq, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
