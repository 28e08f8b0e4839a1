package reduce

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/balanced"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/lapack"
)

// estimateAccuracy sets the Accuracy, missing and leastBound of b.
//
// A small residual does not say how good the values are: where convection
// carries P and Q apart, the parts that an iteration leaves out can be the very
// ones that meet. But the balanced model is a two-sided projection, and so is
// more accurate than the factors that it came from. If the values were exact,
// they would be the diagonals of its own Gramians; the difference is their error.
func (s *plant) estimateAccuracy(ctx context.Context, b *balancing) error {
	const (
		margin  = 4  // For what the balanced model misses as well.
		coarser = 30 // From one cut to the next.
		safety  = 10 // Times the smaller residual is the least error to expect.
	)
	top := b.Values[0]
	// States that are noise can give the model poles near the edge, which inflate
	// the difference. Without them it tells of any error above their size.
	accuracy, missing := 1.0, 1.0
	for cut, tried := balanced.Rounding, 0; cut < accuracy; cut *= coarser {
		order := b.model.CountAbove(cut * top)
		if order == tried {
			continue
		}
		tried = order
		largest, sum, err := s.imbalance(ctx, b, order)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if estimate := max(cut, margin*largest); err == nil && estimate < accuracy {
			accuracy, missing = estimate, margin*sum
		}
	}
	b.Accuracy = top * max(accuracy, safety*min(b.P.Residual, b.Q.Residual))
	b.missing, b.leastBound = max(b.Accuracy, top*missing), top*(b.P.Residual+b.Q.Residual)
	return nil
}

// imbalance returns the largest and the sum of the differences between the values
// and the mean diagonal of the Gramians of the truncated model, over the largest
// value.
func (s *plant) imbalance(ctx context.Context, b *balancing, order int) (largest, sum float64, err error) {
	var cut krylov.Model
	cut.A, cut.B, cut.C = b.model.Leading(order)
	opt := &lapack.Options{Discrete: s.given.Discrete, Threads: s.pool.Threads()}
	schur, err := lapack.NewSchur(ctx, cut.A, nil, opt)
	if err != nil {
		return 0, 0, err
	}
	top := b.Values[0]
	in, out := operand.Times(1/math.Sqrt(top), cut.B), operand.Times(1/math.Sqrt(top), cut.C)
	var p, q *mat.Dense
	if p, _, err = lapack.Lyapunov(ctx, schur, kernel.Product(s.pool, in, false, in, true), opt); err != nil {
		return 0, 0, err
	}
	if q, _, err = lapack.Lyapunov(ctx, schur.Transpose(), kernel.Product(s.pool, out, true, out, false), opt); err != nil {
		return 0, 0, err
	}
	for i := range p.RawMatrix().Rows {
		difference := math.Abs((p.At(i, i)+q.At(i, i))/2 - b.Values[i]/top)
		largest, sum = max(largest, difference), sum+difference
	}
	return largest, sum, nil
}
