package mateq_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/densepencil"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/reduce"
	"github.com/mateq/mateq/sparse"
)

// opaque is a caller's pencil, of which no entry may be read.
type opaque struct {
	operator.Pencil
	factored atomic.Int64
}

func (p *opaque) Dims() (int, int)    { return p.Dim(), p.Dim() }
func (p *opaque) T() mat.Matrix       { return mat.Transpose{Matrix: p} }
func (p *opaque) At(int, int) float64 { panic("an entry of an operator was read") }

func (p *opaque) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	p.factored.Add(1)
	return p.Pencil.Factor(ctx, σ)
}

func opaqueOf(t *testing.T, m *model.Model) *opaque {
	p, err := sparse.NewPencil(sparse.FromMatrix(m.A), operand.Sparse(operand.From(m.E)), nil)
	if err != nil {
		t.Fatal(err)
	}
	return &opaque{Pencil: p}
}

var operatorModels = []string{"convdiff2d", "fem2d", "heat2d-discrete"}

func TestOperatorGoesThroughEveryMethod(t *testing.T) {
	for _, name := range operatorModels {
		m := generate(t, name, 9)
		for _, opt := range []mateq.Options{{Method: mateq.Dense}, {Method: mateq.ADI}, {Method: mateq.RationalKrylov},
			{Method: mateq.ExtendedKrylov}, {Strategy: mateq.Penzl}, {Strategy: mateq.Wachspress}} {
			t.Run(fmt.Sprint(name, "/", opt.Method, opt.Strategy), func(t *testing.T) {
				p, stored := opaqueOf(t, m), lyapunov(m)
				for _, stored.Transpose = range []bool{false, true} {
					eq := stored
					eq.A, eq.E = p, nil
					sol, err := mateq.Lyapunov(t.Context(), eq, &opt)
					confirm(t, stored, sol, err)
					confirm(t, eq, sol, err)
				}
				other := near(rand.New(rand.NewPCG(1, 1)), 12, -0.5)
				same := mateq.SylvesterEq{A: other, B: m.A.T(), F: operand.T(m.E), U: ones(12), V: ones(p.Dim()), Discrete: m.Discrete}
				eq := same
				eq.B = p.T() // F is given too, and agrees with the operator's.
				sol, err := mateq.Sylvester(t.Context(), eq, &opt)
				confirm(t, same, sol, err)
				if opt.Method != mateq.Dense && p.factored.Load() == 0 {
					t.Error("the operator was never factored")
				}
			})
		}
	}
}

func TestOperatorIsResumedAndReduced(t *testing.T) {
	for _, name := range operatorModels {
		m := generate(t, name, 19)
		sys := systemOf(m)
		sys.A, sys.E = opaqueOf(t, m), nil
		eq := mateq.LyapunovEq{A: sys.A, B: m.B, Discrete: m.Discrete}
		part, _ := mateq.Lyapunov(t.Context(), eq, &mateq.Options{MaxSteps: 5, Resumable: true})
		sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Resume: part})
		confirm(t, lyapunov(m), sol, err)
		for _, method := range []func(context.Context, mateq.System, *reduce.Options) (*reduce.Model, error){reduce.BalancedTruncation, reduce.IRKA} {
			var gains [2][]float64
			for i, sys := range []mateq.System{sys, systemOf(m)} {
				small, err := method(t.Context(), sys, &reduce.Options{Order: 2})
				if err != nil {
					t.Fatal(name, err)
				}
				whole, errWhole := reduce.FrequencyResponse(t.Context(), sys, []float64{0, 1}, nil)
				reduced, errReduced := reduce.FrequencyResponse(t.Context(), small.System(), []float64{0, 1}, nil)
				if err := errors.Join(errWhole, errReduced); err != nil {
					t.Fatal(name, err)
				}
				gains[i] = whole.Distance(reduced)
			}
			if !floats.EqualApprox(gains[0], gains[1], 1e-5*slices.Max(gains[1])) {
				t.Errorf("%s: the errors are %g with the operator and %g with the matrices", name, gains[0], gains[1])
			}
		}
	}
}

// An E that is not the operator's own makes A a plain matrix.
func TestOperatorWithAnotherE(t *testing.T) {
	type both struct {
		*mat.Dense
		operator.Pencil
	}
	a := scalar(-1)
	sol, err := mateq.Lyapunov(t.Context(), mateq.LyapunovEq{A: both{a, densepencil.New(a, nil)}, E: scalar(4), B: scalar(1)}, nil)
	if err != nil || math.Abs(full(sol).At(0, 0)-0.125) > 1e-15 {
		t.Errorf("got %v, %v", sol, err)
	}
}
