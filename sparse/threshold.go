package sparse

import (
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mateq/mateq/internal/kernel"
)

// This file eliminates one full front with pivoting.

const (
	// pivotThreshold is how small a pivot may be beside the largest entry of its column.
	pivotThreshold = 0.1
	// Pivots are chosen among this many columns at a time, which is then the depth of the
	// product that updates the rest.
	windowWidth = 32
)

// eliminate takes pivots until no ready column has a good one, and returns their number.
func (w *pivotWorker[T]) eliminate() (k int) {
	// The columns from limit on have failed. They get another try if others have since succeeded.
	limit, failedAt := w.ready, w.ready
	for w.ctx.Err() == nil && !w.singular.Load() {
		if k == limit {
			if failedAt >= k {
				break
			}
			limit, failedAt = w.ready, w.ready
		}
		count := min(windowWidth, limit-k)
		taken := w.factorWindow(k, count)
		w.update(k, taken, count)
		w.store(k, taken)
		k += taken
		for j := k + count - taken - 1; j >= k; j-- {
			limit, failedAt = limit-1, min(failedAt, k)
			swap(w.size-k, w.data[k*w.stride+j:], w.data[k*w.stride+limit:], w.stride)
			swap(1, w.ids[0][j:], w.ids[0][limit:], 1)
		}
	}
	for i := k; i < w.ready; i++ {
		if _, size := largest(w.row(i)[k:]); size == 0 {
			w.singular.Store(true)
		}
	}
	return k
}

// factorWindow eliminates within count columns from k on, and returns the number of pivots,
// which it moves to the front. It leaves their inverses on the diagonal.
func (w *pivotWorker[T]) factorWindow(k, count int) (taken int) {
	m, corner := w.size-k, w.data[k*w.stride+k:]
	w.window = slices.Grow(w.window[:0], count*m)[:count*m]
	column := func(j int) []T { return w.window[j*m:][:m] }
	transpose(m, count, nil, w.window, m, corner, w.stride)
	for j, failures := 0, 0; failures < count-taken; j++ {
		if j >= count || j < taken {
			j = taken
		}
		best, pivot := largest(column(j)[taken : w.ready-k])
		if _, rest := largest(column(j)[w.ready-k:]); !(pivot > 0 && pivot >= pivotThreshold*rest) {
			if rest == 0 { // No later front can fill this column.
				w.singular.Store(true)
			}
			failures++
			continue
		}
		if j != taken {
			swap(m, column(j), column(taken), 1)
			swap(1, w.ids[0][k+j:], w.ids[0][k+taken:], 1)
		}
		if i := taken + best; i != taken {
			swap(count, w.window[i:], w.window[taken:], m)
			swap(m-count, corner[i*w.stride+count:], corner[taken*w.stride+count:], 1)
			swap(1, w.ids[1][k+i:], w.ids[1][k+taken:], 1)
		}
		own := column(taken)[taken:]
		own[0] = 1 / own[0]
		for i, x := range own[1:] {
			own[i+1] = x * own[0]
		}
		for l := taken + 1; l < count; l++ {
			subtract(column(l)[taken+1:], column(l)[taken], own[1:])
		}
		taken, failures = taken+1, 0
	}
	transpose(count, m, nil, corner, w.stride, w.window, m)
	return taken
}

// update applies the pivots of a window to the columns right of it.
func (w *pivotWorker[T]) update(k, taken, count int) {
	parts, from := kernel.Parts[T](), k+count
	n := w.size - from
	if taken == 0 || n == 0 {
		return
	}
	for i := k + 1; i < k+taken; i++ {
		for l := k; l < i; l++ {
			subtract(w.row(i)[from:], w.row(i)[l], w.row(l)[from:])
		}
	}
	rows, stride := kernel.Floats(w.data[k*w.stride+from:]), w.stride
	if parts == 2 {
		// With each row followed by i times it, a complex product is a real one.
		w.doubled = slices.Grow(w.doubled[:0], 4*taken*n)[:4*taken*n]
		for l := range taken {
			row, turned := rows[2*l*w.stride:][:2*n], w.doubled[(4*l+2)*n:][:2*n]
			copy(w.doubled[4*l*n:], row)
			for j := 0; j < len(row); j += 2 {
				turned[j], turned[j+1] = -row[j+1], row[j]
			}
		}
		rows, stride = w.doubled, 2*n
	}
	below := w.data[(k+taken)*w.stride:]
	kernel.Gemm(w.pool, false, false, w.size-k-taken, parts*n, parts*taken, -1, kernel.Floats(below[k:]), parts*w.stride,
		rows, stride, 1, kernel.Floats(below[from:]), parts*w.stride)
}

