package native

import (
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// isHessenberg reports whether a is zero below its subdiagonal, as a model in modal form is.
func isHessenberg(a dense.View) bool {
	for i := 2; i < a.Rows; i++ {
		if dense.MaxAbs(a.Row(i)[:i-1]) != 0 {
			return false
		}
	}
	return true
}

// hessenberg overwrites a with the upper Hessenberg matrix qt a qtᵀ. The first
// row and column of qt are those of the identity.
func hessenberg(pool *parallel.Pool, a dense.View, vectors bool) (qt dense.View) {
	n := a.Rows
	if isHessenberg(a) {
		if vectors {
			qt = dense.Identity(n)
		}
		return qt
	}
	v, tau := dense.New(max(n-2, 0), n), make([]float64, max(n-2, 0))
	if n <= unblocked {
		reduceByColumns(a, v, tau)
	} else {
		reduceByPanels(pool, a, v, tau)
	}
	if vectors {
		qt = gather(pool, v, tau, 1)
	}
	return qt
}

func reduceByColumns(a, vectors dense.View, tau []float64) {
	n := a.Rows
	var work [unblocked]float64
	for k := range tau {
		v, w, rest := vectors.Row(k)[k+1:], work[k+1:n], a.Sub(k+1, n, k+1, n)
		for i := range v {
			v[i] = a.At(k+1+i, k)
			a.Set(k+1+i, k, 0)
		}
		var beta float64
		beta, tau[k] = dense.Reflect(v)
		a.Set(k+1, k, beta)
		reflectRows(a.Sub(0, n, k+1, n), v, tau[k])
		clear(w)
		for i, x := range v {
			kernel.Axpy(-tau[k]*x, rest.Row(i), w)
		}
		for i, x := range v {
			kernel.Axpy(x, w, rest.Row(i))
		}
	}
}

func reduceByPanels(pool *parallel.Pool, a, v dense.View, tau []float64) {
	n, count := a.Rows, len(tau)
	width := max(8, min(panel, n/64*8))
	t, yt, column := dense.New(width, width), dense.New(width, n), make([]float64, n)
	for k := 0; k < count; k += width {
		end := min(k+width, count)
		h := dense.Reflectors{V: v.Sub(k, end, k+1, n), T: t.Sub(0, end-k, 0, end-k)}
		y := yt.Sub(0, end-k, k+1, n)
		hessenbergPanel(pool, a.Sub(k+1, n, k, n), h, y, column[k+1:])
		for i := range end - k {
			tau[k+i] = t.At(i, i)
		}
		h.Right(pool, a.Sub(0, k+1, k+1, n), false)
		rest := a.Sub(k+1, n, end, n)
		dense.Mul(pool, rest, -1, y, true, v.Sub(k, end, end, n), false, 1)
		h.Left(pool, rest, rest.Rows, true)
	}
}

// hessenbergPanel reduces the leading columns of a, whose first row holds the
// first subdiagonal entry. The other columns are left as they were; multiplying
// them by h from the right comes to subtracting ytᵀ·V.
func hessenbergPanel(pool *parallel.Pool, a dense.View, h dense.Reflectors, yt dense.View, column []float64) {
	const taskEntries = 1 << 15
	var overlap [panel]float64
	for i := range h.V.Rows {
		for r := range column {
			column[r] = a.At(r, i)
		}
		for j := range i {
			kernel.Axpy(-h.V.At(j, i-1), yt.Row(j), column)
		}
		for j := range i {
			v := h.V.Row(j)[j:]
			kernel.Axpy(-h.T.At(j, j)*kernel.Dot(v, column[j:]), v, column[j:])
		}
		v := h.V.Row(i)[i:]
		copy(v, column[i:])
		beta, tau := dense.Reflect(v)
		column[i] = beta
		clear(column[i+1:])
		for r, x := range column {
			a.Set(r, i, x)
		}

		y := yt.Row(i)
		pool.Ranges(a.Rows, max(16, taskEntries/len(v)), func(lo, hi int) {
			if i%2 == 1 { // Going back, the rows that were read last are still in the cache.
				lo, hi = a.Rows-hi, a.Rows-lo
			}
			for r := lo; r < hi; r++ {
				y[r] = tau * kernel.Dot(v, a.Row(r)[i+1:])
			}
		})
		for j := range i {
			overlap[j] = -tau * kernel.Dot(v, h.V.Row(j)[i:])
			kernel.Axpy(overlap[j], yt.Row(j), y)
		}
		for j := range i {
			h.T.Set(j, i, kernel.Dot(overlap[j:i], h.T.Row(j)[j:]))
		}
		h.T.Set(i, i, tau)
	}
}
