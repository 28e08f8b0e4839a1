package krylov_test

// The results of Flagg and Gugercin, arXiv:1201.4779. Each is checked where it
// should hold, and at other shifts, where it must fail.

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/result"
)

const (
	holds   = 1e-8
	differs = 1e-5
	never   = 1e-300 // A tolerance that makes a solver take all its steps.
)

// forSystems runs a check with r shifts on systems of one input and one output.
func forSystems(t *testing.T, check func(t *testing.T, s system, r int)) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("random", seed), func(t *testing.T) {
			check(t, randomSystem(seed, 30, 1, massKind(seed%2)), 3+int(seed))
		})
	}
	t.Run("CDplayer", func(t *testing.T) { check(t, load(t, "CDplayer").column(1), 10) })
}

func pseudoH2(t *testing.T, s system, r int) []complex128 {
	t.Helper()
	res, err := krylov.PseudoH2(t.Context(), s.pencil(t), s.b, &krylov.H2Options{Count: r, PointTol: 1e-11})
	if err != nil || len(res.Shifts) != r {
		t.Fatal(err, res)
	}
	return res.Shifts
}

// moved returns the shifts of a control.
func moved(shifts []complex128) (others []complex128) {
	for _, σ := range shifts {
		others = append(others, 1.5*σ)
	}
	return others
}

// stopped accepts the result of a solve that was told to stop early.
func stopped(t *testing.T) func(*result.Solution, error) *result.Solution {
	return func(sol *result.Solution, err error) *result.Solution {
		t.Helper()
		if err != nil && !errors.Is(err, fault.ErrNotConverged) {
			t.Fatal(err)
		}
		return sol
	}
}

// resolve returns (A + σE)⁻¹ x. A complex matrix is held as its real part above
// its imaginary part.
func (s system) resolve(t *testing.T, σ complex128, x *mat.Dense) *mat.Dense {
	t.Helper()
	a, e := s.dense()
	var m, y mat.Dense
	var imaginary mat.Dense
	m.Kronecker(identity(2), sum(a, scaled(real(σ), e)))
	imaginary.Kronecker(mat.NewDense(2, 2, []float64{0, -imag(σ), imag(σ), 0}), e)
	if err := y.Solve(sum(&m, &imaginary), x); err != nil {
		t.Fatal(err)
	}
	return &y
}

func asComplex(x *mat.Dense) *mat.Dense {
	var z mat.Dense
	z.Stack(x, scaled(0, x))
	return &z
}

// basis returns an orthonormal basis of the rational Krylov space, from its definition.
func (s system) basis(t *testing.T, shifts []complex128) *mat.Dense {
	n, _ := s.b.Dims()
	v := mat.NewDense(n, len(shifts), nil)
	for j, σ := range shifts {
		x := s.resolve(t, σ, asComplex(s.b)).RawMatrix().Data
		if imag(σ) < 0 {
			x = x[n:]
		}
		v.SetCol(j, x[:n])
	}
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(v)
	qr.QTo(&q)
	return mat.DenseCopyOf(q.Slice(0, n, 0, len(shifts)))
}

// transfer returns H(z) and H′(z), row by row.
func (s system) transfer(t *testing.T, z complex128) (value, slope []complex128) {
	n, m := s.b.Dims()
	_, e := s.dense()
	var twice mat.Dense
	twice.Kronecker(identity(2), e)
	x := s.resolve(t, -z, asComplex(s.b))
	output := func(x *mat.Dense) (h []complex128) {
		re, im := product(s.ct.T(), x.Slice(0, n, 0, m)), product(s.ct.T(), x.Slice(n, 2*n, 0, m))
		for i, v := range re.RawMatrix().Data {
			h = append(h, -complex(v, im.RawMatrix().Data[i]))
		}
		return h
	}
	return output(x), output(s.resolve(t, -z, product(&twice, x)))
}

func (s system) projected(v, w *mat.Dense) system {
	a, e := s.dense()
	return system{product(w.T(), a, v), product(w.T(), e, v), product(w.T(), s.b), product(v.T(), s.ct)}
}

func (s system) poles(t *testing.T) []complex128 {
	a, e := s.dense()
	var standard mat.Dense
	var eigen mat.Eigen
	if standard.Solve(e, a) != nil || !eigen.Factorize(&standard, mat.EigenNone) {
		t.Fatal("no poles")
	}
	return eigen.Values(nil)
}

// mismatch returns the largest relative errors in H and H′ at the mirrored poles
// of a reduced model.
func mismatch(t *testing.T, full, reduced system) (value, slope float64) {
	for _, λ := range reduced.poles(t) {
		if imag(λ) >= 0 {
			h, dh := full.transfer(t, -λ)
			g, dg := reduced.transfer(t, -λ)
			value, slope = math.Max(value, cmplx.Abs(g[0]/h[0]-1)), math.Max(slope, cmplx.Abs(dg[0]/dh[0]-1))
		}
	}
	return value, slope
}

func asSystem(m krylov.Model) system { return system{m.A, nil, m.B, mat.DenseCopyOf(m.C.T())} }

