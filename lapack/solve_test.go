package lapack

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
)

// problem is a Sylvester equation. A nil e or f is the identity.
type problem struct {
	a, e, b, f, y mat.Matrix
	discrete      bool
}

func transpose(m mat.Matrix) mat.Matrix {
	if m == nil {
		return nil
	}
	return m.T()
}

func lyapunovProblem(a, e, y mat.Matrix, discrete bool) problem {
	return problem{a, e, a.T(), transpose(e), y, discrete}
}

// terms returns the equation as l0 X r0 + sign·l1 X r1 + Y = 0.
func (p problem) terms() (l0, r0, l1, r1 mat.Matrix, sign float64) {
	if p.discrete {
		return p.a, p.b, p.e, p.f, -1
	}
	return p.a, p.f, p.e, p.b, 1
}

// measure returns LAPACK's measure of the backward error of x.
func (p problem) measure(x mat.Matrix) float64 {
	size := func(m mat.Matrix) float64 {
		if m == nil {
			return 1
		}
		return norm(m)
	}
	l0, r0, l1, r1, sign := p.terms()
	residual := combine(1, combine(1, product(l0, x, r0), sign, product(l1, x, r1)), 1, p.y)
	return norm(residual) / norm(x) / (size(l0)*size(r0) + size(l1)*size(r1)) / eps
}

// kronecker solves the equation as one linear system.
func (p problem) kronecker(t *testing.T) *mat.Dense {
	m, n := p.y.Dims()
	term := func(l, r mat.Matrix) *mat.Dense {
		var k mat.Dense
		k.Kronecker(product(eye(m), l), product(eye(n), r).T())
		return &k
	}
	l0, r0, l1, r1, sign := p.terms()
	var x mat.Dense
	if err := x.Solve(combine(1, term(l0, r0), sign, term(l1, r1)), mat.NewDense(m*n, 1, times(-1, p.y).RawMatrix().Data)); err != nil {
		t.Fatal(err)
	}
	return mat.NewDense(m, n, x.RawMatrix().Data)
}

func (p problem) options() *Options { return &Options{Discrete: p.discrete} }

func (p problem) sylvester() (*mat.Dense, Condition, error) {
	left, right, err := NewSchurPair(context.Background(), p.a, p.e, p.b, p.f, nil)
	if err != nil {
		return nil, 0, err
	}
	return Sylvester(context.Background(), left, right, p.y, p.options())
}

func (p problem) lyapunov() (*mat.Dense, Condition, error) {
	s, err := NewSchur(context.Background(), p.a, p.e, nil)
	if err != nil {
		return nil, 0, err
	}
	return Lyapunov(context.Background(), s, p.y, p.options())
}

func (p problem) factor(b mat.Matrix) (*mat.Dense, Condition, error) {
	s, err := NewSchur(context.Background(), p.a, p.e, nil)
	if err != nil {
		return nil, 0, err
	}
	return LyapunovFactor(context.Background(), s, b, p.options())
}

// checker returns a function that takes the results of a solve, and checks them.
func (p problem) checker(t *testing.T) func(*mat.Dense, Condition, error) *mat.Dense {
	return func(x *mat.Dense, c Condition, err error) *mat.Dense {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		if m := p.measure(x); !(m < 30) {
			t.Errorf("the backward error is %.3g ε", m)
		}
		if m, n := x.Dims(); m*n <= 100 && c < 1e5 {
			if want := p.kronecker(t); !(distance(x, want) <= 1e-8*norm(want)) {
				t.Errorf("%g away from the Kronecker form's solution", distance(x, want)/norm(want))
			}
		}
		return x
	}
}

// checkLyapunov solves for X and for its factor, with Y = b bᵀ.
func checkLyapunov(t *testing.T, a, e, b mat.Matrix, discrete bool) {
	t.Helper()
	p := lyapunovProblem(a, e, product(b, b.T()), discrete)
	if x := p.checker(t)(p.lyapunov()); !mat.Equal(x, x.T()) {
		t.Error("X is not symmetric to the last bit")
	}
	z, c, err := p.factor(b)
	if err != nil {
		t.Fatal(err)
	}
	p.checker(t)(product(z, z.T()), c, nil)
}

// stable returns a random matrix whose eigenvalues keep clear of the boundary.
func stable(rng *rand.Rand, n int, discrete bool) *mat.Dense {
	a := random(rng, n, n)
	radius := 1.1 * norm2(a)
	if discrete {
		return times(1/radius, a)
	}
	return combine(1, a, -radius, eye(n))
}

func bothTimes(t *testing.T, name string, test func(t *testing.T, discrete bool)) {
	t.Run(name+"/continuous", func(t *testing.T) { test(t, false) })
	t.Run(name+"/discrete", func(t *testing.T) { test(t, true) })
}

