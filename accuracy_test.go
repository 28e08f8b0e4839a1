package mateq_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/fixture/exact"
	"github.com/mateq/mateq/internal/fixture/hard"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/result"
)

// seeds is raised by MATEQ_SEEDS for a longer search.
func seeds(usual uint64) uint64 {
	if more, err := strconv.ParseUint(os.Getenv("MATEQ_SEEDS"), 10, 64); err == nil {
		return more
	}
	return usual
}

type verifier interface {
	Verify(context.Context, *mateq.Solution, *mateq.Options) (*mateq.Solution, error)
}

// honest holds a solve to its true error. It must not claim too much, nor disown a right
// answer, and Verify must pass it but not 1.01 times it.
func honest(t *testing.T, eq verifier, truth exact.Solution, sol *mateq.Solution, err error, mustSucceed bool) {
	t.Helper()
	if sol == nil || err != nil && !errors.Is(err, fault.ErrNotConverged) {
		if mustSucceed || !errors.Is(err, fault.ErrNotConverged) {
			t.Error(err)
		}
		return
	}
	const noise = 1e-13 // Forming the factors costs some roundings that nothing estimates.
	wrong := truth.ErrorOf(sol)
	if !(min(wrong, 1) <= 10*sol.ErrorEstimate+noise) || err != nil && mustSucceed {
		t.Errorf("%s by %s: the error is %.2g, and estimated as %.2g (%v)", sol.Status, sol.Stats.Method, wrong, sol.ErrorEstimate, err)
	}
	if mustSucceed && sol.ErrorEstimate > 1e-6 && wrong < 1e-9 {
		t.Errorf("%s by %s: the error is only %.2g, but estimated as %.2g", sol.Status, sol.Stats.Method, wrong, sol.ErrorEstimate)
	}
	if err != nil {
		return
	}
	if checked, err := eq.Verify(t.Context(), sol, nil); err != nil || checked.Status == result.NotConverged {
		t.Errorf("a success by %s fails the check: %v", sol.Stats.Method, cmp.Or(err, errors.New(engine.Shortfall(checked, mateq.DefaultTol))))
	}
	off := mateq.Solution{D: sol.D, R: sol.R}
	for from, to := range map[*mat.Dense]**mat.Dense{sol.Z: &off.Z, sol.L: &off.L, sol.X: &off.X} {
		if from != nil {
			*to = operand.Times(1.01, from)
		}
	}
	if checked, err := eq.Verify(t.Context(), &off, nil); err != nil || checked.Status != result.NotConverged {
		t.Errorf("1.01 times the solution passes the check (%v)", err)
	}
}

func solved(t *testing.T, eq exact.Equation) exact.Solution {
	t.Helper()
	truth, err := eq.Solve()
	if err != nil {
		t.Fatal(err)
	}
	return truth
}

// Projection solves its small equation in one norm, so it may lack the digits.
func mustSucceed(method mateq.Method) bool {
	return method != mateq.RationalKrylov && method != mateq.ExtendedKrylov
}

func TestErrorEstimateOnHardModels(t *testing.T) {
	for _, c := range append(hard.Cases(), hard.Case{Name: "steel_12, symmetric", System: hard.Steel.SymmetricCantilever(3)}) {
		if n, _ := c.A.Dims(); n > 12 {
			continue
		}
		for _, transpose := range []bool{false, true} {
			eq, same := mateq.LyapunovEq{A: c.A, E: c.E, B: c.B, C: c.C, Transpose: transpose}, exact.Lyapunov(c.A, c.E, c.B, nil, false)
			if transpose {
				same = exact.Lyapunov(c.A.T(), operand.T(c.E), c.C.T(), nil, false)
			}
			truth := solved(t, same)
			for _, method := range everyMethod {
				t.Run(fmt.Sprint(c.Name, "/", transpose, "/", method), func(t *testing.T) {
					sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Method: method})
					honest(t, eq, truth, sol, err, mustSucceed(method))
				})
			}
		}
	}
}

