package triangular

import (
	"math"

	"github.com/mateq/mateq/internal/dense"
)

// square is a matrix of order 1 or 2, padded with zeros.
type square struct{ a, b, c, d float64 } // [a b; c d]

func squareOf(m dense.View, s span) square {
	pair := s.size() == 2
	switch {
	case isIdentity(m) && pair:
		return square{1, 0, 0, 1}
	case isIdentity(m):
		return square{a: 1}
	case pair:
		return square{m.At(s.lo, s.lo), m.At(s.lo, s.lo+1), m.At(s.lo+1, s.lo), m.At(s.lo+1, s.lo+1)}
	}
	return square{a: m.At(s.lo, s.lo)}
}

func (p square) times(q square) square {
	return square{p.a*q.a + p.b*q.c, p.a*q.b + p.b*q.d, p.c*q.a + p.d*q.c, p.c*q.b + p.d*q.d}
}

func (p square) scaled(x float64) square { return square{x * p.a, x * p.b, x * p.c, x * p.d} }

func (p square) minus(q square) square { return square{p.a - q.a, p.b - q.b, p.c - q.c, p.d - q.d} }

func (p square) size() float64 { return math.Abs(p.a) + math.Abs(p.b) + math.Abs(p.c) + math.Abs(p.d) }

// column is a diagonal block on the right, with its part in each term.
type column struct {
	span
	right [2]square
}

// substitute solves for a leaf, one pair of diagonal blocks at a time.
func (s *solver) substitute(rows, cols span) {
	var columns [leaf]column
	count := 0
	for hi := cols.hi; hi > cols.lo; count++ {
		block := span{s.right.blockStart(hi - 1), hi}
		columns[count] = column{block, [2]square{squareOf(s.terms[0].right, block), squareOf(s.terms[1].right, block)}}
		hi = block.lo
	}
	// For each term, X·rightᵀ in the rows that are done, transposed.
	var done [2][leaf][leaf]float64
	for hi := rows.hi; hi > rows.lo; {
		block := span{s.left.blockStart(hi - 1), hi}
		// The two rows are one and the same in a block of order 1.
		upper, lower := s.x.Row(block.lo)[:cols.hi], s.x.Row(hi - 1)[:cols.hi]
		var left [2]square
		for k, t := range s.terms {
			left[k] = squareOf(t.left, block).scaled(t.weight)
		}
		for j := range count {
			col := &columns[j]
			j0, j1 := col.lo, col.hi-1
			c := square{upper[j0], upper[j1], lower[j0], lower[j1]}
			var beside [2]square
			for k := range s.terms {
				t := &s.terms[k]
				if !isIdentity(t.left) {
					below := dots(t.left.Row(block.lo)[hi:rows.hi], t.left.Row(hi - 1)[hi:],
						done[k][j0-cols.lo][hi-rows.lo:], done[k][j1-cols.lo][hi-rows.lo:])
					c = c.minus(below.scaled(t.weight))
				}
				if !isIdentity(t.right) {
					beside[k] = dots(upper[col.hi:], lower[col.hi:], t.right.Row(j0)[col.hi:], t.right.Row(j1)[col.hi:])
					c = c.minus(left[k].times(beside[k]))
				}
			}
			x := solveBlock(&left, &col.right, c, block.size(), col.size())
			// Where indices coincide, the entry stored last is the true one.
			lower[j1], lower[j0], upper[j1], upper[j0] = x.d, x.c, x.b, x.a
			for k := range s.terms {
				if !isIdentity(s.terms[k].left) {
					r, p := col.right[k], beside[k]
					w0, w1, i0, i1 := &done[k][j0-cols.lo], &done[k][j1-cols.lo], block.lo-rows.lo, hi-1-rows.lo
					w1[i1], w0[i1] = p.d+x.c*r.c+x.d*r.d, p.c+x.c*r.a+x.d*r.b
					w1[i0], w0[i0] = p.b+x.a*r.c+x.b*r.d, p.a+x.a*r.a+x.b*r.b
				}
			}
		}
		hi = block.lo
	}
}

