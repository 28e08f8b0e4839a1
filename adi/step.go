package adi

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

// step is one ADI step, or two that are taken together because a side has a
// conjugate pair. shifts[0] are the σ of the left side and shifts[1] the τ of the
// right; in a Lyapunov equation they are the same.
//
// With λ for A E⁻¹, a step multiplies the left residual factor W by q(λ)/p(λ),
// where p = Π(λ + σ) and q = Π(λ − τ), and the right one likewise with σ and τ
// exchanged. Both polynomials are real, and so is all that follows.
type step struct {
	count  int
	shifts [2][2]complex128
}

func sameShift(σ complex128) step {
	if imag(σ) == 0 {
		return step{1, [2][2]complex128{{σ}, {σ}}}
	}
	pair := [2]complex128{σ, complex(real(σ), -imag(σ))}
	return step{2, [2][2]complex128{pair, pair}}
}

// factored returns the shifts that a side must factor.
func (s step) factored(side int) []complex128 {
	if imag(s.shifts[side][0]) != 0 {
		return s.shifts[side][:1]
	}
	return s.shifts[side][:s.count]
}

// polynomial returns the sum and the product of a side's shifts.
func (s step) polynomial(side int) (sum, product float64) {
	σ := s.shifts[side]
	return real(σ[0] + σ[1]), real(σ[0] * σ[1])
}

// coefficients returns the weights of the step's terms of X, and the δ of a side's
// first block (λ + δ) p(λ)⁻¹ W. Its second block is p(λ)⁻¹ W.
func (s step) coefficients(side int) (weights [2]float64, δ float64) {
	sum, product := s.polynomial(side)
	otherSum, otherProduct := s.polynomial(1 - side)
	total := sum + otherSum
	δ = (product - otherProduct) / total
	return [2]float64{-total, -(otherProduct*sum + product*otherSum) - total*δ*δ}, δ
}

// side is one residual factor W, and the pencil that it is iterated with.
type side struct {
	pencil  operator.Pencil
	factors *cache
	trans   bool // The pencil is the transpose of the cache's.
	role    int  // 0 on the left, 1 on the right.

	w       *mat.Dense // nil once nothing is left.
	gram    *mat.Dense // WᵀW
	parked  []*mat.Dense
	scratch []float64

	sketcher *lowrank.Sketcher
	sketch   *mat.Dense      // Of W.
	recent   []lowrank.Block // The sketches of the latest blocks, turned along with W.
}

// advance takes a step, and returns the new blocks of the solution's factor.
func (s *side) advance(pool *parallel.Pool, st step) ([]lowrank.Block, error) {
	n, w := s.w.Dims()
	σ := st.shifts[s.role]
	weights, δ := st.coefficients(s.role)
	blocks := make([]lowrank.Block, st.count)
	for i := range blocks {
		blocks[i].V = memory.RawDense(n, w)
	}
	first, second := blocks[0].V, blocks[st.count-1].V

	var err error
	switch {
	case st.count == 1:
		err = s.factors.at(σ[0]).Solve(first, nil, s.w, s.trans)
	case imag(σ[0]) != 0:
		// (λ + σ)⁻¹ = (λ + Re σ − i Im σ) / p(λ)
		if err = s.factors.at(σ[0]).Solve(first, second, s.w, s.trans); err == nil {
			scale(pool, -1/imag(σ[0]), second)
			add(pool, δ-real(σ[0]), second, first)
		}
	default:
		if err = s.factors.at(σ[0]).Solve(first, nil, s.w, s.trans); err == nil {
			err = s.factors.at(σ[1]).Solve(second, nil, s.timesE(first), s.trans)
			add(pool, δ-real(σ[1]), second, first)
		}
	}
	if err != nil {
		return nil, err
	}
	for i := st.count - 1; i >= 0; i-- {
		image := s.timesE(blocks[i].V)
		if blocks[i].E = s.sketcher.Apply(pool, image); i == 0 {
			add(pool, weights[0], image, s.w)
		}
	}
	s.gram = kernel.Product(pool, s.w, true, s.w, false)
	s.deduceSketches(st, blocks)
	return blocks, nil
}

// deduceSketches sets the sketches of A times the new blocks, and updates that of
// W, from the equations that the blocks satisfy.
func (s *side) deduceSketches(st step, blocks []lowrank.Block) {
	weights, δ := st.coefficients(s.role)
	sum, product := st.polynomial(s.role)
	blocks[0].A = mat.DenseCopyOf(s.sketch)
	if st.count == 1 {
		add(nil, -sum, blocks[0].E, blocks[0].A)
	} else {
		blocks[1].A = mat.DenseCopyOf(blocks[0].E)
		add(nil, -δ, blocks[1].E, blocks[1].A)
		add(nil, δ-sum, blocks[1].A, blocks[0].A)
		add(nil, -product, blocks[1].E, blocks[0].A)
	}
	add(nil, weights[0], blocks[0].E, s.sketch)
	for _, b := range blocks {
		s.recent = append(s.recent, lowrank.Block{A: b.A, E: b.E})
	}
	s.recent = s.recent[max(0, len(s.recent)-maxWindow):]
}

// timesE returns E v, which lasts until the next call.
func (s *side) timesE(v *mat.Dense) *mat.Dense {
	if s.factors.traits.IdentityE {
		return v
	}
	n, w := v.Dims()
	if len(s.scratch) < n*w {
		s.scratch = memory.Raw(n * w)
	}
	image := mat.NewDense(n, w, s.scratch[:n*w])
	s.pencil.MulE(image, v, false)
	return image
}

// passLength is the number of entries in one task of a pass over a block.
const passLength = 1 << 15

// add adds alpha·x to y. Neither may have a stride.
func add(pool *parallel.Pool, alpha float64, x, y *mat.Dense) {
	from, to := x.RawMatrix().Data, y.RawMatrix().Data
	pool.Ranges(len(from), passLength, func(lo, hi int) { kernel.Axpy(alpha, from[lo:hi], to[lo:hi]) })
}

func scale(pool *parallel.Pool, alpha float64, x *mat.Dense) {
	data := x.RawMatrix().Data
	pool.Ranges(len(data), passLength, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			data[i] *= alpha
		}
	})
}

// norm returns the Frobenius norm of a matrix that has no stride.
func norm(x *mat.Dense) float64 { return math.Sqrt(kernel.Dot(x.RawMatrix().Data, x.RawMatrix().Data)) }
