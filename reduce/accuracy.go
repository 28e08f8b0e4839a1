package reduce

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack"
)

// estimateAccuracy sets h.Accuracy, h.missing and h.leastBound, given ez = E Z_P and
// cross = Z_Qᵀ E Z_P.
//
// A small residual does not say how good the values are: where convection
// carries P and Q apart, the parts that an iteration leaves out can be the very
// ones that meet. So the values are computed again without the factors' last
// columns. What those added is more than all further columns would.
func (s *system) estimateAccuracy(h *Hankel, cross, ez *mat.Dense) error {
	const (
		rounding = 1e-13 // Of the largest value; the least that any solve leaves.
		keptPart = 0.875 // At ten decades in all, the rest gains more than one.
		margin   = 3     // For an iteration that gains less than that.
		safety   = 10    // Times the residual is the least error to expect.
	)
	residual := h.P.Residual + h.Q.Residual
	h.Accuracy = max(rounding, safety*min(h.P.Residual, h.Q.Residual)) * h.Values[0]
	h.missing, h.leastBound = h.Accuracy, residual*h.Values[0]
	if h.P.Stats.Method == string(mateq.Dense) {
		return nil
	}
	rows, cols := cross.Dims()
	coarse := cross.Slice(0, max(1, int(keptPart*float64(rows))), 0, max(1, int(keptPart*float64(cols))))
	_, earlier, _, err := lapack.SVD(coarse, false, &lapack.Options{Threads: s.pool.Threads()})
	if err != nil {
		return err
	}
	var largest, sum float64
	for i, σ := range h.Values {
		if i < len(earlier) {
			σ -= earlier[i]
		}
		largest, sum = max(largest, σ), sum+math.Abs(σ)
	}
	// An iteration may end abruptly, as on a small model. Even then, what it leaves
	// out of a factor is about the root of its residual.
	ceiling := math.Sqrt(residual) * dense.Of(ez).Frobenius() * dense.Of(h.Q.Z).Frobenius()
	h.Accuracy = max(h.Accuracy, safety*residual*h.Values[0], min(margin*largest, ceiling))
	h.missing = max(h.Accuracy, min(margin*sum, ceiling))
	return nil
}
