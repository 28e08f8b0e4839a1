package native

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// SVD computes a = u diag(s) vᵀ for a square a, with s descending, by the
// implicit QR iteration of Golub and Kahan on a bidiagonal matrix.
func SVD(pool *parallel.Pool, a dense.View, vectors bool) (u dense.View, s []float64, v dense.View, ok bool) {
	n, norm := a.Rows, a.MaxAbs()
	left := dense.New(n, n)
	d, e, tauLeft, tauRight := bidiagonalize(a, left)
	ut, vt := rotor{pool: pool}, rotor{pool: pool}
	if vectors {
		pool.Do(func() { ut.of = gather(pool, left, tauLeft, 0) }, func() { vt.of = gather(pool, a, tauRight, 1) })
	}
	for hi, sweeps := n-1, 0; hi > 0; {
		lo := activeBlock(d, e, hi, sweeps, norm)
		if lo == hi {
			hi, sweeps = hi-1, 0
			continue
		}
		if sweeps++; sweeps > maxSweeps {
			return u, nil, v, false
		}
		if len(ut.pending)+n >= cap(ut.pending) && len(ut.pending) > 0 { // Left to themselves, they would take turns.
			pool.Do(ut.flush, vt.flush)
		}
		least, most := math.Inf(1), 0.0
		for _, x := range d[lo : hi+1] {
			least, most = min(least, math.Abs(x)), max(most, math.Abs(x))
		}
		if least <= eps*most {
			unshiftedSweep(d, e, lo, hi, &ut, &vt)
		} else {
			shiftedSweep(d, e, lo, hi, &ut, &vt)
		}
	}
	pool.Do(ut.flush, vt.flush)
	for i := range d {
		if d[i] < 0 && vectors {
			dense.Scale(-1, vt.of.Row(i))
		}
		d[i] = math.Abs(d[i])
	}
	order := sortValues(d, func(a, b float64) int { return cmp.Compare(b, a) })
	return columns(ut.of, order), d, columns(vt.of, order), true
}

// bidiagonalize reduces a to upper bidiagonal form. It leaves the right
// reflectors in the rows of a, and the left ones in the rows of left.
func bidiagonalize(a, left dense.View) (d, e, tauLeft, tauRight []float64) {
	n := a.Rows
	d, e = make([]float64, n), make([]float64, n-1)
	tauLeft, tauRight = make([]float64, n-1), make([]float64, n-1)
	work := make([]float64, n)
	for k := range n - 1 {
		u, w, rest := left.Row(k)[k:], work[k+1:], a.Sub(k, n, k+1, n)
		for i := range u {
			u[i] = a.At(k+i, k)
		}
		d[k], tauLeft[k] = dense.Reflect(u)
		clear(w)
		for i := range u {
			kernel.Axpy(-tauLeft[k]*u[i], rest.Row(i), w)
		}
		v := rest.Row(0)
		kernel.Axpy(1, w, v)
		e[k], tauRight[k] = dense.Reflect(v)
		for i := 1; i < len(u); i++ {
			row := rest.Row(i)
			kernel.Axpy(u[i], w, row)
			kernel.Axpy(-tauRight[k]*kernel.Dot(row, v), v, row)
		}
	}
	d[n-1] = a.At(n-1, n-1)
	return d, e, tauLeft, tauRight
}

// shiftedSweep makes one QR step on rows lo..hi, shifted by the lesser singular
// value of the last two.
func shiftedSweep(d, e []float64, lo, hi int, ut, vt *rotor) {
	shift, _ := gonum.Implementation{}.Dlas2(d[hi-1], e[hi-1], d[hi])
	x, bulge := (d[lo]-shift)*((d[lo]+shift)/d[lo]), e[lo]
	for k := lo; k < hi; k++ {
		c, s, r := givens(x, bulge)
		vt.rotate(k, c, s)
		if k > lo {
			e[k-1] = r
		}
		upper, lower := c*e[k]-s*d[k], c*d[k+1]
		c, s, d[k] = givens(c*d[k]+s*e[k], s*d[k+1])
		ut.rotate(k, c, s)
		x, d[k+1] = c*upper+s*lower, c*lower-s*upper
		e[k] = x
		if k+1 < hi {
			bulge = s * e[k+1]
			e[k+1] *= c
		}
	}
}

// unshiftedSweep is the step of Demmel and Kahan, which subtracts nothing. It
// moves a zero or tiny diagonal entry to the end, where it deflates.
func unshiftedSweep(d, e []float64, lo, hi int, ut, vt *rotor) {
	cRight, cLeft, sLeft := 1.0, 1.0, 0.0
	for k := lo; k < hi; k++ {
		var sRight, r float64
		cRight, sRight, r = givens(cRight*d[k], e[k])
		vt.rotate(k, cRight, sRight)
		if k > lo {
			e[k-1] = sLeft * r
		}
		cLeft, sLeft, d[k] = givens(cLeft*r, sRight*d[k+1])
		ut.rotate(k, cLeft, sLeft)
	}
	last := cRight * d[hi]
	e[hi-1], d[hi] = sLeft*last, cLeft*last
}
