package equation

import (
	"cmp"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/parallel"
)

const probes = norm.Probes

// Sampled is the left side of an equation at a solution in factors, known by its
// products with a few vectors.
type Sampled struct {
	Equation
	Pool  *parallel.Pool
	X     Product
	Scale float64 // The norm of the right-hand side.

	scratch []float64
}

// blocks returns storage for two pairs of blocks of vectors.
func (r *Sampled) blocks(side int) (both, spare *mat.Dense) {
	size := probes * r.Pencils[side].Dim()
	if len(r.scratch) < 4*size {
		r.scratch = memory.Raw(4 * size)
	}
	return mat.NewDense(size/probes, 2*probes, r.scratch[:2*size]), mat.NewDense(size/probes, 2*probes, r.scratch[2*size:4*size])
}

// Apply multiplies by the left side or its transpose.
func (r *Sampled) Apply(x *mat.Dense, trans bool) *mat.Dense {
	in, out := Ends(trans)
	both, _ := r.blocks(in)
	r.Pencils[in].MulE(dense.Columns(both, 0, probes), x, true)
	r.Pencils[in].MulA(dense.Columns(both, probes, 2*probes), x, true)
	return r.Combine(out, r.X.inner(r.Pool, in, both), r.RightSide().inner(r.Pool, in, x))
}

// Combine returns A L c₁ + E L c₂ + U d for the given side, where c is [c₁ c₂].
func (r *Sampled) Combine(side int, c, d *mat.Dense) *mat.Dense {
	both, spare := r.blocks(side)
	n, data := r.Pencils[side].Dim(), spare.RawMatrix().Data
	kernel.Mul(r.Pool, both, 1, r.X.Factors[side], false, c, false, 0)
	y, z := mat.NewDense(n, probes, data[:n*probes]), mat.NewDense(n, probes, data[n*probes:])
	r.Pencils[side].MulA(y, dense.Columns(both, 0, probes), false)
	r.Pencils[side].MulE(z, dense.Columns(both, probes, 2*probes), false)
	kernel.Mul(r.Pool, z, 1, r.Factors[side], false, d, false, 1)
	dense.AddScaled(r.Pool, y, 1, z)
	return y
}

// Measure runs an estimate of the left side's norm from a good start, or from a
// random one if it is nil, and returns the relative residual. The nearer that is
// to the tolerance, the more digits it gets.
func (r *Sampled) Measure(it *norm.Iteration, tol float64) float64 {
	const (
		usualRise    = 0.03    // Leaves the estimate less than 1 − near below the norm.
		near         = 0.88    // Of the tolerance.
		cheapEntries = 1 << 16 // In a factor whose products take no time to speak of.
	)
	if it == nil {
		it = norm.New(r.Pool, r.Apply, r.Pencils[1].Dim())
		it.Run(norm.Fair)
	}
	residual := it.Run(usualRise) / cmp.Or(r.Scale, 1)
	if r.Pencils[0].Dim()*dense.Width(r.X.Factors[0]) < cheapEntries || near*tol < residual && residual <= tol {
		residual = it.Run(norm.Fine) / cmp.Or(r.Scale, 1)
	}
	return residual
}
