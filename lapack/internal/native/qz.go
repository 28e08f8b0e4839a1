package native

import (
	"math"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
)

// pencil is a pair (s, t) under orthogonal equivalence. The matrices qt and zt
// may be empty.
type pencil struct{ s, t, qt, zt dense.View }

// QZ reduces s to quasi-triangular form while t stays upper triangular, by the
// iteration of Moler and Stewart. It multiplies qt and zt, unless they are
// empty, so that qtᵀ·s·zt and qtᵀ·t·zt do not change. Each 2×2 block of s holds
// a complex pair, and its block in t is diagonal.
func QZ(s, t, qt, zt dense.View) bool {
	p, n := pencil{s, t, qt, zt}, s.Rows
	for j := range n - 2 {
		for i := n - 1; i > j+1; i-- {
			if s.At(i, j) != 0 {
				p.zeroByRows(s, i, j, j)
				p.zeroByColumns(t, i, i-1, n)
			}
		}
	}
	normS, normT := s.MaxAbs(), t.MaxAbs()
	for hi, sweeps := n-1, 0; hi > 0; {
		lo := hessenbergBlock(s, 0, hi, sweeps, normS)
		switch {
		case lo == hi:
			hi, sweeps = hi-1, 0
		case p.deflateInfinite(lo, hi, eps*normT):
		case lo == hi-1:
			p.standardize(lo)
			hi, sweeps = hi-2, 0
		case sweeps == maxSweeps:
			return false
		default:
			sweeps++
			p.sweep(lo, hi, sweeps%10 == 0)
		}
	}
	return true
}

// Standardize takes an s and a t that are both quasi-triangular, with the same
// blocks, to the form that QZ promises. It has the same effect on qt and zt.
func Standardize(s, t, qt, zt dense.View) {
	p := pencil{s, t, qt, zt}
	for k := 0; k+1 < s.Rows; k++ {
		if s.At(k+1, k) != 0 || t.At(k+1, k) != 0 {
			p.zeroByRows(t, k+1, k, k)
			p.standardize(k)
		}
	}
}

// hessenbergBlock returns the first row, top or later, of the unreduced block of
// h that ends in row hi.
func hessenbergBlock(h dense.View, top, hi, sweeps int, norm float64) int {
	floor := eps * eps * norm
	if sweeps > patientSweeps {
		floor = eps * norm
	}
	for lo := hi; lo > top; lo-- {
		if x := math.Abs(h.At(lo, lo-1)); x <= floor || x <= eps/2*(math.Abs(h.At(lo-1, lo-1))+math.Abs(h.At(lo, lo))) {
			h.Set(lo, lo-1, 0)
			return lo
		}
	}
	return top
}

// rows rotates rows i and i+1, which in s are zero before column from.
func (p pencil) rows(i, from int, c, s float64) {
	kernel.Rot(p.s.Row(i)[from:], p.s.Row(i + 1)[from:], c, s)
	kernel.Rot(p.t.Row(i)[i:], p.t.Row(i + 1)[i:], c, s)
	if !p.qt.Empty() {
		kernel.Rot(p.qt.Row(i), p.qt.Row(i+1), c, s)
	}
}

// columns rotates columns j and j+1, which in s are zero from row end on.
func (p pencil) columns(j, end int, c, s float64) {
	rotateColumns(p.s, end, j, c, s)
	rotateColumns(p.t, j+2, j, c, s)
	if !p.zt.Empty() {
		kernel.Rot(p.zt.Row(j), p.zt.Row(j+1), c, s)
	}
}

// zeroByRows annihilates m[i,j] with the entry above it; m is s or t.
func (p pencil) zeroByRows(m dense.View, i, j, from int) {
	c, s, _ := givens(m.At(i-1, j), m.At(i, j))
	p.rows(i-1, from, c, s)
	m.Set(i, j, 0)
}

// zeroByColumns annihilates m[i,j] with the entry on its right.
func (p pencil) zeroByColumns(m dense.View, i, j, end int) {
	c, s, _ := givens(m.At(i, j+1), m.At(i, j))
	p.columns(j, end, c, -s)
	m.Set(i, j, 0)
}

