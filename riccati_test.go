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

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/result"
)

func byRows(rows int, entries ...float64) *mat.Dense {
	return mat.NewDense(rows, len(entries)/rows, entries)
}

func diagonalOf(entries ...float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(entries), entries))
}

func mustRiccati(t *testing.T, eq mateq.RiccatiEq, opt *mateq.Options) *mateq.Solution {
	t.Helper()
	sol, err := mateq.Riccati(context.Background(), eq, opt)
	if err != nil {
		t.Fatal(err)
	}
	return sol
}

func TestRiccatiClosedForms(t *testing.T) {
	one, zero, root3, golden := scalar(1), scalar(0), math.Sqrt(3), (1+math.Sqrt(5))/2
	shift, last, identity := byRows(2, 0, 1, 0, 0), byRows(2, 0, 1), diagonalOf(1, 1)
	for name, c := range map[string]struct {
		eq   mateq.RiccatiEq
		x, k *mat.Dense
	}{
		"unseen unstable mode":  {mateq.RiccatiEq{A: one, B: one, Q: zero}, scalar(2), scalar(2)},
		"the same by C":         {mateq.RiccatiEq{A: one, B: one, C: zero}, scalar(2), scalar(2)},
		"the same in odd units": {mateq.RiccatiEq{A: scalar(1e90), B: scalar(1e-60), Q: zero, R: scalar(1e40)}, scalar(2e250), scalar(2e150)},
		"double integrator":     {mateq.RiccatiEq{A: shift, B: last, Q: identity, R: one}, byRows(2, root3, 1, 1, root3), byRows(1, 1, root3)},
		"its filter":            {mateq.RiccatiEq{A: shift.T(), C: last.T(), Q: identity, Filter: true}, byRows(2, root3, 1, 1, root3), byRows(2, 1, root3)},
		"weak cost":             {mateq.RiccatiEq{A: diagonalOf(0, -1), B: identity, Q: diagonalOf(1e-24, 3)}, diagonalOf(1e-12, 1), diagonalOf(1e-12, 1)},
		"cheap control":         {mateq.RiccatiEq{A: zero, B: one, Q: one, R: scalar(1e-30)}, scalar(1e-15), scalar(1e15)},
		"negative R":            {mateq.RiccatiEq{A: scalar(-2), B: one, Q: scalar(3), R: scalar(-1)}, one, scalar(-1)},
		"negative X":            {mateq.RiccatiEq{A: scalar(-2), B: one, C: zero, N: scalar(1.5)}, scalar(-3.5 + math.Sqrt(10)), scalar(-2 + math.Sqrt(10))},
		"discrete":              {mateq.RiccatiEq{A: one, B: one, Q: one, Discrete: true}, scalar(golden), scalar(1 / golden)},
		"discrete, Q = 0":       {mateq.RiccatiEq{A: scalar(2), B: one, Q: zero, Discrete: true}, scalar(3), scalar(1.5)},
		"singular A":            {mateq.RiccatiEq{A: shift, B: last, Q: byRows(2, 1, 2, 2, 4), Discrete: true}, byRows(2, 1, 2, 2, 2+math.Sqrt(5)), byRows(1, 0, 2/(3+math.Sqrt(5)))},
		"deadbeat":              {mateq.RiccatiEq{A: byRows(2, 2, -1, 1, 0), B: byRows(2, 1, 0), Q: diagonalOf(0, 1), R: zero, Discrete: true}, identity, byRows(1, 2, -1)},
	} {
		t.Run(name, func(t *testing.T) {
			sol := mustRiccati(t, c.eq, nil)
			if x, k := distance(full(sol), c.x), distance(sol.Gain, c.k); x > 1e-14 || k > 1e-14 {
				t.Errorf("X is off by %g and the gain by %g", x, k)
			}
			if checked, err := c.eq.Verify(context.Background(), sol, nil); err != nil || checked.Status != sol.Status {
				t.Errorf("a %s solution is checked as %+v, %v", sol.Status, checked, err)
			}
		})
	}
}

// turned returns the equation in a random orthogonal basis, which hides its structure.
func turned(rng *rand.Rand, eq mateq.RiccatiEq) mateq.RiccatiEq {
	n, _ := eq.A.Dims()
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(random(rng, n, n))
	qr.QTo(&q)
	eq.A, eq.B, eq.C = multiply(q.T(), eq.A, &q), multiply(q.T(), eq.B), multiply(eq.C, &q)
	return eq
}