func TestErrorEstimateInRandomUnits(t *testing.T) {
	for seed := range seeds(4 * hard.Kinds) {
		rng := rand.New(rand.NewPCG(12, seed))
		discrete, form := rng.IntN(3) == 0, rng.IntN(4)
		draw := func(kind int) hard.System {
			s := hard.Random(rng, kind, 4+rng.IntN(7))
			if discrete {
				s = s.Discretized(math.Pow(10, 6*rng.Float64()-4))
			}
			s, _ = s.Rescaled(rng, 1e8, discrete)
			return s
		}
		s := draw(int(seed))
		lyapunov := mateq.LyapunovEq{A: s.A, E: s.E, B: s.B, Discrete: discrete}
		var eq verifier
		var same exact.Equation
		var solve func(*mateq.Options) (*mateq.Solution, error)
		if form == 3 {
			r := draw(rng.IntN(hard.Kinds))
			sylvester := mateq.SylvesterEq{A: s.A, E: s.E, B: r.A, F: r.E, U: s.B, V: r.C.T(), Discrete: discrete}
			eq, same = sylvester, exact.Equation{A: s.A, E: s.E, B: r.A, F: r.E, U: s.B, V: r.C.T(), Discrete: discrete}
			solve = func(opt *mateq.Options) (*mateq.Solution, error) { return mateq.Sylvester(t.Context(), sylvester, opt) }
		} else {
			if form == 2 {
				lyapunov.Sigma = mat.NewDense(2, 2, []float64{1, 2, 2, -1})
			}
			eq, same = lyapunov, exact.Lyapunov(s.A, s.E, s.B, lyapunov.Sigma, discrete)
			solve = func(opt *mateq.Options) (*mateq.Solution, error) { return mateq.Lyapunov(t.Context(), lyapunov, opt) }
		}
		truth := solved(t, same)
		for _, method := range everyMethod {
			t.Run(fmt.Sprint(seed, "/", form, discrete, "/", method), func(t *testing.T) {
				sol, err := solve(&mateq.Options{Method: method})
				honest(t, eq, truth, sol, err, mustSucceed(method))
			})
		}
	}
}

// rotated returns a matrix with the given upper triangle in a random orthogonal basis,
// where no choice of units helps.
func rotated(rng *rand.Rand, n int, entry func(i, j int) float64) (a, q *mat.Dense) {
	q, _ = dense.QR(nil, random(rng, n, n))
	return multiply(q, filled(n, n, entry), q.T()), q
}

func TestErrorEstimateWhenIllConditioned(t *testing.T) {
	for seed := range seeds(12) {
		rng := rand.New(rand.NewPCG(13, seed))
		const n = 8
		slow, weak, coupling := math.Pow(10, -4-8*rng.Float64()), math.Pow(10, -7*rng.Float64()), 0.0
		if seed%3 == 2 {
			slow, coupling = 1, 3+20*rng.Float64()
		}
		a, q := rotated(rng, n, func(i, j int) float64 {
			switch {
			case i == j && (i == n-1 || i == n-2 && seed%3 == 1):
				return -slow
			case i == j:
				return -float64(1 + i)
			case i+j == 2*n-3 && seed%3 == 1: // A lightly damped pair in place of a slow mode.
				return float64(j - i)
			case j == i+1:
				return coupling
			}
			return 0
		})
		b := multiply(q, filled(n, 1, func(i, _ int) float64 { return math.Pow(weak, float64(i/(n-2))) }))
		eq, truth := mateq.LyapunovEq{A: a, B: b}, solved(t, exact.Lyapunov(a, nil, b, nil, false))
		for _, method := range everyMethod {
			t.Run(fmt.Sprint(seed, "/", method), func(t *testing.T) {
				sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Method: method})
				honest(t, eq, truth, sol, err, mustSucceed(method))
			})
		}
	}
}
