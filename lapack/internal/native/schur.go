package native

import (
	"math"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
)

const (
	// Up to this order, one bulge at a time is fastest.
	smallSchur = 150
	// A sweep is skipped if deflation alone removed this share of its window.
	richDeflation = 0.25
	// A sweep has one bulge for so many rows of the matrix, up to a limit.
	rowsPerBulge, maxBulges = 24, 32
	// A task takes this many rows or columns outside a window.
	piece = 120
)

// Schur overwrites a with its real Schur form qᵀ a q. Without vectors, q is
// empty and only the diagonal blocks of the form are right.
//
// It is the multishift QR iteration with aggressive early deflation of Braman,
// Byers and Mathias.
func Schur(pool *parallel.Pool, a dense.View, vectors bool) (q dense.View, ok bool) {
	n := a.Rows
	m := multishift{pool: pool, h: a, qt: hessenberg(pool, a, vectors)}
	m.norm = a.MaxAbs()
	if n <= smallSchur {
		ok = window{h: a, qt: m.qt, end: n}.francis(0, n-1, m.norm)
	} else {
		ok = m.iterate()
	}
	m.qt.Transpose()
	return m.qt, ok
}

// multishift works on small windows of h, and brings the rest of h and qt up to
// date by matrix products.
type multishift struct {
	pool   *parallel.Pool
	h, qt  dense.View
	norm   float64
	lo, hi int // The unreduced block under way.

	// owed is the transformation, if any, that qt still lacks from row owedFirst on.
	owed      dense.View
	owedFirst int
	work      dense.View // Its storage.
}

func (m *multishift) iterate() bool {
	n := m.h.Rows
	bulges := min(n/rowsPerBulge, maxBulges)
	m.work = dense.New(6*bulges+3, 6*bulges+3)
	defer m.beside(func() {})
	m.hi = n - 1
	for stalls := 0; m.hi > 0; {
		m.lo = hessenbergBlock(m.h, 0, m.hi, stalls, m.norm)
		if m.lo == m.hi {
			m.hi, stalls = m.hi-1, 0
			continue
		}
		order, width := m.hi-m.lo+1, 3*bulges
		if order <= 4*bulges {
			width = order
		}
		pairs, deflated, ok := m.deflate(width)
		if !ok || stalls > 2*patientSweeps {
			m.beside(func() {})
			if !(window{h: m.h, qt: m.qt, end: n}).francis(m.lo, m.hi, m.norm) {
				return false
			}
			m.hi, stalls = m.lo-1, 0
			continue
		}
		if stalls++; deflated > 0 {
			m.hi, stalls = m.hi-deflated, 0
		}
		if float64(deflated) > richDeflation*float64(width) {
			continue
		}
		pairs = pairs[max(0, len(pairs)-bulges):]
		if stalls%5 == 4 {
			for i := range pairs {
				pairs[i] = exceptionalShifts(m.h, m.hi-2*i)
			}
		}
		m.sweep(pairs)
	}
	return true
}

// spread applies the transformation ut of the window that starts at row first to
// all that lies outside the window. Nothing reads qt, so its share waits until
// there is serial work to do it beside.
func (m *multishift) spread(first int, ut dense.View) {
	top, end, last := 0, m.h.Cols, first+ut.Rows
	if m.qt.Empty() {
		top, end = m.lo, m.hi+1
	}
	m.pool.Do(func() { m.turnRows(m.h.Sub(first, last, last, end), ut) }, func() {
		m.pool.Ranges(first-top, piece, func(lo, hi int) {
			store := dense.Borrow()
			defer store.Release()
			above, old := m.h.Sub(top+lo, top+hi, first, last), store.Matrix(hi-lo, ut.Rows)
			old.Copy(above)
			dense.Mul(nil, above, 1, old, false, ut, true, 0)
		})
	})
	m.owed, m.owedFirst = m.work.Sub(0, ut.Rows, 0, ut.Rows), first
	m.owed.Copy(ut)
}

// turnRows multiplies rows by ut from the left.
func (m *multishift) turnRows(rows, ut dense.View) {
	m.pool.Ranges(rows.Cols, piece, func(lo, hi int) {
		store := dense.Borrow()
		defer store.Release()
		part, old := rows.Sub(0, rows.Rows, lo, hi), store.Matrix(rows.Rows, hi-lo)
		old.Copy(part)
		dense.Mul(nil, part, 1, ut, false, old, false, 0)
	})
}

