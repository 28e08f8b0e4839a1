package sparse

import (
	"math/bits"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/kernel"
)

// factors is a factored αA + σE, and an operator.Factorization.
type factors[T kernel.Scalar] struct {
	shifted[T]
	sides    [2]triangular[T] // Uᵀ and L.
	storage  *storage
	root     *task
	workRows int
	static   bool        // The pivots are the planned ones.
	owned    [][]float64 // What Release gives back.
	released atomic.Bool

	// refinements is, for plain and for transposed solves, 1 + the number of
	// steps of refinement that they need, or 0 until that has been measured.
	refinements [2]atomic.Int32
}

// triangular is one factor, with the permutation and scaling on its outer side.
type triangular[T kernel.Scalar] struct {
	values          [][]T // By the piece of a task, as are the rows.
	rows            [][]int32
	order, position []int32
	scale           []float64 // By original index; nil for none.
}

// Release gives the storage back to the pencil.
func (f *factors[T]) Release() {
	if !f.released.Swap(true) {
		for _, values := range f.owned {
			f.buffers.put(values)
		}
		f.owned, f.sides = nil, [2]triangular[T]{}
	}
}

// Solve implements operator.Factorization.
func (f *factors[T]) Solve(re, im, b *mat.Dense, trans bool) error {
	x, rhs, err := f.blocks(f.Dim(), re, im, b)
	if err == nil {
		f.solveRefined(x, rhs, trans)
	}
	return err
}

// blocks checks the arguments of a solve with n unknowns.
func (f *factors[T]) blocks(n int, re, im, b *mat.Dense) (x, rhs block, err error) {
	if f.released.Load() {
		return x, rhs, fault.Errorf(fault.ErrInput, "the factorization has been released")
	}
	if re == nil || b == nil || im == nil && kernel.Parts[T]() == 2 {
		return x, rhs, fault.Errorf(fault.ErrInput, "a solve needs a right-hand side, a result, and at a complex shift its imaginary part")
	}
	rhs, x = block{b.RawMatrix()}, block{re.RawMatrix()}
	for _, m := range []*mat.Dense{b, re, im} {
		if m != nil && (m.RawMatrix().Rows != n || m.RawMatrix().Cols != rhs[0].Cols) {
			return x, rhs, fault.Errorf(fault.ErrInput, "a block of a solve is %d×%d, but must be %d×%d", m.RawMatrix().Rows, m.RawMatrix().Cols, n, rhs[0].Cols)
		}
	}
	if kernel.Parts[T]() == 2 {
		x[1] = im.RawMatrix()
	} else if im != nil {
		im.Zero()
	}
	return x, rhs, nil
}

// solveRefined solves with as much refinement as these factors need.
func (f *factors[T]) solveRefined(x, b block, trans bool) {
	steps := f.refinementSteps(trans)
	f.solve(x, b, trans)
	for range steps {
		f.refine(x, b, trans, f.solve)
	}
}

// solve applies the factors to as many columns at a time as fill a vector.
func (f *factors[T]) solve(x, b block, trans bool) {
	group := kernel.Columns[T]()
	batch := group * f.pool.Threads()
	for first := 0; first < b[0].Cols; first += batch {
		sweeps := make([]sweep[T], (min(batch, b[0].Cols-first)+group-1)/group)
		f.pool.For(len(sweeps), func(i int) {
			s := &sweeps[i]
			*s = sweep[T]{factors: f, in: &f.sides[1], out: &f.sides[0], b: b.columns(first+i*group, group)}
			if trans {
				s.in, s.out = s.out, s.in
			}
			s.lanes = 1 << bits.Len(uint(s.b[0].Cols-1))
			s.floats = f.buffers.getOn(f.pool, f.workRows*s.lanes*kernel.Parts[T]())
			s.work = kernel.View[T](s.floats)
			s.forward(f.root)
			s.backward(f.root)
		})
		// The groups share cache lines of x, so one thread stores them all.
		f.pool.Ranges(f.Dim(), 2*rowBlock, func(lo, hi int) {
			for i := range sweeps {
				sweeps[i].store(x.columns(first+i*group, group), lo, hi)
			}
		})
		for _, s := range sweeps {
			f.buffers.put(s.floats)
		}
	}
}

// sweep is a solve for one group of columns, which lie side by side in the rows
// of the work array.
type sweep[T kernel.Scalar] struct {
	*factors[T]
	in, out *triangular[T]
	b       block
	lanes   int
	work    []T
	floats  []float64 // The same storage.
}

func (s *sweep[T]) forward(t *task) {
	s.pool.For(len(t.children), func(i int) { s.forward(t.children[i]) })
	s.load(t.first, t.end)
	clear(s.work[t.slots*s.lanes:][:len(t.outside)*s.lanes])
	for _, c := range t.children {
		for i, row := range c.target {
			to := s.work[int(row)*s.lanes:][:s.lanes]
			for l, v := range s.work[(c.slots+i)*s.lanes:][:s.lanes] {
				to[l] += v
			}
		}
	}
	values, rows := s.in.values[t.piece], s.in.rows[t.piece]
	for _, r := range s.runs(t, make([]run, 0, 1)) {
		if r.wide {
			s.forwardWide(r.panels, kernel.Floats(values), rows)
		} else {
			kernel.Forward(s.lanes, r.panels, values, rows, s.work)
		}
	}
}

func (s *sweep[T]) backward(t *task) {
	width := s.lanes * kernel.Parts[T]()
	kernel.Gather(t.target, width, s.floats[t.slots*width:], width, s.floats, width)
	values, rows := s.out.values[t.piece], s.out.rows[t.piece]
	for _, r := range slices.Backward(s.runs(t, make([]run, 0, 1))) {
		if r.wide {
			s.backwardWide(r.panels, kernel.Floats(values), rows)
		} else {
			kernel.Backward(s.lanes, r.panels, values, rows, s.work)
		}
	}
	s.pool.For(len(t.children), func(i int) { s.backward(t.children[i]) })
}

// load fills the rows lo..hi−1 of the work array from the right-hand side.
func (s *sweep[T]) load(lo, hi int) {
	parts, cols, order := kernel.Parts[T](), s.b[0].Cols, s.in.order[lo:hi]
	width := s.lanes * parts
	rows := s.floats[lo*width : hi*width]
	if cols < width {
		clear(rows)
	}
	for part, b := range s.b {
		switch {
		case b.Data == nil || lo == hi:
		case parts == 1:
			kernel.Gather(order, cols, rows, width, b.Data, b.Stride)
		default:
			for c := range cols {
				kernel.Gather(order, 1, rows[2*c+part:], width, b.Data[c:], b.Stride)
			}
		}
	}
	if s.in.scale != nil {
		for i, old := range order {
			for l := range width {
				rows[i*width+l] *= s.in.scale[old]
			}
		}
	}
}

// store fills the rows lo..hi−1 of x from the work array.
func (s *sweep[T]) store(x block, lo, hi int) {
	parts, cols, position := kernel.Parts[T](), x[0].Cols, s.out.position[lo:hi]
	for part, m := range x[:parts] {
		rows := m.Data[lo*m.Stride:]
		if parts == 1 {
			kernel.Gather(position, cols, rows, m.Stride, s.floats, s.lanes)
		} else {
			for c := range cols {
				kernel.Gather(position, 1, rows[c:], m.Stride, s.floats[2*c+part:], 2*s.lanes)
			}
		}
		if s.out.scale != nil {
			for i, scale := range s.out.scale[lo:hi] {
				for c := range cols {
					rows[i*m.Stride+c] *= scale
				}
			}
		}
	}
}
