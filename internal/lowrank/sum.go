// Package lowrank cuts the factors that an iteration has built to the least rank
// that meets the tolerance.
//
// The rank is chosen on small random sketches of the factors. The residual is
// then measured on the factors themselves, so a poor sketch can cost time or
// columns, but cannot make a result look better than it is.
package lowrank

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

// Block is some columns V of a factor. A and E are the sketches of A V and E V
// (of Bᵀ V and Fᵀ V on the right), or nil if they are not known.
type Block struct{ V, A, E *mat.Dense }

// Term is Weight · Left · Core · Rightᵀ. In a Lyapunov equation Right is unset and
// stands for Left, and only an indefinite one may have a symmetric Core. A nil Core
// is the identity.
type Term struct {
	Weight      float64
	Left, Right Block
	Core        *mat.Dense
}

// Sum is X as an iteration builds it.
type Sum struct {
	Terms []Term
	// Sketchers made the sketches in the left and right blocks. They may be nil.
	Sketchers [2]*Sketcher
}

// TermOf returns a product as a term.
func TermOf(x equation.Product) Term {
	return Term{Weight: 1, Left: Block{V: x.Factors[0]}, Right: Block{V: x.Factors[1]}, Core: x.Core}
}

// Columns returns the number of columns of each factor.
func (s Sum) Columns() int {
	k := 0
	for _, t := range s.Terms {
		k += dense.Width(t.Left.V)
	}
	return k
}

// tall is one side of a Sum, with √|Weight| in each block.
type tall struct {
	blocks []Block
	scales []float64 // By column.
}

func (s Sum) side(right bool) tall {
	var f tall
	for _, t := range s.Terms {
		block, scale := t.Left, math.Sqrt(math.Abs(t.Weight))
		if right {
			block, scale = t.Right, math.Copysign(scale, t.Weight)
		}
		f.blocks = append(f.blocks, block)
		for range dense.Width(block.V) {
			f.scales = append(f.scales, scale)
		}
	}
	return f
}

// core returns the D of Z D Zᵀ, where Z is the left side.
func (s Sum) core() *mat.Dense {
	d, at := memory.Dense(s.Columns(), s.Columns()), 0
	for _, t := range s.Terms {
		w, sign := dense.Width(t.Left.V), math.Copysign(1, t.Weight)
		if t.Core != nil {
			d.Slice(at, at+w, at, at+w).(*mat.Dense).Scale(sign, t.Core)
		}
		for i := at; i < at+w && t.Core == nil; i++ {
			d.Set(i, i, sign)
		}
		at += w
	}
	return d
}

// sketch returns the sketches of A and E times the factor, and of the equation's
// right-hand side b.
func (f tall) sketch(pool *parallel.Pool, p operator.Pencil, s *Sketcher, b *mat.Dense) (a, e, rhs *mat.Dense) {
	const sliceWidth = 16 // Bounds the scratch storage.
	k, fresh := len(f.scales), s == nil || !s.Holds(len(f.scales))
	if fresh {
		s = NewSketcher(p.Dim(), k)
	}
	a, e = memory.RawDense(s.rows, k), memory.RawDense(s.rows, k)
	var scratch []float64
	at := 0
	for _, block := range f.blocks {
		w := dense.Width(block.V)
		if !fresh && block.A != nil {
			dense.Columns(a, at, at+w).Copy(block.A)
			dense.Columns(e, at, at+w).Copy(block.E)
			at += w
			continue
		}
		for j := 0; j < w; j += sliceWidth {
			v := dense.Columns(block.V, j, min(w, j+sliceWidth))
			if size := p.Dim() * dense.Width(v); len(scratch) < size {
				scratch = memory.Raw(size)
			}
			image := mat.NewDense(p.Dim(), dense.Width(v), scratch[:p.Dim()*dense.Width(v)])
			p.MulA(image, v, false)
			dense.Columns(a, at, at+dense.Width(v)).Copy(s.Apply(pool, image))
			p.MulE(image, v, false)
			dense.Columns(e, at, at+dense.Width(v)).Copy(s.Apply(pool, image))
			at += dense.Width(v)
		}
	}
	return dense.ScaledColumns(a, f.scales, 1), dense.ScaledColumns(e, f.scales, 1), s.Apply(pool, b)
}
