package lowrank

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// allows reports whether so much may be cut from an X of the given size.
func (g Goal) allows(lost, size float64) bool { return !(lost > g.Error*size+g.Spare) }

// keepError widens sol until what it leaves out is within the goal for the error. A slow
// mode or a weak input can be next to nothing in the residual and much of X.
func (k *ranking) keepError(sol *result.Solution, goal Goal) (out Outcome) {
	measure := func() {
		if out = k.sizes(sol.Rank); goal.Uneven || out.Lost+goal.Spare > goal.Error*out.Size {
			out.Size = equation.Factored(sol).RoughNorm(k.pool)
		}
	}
	measure()
	if from := sol.Rank; !goal.allows(out.Lost, out.Size) {
		more := sort.Search(len(k.effect)-from, func(i int) bool { return goal.allows(k.sizes(from+i).Lost, out.Size) })
		k.try(from+more, sol, goal.Residual)
		measure()
	}
	return out
}

// sizes estimates the norm of the first rank terms, and that of the others as the product of the
// Frobenius norms of their factors. It takes one pass over the blocks, or none if E is the identity.
func (k *ranking) sizes(rank int) Outcome {
	const (
		leadingTerms = 4 // These hold the norm of X, unless the rows of E are uneven.
		few          = 8 // As many random mixtures of more columns show a tenth or less once in a thousand times.
	)
	leading, others := min(leadingTerms, rank), len(k.effect)-rank
	var roots [2]*mat.Dense // Of the Gram matrices of the leading columns.
	var squares [2]float64
	for i := range k.Sides() {
		plain := operator.TraitsOf(k.Pencils[i]).IdentityE // The sketches of E times the factors are then those of the factors.
		source := k.mix[i]
		if plain {
			source = k.e[i]
		}
		chosen := []*mat.Dense{dense.Columns(source, 0, leading)}
		if others > 0 {
			chosen = append(chosen, dense.Columns(source, rank, rank+others))
		}
		if others > few && !plain {
			chosen[1] = kernel.Product(nil, chosen[1], false, operand.Times(1/math.Sqrt(few), dense.Random(others, few)), false)
		}
		gram := dense.Join(chosen...)
		if plain {
			gram = kernel.Product(nil, gram, true, gram, false)
		} else {
			gram = k.factors[i].gram(k.pool, gram)
		}
		for j := leading; j < dense.Width(gram); j++ {
			squares[i] += gram.At(j, j)
		}
		roots[i], _ = dense.Cholesky(mat.DenseCopyOf(gram.Slice(0, leading, 0, leading)), 0)
	}
	last := k.Sides() - 1
	return Outcome{Size: norm.Dense(kernel.Product(nil, roots[0], true, roots[last], false)), Lost: math.Sqrt(squares[0]) * math.Sqrt(squares[last])}
}
