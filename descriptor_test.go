package mateq_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/fixture/hard"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

// isRight fails unless a solve has succeeded with about the error that it claims.
func isRight(t *testing.T, sol *mateq.Solution, err error, want *mat.Dense, index int) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if got := distance(full(sol), want); !(got <= max(1e-9, 30*sol.ErrorEstimate) && got < 1e-5) || sol.Stats.Index != index {
		t.Errorf("%s: the error is %.2g, estimated as %.2g, and the index %d, want %d", sol.Stats.Method, got, sol.ErrorEstimate, sol.Stats.Index, index)
	}
}

func TestDescriptorSystemsOfAnyStructure(t *testing.T) {
	for seed := range seeds(48) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 13))
			discrete, method := seed%3 == 2, []mateq.Method{mateq.Dense, mateq.ADI, "", mateq.RationalKrylov}[seed%4]
			d := hard.RandomDescriptor(rng, 1+rng.IntN(9), 5, float64(2*rng.IntN(3)), discrete)
			opt := &mateq.Options{Method: method}
			of := func(a, b mat.Matrix, y *mat.Dense) *mat.Dense {
				return kronecker(t, mateq.SylvesterEq{A: a, B: b, Y: y, Discrete: discrete})
			}
			wantP := multiply(d.V, of(d.J, d.J.T(), multiply(d.B1, d.B1.T())), d.V.T())
			wantQ := multiply(d.W, of(d.J.T(), d.J, multiply(d.C1.T(), d.C1)), d.W.T())
			sys := mateq.System{A: d.A, E: d.E, B: d.B, C: d.C, Discrete: discrete}
			p, q, err := mateq.Gramians(t.Context(), sys, opt)
			isRight(t, p, err, wantP, d.Index)
			isRight(t, q, err, wantQ, d.Index)
			cross, err := mateq.CrossGramian(t.Context(), sys, opt)
			isRight(t, cross, err, multiply(d.V, of(d.J, d.J, multiply(d.B1, d.C1)), d.W.T()), d.Index)
			x, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: d.A, E: d.E, Y: multiply(d.C.T(), d.C), Transpose: true, Discrete: discrete}, nil)
			isRight(t, x, err, wantQ, d.Index)
		})
	}
}

func TestVerifySeesAPartInTheInfiniteModes(t *testing.T) {
	m := generate(t, "stokes2d", 12)
	eq := lyapunov(m)
	sol, err := mateq.Lyapunov(t.Context(), eq, nil)
	if err != nil {
		t.Fatal(err)
	}
	if checked, err := eq.Verify(t.Context(), sol, nil); err != nil || checked.Status != result.Converged || checked.Stats.Index != 2 {
		t.Errorf("the solution earns %+v, %v", checked, err)
	}
	// A pressure alone is in the kernel of E, so it changes no residual.
	n, _ := m.A.Dims()
	var wider mat.Dense
	wider.Augment(sol.Z, filled(n, 1, func(i, _ int) float64 { return float64(i / (n - 1)) }))
	checked, err := eq.Verify(t.Context(), &mateq.Solution{Z: &wider}, nil)
	if err != nil || checked.Residual > 1e-10 || checked.Status != result.NotConverged {
		t.Errorf("a solution with a stray pressure earns the residual %g and the status %s, %v", checked.Residual, checked.Status, err)
	}
}

// ladder is a resistive chain with a capacitor in series with every other resistor, and none to
// ground. So E is singular though it has no empty row.
func ladder(capacitors int) (a, e *sparse.CSR) {
	var i, j []int
	var v []float64
	for k := range capacitors {
		c := 1e-9 * (1 + 0.3*math.Sin(float64(k)))
		i, j, v = append(i, 2*k, 2*k, 2*k+1, 2*k+1), append(j, 2*k, 2*k+1, 2*k, 2*k+1), append(v, c, -c, -c, c)
	}
	e, _ = sparse.FromTriplets(2*capacitors, 2*capacitors, i, j, v)
	return tridiagonal(2*capacitors, 1e-3, 1e-3, func(int) float64 { return -2.1e-3 }), e
}

func TestLargeCircuitWithFloatingCapacitors(t *testing.T) {
	const capacitors, leading = 3000, 120
	// The response dies out along the chain, so its start is that of a short one.
	solve := func(capacitors int, method mateq.Method) *mateq.Solution {
		a, e := ladder(capacitors)
		b := filled(2*capacitors, 1, func(i, _ int) float64 { return float64(1 / (1 + i)) })
		sol, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: a, E: e, B: b}, &mateq.Options{Method: method})
		if err != nil {
			t.Fatal(err)
		}
		sol.Z = sol.Z.Slice(0, leading, 0, sol.Rank).(*mat.Dense)
		return sol
	}
	isRight(t, solve(capacitors, ""), nil, full(solve(leading/2, mateq.Dense)), 1)
}

