package dense

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

const (
	qrLeaf  = 8       // This many columns are reduced by vector operations.
	qrPanel = 64      // The columns in one block reflector, unless the matrix is tall.
	qrSlab  = 1 << 16 // The entries in a slab of a tall matrix: half a megabyte, for the cache.
)

// QR returns the thin factorization a = q r of an m×n matrix. With k = min(m, n),
// q is m×k with orthonormal columns whatever the rank of a, and r is k×n and
// upper triangular. Its diagonal may have either sign.
func QR(pool *parallel.Pool, a *mat.Dense) (q, r *mat.Dense) {
	qv, rv := Of(a).QR(pool, true)
	return qv.Dense(), rv.Dense()
}

// R returns the r of QR, in about half the time.
func R(pool *parallel.Pool, a *mat.Dense) *mat.Dense {
	_, r := Of(a).QR(pool, false)
	return r.Dense()
}

// QR returns the thin factorization v = q r, or only r.
//
// A tall matrix is cut into slabs, which are factored side by side; a second
// factorization joins their triangles. The cuts depend only on the shape.
func (v View) QR(pool *parallel.Pool, wantQ bool) (q, r View) {
	m, n := v.Rows, v.Cols
	count := m / max(8*n, qrSlab/max(n, 1))
	if count < 2 || n == 0 {
		r = New(min(m, n), n)
		panels := factorQR(pool, v.Transposed(), r)
		if wantQ {
			q = New(m, r.Rows)
			for i := range r.Rows {
				q.Set(i, i, 1)
			}
			applyQ(pool, panels, q, true)
		}
		return q, r
	}
	slab := func(of View, i int) View { return of.Sub(i*m/count, (i+1)*m/count, 0, n) }
	stack := New(count*n, n)
	panels := make([][]Reflectors, count)
	pool.For(count, func(i int) {
		a, triangle := slab(v, i), stack.Sub(i*n, (i+1)*n, 0, n)
		if wantQ {
			panels[i] = factorQR(nil, a.Transposed(), triangle)
			return
		}
		store := Borrow()
		defer store.Release()
		w := store.Matrix(n, a.Rows)
		w.CopyTransposed(a)
		factorQR(nil, w, triangle)
	})
	joint, r := stack.QR(pool, wantQ)
	if wantQ {
		q = New(m, n)
		pool.For(count, func(i int) {
			part := slab(q, i)
			part.Sub(0, n, 0, n).Copy(joint.Sub(i*n, (i+1)*n, 0, n))
			applyQ(nil, panels[i], part, false)
		})
	}
	return q, r
}

// factorQR factors wᵀ, so that every vector it works on is contiguous. It writes
// the triangle to r and leaves the reflectors in w.
func factorQR(pool *parallel.Pool, w, r View) []Reflectors {
	n, m, k := w.Rows, w.Cols, r.Rows
	width := qrPanel
	if m >= 8*n {
		width = n // One block reflector forms Q in a single large product.
	}
	var panels []Reflectors
	for j := 0; j < k; j += width {
		end := min(j+width, k)
		h := Reflectors{w.Sub(j, end, j, m), New(end-j, end-j)}
		factorPanel(pool, h, r.Sub(j, end, j, end))
		if end < n {
			h.Right(pool, w.Sub(end, n, j, m), false)
			r.Sub(j, end, end, n).CopyTransposed(w.Sub(end, n, j, end))
		}
		panels = append(panels, h)
	}
	return panels
}

// factorPanel turns the rows of h.V into reflectors, by the recursion of Elmroth
// and Gustavson.
func factorPanel(pool *parallel.Pool, h Reflectors, r View) {
	k, m := h.V.Rows, h.V.Cols
	if k <= qrLeaf {
		factorLeaf(h, r)
		return
	}
	half := (k/2 + qrLeaf - 1) / qrLeaf * qrLeaf
	first := Reflectors{h.V.Sub(0, half, 0, m), h.T.Sub(0, half, 0, half)}
	second := Reflectors{h.V.Sub(half, k, half, m), h.T.Sub(half, k, half, k)}
	factorPanel(pool, first, r.Sub(0, half, 0, half))
	first.Right(pool, h.V.Sub(half, k, 0, m), false)
	done := h.V.Sub(half, k, 0, half)
	r.Sub(0, half, half, k).CopyTransposed(done)
	for i := range done.Rows {
		clear(done.Row(i))
	}
	factorPanel(pool, second, r.Sub(half, k, half, k))
	overlap := Product(pool, h.V.Sub(0, half, half, m), false, second.V, true)
	Mul(pool, h.T.Sub(0, half, half, k), -1, Product(pool, first.T, false, overlap, false), false, second.T, false, 0)
}

func factorLeaf(h Reflectors, r View) {
	var overlap [qrLeaf]float64
	for j := range h.V.Rows {
		row := h.V.Row(j)
		for i := range j {
			r.Set(i, j, row[i])
			row[i] = 0
		}
		v := row[j:]
		beta, tau := Reflect(v)
		r.Set(j, j, beta)
		h.T.Set(j, j, tau)
		for i := j + 1; i < h.V.Rows; i++ {
			x := h.V.Row(i)[j:]
			kernel.Axpy(-tau*kernel.Dot(v, x), v, x)
		}
		for i := range j {
			overlap[i] = kernel.Dot(h.V.Row(i)[j:], v)
		}
		for i := range j {
			sum := 0.0
			for l := i; l < j; l++ {
				sum += h.T.At(i, l) * overlap[l]
			}
			h.T.Set(i, j, -tau*sum)
		}
	}
}

// applyQ multiplies c, which is zero below its leading square, by the product of
// the panels. If that square is the identity, its zeros are skipped too.
func applyQ(pool *parallel.Pool, panels []Reflectors, c View, identity bool) {
	filled := c.Cols
	for p := len(panels) - 1; p >= 0; p-- {
		h := panels[p]
		row, col := c.Rows-h.V.Cols, 0
		if identity {
			col = row
		}
		h.Left(pool, c.Sub(row, c.Rows, col, c.Cols), filled-row, false)
		filled = c.Rows
	}
}
