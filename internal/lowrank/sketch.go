package lowrank

import (
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

const (
	// Each row is added to this many rows of a sketch. With fewer, vectors that
	// live on a few rows each could cancel.
	copies  = 4
	minRows = 1024
	// A stretch of the input has this many rows for each row of the sketch.
	stretchRatio = 4
	terms        = copies * stretchRatio // Of a stretch, in each row of its sketch.
	// A sketch is the sum of at most this many partial ones, made in parallel.
	partialSketches = 64
)

// Sketcher is a fixed sparse random matrix S with few rows, for which ‖S x‖ is
// close to ‖x‖ on any subspace of less than half that dimension. Questions about
// a tall factor can then be put to its sketch, which takes one pass to make.
//
// The rows of x fall into blocks as long as a sketch, and each block is added to it several times,
// with random signs and rotated at random. One set of rotations serves every stretch of blocks,
// with other signs and a further rotation.
type Sketcher struct {
	n, rows   int
	rotations [terms]int
	offsets   [][2]int // For each stretch: the first row of the signs, and its rotation.

	// The signs have a column for each term, and twice as many rows as a sketch.
	signs   *mat.Dense
	byTerm  func() dense.View // Their transpose.
	pattern func() (start []int, index []int32)
	scratch sync.Pool
}

// NewSketcher returns a sketcher for vectors of length n and subspaces of the
// given dimension. It is the identity if a sketch would save little.
func NewSketcher(n, dimension int) *Sketcher {
	rows := (max(2*dimension, minRows) + 63) &^ 63
	if n <= 2*rows {
		return &Sketcher{n: n, rows: n}
	}
	s := &Sketcher{n: n, rows: rows, signs: memory.RawDense(2*rows, terms)}
	random := rand.New(rand.NewPCG(uint64(n), uint64(rows)))
	copy(s.rotations[:], random.Perm(rows))
	for i := range s.signs.RawMatrix().Data {
		s.signs.RawMatrix().Data[i] = float64(random.Uint32()&1) - 0.5 // ±1/√copies
	}
	for range (n + stretchRatio*rows - 1) / (stretchRatio * rows) {
		s.offsets = append(s.offsets, [2]int{random.IntN(rows), random.IntN(rows)})
	}
	s.byTerm, s.pattern = sync.OnceValue(dense.Of(s.signs).Transposed), sync.OnceValues(s.listPattern)
	return s
}

// listPattern returns the rotations as a CSR pattern.
func (s *Sketcher) listPattern() (start []int, index []int32) {
	start, index = make([]int, s.rows+1), make([]int32, s.rows*terms)
	for i := range s.rows {
		start[i+1] = (i + 1) * terms
		for t, rotation := range s.rotations {
			index[i*terms+t] = int32(t/copies*s.rows + (i+rotation)%s.rows)
		}
	}
	return start, index
}

// stretch sets piece to the sketch of a stretch of w columns, before its own rotation.
func (s *Sketcher) stretch(piece []float64, firstSign, w int, x []float64, stride int) {
	if stride > 1 {
		start, index := s.pattern()
		kernel.SparseMul(start, index, s.signs.RawMatrix().Data[firstSign*terms:], w, x, stride, piece, w)
		return
	}
	clear(piece)
	byTerm := s.byTerm()
	for t, rotation := range s.rotations {
		block, signs := x[t/copies*s.rows:][:s.rows], byTerm.Row(t)[firstSign:]
		kernel.AddProducts(block[rotation:], signs, piece)
		kernel.AddProducts(block[:rotation], signs[s.rows-rotation:], piece[s.rows-rotation:])
	}
}

// Holds reports whether the sketches keep subspaces of the given dimension apart.
func (s *Sketcher) Holds(dimension int) bool { return s.rows == s.n || 2*dimension <= s.rows }

// Apply returns S x.
func (s *Sketcher) Apply(pool *parallel.Pool, x *mat.Dense) *mat.Dense {
	if s.rows == s.n {
		return mat.DenseCopyOf(x)
	}
	in, stretch := x.RawMatrix(), stretchRatio*s.rows
	w, size := in.Cols, s.rows*in.Cols
	parts := min(partialSketches, 4*pool.Threads(), len(s.offsets))
	// Each part has a sum and a piece; the padded last stretch follows them.
	scratch, _ := s.scratch.Get().(*[]float64)
	if need := 2*parts*size + stretch*w; scratch == nil || len(*scratch) < need {
		scratch = new(memory.Raw(need))
	}
	defer s.scratch.Put(scratch)
	pool.For(parts, func(p int) {
		sum, piece := (*scratch)[2*p*size:][:size], (*scratch)[(2*p+1)*size:][:size]
		clear(sum)
		for k := len(s.offsets) * p / parts; k < len(s.offsets)*(p+1)/parts; k++ {
			data, stride := in.Data[k*stretch*in.Stride:], in.Stride
			if left := s.n - k*stretch; left < stretch {
				padded := (*scratch)[2*parts*size:][:stretch*w]
				kernel.Copy(left, w, padded, w, data, stride)
				clear(padded[left*w:])
				data, stride = padded, w
			}
			s.stretch(piece, s.offsets[k][0], w, data, stride)
			turn := s.offsets[k][1] * w
			kernel.Axpy(1, piece[turn:], sum)
			kernel.Axpy(1, piece[:turn], sum[size-turn:])
		}
	})
	out := memory.Dense(s.rows, w)
	for p := range parts {
		kernel.Axpy(1, (*scratch)[2*p*size:][:size], out.RawMatrix().Data)
	}
	return out
}
