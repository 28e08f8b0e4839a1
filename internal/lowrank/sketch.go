package lowrank

import (
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/mat"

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
	// A sketch is the sum of at most this many partial ones, made in parallel.
	partialSketches = 16
)

// Sketcher is a fixed sparse random matrix S with few rows, for which ‖S x‖ is
// close to ‖x‖ on any subspace of less than half that dimension. Questions about
// a tall factor can then be put to its sketch, which takes one pass to make.
//
// One pattern serves every stretch of rows, with other signs and rotated.
type Sketcher struct {
	n, rows int
	start   []int
	index   []int32
	signs   []float64
	offsets [][2]int // For each stretch: into signs, and into the sketch's rows.
	scratch sync.Pool
}

// NewSketcher returns a sketcher for vectors of length n and subspaces of the
// given dimension. It is the identity if a sketch would save little.
func NewSketcher(n, dimension int) *Sketcher {
	rows := (max(2*dimension, minRows) + 63) &^ 63
	if n <= 2*rows {
		return &Sketcher{n: n, rows: n}
	}
	s := &Sketcher{n: n, rows: rows, start: make([]int, rows+1)}
	random := rand.New(rand.NewPCG(uint64(n), uint64(rows)))
	stretch := stretchRatio * rows
	for range copies {
		for _, i := range random.Perm(stretch) {
			s.index = append(s.index, int32(i))
		}
	}
	for i := range s.start {
		s.start[i] = i * copies * stretchRatio
	}
	s.signs = make([]float64, 2*len(s.index))
	for i := range s.signs {
		s.signs[i] = float64(random.Uint32()&1) - 0.5 // ±1/√copies
	}
	for range (n + stretch - 1) / stretch {
		s.offsets = append(s.offsets, [2]int{random.IntN(len(s.index)), random.IntN(rows)})
	}
	return s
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
	parts := min(partialSketches, 2*pool.Threads(), len(s.offsets))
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
			kernel.SparseMul(s.start, s.index, s.signs[s.offsets[k][0]:], w, data, stride, piece, w)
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
