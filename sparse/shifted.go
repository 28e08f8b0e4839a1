package sparse

import (
	"context"
	"errors"
	"math"
	"math/cmplx"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/nearly"
	"github.com/mateq/mateq/operator"
)

// Factor factors A + σE, or E alone if σ is infinite. A matrix that is singular
// to working precision gives a fault.ErrSingular.
func (p *Pencil) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	if cmplx.IsNaN(σ) {
		return nil, fault.Errorf(fault.ErrInput, "the shift is NaN")
	}
	plan, err := p.analysed(ctx)
	switch {
	case err != nil:
		return nil, err
	case cmplx.IsInf(σ):
		return factorization(ctx, shifted[float64]{Pencil: p, σ: 1}, plan)
	case imag(σ) == 0:
		return factorization(ctx, shifted[float64]{Pencil: p, α: 1, σ: real(σ)}, plan)
	}
	return factorization(ctx, shifted[complex128]{Pencil: p, α: 1, σ: σ}, plan)
}

// factorization factors m, or the matrix that the plan has put in its place.
func factorization[T kernel.Scalar](ctx context.Context, m shifted[T], s *plan) (operator.Factorization, error) {
	inner := m
	if s.halved != nil {
		inner = halfOf(m, s.halved)
	}
	if s.matched != nil {
		inner.Pencil = s.matched.pencil
	}
	factored, err := factor(ctx, inner, s)
	if errors.Is(err, fault.ErrSingular) {
		err = m.singular()
	}
	if factored == nil {
		return nil, err
	}
	var f operator.Factorization = factored
	if s.halved != nil {
		f = newHalvedFactors(m, s.halved, factored)
	} else if s.matched != nil {
		f = matchedFactorization{f, s.matched.rows}
	}
	if err != nil {
		return nil, &nearly.Singular{Err: err, Factorization: f}
	}
	return f, nil
}

// shifted is the matrix αA + σE, plus τ times any third matrix.
type shifted[T kernel.Scalar] struct {
	*Pencil
	α, σ, τ T
}

func (m shifted[T]) factors() [maxTerms]T { return [maxTerms]T{m.α, m.σ, m.τ} }

// weights are the magnitudes of the factors.
type weights [maxTerms]float64

func (m shifted[T]) weights() weights {
	return weights{magnitude(m.α), magnitude(m.σ), magnitude(m.τ)}
}

// of returns the size of a row, given its size in each matrix.
func (w *weights) of(sizes *[maxTerms]float64) float64 {
	return w[0]*sizes[0] + w[1]*sizes[1] + w[2]*sizes[2]
}

func (m shifted[T]) singular() error {
	σ := kernel.Complex(m.σ)
	switch {
	case m.α == 0:
		return fault.Errorf(fault.ErrSingular, "E is singular")
	case imag(σ) == 0:
		return fault.Errorf(fault.ErrSingular, "A + σE is singular at σ = %g", real(σ))
	}
	return fault.Errorf(fault.ErrSingular, "A + σE is singular at σ = %g", σ)
}

// magnitude is |Re x| + |Im x|, which is cheaper than |x| and serves as well.
func magnitude[T kernel.Scalar](x T) float64 {
	z := kernel.Complex(x)
	if kernel.Parts[T]() == 1 {
		return math.Abs(real(z))
	}
	return math.Abs(real(z)) + math.Abs(imag(z))
}

// times returns x·v for a real v.
func times[T kernel.Scalar](x T, v float64) T {
	z := kernel.Complex(x)
	return kernel.From[T](complex(real(z)*v, imag(z)*v))
}
