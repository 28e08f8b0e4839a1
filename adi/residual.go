package adi

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/shiftplan"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/operator"
)

const (
	// parkingShare is the part of the goal that the directions set aside may use up.
	parkingShare = 0.7
	// Eigenvalues of a Gram matrix below this share of the largest may be rounding.
	gramNoise = 1e-14
	// A sketch has room for this many blocks of the right-hand side's width, which
	// is what most equations come to. Beyond that, compression sketches afresh.
	expectedBlocks = shiftplan.ExpectedSteps
)

// side is one residual factor W, and the pencil that it is iterated with.
type side struct {
	engine.Side
	role      int // 0 on the left, 1 on the right.
	identityE bool
	task      *task
	source    operator.Pencil // The cache's, which is Pencil or its transpose.

	fresh    []lowrank.Block // The blocks of the current step.
	leftover float64         // Their relative error, if they have been refined.
	tol      []float64       // The relative residuals that an inexact solve may leave, by column.
	defects  [][]float64     // The residuals that it has left, by block and column.

	w       *mat.Dense // nil if there is none.
	gram    *mat.Dense // WᵀW
	parked  []*mat.Dense
	scratch []float64
	stock   [][]float64 // Storage for the next blocks.
	ahead   lookahead

	// The highest residual, and the step, since W was last projected on the finite modes.
	peak      float64
	projected int

	sketcher *lowrank.Sketcher
	sketch   *mat.Dense      // Of W.
	recent   []lowrank.Block // The sketches of the latest blocks.
	turns    []*mat.Dense    // What each must be multiplied by, since W has been turned; or nil.
}

// timesE returns E v, which lasts until the next call.
func (s *side) timesE(v *mat.Dense) *mat.Dense {
	if s.identityE {
		return v
	}
	if s.task.careful && !precise.PlainE(s.source) {
		_, image := precise.Images(s.source, v, s.Trans)
		return image
	}
	image := s.work(v)
	s.MulE(image, v, false)
	return image
}

// work returns the side's one scratch matrix, in the shape of v.
func (s *side) work(v *mat.Dense) *mat.Dense {
	n, w := v.Dims()
	if len(s.scratch) < n*w {
		s.scratch = memory.Raw(n * w)
	}
	return mat.NewDense(n, w, s.scratch[:n*w])
}

// follow brings the Gram matrix and the sketch of W up to date after a step. It also
// sets the sketches of A times the new blocks, from the equations that they satisfy.
func (s *side) follow(pool *parallel.Pool, st step, blocks []lowrank.Block) {
	s.gram = kernel.Product(pool, s.w, true, s.w, false)
	weights, δ := st.coefficients(s.role)
	sum, product := st.polynomial(s.role)
	blocks[0].A = mat.DenseCopyOf(s.sketch)
	if st.count == 1 {
		dense.AddScaled(nil, blocks[0].A, -sum, blocks[0].E)
	} else {
		blocks[1].A = mat.DenseCopyOf(blocks[0].E)
		dense.AddScaled(nil, blocks[1].A, -δ, blocks[1].E)
		dense.AddScaled(nil, blocks[0].A, δ-sum, blocks[1].A)
		dense.AddScaled(nil, blocks[0].A, -product, blocks[1].E)
	}
	dense.AddScaled(nil, s.sketch, weights[0], blocks[0].E)
	for _, b := range blocks {
		s.recent, s.turns = append(s.recent, lowrank.Block{A: b.A, E: b.E}), append(s.turns, nil)
	}
	old := max(0, len(s.recent)-shiftplan.MaxWindow)
	s.recent, s.turns = s.recent[old:], s.turns[old:]
}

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

func (p *part) norm() float64 { return together(p.active, p.parked) }

// together estimates the norm of the sum of two residuals. They were orthogonal when
// they were split, so the smaller counts little; the final check sees the truth.
func together(a, b float64) float64 {
	const overlap = 0.25
	return max(a, b) + overlap*min(a, b)
}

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
	doubt := p.active * [2]float64{gramNoise / 10 * float64(len(sizes)), math.Sqrt(gramNoise)}[len(p.sides)-1]
	count := 0
	for count < len(sizes)-1 && together(p.parked, sizes[count]+doubt) <= parkingShare*p.goal {
		count++
	}
	if count == 0 || p.done() {
		return
	}
	p.parked = together(p.parked, sizes[count-1]+doubt)
	for i, s := range p.sides {
		s.park(pool, turns[i], count)
	}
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
		root := math.Sqrt(max(size, gramNoise*sizes[len(sizes)-1]))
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

// park turns the columns of W, and sets the first count of them aside.
func (s *side) park(pool *parallel.Pool, turn *mat.Dense, count int) {
	keep := dense.Columns(turn, count, dense.Width(turn))
	// Both parts go back into the storage of W.
	n, w := s.w.Dims()
	turned, storage := s.work(s.w), s.w.RawMatrix().Data
	kernel.Mul(pool, turned, 1, s.w, false, turn, false, 0)
	from, kept, aside := turned.RawMatrix().Data, storage[:n*(w-count)], storage[n*(w-count):n*w]
	pool.Do(func() { kernel.Copy(n, w-count, kept, w-count, from[count:], w) }, func() { kernel.Copy(n, count, aside, count, from, w) })
	s.w, s.parked = mat.NewDense(n, w-count, kept), append(s.parked, mat.NewDense(n, count, aside))
	s.gram = kernel.Product(nil, keep, true, product(s.gram, keep), false)
	s.sketch = product(s.sketch, keep)
	for i, turn := range s.turns {
		if s.turns[i] = keep; turn != nil {
			s.turns[i] = product(turn, keep)
		}
	}
}

// whole returns W with the columns that were set aside, or nil if there are none.
func (s *side) whole() *mat.Dense {
	pieces := slices.Clone(s.parked)
	if s.w != nil {
		pieces = append(pieces, s.w)
	}
	if len(pieces) == 0 {
		return nil
	}
	return dense.Join(pieces...)
}

// reset makes a copy of w, which may be nil, the residual factor.
func (s *side) reset(pool *parallel.Pool, w *mat.Dense) {
	s.parked, s.w, s.recent, s.turns, s.ahead = nil, nil, nil, nil, lookahead{}
	if w != nil {
		s.w = dense.JoinOn(pool, w)
		s.gram, s.sketch = kernel.Product(pool, s.w, true, s.w, false), s.sketcher.Apply(pool, s.w)
	}
}

// tighten takes back the directions that were set aside, and sets a new goal.
func (p *part) tighten(pool *parallel.Pool, goal float64) {
	p.goal = goal
	if len(p.sides[0].parked) == 0 {
		return
	}
	for _, s := range p.sides {
		s.reset(pool, s.whole())
	}
	p.parked = 0
	p.measure(pool)
}