func TestSylvester(t *testing.T) {
	for seed, size := range [][2]int{{1, 1}, {1, 6}, {7, 1}, {2, 2}, {5, 8}, {19, 3}, {35, 41}, {20, 90}, {140, 131}} {
		for kind := range 5 {
			bothTimes(t, fmt.Sprint(size, kind), func(t *testing.T, discrete bool) {
				rng, m, n := seeded(seed), size[0], size[1]
				p := problem{a: random(rng, m, m), b: random(rng, n, n), y: random(rng, m, n), discrete: discrete}
				if kind&1 != 0 {
					p.e = random(rng, m, m)
				}
				if kind&2 != 0 {
					p.f = conditioned(rng, n, 5)
				}
				if kind == 4 {
					p.a, p.b = combine(1, p.a, 1, p.a.T()), combine(1, p.b, 1, p.b.T())
				}
				p.checker(t)(p.sylvester())
			})
		}
	}
}

func TestLyapunov(t *testing.T) {
	for _, n := range []int{1, 2, 3, 8, 37, 150} {
		for _, inputs := range []int{1, 3, n + 5} {
			for _, kind := range []string{"standard", "symmetric", "generalized"} {
				bothTimes(t, fmt.Sprint(kind, n, inputs), func(t *testing.T, discrete bool) {
					rng := seeded(n + inputs)
					a, e := stable(rng, n, discrete), mat.Matrix(nil)
					switch kind {
					case "symmetric":
						a = combine(0.5, a, 0.5, a.T())
					case "generalized":
						e = conditioned(rng, n, 20)
						a = product(e, a)
					}
					checkLyapunov(t, a, e, random(rng, n, inputs), discrete)
				})
			}
		}
	}
}

// Bands and scratch space come into play only in a large problem.
func TestLargeProblem(t *testing.T) {
	if testing.Short() {
		t.Skip("large")
	}
	bothTimes(t, "400", func(t *testing.T, discrete bool) {
		rng := seeded(1)
		e := conditioned(rng, 400, 2)
		checkLyapunov(t, product(e, stable(rng, 400, discrete)), e, random(rng, 400, 30), discrete)
	})
}

// From this order on, OpenBLAS runs on several threads.
func TestThreadedOrder(t *testing.T) {
	if testing.Short() {
		t.Skip("large")
	}
	rng := seeded(1)
	p := problem{a: random(rng, 600, 600), b: random(rng, 3, 3), y: random(rng, 600, 3)}
	p.checker(t)(p.sylvester())
	values, err := Eigenvalues(p.a, nil, &Options{Threads: 1})
	sum := -mat.Trace(p.a)
	for _, v := range values {
		sum += real(v)
	}
	if err != nil || !(math.Abs(sum) < 1e-10) {
		t.Errorf("the eigenvalues miss the trace by %g, error %v", sum, err)
	}
}

func TestSchurIsReusedAndTransposed(t *testing.T) {
	const n = 9
	ctx, rng := context.Background(), seeded(1)
	for _, e := range []mat.Matrix{nil, random(rng, n, n)} {
		bothTimes(t, fmt.Sprint(e == nil), func(t *testing.T, discrete bool) {
			a, b, y := product(e, stable(rng, n, discrete)), random(rng, n, 2), random(rng, n, n)
			opt := &Options{Discrete: discrete}
			s, err := NewSchur(ctx, a, e, opt)
			if err != nil {
				t.Fatal(err)
			}
			lyapunovProblem(a, e, y, discrete).checker(t)(Lyapunov(ctx, s, y, opt))
			lyapunovProblem(a.T(), transpose(e), y, discrete).checker(t)(Lyapunov(ctx, s.Transpose(), y, opt))
			z, c, err := LyapunovFactor(ctx, s.Transpose(), b, opt)
			if err != nil {
				t.Fatal(err)
			}
			lyapunovProblem(a.T(), transpose(e), product(b, b.T()), discrete).checker(t)(product(z, z.T()), c, nil)
			for _, p := range []problem{{a, e, a, e, y, discrete}, lyapunovProblem(a, e, y, discrete)} {
				p.checker(t)(p.sylvester())
			}
		})
	}
}

func TestIllConditionedE(t *testing.T) {
	for seed := range 24 {
		n := []int{2, 3, 6, 12, 30, 60}[seed%6]
		bothTimes(t, fmt.Sprint(seed), func(t *testing.T, discrete bool) {
			rng := seeded(seed)
			e, b := conditioned(rng, n, 1e9), random(rng, n, 1+seed%4)
			p := problem{random(rng, n, n), e, random(rng, n, n), conditioned(rng, n, 1e9), random(rng, n, n), discrete}
			p.checker(t)(p.sylvester())
			checkLyapunov(t, product(e, stable(rng, n, discrete)), e, b, discrete)
			if !discrete {
				// Here A is well conditioned, so the eigenvalues spread over nine decades.
				root := conditioned(rng, n, math.Sqrt(1e9))
				checkLyapunov(t, stable(rng, n, false), product(root, root.T()), b, false)
			}
		})
	}
}