// deflateInfinite looks for a negligible diagonal entry of t in rows lo..hi, and
// chases it to row hi, where it splits off.
func (p pencil) deflateInfinite(lo, hi int, negligible float64) bool {
	k := hi
	for k >= lo && math.Abs(p.t.At(k, k)) > negligible {
		k--
	}
	if k < lo {
		return false
	}
	p.t.Set(k, k, 0)
	for ; k < hi; k++ {
		p.zeroByRows(p.t, k+1, k+1, max(lo, k-1))
		if k > lo {
			p.zeroByColumns(p.s, k+1, k-1, k+2)
		}
	}
	p.zeroByColumns(p.s, hi, hi-1, hi+1)
	return true
}

// eigenvalue returns an eigenvalue (re + i·im)/scale of the 2×2 block at k. Of
// two real ones, it is the closer to the last diagonal entry of s t⁻¹.
func (p pencil) eigenvalue(k int) (re, im, scale float64) {
	s, t := p.s.Sub(k, k+2, k, k+2), p.t.Sub(k, k+2, k, k+2)
	scale, _, re, _, im = gonum.Implementation{}.Dlag2(s.Data, s.Stride, t.Data, t.Stride)
	return re, im, scale
}

// standardize splits the 2×2 block at k if its eigenvalues are real, and else
// makes its block in t diagonal.
func (p pencil) standardize(k int) {
	_, _, sinRight, cosRight, sinLeft, cosLeft := gonum.Implementation{}.Dlasv2(p.t.At(k, k), p.t.At(k, k+1), p.t.At(k+1, k+1))
	p.rows(k, k, cosLeft, sinLeft)
	p.columns(k, k+2, cosRight, sinRight)
	s, t := p.s.Sub(k, k+2, k, k+2), p.t.Sub(k, k+2, k, k+2)
	t.Set(0, 1, 0)
	t.Set(1, 0, 0)
	alpha, im, beta := p.eigenvalue(k)
	if im != 0 {
		return
	}
	// Turn the null vector of βs − αt into the first column. The first columns
	// of s and t are then parallel; the weightier one has the truer direction.
	x, y := beta*s.At(0, 0)-alpha*t.At(0, 0), beta*s.At(0, 1)
	if u, v := beta*s.At(1, 0), beta*s.At(1, 1)-alpha*t.At(1, 1); math.Hypot(u, v) > math.Hypot(x, y) {
		x, y = u, v
	}
	cos, sin, _ := givens(y, x)
	p.columns(k, k+2, cos, -sin)
	guide := p.s
	if beta*s.MaxAbs() >= math.Abs(alpha)*t.MaxAbs() {
		guide = p.t
	}
	p.zeroByRows(guide, k+1, k, k)
	s.Set(1, 0, 0)
	t.Set(1, 0, 0)
}

// sweep makes one implicit double-shift step on rows lo..hi. An exceptional
// shift breaks a cycle.
func (p pencil) sweep(lo, hi int, exceptional bool) {
	s, t := p.s, p.t
	re, im, scale := p.eigenvalue(hi - 1)
	re, im = re/scale, im/scale
	if exceptional {
		size := math.Abs(s.At(hi, hi-1)/t.At(hi-1, hi-1)) + math.Abs(s.At(hi-1, hi-2)/t.At(hi-2, hi-2))
		re, im = re+0.7*size, 0.6*size
	}
	// The leading entries of s t⁻¹ give the first column of the shift polynomial.
	m00, m10 := s.At(lo, lo)/t.At(lo, lo), s.At(lo+1, lo)/t.At(lo, lo)
	t01, t11 := t.At(lo, lo+1), t.At(lo+1, lo+1)
	m01, m11, m21 := (s.At(lo, lo+1)-m00*t01)/t11, (s.At(lo+1, lo+1)-m10*t01)/t11, s.At(lo+2, lo+1)/t11
	cos, sin, r := givens(m10*((m00-re)+(m11-re)), m10*m21)
	p.rows(lo+1, lo, cos, sin)
	cos, sin, _ = givens((m00-re)*(m00-re)+im*im+m10*m01, r)
	p.rows(lo, lo, cos, sin)
	for k := lo; k < hi; k++ {
		if k > lo {
			if k+2 <= hi {
				p.zeroByRows(s, k+2, k-1, k-1)
			}
			p.zeroByRows(s, k+1, k-1, k-1)
		}
		end := min(k+3, hi) + 1
		if k+2 <= hi {
			p.zeroByColumns(t, k+2, k+1, end)
		}
		p.zeroByColumns(t, k+1, k, end)
	}
}
