package lapack

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
)

func scalar(x float64) *mat.Dense { return mat.NewDense(1, 1, []float64{x}) }

func ones(m, n int) *mat.Dense { return fill(m, n, func(int, int) float64 { return 1 }) }

func errorOf(_ *mat.Dense, _ Condition, err error) error { return err }

// withPair returns a full matrix with the eigenvalues re ± i·im, and others far
// from the axis. It is normal if cond is 1.
func withPair(seed, n int, re, im, cond float64) *mat.Dense {
	d := diagonal(n, func(i int) float64 { return -2 - float64(i)/float64(n) })
	d.Slice(0, 2, 0, 2).(*mat.Dense).Copy(mat.NewDense(2, 2, []float64{re, im, -im, re}))
	v := conditioned(seeded(seed), n, cond)
	var inverse mat.Dense
	if err := inverse.Inverse(v); err != nil {
		panic(err)
	}
	return product(v, d, &inverse)
}

func TestCollisionNamesItsEigenvalues(t *testing.T) {
	check := func(err error, left, right complex128) {
		t.Helper()
		var c *fault.CollisionError
		if !errors.As(err, &c) || !errors.Is(err, fault.ErrSingular) || cmplx.Abs(c.Left-left)+cmplx.Abs(c.Right-right) > 1e-9 {
			t.Errorf("got %v, want a collision of %v and %v", err, left, right)
		}
	}
	check(errorOf(problem{a: scalar(3), b: scalar(-3), y: scalar(1)}.sylvester()), 3, -3)
	check(errorOf(problem{a: scalar(4), b: scalar(0.25), y: scalar(1), discrete: true}.sylvester()), 4, 0.25)
	check(errorOf(problem{a: scalar(0), y: scalar(1)}.lyapunov()), 0, 0)
	for seed := range 60 {
		n, cond := 2+seed%20, []float64{1, 10, 100}[seed%3]
		a, b, y := withPair(seed, n, 1, 2, cond), withPair(seed+99, n+1, -1, 2, cond), ones(n, n+1)
		check(errorOf(problem{a: a, b: b, y: y}.sylvester()), 1+2i, -1-2i)
		e := conditioned(seeded(seed), n, 10)
		check(errorOf(problem{a: product(e, a), e: e, b: b, y: y}.sylvester()), 1+2i, -1-2i)
		check(errorOf(problem{a: withPair(seed, n, 0, 1, cond), y: eye(n)}.lyapunov()), 1i, -1i)
		check(errorOf(problem{a: withPair(seed, n, 0.6, 0.8, cond), y: eye(n), discrete: true}.lyapunov()), 0.6+0.8i, 0.6-0.8i)
	}
}

func TestDefectiveEigenvaluesCollide(t *testing.T) {
	for seed := range 30 {
		rng, n := seeded(seed), 2+seed%2
		q, jordan := orthogonal(rng, n), fill(n, n, func(i, j int) float64 { return 3*indicator(i == j) + indicator(j == i+1) })
		var c *fault.CollisionError
		if err := errorOf(problem{a: product(q, jordan, q.T()), b: scalar(-3), y: q.ColView(n - 1)}.sylvester()); !errors.As(err, &c) {
			t.Errorf("seed %d: got %v", seed, err)
		}
	}
}

func TestNearCollisionWarns(t *testing.T) {
	for _, p := range []problem{
		{a: scalar(3), b: scalar(-3 + 1e-13), y: scalar(1)},
		{a: withPair(1, 2, 1, 2, 1), b: withPair(2, 2, -1+1e-13, 2, 1), y: eye(2)},
		{a: withPair(1, 12, 1, 2, 2), b: withPair(2, 9, -1+1e-13, 2, 2), y: ones(12, 9)},
	} {
		x, c, err := p.sylvester()
		p.checker(t)(x, c, err)
		if c < 1e13 || c > 1e15 || !strings.Contains(c.Warning(), "e+13") {
			t.Errorf("condition %g, warning %q", c, c.Warning())
		}
	}
	// All the eigenvalues are −1, and only the growth of X shows the trouble.
	chain := fill(12, 12, func(i, j int) float64 { return 6*indicator(j == i+1) - indicator(i == j) })
	if _, c, err := (problem{a: chain, y: eye(12)}).lyapunov(); err != nil || c.Warning() == "" {
		t.Errorf("far from normal: condition %g, error %v", c, err)
	}
	if _, c, err := (problem{a: stable(seeded(1), 12, false), y: eye(12)}).lyapunov(); err != nil || c.Warning() != "" {
		t.Errorf("well conditioned: warning %q, error %v", c.Warning(), err)
	}
}

func TestExactEigenvaluesDoNotCollide(t *testing.T) {
	x, _, err := problem{a: mat.NewDense(2, 2, []float64{-1e-20, 0, 1e-30, -1}), y: eye(2)}.lyapunov()
	if err != nil || math.Abs(x.At(0, 0)/5e19-1) > 4*eps {
		t.Errorf("got %v, error %v", x, err)
	}
}

