package native

import (
	"cmp"
	"math"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// SymEigen computes a = v diag(values) vᵀ for a symmetric a, with the values
// ascending, by the implicit QR iteration on a tridiagonal matrix.
func SymEigen(pool *parallel.Pool, a dense.View, vectors bool) (values []float64, v dense.View, ok bool) {
	n, norm := a.Rows, a.MaxAbs()
	d, e, tau := tridiagonalize(a)
	vt := rotor{pool: pool}
	if vectors {
		vt.of = gather(pool, a, tau, 1)
	}
	for hi, sweeps := n-1, 0; hi > 0; {
		lo := activeBlock(d, e, hi, sweeps, norm)
		if lo == hi {
			hi, sweeps = hi-1, 0
			continue
		}
		if sweeps++; sweeps > maxSweeps {
			return nil, dense.View{}, false
		}
		tridiagonalSweep(d, e, lo, hi, &vt)
	}
	vt.flush()
	return d, columns(vt.of, sortValues(d, cmp.Compare)), true
}

// tridiagonalize reduces the upper triangle of a, and leaves the reflectors in
// its rows.
func tridiagonalize(a dense.View) (d, e, tau []float64) {
	n := a.Rows
	d, e, tau = make([]float64, n), make([]float64, n-1), make([]float64, n-1)
	work := make([]float64, n)
	for k := range n - 1 {
		d[k] = a.At(k, k)
		v, rest := a.Row(k)[k+1:], a.Sub(k+1, n, k+1, n)
		if e[k], tau[k] = dense.Reflect(v); tau[k] == 0 {
			continue
		}
		w := work[:len(v)]
		clear(w)
		for i := range v {
			row := rest.Row(i)[i:]
			w[i] += kernel.Dot(row, v[i:])
			kernel.Axpy(v[i], row[1:], w[i+1:])
		}
		dense.Scale(tau[k], w)
		kernel.Axpy(-tau[k]/2*kernel.Dot(w, v), v, w)
		for i := range v {
			row := rest.Row(i)[i:]
			kernel.Axpy(-v[i], w[i:], row)
			kernel.Axpy(-w[i], v[i:], row)
		}
	}
	d[n-1] = a.At(n-1, n-1)
	return d, e, tau
}

// tridiagonalSweep makes one QR step with Wilkinson's shift on rows lo..hi.
func tridiagonalSweep(d, e []float64, lo, hi int, vt *rotor) {
	half, last := (d[hi-1]-d[hi])/2, e[hi-1]
	shift := d[hi] - last*(last/(half+math.Copysign(math.Hypot(half, last), half)))
	x, bulge := d[lo]-shift, e[lo]
	for k := lo; k < hi; k++ {
		c, s, r := givens(x, bulge)
		if k > lo {
			e[k-1] = r
		}
		w := s*(d[k+1]-d[k]) + 2*c*e[k]
		d[k] += s * w
		d[k+1] -= s * w
		x = c*w - e[k]
		e[k] = x
		if k+1 < hi {
			bulge = s * e[k+1]
			e[k+1] *= c
		}
		vt.rotate(k, c, s)
	}
}
