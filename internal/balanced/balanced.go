// Package balanced is the square-root method of balanced truncation.
package balanced

import (
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
)

// Rounding is the share of the largest Hankel singular value below which no
// solve can tell a value from zero.
const Rounding = 1e-13

// System holds the Hankel singular values, and the balanced model of the states
// whose values stand out of rounding. Its leading blocks are the truncated models.
// It has no matrices if all values are zero.
type System struct {
	Values  []float64
	A, B, C *mat.Dense
	// The model is the projection on Z_P Right along Z_Q Left.
	Left, Right *mat.Dense
}

// New balances a system that has been projected on the factors of its Gramians
// P = Z_P Z_Pᵀ and Q = Z_Q Z_Qᵀ. It takes a = Z_Qᵀ A Z_P, e = Z_Qᵀ E Z_P, b = Z_Qᵀ B
// and c = C Z_P. With the SVD e = U Σ Vᵀ, the values are Σ and the model is
//
//	(Σ^−½ Uᵀ a V Σ^−½,  Σ^−½ Uᵀ b,  c V Σ^−½).
func New(pool *parallel.Pool, a, e, b, c *mat.Dense) (*System, error) {
	u, values, v, err := leadingSVD(pool, e)
	if err != nil {
		return nil, err
	}
	s := &System{Values: values}
	order := s.CountAbove(Rounding * values[0])
	if order == 0 {
		return s, nil
	}
	u = dense.ScaledColumns(dense.Columns(u, 0, order), values[:order], -0.5)
	v = dense.ScaledColumns(dense.Columns(v, 0, order), values[:order], -0.5)
	s.Left, s.Right = u, v
	s.A = kernel.Product(pool, u, true, kernel.Product(pool, a, false, v, false), false)
	s.B, s.C = kernel.Product(pool, u, true, b, false), kernel.Product(pool, c, false, v, false)
	return s, nil
}

// leadingSVD is lapack.SVD, but may leave out the vectors of values that are far below Rounding,
// and give only estimates of those.
func leadingSVD(pool *parallel.Pool, e *mat.Dense) (u *mat.Dense, values []float64, v *mat.Dense, err error) {
	const negligible, fewRows = Rounding / 1e3, 100
	opt := &lapack.Options{Threads: pool.Threads()}
	rows, cols := e.Dims()
	lengths, order := dense.ColumnNorms(e), make([]int, cols)
	if min(rows, cols) <= fewRows || slices.Min(lengths) > negligible*slices.Max(lengths) {
		return lapack.SVD(e, true, opt)
	}
	// With the longest columns first, the last rows of a triangular factor are as small as the last values.
	floats.Scale(-1, lengths)
	floats.ArgsortStable(lengths, order)
	sorted := mat.NewDense(rows, cols, nil)
	for i := range rows {
		for j, k := range order {
			sorted.RawRowView(i)[j] = e.RawRowView(i)[k]
		}
	}
	q, r := dense.QR(pool, sorted)
	var rest []float64
	kept := dense.Width(q)
	for ; kept > 1; kept-- {
		if rest = append(rest, dense.Length(r.RawRowView(kept-1))); !(dense.Length(rest) <= -negligible*lengths[0]) {
			rest = rest[:len(rest)-1]
			break
		}
	}
	u, values, inOrder, err := lapack.SVD(r.Slice(0, kept, 0, cols), true, opt)
	if err != nil {
		return nil, nil, nil, err
	}
	v = mat.NewDense(cols, kept, nil)
	for j, k := range order {
		v.SetRow(k, inOrder.RawRowView(j))
	}
	values = append(values, rest...)
	slices.Sort(values)
	slices.Reverse(values)
	return kernel.Product(pool, dense.Columns(q, 0, kept), false, u, false), values, v, nil
}

// CountAbove returns the number of values above level.
func (s *System) CountAbove(level float64) int {
	return sort.Search(len(s.Values), func(i int) bool { return s.Values[i] <= level })
}

// Order returns the number of states of the balanced model.
func (s *System) Order() int { return dense.Width(s.A) }

// Leading returns a copy of the model's first states.
func (s *System) Leading(order int) (a, b, c *mat.Dense) {
	return mat.DenseCopyOf(s.A.Slice(0, order, 0, order)), mat.DenseCopyOf(s.B.Slice(0, order, 0, dense.Width(s.B))),
		mat.DenseCopyOf(dense.Columns(s.C, 0, order))
}

// StandInOrder returns an order at which a truncation has nearly the same optimal
// models of the given order as the system itself.
func StandInOrder(order int) int { return 3*order + 40 }
