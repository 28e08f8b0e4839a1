package system

import (
	"cmp"
	"math"
	"slices"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/sparse"
)

// leastDamping looks for oscillators: two states that drive each other more strongly
// than either decays. The entries of a full matrix tell nothing, so its modes may be
// damped by as little as float64 leaves digits for. An algebraic equation, whose row of E is
// empty, is no part of an oscillator. A nil E is the identity.
func leastDamping(pool *parallel.Pool, a, e *sparse.CSR) float64 {
	const (
		least = 1e-12
		full  = 0.25 // Of all entries.
	)
	n := rowsOf(a)
	if float64(a.NNZ()) > full*float64(n)*float64(n) {
		return least
	}
	dampings := parallel.Collect(pool, n, taskRows, func(lo, hi int) float64 { return dampingOfRows(a, e, lo, hi) })
	return max(least, slices.Min(append(dampings, 1)))
}

// taskRows is the number of rows in one task of a pass over a matrix.
const taskRows = 1 << 13

func dampingOfRows(a, e *sparse.CSR, lo, hi int) float64 {
	start, index, value := a.Raw()
	damping := 1.0
	for i := lo; i < hi; i++ {
		own, strongest, partner := 0.0, 0.0, i
		for k := start[i]; k < start[i+1]; k++ {
			if size := math.Abs(value[k]); int(index[k]) == i {
				own = size
			} else if size > strongest {
				strongest, partner = size, int(index[k])
			}
		}
		if own >= strongest || isEmpty(e, i) || isEmpty(e, partner) {
			continue
		}
		if coupling := -a.At(i, partner) * a.At(partner, i); coupling > 0 {
			damping = min(damping, (own+math.Abs(a.At(partner, partner)))/(2*math.Sqrt(coupling)))
		}
	}
	return damping
}

// isEmpty reports whether row i is zero. A nil matrix is the identity.
func isEmpty(m *sparse.CSR, i int) bool {
	if m == nil {
		return false
	}
	start, _, value := m.Raw()
	return dense.MaxAbs(value[start[i]:start[i+1]]) == 0
}

// isScaledPermutation reports whether no row or column stores more than one entry.
func isScaledPermutation(m *sparse.CSR) bool {
	start, index, _ := m.Raw()
	if len(index) >= len(start) {
		return false
	}
	taken := make([]bool, len(start)-1)
	for i := range taken {
		for k, j := range index[start[i]:start[i+1]] {
			if k > 0 || taken[j] {
				return false
			}
			taken[j] = true
		}
	}
	return true
}

func diagonalOf(m *sparse.CSR) []float64 {
	start, index, value := m.Raw()
	diagonal := make([]float64, len(start)-1)
	for i := range diagonal {
		diagonal[i] = value[start[i]+slices.Index(index[start[i]:start[i+1]], int32(i))]
	}
	return diagonal
}

// LooksNegated reports whether the diagonal of A has the sign of E's throughout,
// as that of a stiffness matrix beside a mass matrix has.
func LooksNegated(pair operand.Pair) bool {
	if p, _ := pair.Operator(); p != nil {
		return false
	}
	found := false
	for i := range pair.Dim() {
		d := pair.A.Matrix.At(i, i)
		if pair.E.Matrix != nil {
			d *= pair.E.Matrix.At(i, i)
		}
		if d < 0 {
			return false
		}
		found = found || d > 0
	}
	return found
}

// ExposedEigenvalues returns those that can be read off a stored pair: where a row or a
// column has no entry beside the diagonal, the quotient there is one.
func ExposedEigenvalues(pair operand.Pair) (values []complex128) {
	if p, _ := pair.Operator(); p != nil {
		return nil
	}
	a, e := operand.Sparse(pair.A.Matrix), cmp.Or(operand.Sparse(pair.E.Matrix), operand.Identity(pair.Dim()))
	rowLinked, colLinked := make([]bool, pair.Dim()), make([]bool, pair.Dim())
	for _, m := range []*sparse.CSR{a, e} {
		m.DoNonZero(func(i, j int, _ float64) {
			if i != j {
				rowLinked[i], colLinked[j] = true, true
			}
		})
	}
	for i := range pair.Dim() {
		if (!rowLinked[i] || !colLinked[i]) && e.At(i, i) != 0 {
			values = append(values, complex(a.At(i, i)/e.At(i, i), 0))
		}
	}
	return values
}
