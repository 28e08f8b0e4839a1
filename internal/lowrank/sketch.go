package lowrank

import (
	"math/rand/v2"
	"slices"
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
// with random signs and rotated at random. No two blocks may share their rotations: some of their
// rows would then meet in every copy, and could cancel.
type Sketcher struct {
	n, rows   int
	stretches []stretch

	// The signs have a column for each term, and twice as many rows as a sketch.
	signs   *mat.Dense
	byTerm  func() dense.View // Their transpose.
	start   []int             // Of the rows of a stretch's pattern.
	scratch sync.Pool
}

// stretch is the part of S for a few blocks.
type stretch struct {
	firstSign int // A row of the signs.
	rotations [terms]int

	listed sync.Once
	index  []int32 // The rotations as a CSR pattern, which only several columns need.
}

// NewSketcher returns a sketcher for vectors of length n and subspaces of the
// given dimension. It is the identity if a sketch would save little.
func NewSketcher(n, dimension int) *Sketcher {
	rows := (max(2*dimension, minRows) + 63) &^ 63
	if n <= 2*rows {
		return &Sketcher{n: n, rows: n}
	}
	s := &Sketcher{n: n, rows: rows, signs: memory.RawDense(2*rows, terms), start: make([]int, rows+1)}
	random := rand.New(rand.NewPCG(uint64(n), uint64(rows)))
	for i := range s.signs.RawMatrix().Data {
		s.signs.RawMatrix().Data[i] = float64(random.Uint32()&1) - 0.5 // ±1/√copies
	}
	for i := range s.start {
		s.start[i] = i * terms
	}
	s.stretches = make([]stretch, (n+stretchRatio*rows-1)/(stretchRatio*rows))
	for k := range s.stretches {
		st := &s.stretches[k]
		st.firstSign = random.IntN(rows)
		for t := 0; t < terms; {
			if st.rotations[t] = random.IntN(rows); !slices.Contains(st.rotations[t-t%copies:t], st.rotations[t]) {
				t++
			}
		}
	}
	s.byTerm = sync.OnceValue(dense.Of(s.signs).Transposed)
	return s
}

// pattern returns the index of a stretch.
func (s *Sketcher) pattern(st *stretch) []int32 {
	st.listed.Do(func() {
		st.index = make([]int32, s.rows*terms)
		for t, from := range st.rotations {
			for i := range s.rows {
				st.index[i*terms+t] = int32(t/copies*s.rows + from)
				if from++; from == s.rows {
					from = 0
				}
			}
		}
	})
	return st.index
}

// add adds the sketch of a stretch of w columns to sum. It may overwrite piece.
func (s *Sketcher) add(sum, piece []float64, st *stretch, w int, x []float64, stride int) {
	if stride > 1 {
		kernel.SparseMul(s.start, s.pattern(st), s.signs.RawMatrix().Data[st.firstSign*terms:], w, x, stride, piece, w)
		kernel.Axpy(1, piece, sum)
		return
	}
	byTerm := s.byTerm()
	for t, rotation := range st.rotations {
		block, signs := x[t/copies*s.rows:][:s.rows], byTerm.Row(t)[st.firstSign:]
		kernel.AddProducts(block[rotation:], signs, sum)
		kernel.AddProducts(block[:rotation], signs[s.rows-rotation:], sum[s.rows-rotation:])
	}
}

// Holds reports whether the sketches keep subspaces of the given dimension apart.
func (s *Sketcher) Holds(dimension int) bool { return s.rows == s.n || 2*dimension <= s.rows }

// Apply returns S x.
func (s *Sketcher) Apply(pool *parallel.Pool, x *mat.Dense) *mat.Dense {
	if s.rows == s.n {
		return mat.DenseCopyOf(x)
	}
	in, length := x.RawMatrix(), stretchRatio*s.rows
	w, size := in.Cols, s.rows*in.Cols
	parts := min(partialSketches, 4*pool.Threads(), len(s.stretches))
	// Each part has a sum and a piece; the padded last stretch follows them.
	scratch, _ := s.scratch.Get().(*[]float64)
	if need := 2*parts*size + length*w; scratch == nil || len(*scratch) < need {
		scratch = new(memory.Raw(need))
	}
	defer s.scratch.Put(scratch)
	pool.For(parts, func(p int) {
		sum, piece := (*scratch)[2*p*size:][:size], (*scratch)[(2*p+1)*size:][:size]
		clear(sum)
		for k := len(s.stretches) * p / parts; k < len(s.stretches)*(p+1)/parts; k++ {
			data, stride := in.Data[k*length*in.Stride:], in.Stride
			if left := s.n - k*length; left < length {
				padded := (*scratch)[2*parts*size:][:length*w]
				kernel.Copy(left, w, padded, w, data, stride)
				clear(padded[left*w:])
				data, stride = padded, w
			}
			s.add(sum, piece, &s.stretches[k], w, data, stride)
		}
	})
	out := memory.Dense(s.rows, w)
	for p := range parts {
		kernel.Axpy(1, (*scratch)[2*p*size:][:size], out.RawMatrix().Data)
	}
	return out
}
