package stability_test

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/fixture/hard"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/operator"
)

func pencil(t *testing.T, s hard.System) operator.Pencil {
	pair, err := operand.NewPair("A", s.A, "E", s.E)
	if err != nil {
		t.Fatal(err)
	}
	p, err := system.Pencil(t.Context(), nil, pair, system.For(false), math.MaxInt64)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// Far from normal, inverse iteration can linger at points that are no eigenvalues.
func TestNoSuspicionConvictsAStableModel(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	systems := []hard.System{hard.Named("silicon_200").System, hard.Named("cascade").System, hard.Named("filter_1khz").System, hard.Steel.Cantilever(100)}
	for kind := range hard.Kinds {
		s, _ := hard.Random(rng, kind, 60).Rescaled(rng, 1e8, false)
		systems = append(systems, s)
	}
	for i, s := range systems {
		p := pencil(t, s)
		for range 25 {
			θ := cmplx.Rect(stability.TypicalSize(p)*math.Pow(10, 1-9*rng.Float64()), math.Pi/2*float64(rng.IntN(101))/100)
			if err := stability.Confirm(t.Context(), p, θ, false); err != nil {
				t.Errorf("system %d, from %.3g: %v", i, θ, err)
			}
		}
	}
}

func TestUnstableEigenvalueIsFoundInAnyUnits(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, λ := range []complex128{1e-9, 3, 1e-6 + 2i, 2i, 0} {
		natural := hard.System{A: mat.NewDense(3, 3, []float64{real(λ), imag(λ), 1, -imag(λ), real(λ), 1, 0, 0, -5}), B: dense.Random(3, 1), C: dense.Random(1, 3)}
		s, _ := natural.Rescaled(rng, 1e8, true)
		err := stability.Confirm(t.Context(), pencil(t, s), λ*1.001, false)
		if e, ok := errors.AsType[*fault.UnstableError](err); !ok || !(cmplx.Abs(e.Eigenvalue-λ) <= 1e-9*cmplx.Abs(λ)) || real(e.Eigenvalue) < 0 {
			t.Errorf("λ = %g: %v", λ, err)
		}
	}
}