func TestEntriesNearOverflowAndUnderflow(t *testing.T) {
	const n = 7
	rng := seeded(3)
	// The powers of two of A and B, of E and F, and of Y. Y's is even.
	for _, exp := range [][3]int{{1000, 0, 1000}, {-1000, 0, -1000}, {1000, 1000, 1000}, {-1000, -1000, -1000}, {1000, -1000, 0}, {-1001, 0, 0}, {0, 0, 1016}, {0, 0, -1000}, {-45, 0, 90}} {
		bothTimes(t, fmt.Sprint(exp), func(t *testing.T, discrete bool) {
			if discrete && exp[0] != exp[1] {
				exp[0] = (exp[0] + exp[1]) / 2
				exp[1] = exp[0]
			}
			up := func(m mat.Matrix, k int) mat.Matrix { return times(math.Ldexp(1, k), m) }
			e, b := conditioned(rng, n, 3), random(rng, n, 2)
			p := lyapunovProblem(product(e, stable(rng, n, discrete)), e, product(b, b.T()), discrete)
			far := lyapunovProblem(up(p.a, exp[0]), up(p.e, exp[1]), up(p.y, exp[2]), discrete)
			if exp[1] == 0 {
				p = lyapunovProblem(stable(rng, n, discrete), nil, p.y, discrete)
				far = lyapunovProblem(up(p.a, exp[0]), nil, far.y, discrete)
			}
			back := exp[0] + exp[1] - exp[2]
			x, c, err := far.lyapunov()
			if err != nil {
				t.Fatal(err)
			}
			p.checker(t)(times(math.Ldexp(1, back), x), c, nil)
			z, c, err := far.factor(up(b, exp[2]/2))
			if err != nil {
				t.Fatal(err)
			}
			z = times(math.Pow(2, float64(back)/2), z)
			p.checker(t)(product(z, z.T()), c, nil)
		})
	}
	// In discrete time only the product of A and B matters.
	p := problem{a: random(rng, n, n), b: random(rng, 4, 4), y: random(rng, n, 4), discrete: true}
	p.checker(t)(problem{a: times(0x1p1000, p.a), b: times(0x1p-1000, p.b), y: p.y, discrete: true}.sylvester())
	checkLyapunov(t, times(1e-200, p.a), nil, p.y, true)
	checkLyapunov(t, mat.NewDense(n, n, nil), nil, p.y, true)
}

// A complex pair that is nearly real, nearly defective or nearly unstable makes
// its 2×2 factor nearly singular.
func TestDelicatePairs(t *testing.T) {
	for seed := range 300 {
		bothTimes(t, fmt.Sprint(seed), func(t *testing.T, discrete bool) {
			rng := seeded(seed)
			small := func(decades float64) float64 { return math.Pow(10, -decades*rng.Float64()) }
			n := 2 + 2*(seed%3)
			a := fill(n, n, func(i, j int) float64 { return indicator(j/2 > i/2) * small(20) * 1e-3 })
			for k := 0; k < n; k += 2 {
				upper, lower := small(12), small(20)
				mean := -small(3)
				if discrete {
					mean = math.Copysign(math.Sqrt(1-upper*lower)*(1+0.99*mean), rng.NormFloat64())
				}
				dense.Of(a).Sub(k, k+2, k, k+2).Copy(dense.Of(mat.NewDense(2, 2, []float64{mean, upper, -lower, mean})))
			}
			b := fill(n, 1+seed%5, func(int, int) float64 { return rng.NormFloat64() * small(10) })
			if seed%2 == 0 {
				checkLyapunov(t, a, nil, b, discrete)
			} else {
				e := conditioned(rng, n, 10)
				checkLyapunov(t, product(e, a), e, product(e, b), discrete)
			}
		})
	}
}

// QZ leaves a pair unbalanced, so its factor has to survive cancellation.
func TestNearlyDefectivePencil(t *testing.T) {
	for seed := range 200 {
		rng := seeded(seed)
		q, e := orthogonal(rng, 3), conditioned(rng, 3, 3)
		a := product(e, q, mat.NewDense(3, 3, []float64{-1e-6, 1, 1, -1e-13, -1e-6, 0, 0, 0, -1}), q.T())
		checkLyapunov(t, a, e, product(e, q, mat.NewDense(3, 1, []float64{1, 1e-7, 0})), false)
	}
}

func TestResultIsReproducible(t *testing.T) {
	rng := seeded(1)
	p := problem{a: random(rng, 140, 140), b: random(rng, 130, 130), y: random(rng, 140, 130)}
	before := mat.DenseCopyOf(p.y)
	if !mat.Equal(p.checker(t)(p.sylvester()), p.checker(t)(p.sylvester())) {
		t.Error("two runs differ")
	}
	if !mat.Equal(before, p.y) {
		t.Error("Y was modified")
	}
}

func norm2(a *mat.Dense) float64 {
	var svd mat.SVD
	svd.Factorize(a, mat.SVDNone)
	return svd.Values(nil)[0]
}
