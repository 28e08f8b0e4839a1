package adi_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/fixture/residual"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

// decaying returns a diagonal A with rates of decay in geometric progression, and
// a random right-hand side of the given width.
func decaying(n, width int, slowest, fastest float64) (a *sparse.CSR, b *mat.Dense) {
	index, values := make([]int, n), make([]float64, n)
	for i := range n {
		index[i], values[i] = i, -slowest*math.Pow(fastest/slowest, float64(i)/float64(n-1))
	}
	return must(sparse.FromTriplets(n, n, index, index, values)), random(rand.New(rand.NewPCG(4, 4)), n, width)
}

// sloppy is a pencil whose solves at real shifts have a relative error.
type sloppy struct {
	operator.Pencil
	off float64
}

type sloppyFactorization struct {
	operator.Factorization
	off float64
}

func (p sloppy) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	f, err := p.Pencil.Factor(ctx, σ)
	return sloppyFactorization{f, p.off}, err
}

func (f sloppyFactorization) Solve(re, im, b *mat.Dense, trans bool) error {
	err := f.Factorization.Solve(re, im, b, trans)
	re.Scale(1+f.off, re)
	return err
}

// The equation is well conditioned, so float64 allows a residual of a few ε.
func TestRoundingDoesNotExcuseSloppySolves(t *testing.T) {
	a, b := decaying(30, 1, 1, 2)
	opt := &adi.Options{Tol: 1e-17, Shifts: []complex128{-1.4}}
	sol, err := adi.Lyapunov(t.Context(), pencil(a, nil), b, nil, opt)
	if err != nil || sol.Status != result.RoundingLimited {
		t.Fatalf("exact solves: %v, %+v", err, sol)
	}
	sol, err = adi.Lyapunov(t.Context(), sloppy{pencil(a, nil), 5e-13}, b, nil, opt)
	if !errors.Is(err, fault.ErrNotConverged) || sol.Status != result.NotConverged {
		t.Errorf("sloppy solves: %s at the residual %.2g (error %v)", sol.Status, sol.Residual, err)
	}
}

// Sloppy solves use up most of the tolerance, which the iteration's own residual
// does not show. It has to go on after the true one has been measured.
func TestNearMissIsMadeGood(t *testing.T) {
	const tol = 1e-8
	a, b := decaying(30, 1, 1, 2)
	sol, err := adi.Lyapunov(t.Context(), sloppy{pencil(a, nil), -0.05 * tol}, b, nil, &adi.Options{Tol: tol, Shifts: []complex128{-20}})
	confirm(t, residual.Lyapunov(a, nil, b, nil), sol, err, tol)
}

func TestGivesUpOnlyWithoutAStepLimit(t *testing.T) {
	a, b := decaying(10, 1, 1, 2)
	// A step with this shift takes a 250th off the residual, so the tolerance is
	// over 5,000 steps away.
	opt := &adi.Options{Shifts: []complex128{-1000}}
	sol, err := adi.Lyapunov(t.Context(), pencil(a, nil), b, nil, opt)
	if !errors.Is(err, fault.ErrNotConverged) || !strings.Contains(err.Error(), "shifts") {
		t.Fatalf("got the error %v", err)
	}
	exact := residual.Lyapunov(a, nil, b, nil).Of(nil, sol)
	if sol.Status != result.NotConverged || sol.Stats.Steps > 1000 || !(exact < 0.5 && math.Abs(sol.Residual-exact) < 0.05*exact) {
		t.Errorf("%s after %d steps at the residual %.3g; the true one is %.3g", sol.Status, sol.Stats.Steps, sol.Residual, exact)
	}
	opt.MaxSteps = 1100
	if sol, err = adi.Lyapunov(t.Context(), pencil(a, nil), b, nil, opt); !errors.Is(err, fault.ErrNotConverged) || sol.Stats.Steps != opt.MaxSteps {
		t.Errorf("with a limit of %d steps: %d steps, error %v", opt.MaxSteps, sol.Stats.Steps, err)
	}
}

// Each side gets the shift that suits the other, and a step multiplies the residual
// by about 10⁵. Both pencils are stable, so no eigenvalue is to blame.
func TestDivergenceEndsTheRun(t *testing.T) {
	a, u := decaying(10, 1, 1, 2)
	b, v := decaying(12, 1, 1000, 2000)
	steps := 0
	opt := &adi.Options{Shifts: []complex128{-1.5}, RightShifts: []complex128{-1500}, Progress: func(p result.Progress) { steps = p.Steps }}
	_, err := adi.Sylvester(t.Context(), pencil(a, nil), pencil(b, nil), u, v, opt)
	if _, named := errors.AsType[*fault.UnstableError](err); err == nil || named || !strings.Contains(err.Error(), "diverge") || steps > 20 {
		t.Errorf("after %d steps: %v", steps, err)
	}
}

// The rank is chosen on a sketch, whose error matters if the iteration has left
// almost no room below the tolerance. At these sizes the first choice misses the
// tolerance, and compression must try again with more columns.
func TestCompressionKeepsAToleranceThatIsBarelyMet(t *testing.T) {
	for _, n := range []int{2170, 2195} {
		a, b := decaying(n, 2, 1, 1000)
		opt := &adi.Options{Shifts: []complex128{-3, -30, -300}, MaxSteps: 9, Uncompressed: true}
		whole, err := adi.Lyapunov(t.Context(), pencil(a, nil), b, nil, opt)
		if !errors.Is(err, fault.ErrNotConverged) {
			t.Fatalf("got the error %v", err)
		}
		opt.Tol, opt.Uncompressed = whole.Residual/0.96, false
		sol, err := adi.Lyapunov(t.Context(), pencil(a, nil), b, nil, opt)
		confirm(t, residual.Lyapunov(a, nil, b, nil), sol, err, opt.Tol)
	}
}
