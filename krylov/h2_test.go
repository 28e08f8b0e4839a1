package krylov_test

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/shift"
)

// The plain iteration takes about 100 sweeps here. A given start bypasses the
// surrogate, so this measures the acceleration alone.
func TestPseudoH2SweepsOnRail(t *testing.T) {
	s := load(t, "rail_1357").column(1)
	p := s.pencil(t)
	for _, r := range []int{6, 20} {
		own, err := krylov.PseudoH2(t.Context(), p, s.b, &krylov.H2Options{Count: r})
		if err != nil || own.Sweeps > 30 {
			t.Fatal(err, own)
		}
		start := mat.NewDense(r, r, nil)
		for i := range r {
			start.Set(i, i, -math.Pow(10, -4+4*float64(i)/float64(r)))
		}
		res, err := krylov.PseudoH2(t.Context(), p, s.b, &krylov.H2Options{Start: &krylov.Model{A: start}})
		if err != nil || res.Sweeps > 30 || !cmplxs.EqualApprox(res.Shifts, own.Shifts, 1e-5) {
			t.Errorf("from log-spaced shifts: %v, %+v, against %v", err, res, own.Shifts)
		}
		t.Logf("%d shifts: %d sweeps, and %d from log-spaced shifts", r, own.Sweeps, res.Sweeps)
	}
}

func TestPseudoH2FromARepeatedShift(t *testing.T) {
	s := load(t, "heat-cont")
	want := pseudoH2(t, s, 5)
	res, err := krylov.PseudoH2(t.Context(), s.pencil(t), s.b, &krylov.H2Options{Start: &krylov.Model{A: scaled(-10, identity(5))}})
	if err != nil || !cmplxs.EqualApprox(res.Shifts, want, 1e-6) {
		t.Errorf("%v, %+v, want %v", err, res, want)
	}
}

func TestPseudoH2ChoosesItsCount(t *testing.T) {
	for name, s := range map[string]system{
		"one column": randomSystem(1, 60, 1, noMass), "three columns": randomSystem(2, 60, 3, definiteMass), "rail": load(t, "rail_1357"),
	} {
		const tol = 1e-8
		p := s.pencil(t)
		onePass := func(opt krylov.H2Options) (int, float64) {
			res, err := krylov.PseudoH2(t.Context(), p, s.b, &opt)
			if err != nil {
				t.Fatal(name, err)
			}
			return len(res.Shifts), stopped(t)(adi.Lyapunov(t.Context(), p, s.b, nil,
				&adi.Options{Shifts: res.Shifts, MaxSteps: len(res.Shifts), Tol: never, Uncompressed: true})).Residual
		}
		count, residual := onePass(krylov.H2Options{Tol: tol})
		if _, fewer := onePass(krylov.H2Options{Count: count - 2}); residual > tol/2 || fewer <= tol/2 {
			t.Errorf("%s: %d shifts reach %g, and two fewer %g", name, count, residual, fewer)
		}
	}
}

func TestIRKAInterpolatesTangentially(t *testing.T) {
	for name, s := range map[string]system{"random": randomSystem(5, 40, 2, generalMass), "CDplayer": load(t, "CDplayer")} {
		res, err := krylov.IRKA(t.Context(), s.pencil(t), s.b, s.ct, &krylov.H2Options{Count: 8})
		if err != nil {
			t.Fatal(name, err)
		}
		reduced := asSystem(res.Model)
		for _, λ := range reduced.poles(t) {
			// Next to a pole, the 2×2 matrix Hᵣ is a multiple of its residue c bᵀ.
			residue, _ := reduced.transfer(t, λ*(1+1e-10))
			b, c := residue[:2], []complex128{residue[0], residue[2]}
			h, dh := s.transfer(t, -λ)
			g, dg := reduced.transfer(t, -λ)
			between := func(c, m, b []complex128) complex128 {
				return c[0]*(m[0]*b[0]+m[1]*b[1]) + c[1]*(m[2]*b[0]+m[3]*b[1])
			}
			probe := []complex128{1, 1i}
			for i, pair := range [][2]complex128{
				{between(probe, h, b), between(probe, g, b)}, {between(c, h, probe), between(c, g, probe)}, {between(c, dh, b), between(c, dg, b)},
			} {
				if gap := cmplx.Abs(pair[1]/pair[0] - 1); !(gap < 1e-6) {
					t.Errorf("%s: condition %d at %v is missed by %g", name, i+1, λ, gap)
				}
			}
		}
	}
}

func TestH2IterationsReportHonestly(t *testing.T) {
	s := randomSystem(6, 40, 1, noMass)
	start := randomSystem(7, 4, 1, noMass)
	for name, run := range map[string]func(context.Context, system, krylov.H2Options) (*krylov.H2Result, error){
		"PseudoH2": func(ctx context.Context, s system, opt krylov.H2Options) (*krylov.H2Result, error) {
			return krylov.PseudoH2(ctx, s.pencil(t), s.b, &opt)
		},
		"IRKA": func(ctx context.Context, s system, opt krylov.H2Options) (*krylov.H2Result, error) {
			return krylov.IRKA(ctx, s.pencil(t), s.b, s.ct, &opt)
		},
	} {
		opt := krylov.H2Options{MaxSweeps: 2, Start: &krylov.Model{A: mat.DenseCopyOf(start.a), B: start.b, C: mat.DenseCopyOf(start.ct.T())}}
		res, err := run(t.Context(), s, opt)
		if !errors.Is(err, fault.ErrNotConverged) || res.Converged || res.Sweeps != 2 || res.Change < 1e-4 {
			t.Fatalf("%s, two sweeps: %v, %+v", name, err, res)
		}
		if normal, notices, _ := shift.Normalize(res.Shifts); notices != nil || len(normal) != 4 || !slices.Equal(normal, res.Shifts) {
			t.Errorf("%s: %v are no shifts for ADI", name, res.Shifts)
		}

		ctx, cancel := context.WithCancel(t.Context())
		opt.Progress = func(int, float64) { cancel() }
		if res, err := run(ctx, s, opt); !errors.Is(err, context.Canceled) || res.Sweeps != 1 {
			t.Errorf("%s, cancelled: %v", name, err)
		}
		cancel()

		two := diagonal(t, 20, func(i float64) float64 { return -1 - float64(int(i)%2) })
		two.ct = two.b
		res, err = run(t.Context(), two, krylov.H2Options{Count: 5})
		if err != nil || len(res.Notices) != 1 || !cmplxs.EqualApprox(res.Shifts, []complex128{-1, -2}, 1e-9) {
			t.Errorf("%s, two states that matter: %v, %+v", name, err, res)
		}

		for _, c := range []struct {
			s     system
			count int
			want  error
		}{
			{s, -1, fault.ErrInput},
			{system{s.a, nil, scaled(0, s.b), s.ct}, 2, fault.ErrInput},
			{system{scaled(-1, s.a), nil, s.b, s.ct}, 2, fault.ErrUnstable},
		} {
			if _, err := run(t.Context(), c.s, krylov.H2Options{Count: c.count}); !errors.Is(err, c.want) {
				t.Errorf("%s: got %v, want %v", name, err, c.want)
			}
		}
	}
}
