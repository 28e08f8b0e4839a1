package mateq_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/fixture/hard"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

var byRADI = &mateq.Options{Method: mateq.RADI}

// distance2 is the relative distance in the 2-norm.
func distance2(got, want *mat.Dense) float64 {
	var difference mat.Dense
	difference.Sub(got, want)
	largest := func(m *mat.Dense) float64 {
		var svd mat.SVD
		svd.Factorize(m, mat.SVDNone)
		return svd.Values(nil)[0]
	}
	return largest(&difference) / largest(want)
}

func scaledBy(α float64, m mat.Matrix) *mat.Dense {
	var out mat.Dense
	out.Scale(α, m)
	return &out
}

// randomRiccati returns a small equation of one of the hard kinds, with any of the features.
func randomRiccati(seed uint64) (eq mateq.RiccatiEq, name string) {
	rng := rand.New(rand.NewPCG(seed, 15))
	kind := rng.IntN(hard.Kinds)
	s := hard.Random(rng, kind, 10+rng.IntN(30))
	name = fmt.Sprint("seed ", seed, " kind ", kind)
	with := func(feature string, chance float64) bool {
		if rng.Float64() >= chance {
			return false
		}
		name += " " + feature
		return true
	}
	if eq.Discrete = with("discrete", 0.3); eq.Discrete {
		s = s.Discretized(math.Pow(10, -2*rng.Float64()))
	}
	if with("unstable", 0.4) {
		if eq.Discrete {
			s.A = times(1+0.02*rng.Float64(), s.A)
		} else {
			var a mat.Dense
			n, _ := s.A.Dims()
			e := mat.Matrix(affine(0, s.A, 1))
			if s.E != nil {
				e = s.E
			}
			a.Add(s.A, scaledBy(rng.Float64()/float64(n), e))
			s.A = sparse.FromMatrix(&a)
		}
	}
	if with("rescaled", 0.4) {
		s, _ = s.Rescaled(rng, 1e4, eq.Discrete)
	}
	eq.A, eq.E, eq.B, eq.C = s.A, s.E, s.B, s.C
	size := math.Pow(10, 6*rng.Float64()-4)
	eq.R = scaledBy(size, byRows(2, 2, 1, 1, 1))
	switch {
	case with("cross", 0.2):
		d := scaledBy(math.Sqrt(size), random(rng, 2, 2))
		r := multiply(d.T(), d)
		r.Add(r, eq.R)
		eq.N, eq.R = multiply(s.C.T(), d), r
	case with("indefinite R", 0.15):
		eq.R = diagonalOf(size, -1e8*size)
	case with("indefinite Q", 0.15):
		eq.Q = diagonalOf(1, -1e-6)
	default:
		eq.Filter = with("filter", 0.3)
	}
	return eq, name
}

// The dense method has been held to exact solutions, and shares no step with the iteration.
func TestRADIErrorEstimate(t *testing.T) {
	solved, count := uint64(0), seeds(40)
	for seed := range count {
		eq, name := randomRiccati(seed)
		want, err := mateq.Riccati(context.Background(), eq, &mateq.Options{Method: mateq.Dense})
		sol, failure := mateq.Riccati(context.Background(), eq, byRADI)
		switch {
		case errors.Is(err, fault.ErrUnstable) && failure == nil, err == nil && errors.Is(failure, fault.ErrUnstable):
			t.Errorf("%s: the dense method gives %v, and the iteration %v", name, err, failure)
		case err != nil || failure != nil:
			t.Logf("%s: the dense method gives %v, and the iteration %v", name, err, failure)
		default:
			solved++
			actual, gain := distance2(full(sol), full(want)), distance2(sol.Gain, want.Gain)
			if limit := 10*(sol.ErrorEstimate+want.ErrorEstimate) + 1e-9; actual > limit || gain > max(1e-6, limit) {
				t.Errorf("%s: %s with the error %.1e, estimated as %.1e, and %.1e in the gain", name, sol.Status, actual, sol.ErrorEstimate, gain)
			}
		}
	}
	if 10*solved < 8*count {
		t.Errorf("only %d of %d equations were solved", solved, count)
	}
}