// beside does serial work on h while the other threads bring qt up to date.
func (m *multishift) beside(work func()) {
	m.pool.Do(work, func() {
		if !m.owed.Empty() && !m.qt.Empty() {
			m.turnRows(m.qt.Sub(m.owedFirst, m.owedFirst+m.owed.Rows, 0, m.qt.Cols), m.owed)
		}
	})
	m.owed = dense.View{}
}

// sweep chases a chain of bulges, three rows apart, down the block.
func (m *multishift) sweep(pairs []shifts) {
	store := dense.Borrow()
	defer store.Release()
	length := 3 * len(pairs)
	for front := m.lo; front-length+3 < m.hi; front += length {
		first, end := max(m.lo, front-length+3), min(m.hi+1, front+length+2)
		w := window{m.h, store.Matrix(end-first, end-first), first, end, first}
		clear(w.qt.Data)
		for i := range w.qt.Rows {
			w.qt.Set(i, i, 1)
		}
		m.beside(func() {
			for j, s := range pairs {
				w.chase(s, m.lo, m.hi, max(m.lo, front-3*j), min(m.hi, front-3*j+length))
			}
		})
		m.spread(first, w.qt)
	}
}

// deflate brings the last rows of the block to Schur form, which turns the
// subdiagonal entry before them into a spike. The eigenvalues whose part of the
// spike is negligible are split off; the others are returned as shifts.
func (m *multishift) deflate(width int) (pairs []shifts, deflated int, ok bool) {
	first, spike := m.hi+1-width, 0.0
	if first > m.lo {
		spike = m.h.At(first, first-1)
	}
	corner := m.h.Sub(first, m.hi+1, first, m.hi+1)
	// The first column is for the spike.
	bordered := dense.New(width+1, width+1)
	t, vt := bordered.Sub(1, width+1, 1, width+1), dense.Identity(width)
	t.Copy(corner)
	if m.beside(func() { ok = window{h: t, qt: vt, end: width}.francis(0, width-1, m.norm) }); !ok {
		return nil, 0, false
	}
	v := vt.Transposed()
	kept := m.sortOut(t, v, spike)
	pairs = diagonalShifts(t, kept)
	if kept == width {
		return pairs, 0, true
	}
	vt.CopyTransposed(v)
	if kept > 0 {
		for i := range kept {
			bordered.Set(i+1, 0, spike*v.At(0, i))
		}
		qt := hessenberg(nil, bordered.Sub(0, kept+1, 0, kept+1), true).Sub(1, kept+1, 1, kept+1)
		for _, rows := range []dense.View{t.Sub(0, kept, kept, width), vt.Sub(0, kept, 0, width)} {
			rows.Copy(dense.Product(nil, qt, false, rows, false))
		}
	}
	if first > m.lo {
		m.h.Set(first, first-1, bordered.At(1, 0))
	}
	corner.Copy(t)
	m.spread(first, vt)
	return pairs, width - kept, true
}

// sortOut reorders the Schur form t, with vectors v, so that the eigenvalues
// that cannot be deflated come first. It returns their number.
func (m *multishift) sortOut(t, v dense.View, spike float64) (kept int) {
	work := make([]float64, t.Rows)
	kept = t.Rows
	for sorted := 0; sorted < kept; {
		k, size := kept-1, math.Abs(t.At(kept-1, kept-1))
		if k > 0 && t.At(k, k-1) != 0 {
			k--
			size += math.Sqrt(math.Abs(t.At(k+1, k) * t.At(k, k+1)))
		}
		if math.Abs(spike)*v.Sub(0, 1, k, kept).MaxAbs() <= eps*max(size, eps*m.norm) {
			kept = k
			continue
		}
		if _, _, ok := (gonum.Implementation{}).Dtrexc(lapack.UpdateSchur, t.Rows, t.Data, t.Stride, v.Data, v.Stride, k, sorted, work); !ok {
			break // Two blocks were too close to be exchanged.
		}
		sorted += kept - k
	}
	return kept
}

// diagonalShifts pairs up the first eigenvalues of a Schur form.
func diagonalShifts(t dense.View, count int) (pairs []shifts) {
	single := -1
	for k := 0; k < count; k++ {
		switch {
		case k+1 < count && t.At(k+1, k) != 0:
			pairs = append(pairs, blockShifts(t, k))
			k++
		case single < 0:
			single = k
		default:
			pairs, single = append(pairs, shifts{t.At(single, single), t.At(k, k), 0}), -1
		}
	}
	return pairs
}
