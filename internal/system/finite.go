package system

import (
	"context"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/operator"
)

// finite is a mapped pencil with a singular E, as a descriptor.Pencil.
type finite struct {
	operator.Pencil
	split   *descriptor.Split
	weights weights
	cayley  bool
}

func (p *finite) Split() *descriptor.Split { return p.split }

func (p *finite) Traits() operator.Traits {
	traits := operator.TraitsOf(p.Pencil)
	traits.HeldBytes += p.split.Bytes()
	return traits
}

func (p *finite) Reorder(ctx context.Context) (operator.Pencil, []int32, error) {
	q, order, err := operator.Reorder(ctx, p.Pencil)
	return &finite{q, p.split.Reordered(order), p.weights, p.cayley}, order, err
}

func (p *finite) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	// The matrix is αA + βE, and magnifies the infinite modes by (β/α)^index. In discrete time, where
	// the finite eigenvalues lie in the unit disc, a series is the better way once that is this large.
	const harmful, slowestSeries = 1e4, 0.25
	α, β := p.weights.at(σ)
	if ratio := cmplx.Abs(α / β); α == 0 || p.cayley && ratio < slowestSeries && math.Pow(ratio, -float64(p.split.Index)) > harmful {
		return &series{p, α / β, 1 / β}, nil
	}
	f, err := p.Pencil.Factor(ctx, σ)
	// Cayley's map takes the infinite eigenvalues to 2, and rounding may move hidden ones within reach
	// of the shifts. The steps would then magnify what is in their modes.
	if err == nil && (p.cayley || p.split.Hidden() && p.split.Index > 1) {
		f = projected{f, p.split}
	}
	return f, err
}

func oriented(split *descriptor.Split, trans bool) *descriptor.Split {
	if trans {
		return split.T()
	}
	return split
}

// projected solves on the finite modes alone.
type projected struct {
	operator.Factorization
	split *descriptor.Split
}

func (f projected) Solve(re, im, b *mat.Dense, trans bool) error {
	split := oriented(f.split, trans)
	if err := f.Factorization.Solve(re, im, split.Equations(b), trans); err != nil {
		return err
	}
	for _, part := range []*mat.Dense{re, im} {
		if part != nil {
			part.Copy(split.States(part))
		}
	}
	return nil
}

// series solves with (E + ratio·A) / gain on the finite modes, as gain Σ (−ratio·E⁻A)ᵏ E⁻.
type series struct {
	pencil      *finite
	ratio, gain complex128
}

func (*series) Release() {}

func (f *series) Solve(re, im, b *mat.Dense, trans bool) error {
	const maxTerms = 100
	split, w := oriented(f.pencil.split, trans), f.pencil.weights
	// The A before the map is this combination of the mapped matrices.
	determinant := w[0][0]*w[1][1] - w[0][1]*w[1][0]
	unmapped := &combined{f.pencil.Pencil, weights{{w[1][1] / determinant, -w[0][1] / determinant}}, false}
	if re.Zero(); im != nil {
		im.Zero()
	}
	term, factor := split.Inverse(b), f.gain
	first := cmplx.Abs(factor) * operand.MaxAbs(term)
	for range maxTerms {
		if dense.AddScaled(nil, re, real(factor), term); im != nil {
			dense.AddScaled(nil, im, imag(factor), term)
		}
		if f.ratio == 0 || cmplx.Abs(factor)*operand.MaxAbs(term) <= dense.Eps*first {
			return nil
		}
		term, factor = split.Inverse(dense.Apply(unmapped.MulA, term, trans)), -f.ratio*factor
	}
	return fault.Errorf(fault.ErrNotConverged, "a shifted system cannot be solved, which suggests an eigenvalue far outside the unit circle; try the dense method")
}
