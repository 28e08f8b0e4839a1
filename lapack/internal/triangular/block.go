package triangular

import (
	"math"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
)

// The rows of B can decay exponentially from block to block. Smaller ones than
// this count as zero, before they turn subnormal and lose their direction.
const negligibleRow = 0x1p-400

// factorBlock is factor for a single diagonal block.
func (h hammarling) factorBlock(p Pencil, u, b dense.View) lossless {
	// A zero B has U = 0 and any lossless system: take that of another B.
	zero := b.MaxAbs() < negligibleRow
	if zero {
		b.Set(0, 0, 1)
	}
	all := span{0, b.Rows}
	a, t := squareOf(p.S, all), squareOf(p.T, all)
	a.a, a.b = a.a/t.a, a.b/t.a
	dense.Scale(1/t.a, b.Row(0))
	var s lossless
	if b.Rows == 1 {
		s = h.factorReal(a.a, u, b)
	} else {
		a.c, a.d = a.c/t.d, a.d/t.d
		dense.Scale(1/t.d, b.Row(1))
		s = h.factorPair(a, u, b)
	}
	if zero {
		for i := range u.Rows {
			clear(u.Row(i))
		}
	}
	return s
}

// factorReal is factor for S = λ and T = 1.
func (h hammarling) factorReal(lambda float64, u, b dense.View) lossless {
	gain := math.Sqrt(-2 * lambda)
	if h.discrete {
		gain = math.Sqrt((1 - lambda) * (1 + lambda))
	}
	length := dense.Length(b.Row(0))
	u.Set(0, 0, length/gain)
	s := lossless{m: dense.New(1, 1), n: b.Clone()}
	s.m.Data[0] = lambda
	dense.Scale(gain/length, s.n.Data)
	if h.discrete {
		s.complete()
	}
	return s
}

// factorPair is factor for a 2×2 matrix S = a, and T = I.
//
// Take a lossless system (M₀, gain·e₁) with the eigenvalues of a. Then each column
// of B has, in closed form, a 2×2 factor F with a F = F M₀. Side by side these
// are U Qᵀ, and the orthonormal Q carries M₀ over to M.
func (h hammarling) factorPair(a square, u, b dense.View) lossless {
	inputs := b.Cols
	// The eigenvalues are mean ± i√spread.
	mean, half := (a.a+a.d)/2, (a.a-a.d)/2
	spread := -productSum(half, half, a.b, a.c)
	det := mean*mean + spread
	var (
		m0     square
		gain   float64
		offset float64 // mean − m0.a, without cancellation.
	)
	if h.discrete {
		defect := (1-mean)*(1+mean) - spread
		sin := 2 * mean / (1 + det)
		cos := math.Sqrt(((1-mean)*(1-mean)+spread)*((1+mean)*(1+mean)+spread)) / (1 + det)
		m0, gain, offset = square{det * sin, -det * cos, cos, sin}, math.Sqrt(defect*(1+det)), mean*defect/(1+det)
	} else {
		root := math.Sqrt(det)
		m0, gain, offset = square{2 * mean, -root, root, 0}, math.Sqrt(-4*mean), -mean
	}
	f := dense.New(2, 2*inputs)
	for j := range inputs {
		x, y := b.At(0, j)/gain, b.At(1, j)/gain
		f.Set(0, j, x)
		f.Set(1, j, y)
		f.Set(0, inputs+j, (offset*x+productSum(half, x, a.b, y))/m0.c)
		f.Set(1, inputs+j, (offset*y+productSum(a.c, x, -half, y))/m0.c)
	}
	// With the longer row first, only the second column of U can be tiny.
	longer := 0
	if dense.Length(f.Row(1)) > dense.Length(f.Row(0)) {
		longer = 1
	}
	f.SwapRows(0, longer)
	q, r := f.Transposed().QR(nil, true)
	u.CopyTransposed(r)
	u.SwapRows(0, longer)

	f.CopyTransposed(q)
	s := lossless{m: dense.New(2, 2), n: f.Sub(0, 2, 0, inputs).Clone()}
	dense.Scale(gain, s.n.Data)
	for i := range 2 {
		for j := range 2 {
			x, y := f.Row(i), f.Row(j)
			x0, x1, y0, y1 := x[:inputs], x[inputs:], y[:inputs], y[inputs:]
			s.m.Set(i, j, m0.a*kernel.Dot(x0, y0)+m0.b*kernel.Dot(x0, y1)+m0.c*kernel.Dot(x1, y0)+m0.d*kernel.Dot(x1, y1))
		}
	}
	if h.discrete {
		s.complete()
	}
	return s
}

// productSum returns a·b + c·d to full relative accuracy, by Kahan's method. The
// two products nearly cancel in a block that is nearly defective.
func productSum(a, b, c, d float64) float64 {
	cd := float64(c * d)
	return math.FMA(a, b, cd) + math.FMA(c, d, -cd)
}

// complete finds C and D for a single block. If U is nearly singular, the second
// row of [M N] need not be orthonormal to the first. It is made so, which does no
// harm because it multiplies the tiny column of U.
func (s *lossless) complete() {
	order, size := s.m.Rows, s.m.Rows+s.n.Cols
	states, inputs := span{0, order}, span{order, size}
	padded := dense.New(size, size)
	part(padded, states, states).CopyTransposed(s.m)
	part(padded, inputs, states).CopyTransposed(s.n)
	q, r := padded.QR(nil, true)
	padded.CopyTransposed(q)
	if order == 2 {
		dense.Scale(math.Copysign(1, r.At(1, 1)), padded.Row(1))
		copy(s.m.Row(1), padded.Row(1)[:order])
		copy(s.n.Row(1), padded.Row(1)[order:])
	}
	s.c, s.d = part(padded, inputs, states), part(padded, inputs, inputs)
}
