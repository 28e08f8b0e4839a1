package adi

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
)

// parkingShare is the part of the goal that exhausted directions may use up.
const parkingShare = 0.7

// part is a residual that the iteration drives down: ±W Wᵀ with one side, or
// W Tᵀ with two. An indefinite equation has a part of each sign; the norm of their
// difference is at most the larger of theirs.
type part struct {
	sides []*side
	sign  float64

	// Norms of the residual: of the directions still iterated, and at most that of
	// those set aside. The part is done when the two together are within the goal.
	active, parked, goal float64
}

func (p *part) norm() float64 { return max(p.active, p.parked) + crosstalk*min(p.active, p.parked) }

// crosstalk is how much the smaller of two residuals counts beside the larger. They
// were orthogonal when they were split, and the final check sees what they add to.
const crosstalk = 0.25

func (p *part) done() bool { return p.sides[0].w == nil || p.norm() <= p.goal }

// measure updates the norm of the residual, and sets aside the directions that
// are small enough already: later steps then solve for fewer columns.
func (p *part) measure(pool *parallel.Pool) {
	if p.sides[0].w == nil {
		p.active = 0
		return
	}
	sizes, turns := p.directions()
	if sizes == nil {
		p.active = math.NaN()
		return
	}
	p.active = sizes[len(sizes)-1]
	// A Gram matrix tells a size only to rounding: of its root, with two sides.
	doubt := p.active * [2]float64{1e-15 * float64(len(sizes)), 1e-7}[len(p.sides)-1]
	count := 0
	for count < len(sizes)-1 && p.withParked(sizes[count]+doubt) <= parkingShare*p.goal {
		count++
	}
	if count == 0 || p.done() {
		return
	}
	p.parked = p.withParked(sizes[count-1] + doubt)
	for i, s := range p.sides {
		s.park(pool, turns[i], count)
	}
}

func (p *part) withParked(size float64) float64 {
	return max(p.parked, size) + crosstalk*min(p.parked, size)
}

// directions returns the singular values of the residual, ascending, and for each
// side the matrix that turns its columns into the singular directions.
func (p *part) directions() (sizes []float64, turns []*mat.Dense) {
	sizes, q, err := lapack.SymEigen(p.sides[len(p.sides)-1].gram, true, nil)
	if err != nil {
		return nil, nil
	}
	if len(p.sides) == 1 || !(sizes[len(sizes)-1] > 0) {
		return sizes, []*mat.Dense{q, q}
	}
	up, down := mat.DenseCopyOf(q), q
	for j, size := range sizes {
		root := math.Sqrt(max(size, 1e-14*sizes[len(sizes)-1]))
		for i := range sizes {
			up.Set(i, j, up.At(i, j)*root)
			down.Set(i, j, down.At(i, j)/root)
		}
	}
	sizes, q, err = lapack.SymEigen(kernel.Product(nil, up, true, product(p.sides[0].gram, up), false), true, nil)
	if err != nil {
		return nil, nil
	}
	for j, square := range sizes {
		sizes[j] = math.Sqrt(max(0, square))
	}
	return sizes, []*mat.Dense{product(up, q), product(down, q)}
}

func product(a, b *mat.Dense) *mat.Dense { return kernel.Product(nil, a, false, b, false) }

func columns(m *mat.Dense, from, to int) *mat.Dense {
	return m.Slice(0, m.RawMatrix().Rows, from, to).(*mat.Dense)
}

// park turns the columns of W, and sets the first count of them aside.
func (s *side) park(pool *parallel.Pool, turn *mat.Dense, count int) {
	keep := columns(turn, count, width(turn))
	s.parked = append(s.parked, kernel.Product(pool, s.w, false, columns(turn, 0, count), false))
	s.w = kernel.Product(pool, s.w, false, keep, false)
	s.gram = kernel.Product(nil, keep, true, product(s.gram, keep), false)
	s.sketch = product(s.sketch, keep)
	for i, b := range s.recent {
		s.recent[i] = lowrank.Block{A: product(b.A, keep), E: product(b.E, keep)}
	}
}

// whole returns W with the columns that were set aside, or nil if there are none.
func (s *side) whole() *mat.Dense {
	pieces := slices.Clone(s.parked)
	if s.w != nil {
		pieces = append(pieces, s.w)
	}
	total := 0
	for _, piece := range pieces {
		total += width(piece)
	}
	if total == 0 {
		return nil
	}
	w, at := memory.RawDense(s.pencil.Dim(), total), 0
	for _, piece := range pieces {
		from := piece.RawMatrix()
		kernel.Copy(from.Rows, from.Cols, w.RawMatrix().Data[at:], total, from.Data, from.Stride)
		at += from.Cols
	}
	return w
}

// reset makes a copy of w, which may be nil, the residual factor.
func (s *side) reset(pool *parallel.Pool, w *mat.Dense) {
	s.parked, s.w, s.recent = []*mat.Dense{w}, nil, nil
	if w != nil {
		s.w = s.whole()
		s.gram, s.sketch = kernel.Product(pool, s.w, true, s.w, false), s.sketcher.Apply(pool, s.w)
	}
	s.parked = nil
}

// tighten takes back the directions that were set aside, and lowers the goal.
func (p *part) tighten(pool *parallel.Pool, factor float64) {
	for _, s := range p.sides {
		s.reset(pool, s.whole())
	}
	p.goal, p.parked = factor*p.goal, 0
	p.measure(pool)
}
