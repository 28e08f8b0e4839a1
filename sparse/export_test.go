package sparse

import (
	"context"

	"github.com/mateq/mateq/operator"
)

// Pivoted is a pencil that always pivots. It must be neither matched nor halved.
type Pivoted struct{ *Pencil }

func (p Pivoted) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	s, err := p.analysed(ctx)
	if err != nil {
		return nil, err
	}
	if imag(σ) == 0 {
		return factorPivoting(ctx, shifted[float64]{Pencil: p.Pencil, α: 1, σ: real(σ)}, s)
	}
	return factorPivoting(ctx, shifted[complex128]{Pencil: p.Pencil, α: 1, σ: σ}, s)
}

// Effort tells whether a factorization has had to pivot, and how often its solves are refined.
func Effort(f operator.Factorization) (pivoted bool, refinements int) {
	switch f := f.(type) {
	case matchedFactorization:
		return Effort(f.Factorization)
	case *factors[float64]:
		return f.sides[1].scale != nil, f.refinementSteps(false)
	case *factors[complex128]:
		return f.sides[1].scale != nil, f.refinementSteps(false)
	}
	panic("another kind of factorization")
}

// WideFronts counts the fronts that the threads share in a solve.
func (p *Pencil) WideFronts() (count int) {
	for _, t := range p.plan.tasks {
		count += len(t.wide)
	}
	return count
}
