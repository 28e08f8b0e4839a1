package lowrank

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
)

// SolveInSpan returns the combination x of one side's blocks for which A x is nearest to b, as
// their sketches tell. It returns nil if those cannot tell, or if it would take more than the
// given seconds on one core.
func (s Sum) SolveInSpan(pool *parallel.Pool, side int, b *mat.Dense, seconds float64) *mat.Dense {
	const (
		// The blocks are all but dependent. This keeps their weights so small that rounding does no harm.
		ridge             = 1e-11
		perFlop, perEntry = 1 / 30e9, 0.5e-9
	)
	s.Terms = slices.DeleteFunc(slices.Clone(s.Terms), func(t Term) bool { return t.Left.A == nil })
	f, sketcher := s.side(side == 1), s.Sketchers[side]
	k, w := len(f.scales), dense.Width(b)
	if k == 0 || !sketcher.Holds(k) || float64(k)*(2*float64(k*(sketcher.rows+k))*perFlop+float64(sketcher.n)*perEntry) > seconds {
		return nil
	}
	var sketches []*mat.Dense
	for _, block := range f.blocks {
		sketches = append(sketches, block.A)
	}
	system := dense.New(sketcher.rows+k, k+w)
	top := system.Sub(0, sketcher.rows, 0, k+w)
	top.Copy(dense.Of(dense.Join(append(sketches, sketcher.Apply(pool, b))...)))
	for j, length := range dense.ColumnNorms(top.Dense())[:k] {
		if f.scales[j] = 1; length == 0 {
			length = 1
		}
		system.Set(sketcher.rows+j, j, ridge*length)
	}
	_, r := system.QR(pool, false)
	y := r.Sub(0, k, k, k+w)
	gonum.Implementation{}.Dtrsm(blas.Left, blas.Upper, blas.NoTrans, blas.NonUnit, k, w, 1, r.Data, r.Stride, y.Data, y.Stride)
	if !(y.MaxAbs() <= math.MaxFloat64) {
		return nil
	}
	return f.times(pool, false, y.Dense())[0]
}
