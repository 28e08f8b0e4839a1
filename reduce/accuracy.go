package reduce

import (
	"context"
	"math"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/lapack"
)

// rounding is the share of the largest Hankel singular value below which no
// solve can tell a value from zero.
const rounding = 1e-13

// estimateAccuracy sets the Accuracy, missing and leastBound of b.
//
// A small residual does not say how good the values are: where convection
// carries P and Q apart, the parts that an iteration leaves out can be the very
// ones that meet. But the balanced model is a two-sided projection, and so is
// more accurate than the factors that it came from. If the values were exact,
// they would be the diagonals of its own Gramians; the difference is their error.
func (s *system) estimateAccuracy(ctx context.Context, b *balancing) error {
	const (
		margin  = 4  // For what the balanced model misses as well.
		coarser = 30 // From one cut to the next.
		safety  = 10 // Times the smaller residual is the least error to expect.
	)
	top := b.Values[0]
	// States that are noise can give the model poles near the edge, which inflate
	// the difference. Without them it tells of any error above their size.
	accuracy, missing := 1.0, 1.0
	for cut, tried := rounding, 0; cut < accuracy; cut *= coarser {
		order := b.countAbove(cut * top)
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

// countAbove returns the number of values above level.
func (h *Hankel) countAbove(level float64) int {
	return sort.Search(len(h.Values), func(i int) bool { return h.Values[i] <= level })
}

// imbalance returns the largest and the sum of the differences between the values
// and the mean diagonal of the Gramians of the truncated model, over the largest
// value.
func (s *system) imbalance(ctx context.Context, b *balancing, order int) (largest, sum float64, err error) {
	model := b.leading(order)
	opt := &lapack.Options{Discrete: s.given.Discrete, Threads: s.pool.Threads()}
	schur, err := lapack.NewSchur(ctx, model.A, nil, opt)
	if err != nil {
		return 0, 0, err
	}
	top := b.Values[0]
	in, out := operand.Times(1/math.Sqrt(top), model.B), operand.Times(1/math.Sqrt(top), model.C)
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
