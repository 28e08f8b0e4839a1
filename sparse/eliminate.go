package sparse

import "github.com/mateq/mateq/internal/kernel"

// Columns of a large front in one task, and in one product: enough to hide the
// overheads, and few enough for the second-level cache.
const (
	panelColumns  = 5 * tileAlign
	updateColumns = 16 * tileAlign
)

// elimination removes the pivots of one front. Half h gives the factor values[h],
// and is updated with the other factor times its own pivot rows.
type elimination[T kernel.Scalar] struct {
	*worker[T]
	shape
	data   [2][]T
	panels []kernel.Panel
}

// eliminate returns false if it was cancelled.
func (w *worker[T]) eliminate(f *front, data []T, panels []kernel.Panel) bool {
	e := elimination[T]{worker: w, shape: shapeOf(f), panels: panels}
	e.data = [2][]T{data, data[len(data)-e.entries():]}
	if e.size > stripRows {
		large := e
		return large.blocked(int(f.pivots))
	}
	parts, k := kernel.Parts[T](), 0
	for i := range panels {
		p := &panels[i]
		e.diagonal(k, p)
		next := k + p.Width
		if next == e.size {
			break
		}
		var rows [2][]float64
		var stride int
		for h := range w.halves {
			rows[h], stride = e.pivotRows(h, k, p, next, e.size, w.scratch[h*len(w.scratch)/2:])
		}
		for h := range w.halves {
			var u kernel.Update
			u.M, u.N, u.K, u.Alpha, u.Skew = e.size-next, parts*(e.size-next), parts*p.Width, -1, parts
			u.A, u.ARow, u.ACol = e.below(1-h, p), parts*p.Width, 1
			u.B, u.BRow = rows[h], stride
			u.C, u.CRow = kernel.Floats(e.data[h][next*e.width+next:]), parts*e.width
			u.Run()
		}
		k = next
	}
	return true
}

// below returns the rows of a panel of factor h that lie below its triangle.
func (e *elimination[T]) below(h int, p *kernel.Panel) []float64 {
	return e.values[h][p.Value+kernel.Parts[T]()*kernel.Triangle(p.Width):]
}

// diagonal factors the block of the panel whose first pivot is k, into the
// triangles of both factors.
func (e *elimination[T]) diagonal(k int, p *kernel.Panel) {
	corner, stride := e.row(k)+k, e.stride(k)
	upper, lower := kernel.View[T](e.values[0][p.Value:]), kernel.View[T](e.values[1][p.Value:])
	if e.halves == 1 {
		kernel.FactorSymmetric(p.Width, e.data[0][corner:], stride, upper)
	} else {
		kernel.FactorGeneral(p.Width, e.data[0][corner:], e.data[1][corner:], stride, upper, lower)
	}
}

// pivotRows finishes the columns from..to−1 of a panel's rows in half h, and
// stores them in factor h. It returns them as the right operand of a real product.
func (e *elimination[T]) pivotRows(h, k int, p *kernel.Panel, from, to int, spare []float64) (rows []float64, stride int) {
	parts, w, n := kernel.Parts[T](), p.Width, to-from
	rows, stride = kernel.Floats(e.data[h][e.row(k)+from:]), parts*e.stride(k)
	triangle, out := e.values[1-h][p.Value:], e.below(h, p)[parts*w*(from-k-w):]
	if parts == 2 {
		kernel.SubstituteComplex(w, n, triangle, rows, stride, out, spare)
		return spare, 2 * n
	}
	var inverses [kernel.PanelWidth]float64
	for i := range w {
		inverses[i] = triangle[kernel.Triangle(i)+i]
	}
	kernel.Substitute(w, n, triangle, rows, stride)
	kernel.Transpose(w, n, inverses[:], out, w, rows, stride)
	return rows, stride
}

// strip holds one strip of pivots as the operands of a product, in float64s:
// left[h] is factor h by rows from top on, and right[h] the rows of half h in tiles.
type strip struct {
	top, end    int // Its pivots.
	depth       int
	left, right [2][]float64
	spare       [2][]float64
}