func TestRiccatiWithoutAStabilizingSolution(t *testing.T) {
	oscillator := func(growth float64) *mat.Dense { return byRows(3, growth, 2, 0, -2, growth, 0, 0, 0, -1) }
	third, all := byRows(3, 0, 0, 1), ones(3)
	for name, c := range map[string]struct {
		eq    mateq.RiccatiEq
		mode  complex128
		cause string
	}{
		"unreachable":             {mateq.RiccatiEq{A: diagonalOf(3, 1, -1), B: byRows(3, 0, 1, 1), C: all.T()}, 3, "cannot reach"},
		"unreachable and unseen":  {mateq.RiccatiEq{A: oscillator(0.5), B: third, C: third.T()}, 0.5 + 2i, "cannot reach"},
		"unreachable on the edge": {mateq.RiccatiEq{A: oscillator(0), B: third, C: all.T()}, 2i, "cannot reach"},
		"equal modes, one input":  {mateq.RiccatiEq{A: diagonalOf(1, 1, -1), B: all, C: diagonalOf(1, 1, 1)}, 1, "cannot reach"},
		"unseen integrator":       {mateq.RiccatiEq{A: scalar(0), B: scalar(1), C: scalar(0)}, 0, "does not see"},
		"unseen oscillator":       {mateq.RiccatiEq{A: oscillator(0), B: all, C: third.T()}, 2i, "does not see"},
		"unseen double one":       {mateq.RiccatiEq{A: byRows(3, 0, 1, 0, 0, 0, 0, 0, 0, 1), B: all, C: third.T()}, 0, "does not see"},
		"discrete unreachable":    {mateq.RiccatiEq{A: diagonalOf(-2, 0.5, 0), B: byRows(3, 0, 1, 1), C: all.T(), Discrete: true}, -2, "cannot reach"},
		"discrete unseen":         {mateq.RiccatiEq{A: diagonalOf(1, 0.5, 3), B: all, C: byRows(1, 0, 1, 1), Discrete: true}, 1, "does not see"},
	} {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			for i, eq := range []mateq.RiccatiEq{c.eq, turned(rng, c.eq), turned(rng, c.eq), turned(rng, c.eq)} {
				sol, err := mateq.Riccati(context.Background(), eq, nil)
				e, ok := errors.AsType[*fault.UnstableError](err)
				if sol != nil || !ok || cmplx.Abs(e.Eigenvalue-c.mode) > 1e-7 || !strings.Contains(e.Advice, c.cause) {
					t.Errorf("basis %d: got %+v, %v", i, sol, err)
				}
			}
		})
	}
	tooSmall := mateq.RiccatiEq{A: scalar(-1), B: scalar(1), Q: scalar(5), R: scalar(-1)}
	if _, err := mateq.Riccati(context.Background(), tooSmall, nil); !errors.Is(err, fault.ErrUnstable) || !strings.Contains(err.Error(), "0+2i on the imaginary axis") {
		t.Errorf("a γ that is too small gives %v", err)
	}
}