// besideRod returns a heat rod of n states with an uncoupled block, in shuffled order, and the
// places of that block's states. B reaches them as given, and C does not see them.
func besideRod(n int, block *mat.Dense, reach float64) (eq mateq.RiccatiEq, places []int) {
	k, _ := block.Dims()
	order := rand.New(rand.NewPCG(3, 4)).Perm(n + k)
	a, b, c := mat.NewDense(n+k, n+k, nil), mat.NewDense(n+k, 1, nil), mat.NewDense(1, n+k, nil)
	tridiagonal(n, 100, 100, func(int) float64 { return -201 }).DoNonZero(func(i, j int, v float64) { a.Set(order[i], order[j], v) })
	b.Set(order[n/3], 0, 10)
	c.Set(0, order[n/3+5], 10)
	for i, place := range order[n:] {
		b.Set(place, 0, reach)
		for j, other := range order[n:] {
			a.Set(place, other, block.At(i, j))
		}
	}
	return mateq.RiccatiEq{A: sparse.FromMatrix(a), B: b, C: c}, order[n:]
}

func TestRADIStabilizesUnseenModes(t *testing.T) {
	for name, block := range map[string]*mat.Dense{
		"real": scalar(3), "slow": scalar(1e-3), "oscillating": byRows(2, 0.01, 40, -40, 0.01), "defective": byRows(2, 2, 1, 0, 2),
	} {
		t.Run(name, func(t *testing.T) {
			eq, _ := besideRod(40, block, 1)
			want := mustRiccati(t, eq, &mateq.Options{Method: mateq.Dense})
			if sol := mustRiccati(t, eq, byRADI); distance(full(sol), full(want)) > 1e-7 || distance(sol.Gain, want.Gain) > 1e-7 {
				t.Errorf("X is off by %g, and the gain by %g", distance(full(sol), full(want)), distance(sol.Gain, want.Gain))
			}
			// In a large model with no cost at all, the feedback only reflects the modes.
			large, places := besideRod(700, block, 1)
			k := len(places)
			large.C = mat.NewDense(1, 700+k, nil)
			sol, moved := mustRiccati(t, large, byRADI), 0.0
			for _, place := range places {
				moved += sol.Gain.At(0, place)
			}
			if want := 2 * mat.Trace(block); math.Abs(moved/want-1) > 1e-9 || sol.Rank != k {
				t.Errorf("the sum of the poles has moved by %v, want %v, with rank %d", moved, want, sol.Rank)
			}
		})
	}
}

func TestRADINamesAnObstacle(t *testing.T) {
	for name, c := range map[string]struct {
		block       *mat.Dense
		reach, seen float64
		mode        complex128
		cause       string
	}{
		"unreachable":             {scalar(3), 0, 1, 3, "cannot reach"},
		"unreachable and unseen":  {byRows(2, 1, 5, -5, 1), 0, 0, 1 + 5i, "cannot reach"},
		"unreachable on the edge": {scalar(0), 0, 1, 0, "cannot reach"},
		"equal modes, one input":  {diagonalOf(2, 2), 1, 1, 2, "cannot reach"},
		"unseen on the edge":      {scalar(0), 1, 0, 0, "does not see"},
		"unseen oscillator":       {byRows(2, 0, 5, -5, 0), 1, 0, 5i, "does not see"},
	} {
		t.Run(name, func(t *testing.T) {
			eq, places := besideRod(600, c.block, c.reach)
			eq.C.(*mat.Dense).Set(0, places[0], c.seen)
			sol, err := mateq.Riccati(context.Background(), eq, byRADI)
			if e, ok := errors.AsType[*fault.UnstableError](err); sol != nil || !ok || cmplx.Abs(e.Eigenvalue-c.mode) > 1e-8 || !strings.Contains(e.Advice, c.cause) {
				t.Errorf("got %v", err)
			}
		})
	}
}