func TestScaleIsDividedOut(t *testing.T) {
	x, _, err := problem{a: scalar(0.125), b: scalar(0.125), y: scalar(1e299)}.sylvester()
	if err != nil || x.At(0, 0) != -4e299 {
		t.Errorf("got %v, error %v", x, err)
	}
	for _, err := range []error{
		errorOf(problem{a: scalar(0.125), b: scalar(0.125), y: scalar(1e308)}.sylvester()),
		errorOf(problem{a: scalar(-1e-300), y: scalar(1e300)}.lyapunov()),
		errorOf(problem{a: scalar(-1e-300)}.factor(scalar(1e300))),
	} {
		if !errors.Is(err, fault.ErrOverflow) {
			t.Errorf("got %v, want an overflow", err)
		}
	}
}

func TestNumericallySingularSolution(t *testing.T) {
	for _, n := range []int{14, 50, 400} {
		p := problem{a: diagonal(n, func(i int) float64 { return -float64(i + 1) }), y: ones(n, n)}
		want := fill(n, n, func(i, j int) float64 { return 1 / float64(i+j+2) })
		if x, _, err := p.lyapunov(); err != nil || !mat.EqualApprox(x, want, 1e-15) {
			t.Errorf("n = %d: wrong X, error %v", n, err)
		}
		if z, _, err := p.factor(ones(n, 1)); err != nil || !mat.EqualApprox(product(z, z.T()), want, 1e-14) {
			t.Errorf("n = %d: wrong factor, error %v", n, err)
		}
	}
	bothTimes(t, "uncontrollable", func(t *testing.T, discrete bool) {
		a := quasiTriangular(30, 0b0110, discrete)
		checkLyapunov(t, a, nil, fill(30, 2, func(i, j int) float64 { return indicator(i < 11) }), discrete)
		if z, _, err := (problem{a: a, discrete: discrete}).factor(mat.NewDense(30, 2, nil)); err != nil || norm(z) != 0 {
			t.Errorf("B = 0: error %v", err)
		}
	})
}

// quasiTriangular returns a stable matrix in Schur form, whose diagonal blocks
// are of order 2 or 1 as the four bits of pattern say, over and over.
func quasiTriangular(n, pattern int, discrete bool) *mat.Dense {
	rng := seeded(n + pattern)
	a := fill(n, n, func(i, j int) float64 { return indicator(j > i) * rng.NormFloat64() / float64(n) })
	for k, block := 0, 0; k < n; k, block = k+1, block+1 {
		mean := -0.1 - 0.6*rng.Float64()
		if discrete && block%3 == 0 {
			mean = -mean
		}
		a.Set(k, k, mean)
		if pattern>>(block%4)&1 == 1 && k+1 < n {
			k++
			a.Set(k, k, mean)
			a.Set(k-1, k, 0.7)
			a.Set(k, k-1, -0.4)
		}
	}
	return a
}

func TestEveryPairingOfBlocks(t *testing.T) {
	// The orders put blocks of both kinds on and around each split.
	for _, n := range []int{2, 3, 4, 18, 19, 37} {
		for left := range 16 {
			bothTimes(t, fmt.Sprint(n, left), func(t *testing.T, discrete bool) {
				rng := seeded(left)
				a := quasiTriangular(n, left, discrete)
				checkLyapunov(t, a, nil, random(rng, n, 2), discrete)
				for _, right := range []int{0b0000, 0b1111, 0b1110, 0b0101} {
					p := problem{a: a, b: quasiTriangular(n+1, right, discrete), y: random(rng, n, n+1), discrete: discrete}
					p.checker(t)(p.sylvester())
				}
			})
		}
	}
}

func TestUnstable(t *testing.T) {
	bothTimes(t, "A", func(t *testing.T, discrete bool) {
		a := withPair(1, 6, 0.5, 4, 3)
		p := lyapunovProblem(a, nil, eye(6), discrete)
		p.checker(t)(p.lyapunov())
		var unstable *fault.UnstableError
		if err := errorOf(p.factor(ones(6, 1))); !errors.As(err, &unstable) || unstable.Discrete != discrete || cmplx.Abs(unstable.Eigenvalue-(0.5+4i)) > 1e-12 {
			t.Errorf("got %v", err)
		}
	})
	// Rounding puts an eigenvalue on the axis to either side of it.
	for seed := range 20 {
		if err := errorOf(problem{a: withPair(seed, 6, 0, 1, 3)}.factor(ones(6, 1))); !errors.Is(err, fault.ErrUnstable) {
			t.Errorf("on the axis: got %v", err)
		}
	}
}