// store adds the pivots of a window to the factors, as panels.
func (w *pivotWorker[T]) store(k, taken int) {
	parts, end := kernel.Parts[T](), k+taken
	index := len(w.piece.rows[0]) - k // The panels of a window share one list of rows.
	for first, width := k, 0; first < end; first += width {
		width = min(kernel.PanelWidth/parts, end-first)
		next, at := first+width, len(w.values[0])
		below, triangle := w.size-next, kernel.Triangle(width)
		w.panels = append(w.panels, kernel.Panel{Value: parts * at, Index: index + next, First: int32(len(w.pivots[0]) + first - k), Rows: int32(below), Width: width})
		for h, values := range w.values {
			w.values[h] = slices.Grow(values, triangle+below*width)[:at+triangle+below*width]
		}
		upper, lower := w.values[0][at:], w.values[1][at:]
		var inverses [kernel.PanelWidth]T
		for i := range width {
			inverses[i] = w.row(first + i)[first+i]
			copy(lower[kernel.Triangle(i):], w.row(first + i)[first:first+i+1])
			for l := range i {
				upper[kernel.Triangle(i)+l] = inverses[l] * w.row(first + l)[first+i]
			}
			upper[kernel.Triangle(i)+i] = inverses[i]
		}
		if below > 0 {
			kernel.Copy(below, parts*width, kernel.Floats(lower[triangle:]), parts*width, kernel.Floats(w.data[next*w.stride+first:]), parts*w.stride)
			transpose(width, below, inverses[:], upper[triangle:], width, w.data[first*w.stride+next:], w.stride)
		}
	}
	for h := 0; h < 2 && taken > 0; h++ {
		w.piece.rows[h], w.pivots[h] = append(w.piece.rows[h], w.ids[h][k:]...), append(w.pivots[h], w.ids[h][k:end]...)
	}
}

func swap[E any](count int, a, b []E, stride int) {
	for i := 0; i < count*stride; i += stride {
		a[i], b[i] = b[i], a[i]
	}
}

// largest returns the place and the magnitude of the largest entry.
func largest[T kernel.Scalar](x []T) (at int, size float64) {
	for i, v := range x {
		if m := magnitude(v); m > size {
			at, size = i, m
		}
	}
	return at, size
}

// subtract sets y to y − αx.
func subtract[T kernel.Scalar](y []T, α T, x []T) {
	switch z := kernel.Complex(α); {
	case α == 0:
	case kernel.Parts[T]() == 1:
		kernel.Axpy(-real(z), kernel.Floats(x), kernel.Floats(y))
	default:
		cmplxs.AddScaled(kernel.View[complex128](kernel.Floats(y)), -z, kernel.View[complex128](kernel.Floats(x)))
	}
}

// transpose is kernel.Transpose for real or complex entries.
func transpose[T kernel.Scalar](m, n int, scale, dst []T, dstRow int, src []T, srcRow int) {
	if kernel.Parts[T]() == 1 {
		kernel.Transpose(m, n, kernel.Floats(scale), kernel.Floats(dst), dstRow, kernel.Floats(src), srcRow)
		return
	}
	for i := range m {
		for j, x := range src[i*srcRow:][:n] {
			if scale != nil {
				x *= scale[i]
			}
			dst[j*dstRow+i] = x
		}
	}
}