// blocked eliminates a large front a strip at a time, so that nearly all the work
// is in deep products, which the threads share.
func (e *elimination[T]) blocked(pivots int) bool {
	parts := kernel.Parts[T]()
	for top := 0; top < pivots; top += stripRows {
		s := strip{top: top, end: min(pivots, top+stripRows)}
		s.depth = parts * (s.end - top)
		for h := range 2 {
			columns := e.width + tileAlign - top
			s.left[h] = e.scratch[h%e.halves*len(e.scratch)/2:]
			s.right[h] = s.left[h][s.depth*columns:]
			s.spare[h] = s.right[h][parts*s.depth*columns:]
		}
		corner := min(e.size, top+stripRows)
		if e.cancelled() {
			return false
		}
		e.stripColumns(&s, top, corner)
		e.pool.Ranges(e.size-corner, panelColumns, func(lo, hi int) { e.stripColumns(&s, corner+lo, corner+hi) })

		first := s.end / stripRows
		e.pool.For(e.halves*((e.size-1)/stripRows+1-first), func(i int) {
			lo := (first + i/e.halves) * stripRows
			e.updateStrip(&s, i%e.halves, max(lo, s.end), min(e.size, lo+stripRows))
		})
	}
	return true
}

// stripColumns computes the columns from..to−1 of a strip's pivot rows. The
// columns that hold the diagonal must come first.
func (e *elimination[T]) stripColumns(s *strip, from, to int) {
	parts := kernel.Parts[T]()
	for k := s.top; k < s.end; k += kernel.PanelWidth / parts {
		p := &e.panels[k*parts/kernel.PanelWidth]
		done, aligned := parts*(k-s.top), max(from, k/tileAlign*tileAlign)
		for h := 0; h < e.halves && done > 0; h++ {
			e.update(s, h, done, k, k+p.Width, aligned, to)
		}
		if from == s.top {
			e.diagonal(k, p)
		}
		next := max(from, k+p.Width)
		for h := 0; h < e.halves && next < to; h++ {
			spare := s.spare[h][2*kernel.PanelWidth*(from-s.top)*(parts-1):]
			rows, stride := e.pivotRows(h, k, p, next, to, spare)
			w := parts * p.Width
			kernel.Copy(to-next, w, s.left[h][(next-s.top)*s.depth+done:], s.depth, e.below(h, p)[w*(next-k-p.Width):], w)
			s.pack(h, done, w, parts*(next-s.top), parts*(to-s.top), rows, stride)
		}
	}
}

// pack copies rows into the columns from..to−1 of right[h], from its row first on.
func (s *strip) pack(h, first, count, from, to int, rows []float64, stride int) {
	width := kernel.TileWidth()
	for j := from; j < to; {
		n := min(to-j, width-j%width)
		kernel.Copy(count, n, s.right[h][j/width*width*s.depth+first*width+j%width:], width, rows[j-from:], stride)
		j += n
	}
}

// updateStrip applies a strip of pivots to the rows lo..hi−1 of half h.
func (e *elimination[T]) updateStrip(s *strip, h, lo, hi int) {
	for i := lo / tileAlign * tileAlign; i < hi; i += tileAlign {
		e.update(s, h, s.depth, max(i, lo), min(hi, i+tileAlign), i, hi)
	}
	columns := updateColumns / (kernel.Parts[T]() * kernel.Parts[T]())
	e.pool.Ranges(e.size-hi, columns, func(from, to int) { e.update(s, h, s.depth, lo, hi, hi+from, hi+to) })
}

// update subtracts the first depth terms of a strip's product from a block of
// half h. The block's rows lie in one strip, and its columns start on a tile.
func (e *elimination[T]) update(s *strip, h, depth, top, bottom, from, to int) {
	if top >= bottom {
		return
	}
	parts, width := kernel.Parts[T](), kernel.TileWidth()
	u := kernel.Update{
		M: bottom - top, N: parts * (to - from), K: depth, Alpha: -1,
		A: s.left[1-h][(top-s.top)*s.depth:], ARow: s.depth, ACol: 1,
		B: s.right[h][parts*(from-s.top)*s.depth:], BRow: width, BTile: width * s.depth,
		C: kernel.Floats(e.data[h][e.row(top)+from:]), CRow: parts * e.stride(top),
	}
	u.Run()
}