// dots returns [x0; x1]·[y0; y1]ᵀ, over the length of x0.
func dots(x0, x1, y0, y1 []float64) (p square) {
	x1, y0, y1 = x1[:len(x0)], y0[:len(x0)], y1[:len(x0)]
	for i, x := range x0 {
		p.a += x * y0[i]
		p.b += x * y1[i]
		p.c += x1[i] * y0[i]
		p.d += x1[i] * y1[i]
	}
	return p
}

// solveBlock solves Σ left·X·rightᵀ = c for an m×n matrix X, by elimination with
// partial pivoting on the Kronecker form.
func solveBlock(left, right *[2]square, c square, m, n int) (x square) {
	// The m×m grid of n×n blocks of the Kronecker form.
	grid := func(l0, l1 float64) square { return right[0].scaled(l0).minus(right[1].scaled(-l1)) }
	p := grid(left[0].a, left[1].a)
	// Blocks far from normal can be singular to working precision although their
	// eigenvalues are apart. A pivot that cancels to zero stands for its own error.
	pivot := func(x float64) float64 {
		if x != 0 {
			return x
		}
		return dense.Eps * (left[0].size()*right[0].size() + left[1].size()*right[1].size())
	}
	solve2 := func(m square, u, v float64) (x, y float64) {
		if math.Abs(m.c) > math.Abs(m.a) {
			m, u, v = square{m.c, m.d, m.a, m.b}, v, u
		}
		m.a = pivot(m.a)
		f := m.c / m.a
		y = (v - f*u) / pivot(m.d-f*m.b)
		return (u - m.b*y) / m.a, y
	}
	if m == 1 {
		if n == 1 {
			return square{a: c.a / pivot(p.a)}
		}
		x.a, x.b = solve2(p, c.a, c.b)
		return x
	}
	q, r, s := grid(left[0].b, left[1].b), grid(left[0].c, left[1].c), grid(left[0].d, left[1].d)
	if n == 1 {
		x.a, x.c = solve2(square{p.a, q.a, r.a, s.a}, c.a, c.c)
		return x
	}
	rows := [4][5]float64{
		{p.a, p.b, q.a, q.b, c.a},
		{p.c, p.d, q.c, q.d, c.b},
		{r.a, r.b, s.a, s.b, c.c},
		{r.c, r.d, s.c, s.d, c.d},
	}
	e0, e1, e2, e3 := &rows[0], &rows[1], &rows[2], &rows[3]
	e0, e1 = larger(e0, e1, 0)
	e2, e3 = larger(e2, e3, 0)
	e0, e2 = larger(e0, e2, 0)
	e0[0] = pivot(e0[0])
	for _, e := range [3]*[5]float64{e1, e2, e3} {
		f := e[0] / e0[0]
		e[1], e[2], e[3], e[4] = e[1]-f*e0[1], e[2]-f*e0[2], e[3]-f*e0[3], e[4]-f*e0[4]
	}
	e1, e2 = larger(e1, e2, 1)
	e1, e3 = larger(e1, e3, 1)
	e1[1] = pivot(e1[1])
	f, g := e2[1]/e1[1], e3[1]/e1[1]
	x.c, x.d = solve2(square{e2[2] - f*e1[2], e2[3] - f*e1[3], e3[2] - g*e1[2], e3[3] - g*e1[3]}, e2[4]-f*e1[4], e3[4]-g*e1[4])
	x.b = (e1[4] - e1[2]*x.c - e1[3]*x.d) / e1[1]
	x.a = (e0[4] - e0[1]*x.b - e0[2]*x.c - e0[3]*x.d) / e0[0]
	return x
}

// larger puts first the row with the larger entry in column j.
func larger(x, y *[5]float64, j int) (_, _ *[5]float64) {
	if math.Abs(y[j]) > math.Abs(x[j]) {
		return y, x
	}
	return x, y
}
