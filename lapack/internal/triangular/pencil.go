// Package triangular solves matrix equations whose coefficients are in real
// Schur form. The solvers are recursive, after Jonsson and Kågström, so that
// nearly all their work is in matrix products.
package triangular

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
)

// Pencil is a pair in generalized real Schur form. S is upper triangular but for
// 2×2 diagonal blocks. T is upper triangular, and diagonal in those blocks; the
// zero View stands for the identity. For its eigenvalues, a pencil without a T
// must have blocks [a b; c a] with bc < 0, as LAPACK leaves them.
type Pencil struct{ S, T dense.View }

// Eigenvalue is the quotient Alpha/Beta. The two are of the size that diagonal
// entries of S and T would have in a complex Schur form.
type Eigenvalue struct {
	Alpha complex128
	Beta  float64
}

func isIdentity(m dense.View) bool { return m.Data == nil }

// entry returns an entry of a matrix that may stand for the identity.
func entry(m dense.View, i, j int) float64 {
	switch {
	case !isIdentity(m):
		return m.At(i, j)
	case i == j:
		return 1
	}
	return 0
}

// block returns the diagonal block in rows lo..hi−1.
func (p Pencil) block(lo, hi int) Pencil {
	return Pencil{p.S.Sub(lo, hi, lo, hi), p.T.Sub(lo, hi, lo, hi)}
}

// blockStart returns the first row of the diagonal block that holds row i.
func (p *Pencil) blockStart(i int) int {
	if i > 0 && p.S.Data[i*p.S.Stride+i-1] != 0 {
		return i - 1
	}
	return i
}

// split returns a row near the middle at which a diagonal block starts. There
// must be two blocks or more.
func (p Pencil) split() int {
	mid := p.S.Rows / 2
	if mid >= 16 {
		mid = (mid + 4) &^ 7 // Whole vectors suit the kernels.
	}
	if p.blockStart(mid) != mid {
		mid++
	}
	return mid
}

// Flip returns (J Sᵀ J, J Tᵀ J), where J reverses the order of the rows. It is a
// Schur form of the transposed pencil.
func (p Pencil) Flip() Pencil {
	flip := func(m dense.View) dense.View {
		if isIdentity(m) {
			return m
		}
		t := m.Transposed()
		for i, j := 0, len(t.Data)-1; i < j; i, j = i+1, j-1 {
			t.Data[i], t.Data[j] = t.Data[j], t.Data[i]
		}
		return t
	}
	return Pencil{flip(p.S), flip(p.T)}
}

// Eigenvalues returns the eigenvalues in the order of the diagonal. Of a complex
// pair, the one above the real axis is first.
func (p Pencil) Eigenvalues() []Eigenvalue {
	n := p.S.Rows
	values := make([]Eigenvalue, 0, n)
	for k := 0; k < n; k = len(values) {
		if k+1 == n || p.blockStart(k+1) != k {
			beta := entry(p.T, k, k)
			values = append(values, Eigenvalue{complex(math.Copysign(1, beta)*p.S.At(k, k), 0), math.Abs(beta)})
			continue
		}
		s, t := p.S.Sub(k, k+2, k, k+2), p.T.Sub(k, k+2, k, k+2)
		var re1, re2, im float64
		beta := 1.0
		if isIdentity(t) {
			re1, re2, im = s.At(0, 0), s.At(1, 1), math.Sqrt(math.Abs(s.At(0, 1)))*math.Sqrt(math.Abs(s.At(1, 0)))
		} else {
			var scale1, scale2 float64
			scale1, scale2, re1, re2, im = gonum.Implementation{}.Dlag2(s.Data, s.Stride, t.Data, t.Stride)
			beta = math.Sqrt(math.Abs(t.At(0, 0) * t.At(1, 1)))
			re1, re2, im = re1/scale1*beta, re2/scale2*beta, im/scale1*beta
		}
		values = append(values, Eigenvalue{complex(re1, im), beta}, Eigenvalue{complex(re2, 0-im), beta})
	}
	return values
}

// Eigenvector sets re + i·im to a right eigenvector for the eigenvalue v of the
// diagonal block that holds row k. The largest entry in that block is 1, unless
// the vector had to be shrunk to keep it finite. The entries of S and T are at
// most normS and normT in size.
func (p Pencil) Eigenvector(re, im []float64, k int, v Eigenvalue, normS, normT float64) {
	const large = 0x1p200
	clear(re)
	clear(im)
	lo := p.blockStart(k)
	end := lo + 1
	if end < p.S.Rows && p.blockStart(end) == lo {
		end++
	}
	// The vector is in the null space of m = βS − αT, scaled to a norm near 1.
	size := max(v.Beta*normS, cmplx.Abs(v.Alpha)*normT, 0x1p-500)
	alpha, beta := v.Alpha/complex(size, 0), complex(v.Beta/size, 0)
	m := func(i, j int) complex128 {
		return beta*complex(p.S.At(i, j), 0) - alpha*complex(entry(p.T, i, j), 0)
	}
	set := func(i int, x complex128) { re[i], im[i] = real(x), imag(x) }
	tail := func(of dense.View, i, from int) complex128 {
		if isIdentity(of) {
			return 0
		}
		row := of.Row(i)[from:end]
		return complex(kernel.Dot(row, re[from:end]), kernel.Dot(row, im[from:end]))
	}
	rest := func(i, from int) complex128 { return alpha*tail(p.T, i, from) - beta*tail(p.S, i, from) }
	// A repeated eigenvalue gives a zero pivot, which rounding could as well have
	// made this large.
	least := max(dense.Eps*cmplx.Abs(alpha*beta)*size, dense.Eps*dense.Eps)
	pivot := func(x complex128) complex128 {
		if magnitude(x) < least {
			return complex(least, 0)
		}
		return x
	}

	if end-lo == 1 {
		set(lo, 1)
	} else {
		i := lo
		if magnitude(m(lo+1, lo))+magnitude(m(lo+1, lo+1)) > magnitude(m(lo, lo))+magnitude(m(lo, lo+1)) {
			i++
		}
		if a, b := m(i, lo), m(i, lo+1); magnitude(a) > magnitude(b) {
			set(lo, -b/a)
			set(lo+1, 1)
		} else {
			set(lo, 1)
			set(lo+1, -a/pivot(b))
		}
	}
	for hi := lo; hi > 0; hi = lo {
		lo = p.blockStart(hi - 1)
		if hi-lo == 1 {
			set(lo, rest(lo, hi)/pivot(m(lo, lo)))
		} else {
			i, j := lo, lo+1
			if magnitude(m(j, lo)) > magnitude(m(i, lo)) {
				i, j = j, i
			}
			first, top := pivot(m(i, lo)), rest(i, hi)
			factor := m(j, lo) / first
			x := (rest(j, hi) - factor*top) / pivot(m(j, lo+1)-factor*m(i, lo+1))
			set(lo, (top-m(i, lo+1)*x)/first)
			set(lo+1, x)
		}
		if most := max(math.Abs(re[lo]), math.Abs(im[lo]), math.Abs(re[hi-1]), math.Abs(im[hi-1])); most > large {
			dense.Scale(large/most/2, re)
			dense.Scale(large/most/2, im)
		}
	}
}

func magnitude(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) }