// Beyond 2000 states no decomposition stands in for a search that the feedback has spoilt.
func TestRADIStartsOverFromARunawayFeedback(t *testing.T) {
	const n = 2100
	beside := func(pole float64, discrete bool) mateq.RiccatiEq {
		off, diagonal := 10.0, -201.0
		if discrete {
			off, diagonal = 0.05, 0.5
		}
		// The first state feeds a cascade, and nothing feeds it.
		a := tridiagonal(n, off, 0, func(i int) float64 { return map[bool]float64{true: pole, false: diagonal}[i == 0] })
		b := ones(n)
		b.Set(0, 0, 0)
		return mateq.RiccatiEq{A: a, B: b, C: ones(n).T(), Discrete: discrete}
	}
	for _, c := range []struct {
		pole     float64
		discrete bool
	}{{3, false}, {1e-4, false}, {0, false}, {1.1, true}, {1, true}} {
		_, err := mateq.Riccati(context.Background(), beside(c.pole, c.discrete), byRADI)
		if e, ok := errors.AsType[*fault.UnstableError](err); !ok || cmplx.Abs(e.Eigenvalue-complex(c.pole, 0)) > 1e-8 || !strings.Contains(e.Advice, "cannot reach") {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

// A strong feedback on a symmetric system must not draw the shifts far below the spectrum.
func TestRADIShiftsFollowAStrongFeedback(t *testing.T) {
	m, rng := generate(t, "fem2d", 30), rand.New(rand.NewPCG(1, 2))
	uniform := func(int, int) float64 { return rng.Float64() }
	sol := mustRiccati(t, mateq.RiccatiEq{A: affine(1, m.A, 0.06), B: filled(900, 2, uniform), C: scaledBy(1.0/30, filled(2, 900, uniform))}, byRADI)
	if sol.Stats.Steps > 60 {
		t.Errorf("%d steps, with the shifts %.3g", sol.Stats.Steps, sol.Stats.Shifts)
	}
}

func TestRADIGainsOfPublicModels(t *testing.T) {
	for _, c := range []struct {
		name         string
		weight, want float64
	}{
		{"rail_1357", 1, 0.04385608}, {"rail_1357", 1000, 4850.029}, {"compleib/hf2d1", 1, 0.06895506}, {"compleib/hf2d_cd1", 1, 12.26056},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := load(t, c.name)
			eq := mateq.RiccatiEq{A: m.A, E: m.E, B: m.B, C: scaledBy(c.weight, m.C), GainOnly: c.weight > 1}
			sol := mustRiccati(t, eq, nil)
			if got := mat.Norm(sol.Gain, 2); math.Abs(got/c.want-1) > 1e-6 || sol.Stats.Method != "radi" || sol.Status != result.Converged || (sol.Z == nil) != eq.GainOnly {
				t.Errorf("%s, %s: the gain has the norm %.7g, want %.7g", sol.Stats.Method, sol.Status, got, c.want)
			}
		})
	}
}

func TestRADIResumes(t *testing.T) {
	flow, heat := generate(t, "convdiff2d", 20), generate(t, "heat2d-discrete", 20)
	unseen, _ := besideRod(100, scalar(3), 1)
	for name, eq := range map[string]mateq.RiccatiEq{
		"unstable":  {A: affine(1, flow.A, 150), B: flow.B, C: flow.C, R: scalar(1e-3)},
		"gain only": {A: flow.A, B: flow.B, C: flow.C, Filter: true, GainOnly: true},
		"discrete":  {A: heat.A, E: heat.E, B: heat.B, C: heat.C, Discrete: true},
		"unseen":    unseen,
	} {
		t.Run(name, func(t *testing.T) {
			var saved []*mateq.Solution
			want := mustRiccati(t, eq, &mateq.Options{Method: mateq.RADI, CheckpointEvery: time.Nanosecond, Checkpoint: func(sol *mateq.Solution) error {
				saved = append(saved, sol)
				return nil
			}})
			limited, err := mateq.Riccati(context.Background(), eq, &mateq.Options{Method: mateq.RADI, MaxSteps: 3, Resumable: true})
			if !errors.Is(err, fault.ErrNotConverged) || limited.Stats.Steps != 3 {
				t.Fatalf("three steps give %v", err)
			}
			loose := mustRiccati(t, eq, &mateq.Options{Method: mateq.RADI, Tol: 1e-5, Resumable: true})
			for _, from := range []*mateq.Solution{limited, loose, saved[len(saved)/2], saved[len(saved)-1]} {
				sol := mustRiccati(t, eq, &mateq.Options{Resume: from})
				if gap := distance(sol.Gain, want.Gain); gap > 1e-6 || sol.Status != want.Status || sol.Stats.Steps < from.Stats.Steps || noticed(sol, "afresh") {
					t.Errorf("from step %d: %s after %d steps, with the gain off by %g; %v", from.Stats.Steps, sol.Status, sol.Stats.Steps, gap, sol.Notices)
				}
			}
			eq.B = scaledBy(2, eq.B)
			if _, err := mateq.Riccati(context.Background(), eq, &mateq.Options{Resume: loose}); !errors.Is(err, fault.ErrInput) {
				t.Errorf("another equation's solution gives %v", err)
			}
		})
	}
}

// With x₂ = F x₁ + G u as its algebraic equations, a descriptor system is an ordinary one whose
// output has a feedthrough.
func TestRiccatiOfADescriptorSystem(t *testing.T) {
	const n, k = 12, 3
	rng := rand.New(rand.NewPCG(5, 6))
	for _, discrete := range []bool{false, true} {
		a, b, c := near(rng, n, map[bool]float64{false: -0.2, true: 0.8}[discrete]), random(rng, n, 2), random(rng, 2, n)
		f, g, seen := random(rng, k, n), random(rng, k, 2), random(rng, 2, k)
		d, r, whole := multiply(seen, g), diagonalOf(1, 1), multiply(seen, f)
		r.Add(r, multiply(d.T(), d))
		whole.Add(whole, c)
		want := mustRiccati(t, mateq.RiccatiEq{A: a, B: b, C: whole, R: r, N: multiply(whole.T(), d), Discrete: discrete}, nil)

		var top, bottom, bigA, bigB, bigC mat.Dense
		top.Augment(a, mat.NewDense(n, k, nil))
		bottom.Augment(f, diagonalOf(-1, -1, -1))
		bigA.Stack(&top, &bottom)
		bigB.Stack(b, g)
		bigC.Augment(c, seen)
		e := filled(n+k, n+k, func(i, j int) float64 { return map[bool]float64{true: 1}[i == j && i < n] })
		eq := mateq.RiccatiEq{A: &bigA, E: e, B: &bigB, C: &bigC, Discrete: discrete}
		inFull := eq
		inFull.Q = multiply(bigC.T(), &bigC)
		for i, opt := range []*mateq.Options{{Method: mateq.Dense}, byRADI, nil} {
			if opt == nil {
				eq = inFull
			}
			sol := mustRiccati(t, eq, opt)
			x, gain := full(sol).Slice(0, n, 0, n).(*mat.Dense), sol.Gain.Slice(0, 2, 0, n).(*mat.Dense)
			if distance(x, full(want)) > 1e-7 || distance(gain, want.Gain) > 1e-7 || sol.Stats.Index != 1 {
				t.Errorf("way %d: X is off by %g and the gain by %g, with index %d", i, distance(x, full(want)), distance(gain, want.Gain), sol.Stats.Index)
			}
			if checked, err := eq.Verify(context.Background(), sol, nil); err != nil || checked.Status != result.Converged {
				t.Errorf("way %d is checked as %+v, %v", i, checked, err)
			}
		}
	}
	improper := mateq.RiccatiEq{A: diagonalOf(1, 1, -1), E: byRows(3, 0, 1, 0, 0, 0, 0, 0, 0, 1), B: ones(3), C: ones(3).T()}
	if _, err := mateq.Riccati(context.Background(), improper, nil); !errors.Is(err, fault.ErrSingular) || !strings.Contains(err.Error(), "improper") {
		t.Errorf("an improper system gives %v", err)
	}
}
