package system

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/system/internal/multigrid"
	"github.com/mateq/mateq/sparse"
)

func TestSlowSolveTurnsToFactorsUnlessForbidden(t *testing.T) {
	const n = 300
	waves := mat.NewDense(n, n, nil)
	for i := range n {
		if waves.Set(i, i, -1e-3); i > 0 {
			waves.Set(i, i-1, -1)
			waves.Set(i-1, i, 1)
		}
	}
	for _, forbidden := range []bool{true, false} {
		var usage Usage
		ctx := Observe(WithSolver(t.Context(), Iterative, ADIWorkload(1)), &usage)
		p, err := chooseIterative(ctx, parallel.New(1), sparse.FromMatrix(waves), nil, false, math.MaxInt64)
		if err != nil {
			t.Fatal(err)
		}
		if forbidden {
			ctx = inexact.ForbidFactors(ctx)
		}
		f, err := p.Factor(ctx, -1e-3+1i)
		if err != nil {
			t.Fatal(err)
		}
		err = f.Solve(mat.NewDense(n, 1, nil), mat.NewDense(n, 1, nil), dense.Noise(n), false)
		if errors.Is(err, multigrid.ErrSlow) != forbidden || usage.FellBack.Load() == forbidden || p.Review() == forbidden {
			t.Errorf("forbidden: %v, fell back: %v, error: %v", forbidden, usage.FellBack.Load(), err)
		}
	}
}