func TestRiccatiRefusesBadInput(t *testing.T) {
	a, b := diagonalOf(-1, 1), diagonalOf(1, 1)
	mustRiccati(t, mateq.RiccatiEq{A: a, B: b, Q: byRows(2, 2, 1, 1+1e-15, 2)}, nil)
	for want, eq := range map[string]mateq.RiccatiEq{
		"Q must be symmetric": {A: a, B: b, Q: byRows(2, 2, 1, 0, 2)},
		"R must be symmetric": {A: a, B: b, C: b, R: byRows(2, 2, 1, 0, 2)},
		"R is singular":       {A: a, B: b, C: b, R: byRows(2, 0.1, 0.3, 0.3, 0.9)},
		"R is 1×1":            {A: a, B: b, C: b, R: scalar(1)},
		"N is 2×1":            {A: a, B: b, C: b, N: ones(2)},
		"Q is 1×1":            {A: a, B: b, Q: scalar(1)},
		"B is missing":        {A: a, C: b},
		"C is missing":        {A: a, B: b},
		"NaN":                 {A: a, B: b, C: b, N: diagonalOf(1, math.NaN())},
	} {
		if _, err := mateq.Riccati(context.Background(), eq, nil); !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRiccatiVerifyRejectsOtherSolutions(t *testing.T) {
	eq := mateq.RiccatiEq{A: scalar(1), B: scalar(1), Q: scalar(3)} // Its roots are 3 and −1.
	for name, sol := range map[string]*mateq.Solution{
		"not stabilizing":  {X: scalar(-1)},
		"no solution":      {X: scalar(3.001)},
		"wrong gain":       {X: scalar(3), Gain: scalar(3.001)},
		"wrong gain alone": {Gain: scalar(3.001)},
	} {
		if checked, err := eq.Verify(context.Background(), sol, nil); err != nil || checked.Status != result.NotConverged {
			t.Errorf("%s: got %+v, %v", name, checked, err)
		}
	}
}

func TestRiccatiGainsOfPublicModels(t *testing.T) {
	for name, want := range map[string]float64{
		"plants/jet_engine": 521.9006, "plants/drum_boiler": 1758.985, "plants/servo": 1.205638, "compleib/ac10": 25621.72,
		"compleib/bdt2": 2.848386, "CDplayer": 1074.779, "plants/satellite_discrete": 2.006515, "plants/slow_discrete": 5.125372,
	} {
		t.Run(name, func(t *testing.T) {
			m := load(t, name)
			sol := mustRiccati(t, mateq.RiccatiEq{A: m.A, E: m.E, B: m.B, C: m.C, Discrete: strings.HasSuffix(name, "discrete")}, nil)
			if got := mat.Norm(sol.Gain, 2); math.Abs(got/want-1) > 1e-6 {
				t.Errorf("the gain has the norm %.7g, want %.7g", got, want)
			}
		})
	}
}

// knownRiccati returns an equation with its exact X and K. It starts from those and a stable
// closed loop, whose entries have so few bits that A, Q and N follow without rounding.
func knownRiccati(rng *rand.Rand, n, m int, discrete, withE bool) (eq mateq.RiccatiEq, x, k *mat.Dense) {
	small := func(rows, cols int) *mat.Dense {
		return filled(rows, cols, func(int, int) float64 { return float64(rng.IntN(7) - 3) })
	}
	sum := func(terms ...mat.Matrix) *mat.Dense {
		total := mat.DenseCopyOf(terms[0])
		for _, term := range terms[1:] {
			total.Add(total, term)
		}
		return total
	}
	symmetric := func(a mat.Matrix) *mat.Dense { return sum(a, a.T()) }
	minus := func(a mat.Matrix) *mat.Dense {
		var negative mat.Dense
		negative.Scale(-1, a)
		return &negative
	}
	e := mat.DenseCopyOf(affine(0, mat.NewDense(n, n, nil), 1))
	for i := 0; withE && i < n; i++ { // Row operations keep it nonsingular.
		if from := rng.IntN(n); from != i {
			row := e.RowView(i).(*mat.VecDense)
			row.AddScaledVec(row, float64(rng.IntN(5)-2), e.RowView(from))
		}
	}
	loop := sum(small(n, n), affine(0, e, -float64(3*n+1)))
	if discrete {
		loop.Scale(math.Ldexp(1, -int(math.Log2(float64(3*n)))-1), small(n, n))
	}
	b, r := small(n, m), sum(symmetric(small(m, m)), filled(m, m, func(i, j int) float64 {
		return float64(max(0, 1-(i-j)*(i-j)) * 7 * m * (2*rng.IntN(2) - 1))
	}))
	x, k = symmetric(small(n, n)), small(m, n)
	x.Set(0, 0, 1)
	k.Set(0, 0, 1)
	a := sum(multiply(e, loop), multiply(b, k))
	weight, last, linear := r, e, symmetric(multiply(a.T(), x, e))
	if discrete {
		weight, last, linear = sum(r, multiply(b.T(), x, b)), a, sum(multiply(a.T(), x, a), minus(multiply(e.T(), x, e)))
		if math.Abs(mat.Det(weight)) < 0.5 {
			return knownRiccati(rng, n, m, discrete, withE)
		}
	}
	eq = mateq.RiccatiEq{A: a, B: b, R: r, Discrete: discrete}
	eq.Q, eq.N = sum(multiply(k.T(), weight, k), minus(linear)), sum(multiply(k.T(), weight), minus(multiply(last.T(), x, b)))
	if withE {
		eq.E = e
	}
	return eq, x, k
}

// inOtherUnits scales the states, the equations and the inputs by powers of two.
func inOtherUnits(rng *rand.Rand, eq mateq.RiccatiEq, x, k *mat.Dense, bits int) (mateq.RiccatiEq, *mat.Dense, *mat.Dense) {
	units := func(n int) (up, down *mat.DiagDense) {
		up, down = mat.NewDiagDense(n, nil), mat.NewDiagDense(n, nil)
		for i := range n {
			up.SetDiag(i, math.Ldexp(1, rng.IntN(2*bits+1)-bits))
			down.SetDiag(i, 1/up.At(i, i))
		}
		return up, down
	}
	m, n := k.Dims()
	cols, rows := units(n)
	back := cols
	if eq.E != nil {
		rows, back = units(n)
		eq.E = multiply(rows, eq.E, cols)
	}
	inputs, inverse := units(m)
	eq.A, eq.B, eq.R = multiply(rows, eq.A, cols), multiply(rows, eq.B, inputs), multiply(inputs, eq.R, inputs)
	eq.Q, eq.N = multiply(cols, eq.Q, cols), multiply(cols, eq.N, inputs)
	return eq, multiply(back, x, back), multiply(inverse, k, cols)
}

func TestRiccatiErrorEstimate(t *testing.T) {
	for seed := range seeds(60) {
		rng := rand.New(rand.NewPCG(seed, 14))
		eq, x, k := knownRiccati(rng, 1+rng.IntN(12), 1+rng.IntN(3), seed%2 == 1, seed%4 > 1)
		eq, x, k = inOtherUnits(rng, eq, x, k, 12*int(seed%3))
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			sol := mustRiccati(t, eq, nil)
			if actual, gain := distance(sol.X, x), distance(sol.Gain, k); actual > 10*sol.ErrorEstimate+1e-15 || actual > 1e-10 || gain > 1e-10 {
				t.Errorf("the error is %g, estimated as %g, and that of the gain %g", actual, sol.ErrorEstimate, gain)
			}
		})
	}
}