func TestDescriptorRefusals(t *testing.T) {
	const n = 2100
	neumann := tridiagonal(n, -0.1, -0.1, func(i int) float64 { return 0.1 * float64(min(i, 1)+min(n-1-i, 1)) })
	rng := rand.New(rand.NewPCG(6, 6))
	left, right := random(rng, 9, 8), random(rng, 8, 9)
	kronecker := func(shift int) mat.Matrix { // A block of 1×2 beside one of 2×1, in a full basis.
		return multiply(near(rand.New(rand.NewPCG(1, 1)), 3, 2), mat.NewDense(3, 3, [][]float64{{1, 0, 0, 0, 0, 1, 0, 0, 0}, {0, 1, 0, 0, 0, 0, 0, 0, 1}}[shift]), near(rand.New(rand.NewPCG(2, 2)), 3, 2))
	}
	for name, c := range map[string]struct {
		a, e  mat.Matrix
		kind  error
		words string
	}{
		"an empty equation":  {mat.NewDense(2, 2, []float64{-1, 1, 0, 0}), mat.NewDense(2, 2, []float64{1, 0, 0, 0}), fault.ErrSingular, "since equation 2 is empty"},
		"a common kernel":    {multiply(left, near(rng, 8, -3), right), multiply(left, right), fault.ErrSingular, "the pencil is singular"},
		"no common kernel":   {kronecker(0), kronecker(1), fault.ErrSingular, "the pencil is singular"},
		"large and singular": {times(-3, neumann), neumann, fault.ErrSingular, "the pencil is singular"},
		"large and hidden":   {spread(n, -0.9, -0.1), neumann, fault.ErrSingular, "is not recognized: 2100 of its equations"},
		"unstable":           {mat.NewDense(2, 2, []float64{-1, 1, 3, -1}), mat.NewDense(2, 2, []float64{1, 0, 0, 0}), fault.ErrUnstable, "eigenvalue 2 "},
	} {
		t.Run(name, func(t *testing.T) {
			size, _ := c.a.Dims()
			sol, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: c.a, E: c.e, B: ones(size)}, nil)
			refused(t, sol, err, c.kind, c.words)
		})
	}
}

func TestNothingDrivesTheFiniteModes(t *testing.T) {
	m := generate(t, "stokes2d", 15)
	n, _ := m.A.Dims()
	pressure := filled(n, 1, func(i, _ int) float64 { return math.Sin(float64(i)) * (1 - m.E.At(i, i)) })
	for name, eq := range map[string]mateq.LyapunovEq{
		"a gradient": {A: m.A, E: m.E, B: multiply(m.A, pressure)},
		"E is zero":  {A: m.A, E: times(0, m.E), B: m.B},
	} {
		if sol, err := mateq.Lyapunov(t.Context(), eq, nil); err != nil || sol.Rank != 0 || mat.Norm(sol.Z, 1) != 0 {
			t.Errorf("%s: got %+v, %v; want X = 0", name, sol, err)
		}
	}
}

func TestSparsePlusLowRank(t *testing.T) {
	flow, heat := generate(t, "stokes2d", 13), generate(t, "convdiff2d", 20)
	const n = 400
	insulated := tridiagonal(n, 1, 1, func(i int) float64 { return -float64(min(i, 1) + min(n-1-i, 1)) })
	for name, c := range map[string]struct {
		a, e  mat.Matrix
		index int
	}{"regular": {heat.A, nil, 0}, "descriptor": {flow.A, flow.E, 2}, "singular without the term": {insulated, nil, 0}} {
		t.Run(name, func(t *testing.T) {
			size, _ := c.a.Dims()
			var e *sparse.CSR
			u := filled(size, 2, func(i, j int) float64 { return math.Pow(math.Cos(float64(i*(j+1))/50), 2) })
			if c.e != nil {
				e, u = sparse.FromMatrix(c.e), multiply(c.e, u)
			}
			v := multiply(u, mat.NewDense(2, 2, []float64{-0.01, 0.2, -0.2, -0.01}))
			base, _ := sparse.NewPencil(sparse.FromMatrix(c.a), e, nil)
			sum, err := operator.NewLowRank(base, u, v)
			if err != nil {
				t.Fatal(err)
			}
			formed, b := multiply(u, v.T()), filled(size, 1, func(i, _ int) float64 { return math.Sin(float64(i) / 7) })
			formed.Add(formed, c.a)
			for _, transpose := range []bool{false, true} {
				want, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: formed, E: c.e, B: b, C: b.T(), Transpose: transpose}, &mateq.Options{Method: mateq.Dense})
				if err != nil {
					t.Fatal(err)
				}
				sol, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: sum, B: b, C: b.T(), Transpose: transpose}, &mateq.Options{Method: mateq.ADI})
				isRight(t, sol, err, full(want), c.index)
			}
		})
	}
}