func TestDiscreteNearMinusOne(t *testing.T) {
	for seed := range 10 {
		rng := seeded(seed)
		q, a := orthogonal(rng, 12), quasiTriangular(12, 0b0110, true)
		a.Set(0, 0, -1+1e-8)
		checkLyapunov(t, product(q, a, q.T()), nil, random(rng, 12, 2), true)
		pair := mat.NewDense(2, 2, []float64{-1 + 1e-8, 3e-8, -1e-8, -1 + 1e-8})
		checkLyapunov(t, pair, nil, random(rng, 2, 1+seed), true)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	good := stable(seeded(1), 3, false)
	with := func(x float64) *mat.Dense {
		m := mat.DenseCopyOf(good)
		m.Set(2, 1, x)
		return m
	}
	_, eigenErr := Eigenvalues(with(math.NaN()), nil, nil)
	_, _, _, svdErr := SVD(with(math.Inf(1)), true, nil)
	for want, err := range map[string]error{
		"A(3,2) is NaN":      eigenErr,
		"A(3,2) is +Inf":     svdErr,
		"A(3,2) is -Inf":     errorOf(problem{a: with(math.Inf(-1)), y: good}.lyapunov()),
		"E(3,2) is NaN":      errorOf(problem{a: good, e: with(math.NaN()), y: good}.lyapunov()),
		"Y(2,3) is NaN":      errorOf(problem{a: good, y: with(math.NaN()).T()}.lyapunov()),
		"B(3,2) is +Inf":     errorOf(problem{a: good}.factor(with(math.Inf(1)))),
		"F(3,2) is NaN":      errorOf(problem{a: good, b: good, f: with(math.NaN()), y: good}.sylvester()),
		"A must be square":   errorOf(problem{a: ones(2, 3), y: good}.lyapunov()),
		"E must be 3×3":      errorOf(problem{a: good, e: eye(2), y: good}.lyapunov()),
		"Y must be 3×2":      errorOf(problem{a: good, b: eye(2), y: good}.sylvester()),
		"B must have 3 rows": errorOf(problem{a: good}.factor(ones(2, 3))),
		"Y is missing":       errorOf(problem{a: good, y: (*mat.Dense)(nil)}.lyapunov()),
		"Schur":              errorOf(Lyapunov(context.Background(), nil, good, nil)),
	} {
		if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSingularE(t *testing.T) {
	for _, n := range []int{2, 3, 8, 40} {
		for seed := range 10 {
			rng := seeded(seed)
			for _, e := range []mat.Matrix{mat.NewDense(n, n, nil), ones(n, n), product(random(rng, n, n-1), random(rng, n-1, n))} {
				err := errorOf(problem{a: random(rng, n, n), e: e, y: eye(n)}.lyapunov())
				if !errors.Is(err, fault.ErrSingular) || !strings.Contains(err.Error(), "E is singular") {
					t.Errorf("n = %d: got %v", n, err)
				}
			}
		}
	}
}

// integers is a matrix that is not stored as float64.
type integers [][]int8

func (m integers) Dims() (int, int)    { return len(m), len(m[0]) }
func (m integers) At(i, j int) float64 { return float64(m[i][j]) }
func (m integers) T() mat.Matrix       { return mat.Transpose{Matrix: m} }

func TestShapesAndStorage(t *testing.T) {
	empty := &mat.Dense{}
	for _, solve := range []func() (*mat.Dense, Condition, error){
		problem{a: empty, y: empty}.lyapunov,
		problem{a: empty, e: empty, b: eye(2), y: empty}.sylvester,
		problem{a: eye(2), b: empty, y: empty}.sylvester,
		func() (*mat.Dense, Condition, error) { return problem{a: empty}.factor(empty) },
	} {
		if x, _, err := solve(); err != nil || !x.IsEmpty() {
			t.Errorf("size 0: got %v, error %v", x, err)
		}
	}
	_, _, _, eigenErr := Eigen(empty, nil, nil)
	_, _, symErr := SymEigen(empty, true, nil)
	_, _, _, svdErr := SVD(empty, true, nil)
	if err := errors.Join(eigenErr, symErr, svdErr); err != nil {
		t.Errorf("size 0: %v", err)
	}
	if z, _, err := (problem{a: scalar(-2)}).factor(integers{{6, 8}}); err != nil || math.Abs(z.At(0, 0)) != 5 {
		t.Errorf("size 1: got %v, error %v", z, err)
	}
	checkLyapunov(t, integers{{-3, 1}, {-2, -1}}, integers{{2, 0}, {1, 2}}, integers{{1, 2, 3}, {4, 5, 6}}, false)
	checkLyapunov(t, mat.NewSymDense(2, []float64{-3, 1, 99, -2}), mat.NewDiagDense(2, []float64{1, 2}), mat.NewVecDense(2, []float64{1, 2}), false)

	whole := stable(seeded(1), 12, false)
	before := mat.DenseCopyOf(whole)
	checkLyapunov(t, whole.Slice(2, 9, 2, 9), nil, whole.Slice(1, 8, 3, 5), false)
	if !mat.Equal(whole, before) {
		t.Error("an argument was modified")
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	a := stable(seeded(1), 5, false)
	s, err := NewSchur(ctx, a, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	cancel()
	_, schurErr := NewSchur(ctx, a, nil, nil)
	for _, err := range []error{schurErr, errorOf(Lyapunov(ctx, s, a, nil)), errorOf(LyapunovFactor(ctx, s, a, nil)), errorOf(Sylvester(ctx, s, s, a, nil))} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}
