package adi_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

// rough is a pencil whose solves leave all of the residual that they may.
type rough struct {
	operator.Pencil
	early     *atomic.Int64 // The solves for later steps.
	failBelow float64       // Those fail at smaller shifts.
}

type roughFactorization struct{ operator.Factorization }

func (rough) Traits() operator.Traits { return operator.Traits{Iterative: true, HeldBytes: 1 << 20} }

func (p rough) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	if inexact.ForbidsFactors(ctx) {
		if p.early.Add(1); -real(σ) < p.failBelow {
			return nil, errors.New("too slow")
		}
	}
	f, err := p.Pencil.Factor(ctx, σ)
	return roughFactorization{f}, err
}

func (f roughFactorization) SolveWithin(tol []float64, re, im, b *mat.Dense, trans bool) error {
	n, w := b.Dims()
	r := rand.New(rand.NewPCG(math.Float64bits(tol[0]), 1))
	var spoilt mat.Dense
	spoilt.Apply(func(_, j int, v float64) float64 {
		return v + tol[j%len(tol)]*mat.Norm(b.ColView(j), 2)*r.NormFloat64()/math.Sqrt(float64(n*w))
	}, b)
	return f.Solve(re, im, &spoilt, trans)
}

// closedFormError compares X with the solution for a diagonal A and B.
func closedFormError(a, b *sparse.CSR, u, v *mat.Dense, sol *result.Solution) float64 {
	left, right := sol.L, sol.R
	if sol.Z != nil {
		left, right = sol.Z, sol.Z
	}
	var got, want mat.Dense
	got.Mul(left, right.T())
	want.Mul(u, v.T())
	want.Apply(func(i, j int, x float64) float64 { return -x / (a.At(i, i) + b.At(j, j)) }, &want)
	got.Sub(&got, &want)
	return mat.Norm(&got, 2) / mat.Norm(&want, 2)
}

func TestManyThreadsTakeSeveralShiftsAtOnce(t *testing.T) {
	const n = 200
	a, u := decaying(n, 1, 1, 1e3)
	b, v := decaying(n, 1, 3, 1e4)
	_, weak := decaying(n, 2, 1, 1e3)
	weak.Apply(func(i, j int, x float64) float64 { return x * math.Pow(1e-3*math.Cos(float64(i)), float64(j)) }, weak)
	ladder := []complex128{-600, -2, -40, -150, -9}
	for name, c := range map[string]struct {
		opt       adi.Options
		u, v      *mat.Dense
		failBelow float64
		singly    bool
	}{
		"planned":          {u: u},
		"loose":            {u: u, opt: adi.Options{Tol: 1e-4}},
		"given":            {u: u, opt: adi.Options{Shifts: ladder}},
		"with a pair":      {u: u, opt: adi.Options{Shifts: append([]complex128{-5 + 1i, -5 - 1i}, ladder...)}},
		"two lists":        {u: u, v: v, opt: adi.Options{Shifts: []complex128{-5000, -5, -200, -30}, RightShifts: ladder}},
		"Sylvester":        {u: u, v: v},
		"failing":          {u: u, opt: adi.Options{Shifts: ladder}, failBelow: 50},
		"narrowing":        {u: weak},
		"one shift":        {u: u, opt: adi.Options{Shifts: []complex128{-30}}, singly: true},
		"close shifts":     {u: u, opt: adi.Options{Shifts: []complex128{-30, -31, -32}}, singly: true},
		"short of memory":  {u: u, opt: adi.Options{MaxMemory: 3 << 20}, singly: true},
		"with few threads": {u: u, opt: adi.Options{Threads: 4}, singly: true},
	} {
		if c.opt.Threads == 0 {
			c.opt.Threads = 16
		}
		var early atomic.Int64
		var sol *result.Solution
		var err error
		left, right := rough{pencil(a, nil), &early, c.failBelow}, a
		if c.v == nil {
			sol, err = adi.Lyapunov(t.Context(), left, c.u, nil, &c.opt)
			c.v = c.u
		} else {
			right = b
			sol, err = adi.Sylvester(t.Context(), left, rough{pencil(b, nil), &early, 0}, c.u, c.v, &c.opt)
		}
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		wrong := closedFormError(a, right, c.u, c.v, sol)
		if sol.Status != result.Converged || !(wrong < 10*sol.ErrorEstimate) || !(wrong < 100*max(c.opt.Tol, 1e-10)) || (early.Load() == 0) != c.singly {
			t.Errorf("%s: %s with %d early solves; the error is %.2g, and its estimate %.2g", name, sol.Status, early.Load(), wrong, sol.ErrorEstimate)
		}
	}
}
