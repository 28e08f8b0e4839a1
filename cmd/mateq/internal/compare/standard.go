package compare

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/operator"
)

// standardForm is the pencil (E⁻¹A, I), applied without forming it.
type standardForm struct {
	operator.Pencil
	e operator.Factorization
}

func (s standardForm) Traits() operator.Traits { return operator.Traits{IdentityE: true} }

func (s standardForm) MulE(dst, x *mat.Dense, _ bool) { dst.Copy(x) }

// MulA cannot report a failed solve, so it leaves NaN, which every caller refuses.
func (s standardForm) MulA(dst, x *mat.Dense, trans bool) {
	var err error
	if trans {
		if x, err = arnoldi.Solve(s.e, 0, x, true); err == nil {
			s.Pencil.MulA(dst, x, true)
		}
	} else {
		err = s.e.Solve(dst, nil, dense.Apply(s.Pencil.MulA, x, false), false)
	}
	if err != nil {
		dst.Apply(func(int, int, float64) float64 { return math.NaN() }, dst)
	}
}

// Factor uses (E⁻¹A + σI)⁻¹ = (A + σE)⁻¹E, which holds at σ = ∞ too.
func (s standardForm) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	f, err := s.Pencil.Factor(ctx, σ)
	if err != nil {
		return nil, err
	}
	return standardFactorization{f, s.Pencil}, nil
}

type standardFactorization struct {
	operator.Factorization
	p operator.Pencil
}

func (f standardFactorization) Solve(re, im, b *mat.Dense, trans bool) error {
	if !trans {
		return f.Factorization.Solve(re, im, dense.Apply(f.p.MulE, b, false), false)
	}
	if err := f.Factorization.Solve(re, im, b, true); err != nil {
		return err
	}
	for _, part := range []*mat.Dense{re, im} {
		if part != nil {
			part.Copy(dense.Apply(f.p.MulE, part, true))
		}
	}
	return nil
}