func TestLemma1ADIFactorsLieInRationalKrylovSpaces(t *testing.T) {
	left := []complex128{-2, -30 + 25i, -30 - 25i, -90, -7}
	right := []complex128{-5 + 40i, -5 - 40i, -1, -15, -200}
	outside := func(q, z *mat.Dense) float64 { return distance(product(q, q.T(), z), z) }
	forSystems(t, func(t *testing.T, s system, _ int) {
		other := randomSystem(11, 25, 1, generalMass)
		sol := stopped(t)(adi.Sylvester(t.Context(), s.pencil(t), other.pencil(t), s.b, other.ct,
			&adi.Options{Shifts: left, RightShifts: right, MaxSteps: len(left), Tol: never, Uncompressed: true}))
		l, r := outside(s.basis(t, left), sol.L), outside(other.dual().basis(t, right), sol.R)
		if sol.Stats.Steps != len(left) || !(l < holds && r < holds) {
			t.Errorf("after %d steps L lies outside by %g and R by %g", sol.Stats.Steps, l, r)
		}
		if l, r := outside(s.basis(t, right), sol.L), outside(other.dual().basis(t, left), sol.R); !(l > differs && r > differs) {
			t.Errorf("control: with the shifts exchanged, L lies outside by only %g and R by %g", l, r)
		}
	})
}

func TestTheorem1InterpolationAtMirroredPoles(t *testing.T) {
	forSystems(t, func(t *testing.T, s system, r int) {
		res, err := krylov.IRKA(t.Context(), s.pencil(t), s.b, s.ct, &krylov.H2Options{Count: r, PointTol: 1e-10})
		if err != nil {
			t.Fatal(err)
		}
		if value, slope := mismatch(t, s, asSystem(res.Model)); !(value < holds && slope < holds) {
			t.Errorf("IRKA misses H by %g and H′ by %g", value, slope)
		}
		others := moved(res.Shifts)
		if value, slope := mismatch(t, s, s.projected(s.basis(t, others), s.dual().basis(t, others))); !(value > holds && slope > differs) {
			t.Errorf("control: Hermite interpolation elsewhere misses H by only %g and H′ by %g", value, slope)
		}

		shifts := pseudoH2(t, s, r)
		q := s.basis(t, shifts)
		if value, slope := mismatch(t, s, s.projected(q, q)); !(value < holds && slope > differs) {
			t.Errorf("the pseudo-H2 model misses H by %g, and H′, which it should miss, by %g", value, slope)
		}
		q = s.basis(t, moved(shifts))
		if value, _ := mismatch(t, s, s.projected(q, q)); !(value > differs) {
			t.Errorf("control: projection elsewhere misses H by only %g", value)
		}
	})
}

func TestTheorem2ADIEqualsProjection(t *testing.T) {
	gap := func(t *testing.T, left, right system, shifts []complex128) float64 {
		p, q := left.pencil(t), right.pencil(t)
		byADI := stopped(t)(adi.Sylvester(t.Context(), p, q, left.b, right.ct,
			&adi.Options{Shifts: shifts, MaxSteps: len(shifts), Tol: never, Uncompressed: true}))
		byProjection := stopped(t)(krylov.Sylvester(t.Context(), p, q, left.b, right.ct,
			&krylov.Options{Shifts: shifts, MaxSteps: len(shifts), Tol: never, Uncompressed: true}))
		return distance(expand(byADI), expand(byProjection))
	}
	forSystems(t, func(t *testing.T, s system, r int) {
		shifts, other := pseudoH2(t, s, r), randomSystem(12, 25, 1, generalMass)
		for name, sides := range map[string][2]system{
			"optimal for the left": {s, other}, "optimal for the right": {other, s.dual()}, "Lyapunov": {s, s.dual()},
		} {
			if got := gap(t, sides[0], sides[1], shifts); !(got < holds) {
				t.Errorf("%s: they differ by %g", name, got)
			}
			if got := gap(t, sides[0], sides[1], moved(shifts)); !(got > differs) {
				t.Errorf("%s, control: they differ by only %g", name, got)
			}
		}
	})
	t.Run("nonsymmetric E", func(t *testing.T) {
		s := randomSystem(13, 30, 1, generalMass)
		if got := gap(t, s, s.dual(), pseudoH2(t, s, 5)); !(got < holds) {
			t.Errorf("they differ by %g", got)
		}
	})
}

func TestTheorem3ResidualIsOrthogonalToTheBasis(t *testing.T) {
	forSystems(t, func(t *testing.T, s system, r int) {
		y := product(s.b, s.b.T())
		overlap := func(shifts []complex128) float64 {
			sol := stopped(t)(krylov.Lyapunov(t.Context(), s.pencil(t), s.b, identity(1),
				&krylov.Options{Shifts: shifts, MaxSteps: r, Tol: never, Uncompressed: true}))
			return mat.Norm(product(s.basis(t, shifts).T(), residual(s, s.dual(), expand(sol), y)), 2) / mat.Norm(y, 2)
		}
		shifts := pseudoH2(t, s, r)
		if got := overlap(shifts); !(got < holds) {
			t.Errorf("‖QᵀR‖ is %g", got)
		}
		if got := overlap(moved(shifts)); !(got > differs) {
			t.Errorf("control: ‖QᵀR‖ is only %g", got)
		}
	})
}
