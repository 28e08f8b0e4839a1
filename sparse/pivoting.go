package sparse

import (
	"context"
	"math"
	"slices"

	"github.com/mateq/mateq/internal/kernel"
)

// pivotThreshold is how small a pivot may be beside the largest entry of its column.
const pivotThreshold = 0.1

// pivoting is an L D U factorization with threshold partial pivoting. It walks the
// same tree as the static one; a row and a column that find no good pivot in
// their front wait for the parent's.
type pivoting[T kernel.Scalar] struct {
	shifted[T]
	*plan
	result  *factors[T]
	panels  []kernel.Panel
	done    int32       // The number of pivots taken.
	waiting []square[T] // The updates of the fronts whose parent is still to come.
	stack   []T         // Their values.
	ids     []int32     // Their rows and columns.
	places  [2][]int32  // Where each column and each row lies in the present front.

	square[T]
	// The panel under way: its multipliers by rows, its pivot rows, and the column
	// being tried, all with the panel's earlier pivots applied.
	left, right, column []T
	doubled             []float64
}

// square is a full front. ids[0] names its columns and ids[1] its rows; the first
// ready of each have all their entries, and so may give pivots.
type square[T kernel.Scalar] struct {
	ids         [2][]int32
	size, ready int
	data        []T
}

func factorPivoting[T kernel.Scalar](ctx context.Context, m shifted[T], s *plan) (*factors[T], error) {
	n := m.Dim()
	f := &factors[T]{shifted: m, workRows: n, root: &task{hi: 1, end: n}}
	p := pivoting[T]{shifted: m, plan: s, result: f}
	for h := range f.sides {
		p.places[h] = make([]int32, n)
		f.sides[h] = triangular[T]{order: make([]int32, n), position: make([]int32, n), values: make([]T, 0, s.real.size+s.real.size/4)}
	}
	// Rows of equal size make the comparison of pivots meaningful.
	scale := make([]float64, n)
	for i, sizes := range s.rowSizes {
		_, exponent := math.Frexp(magnitude(m.α)*sizes[0] + magnitude(m.σ)*sizes[1])
		scale[s.order[i]] = math.Ldexp(1, min(1000, -exponent))
	}
	f.sides[1].scale = scale

	for i := range s.fronts {
		p.assemble(&s.fronts[i])
		taken, err := p.eliminate(ctx)
		if err != nil {
			return nil, err
		}
		if s.fronts[i].parent >= 0 {
			p.push(taken)
		} else if taken < p.size {
			return nil, m.singular()
		}
	}
	for h := range f.sides {
		side := &f.sides[h]
		for i, v := range side.rows {
			side.rows[i] = side.position[s.order[v]]
		}
	}
	f.storage = &storage{panels: p.panels, start: []int{0, len(p.panels)}}
	return f, nil
}

func (p *pivoting[T]) assemble(f *front) {
	first := len(p.waiting)
	for c := f.child; c >= 0; c = p.fronts[c].sibling {
		first--
	}
	children := p.waiting[first:]
	for h := range p.square.ids {
		ids := p.square.ids[h][:0]
		for _, c := range children {
			ids = append(ids, c.ids[h][:c.ready]...)
		}
		p.ready = len(ids) + int(f.pivots)
		ids = append(ids, p.rowsOf(f)...)
		for i, v := range ids {
			p.places[h][v] = int32(i)
		}
		p.square.ids[h], p.size = ids, len(ids)
	}
	n, scale := p.size, p.result.sides[1].scale
	p.data = slices.Grow(p.data[:0], n*n)[:n*n]
	clear(p.data)

	for k, m := range [2]*CSR{p.a, p.e} {
		factor := [2]T{p.α, p.σ}[k]
		for h, m := range [2]*CSR{m, p.oriented(m, true)} {
			for v := f.first; v < f.first+f.pivots; v++ {
				for at := m.start[p.order[v]]; at < m.start[p.order[v]+1]; at++ {
					row, col := v, p.position[m.index[at]]
					if col < v+int32(h) || m.value[at] == 0 {
						continue
					}
					if h == 1 {
						row, col = col, row
					}
					p.data[int(p.places[1][row])*n+int(p.places[0][col])] += times(factor, m.value[at]*scale[p.order[row]])
				}
			}
		}
	}
	for _, c := range children {
		columns := c.ids[0]
		for j, v := range columns {
			columns[j] = p.places[0][v]
		}
		for i, v := range c.ids[1] {
			row := p.data[int(p.places[1][v])*n:][:n]
			for j, x := range c.data[i*c.size:][:c.size] {
				row[columns[j]] += x
			}
		}
		p.stack, p.ids = p.stack[:len(p.stack)-len(c.data)], p.ids[:len(p.ids)-2*c.size]
	}
	clear(children)
	p.waiting = p.waiting[:first]
}

// push keeps what is left of the front after its first pivots.
func (p *pivoting[T]) push(taken int) {
	rest := square[T]{size: p.size - taken, ready: p.ready - taken}
	for i := taken; i < p.size; i++ {
		p.stack = append(p.stack, p.data[i*p.size+taken:(i+1)*p.size]...)
	}
	rest.data = p.stack[len(p.stack)-rest.size*rest.size:]
	for h, ids := range p.square.ids {
		p.ids = append(p.ids, ids[taken:]...)
		rest.ids[h] = p.ids[len(p.ids)-rest.size:]
	}
	p.waiting = append(p.waiting, rest)
}

// eliminate takes pivots until no ready column has a good one, and returns their number.
func (p *pivoting[T]) eliminate(ctx context.Context) (int, error) {
	n, width := p.size, kernel.PanelWidth/kernel.Parts[T]()
	p.left, p.right = slices.Grow(p.left[:0], n*width)[:n*width], slices.Grow(p.right[:0], n*width)[:n*width]
	p.column = slices.Grow(p.column[:0], n)[:n]
	k, w, candidate := 0, 0, 0
	for failures := 0; failures < p.ready-k; candidate++ {
		if candidate >= p.ready || candidate < k {
			candidate = k
		}
		row := p.tryColumn(candidate, k, w)
		if row < 0 {
			failures++
			continue
		}
		p.take(row, candidate, k, w)
		k, w, failures = k+1, w+1, 0
		if w == width {
			p.flush(k, w)
			w = 0
			if err := ctx.Err(); err != nil {
				return 0, err
			}
		}
	}
	if w > 0 {
		p.flush(k, w)
	}
	return k, ctx.Err()
}

// tryColumn brings column j up to date below the first k pivots, w of which are
// in the open panel. It returns the row of a good pivot, or −1.
func (p *pivoting[T]) tryColumn(j, k, w int) int {
	n, width := p.size, kernel.PanelWidth/kernel.Parts[T]()
	var above [kernel.PanelWidth]T
	for l := range w {
		above[l] = p.right[l*n+j]
	}
	best, pivot, largest := -1, 0.0, 0.0
	for i := k; i < n; i++ {
		x := p.data[i*n+j]
		for l, factor := range p.left[i*width:][:w] {
			x -= factor * above[l]
		}
		p.column[i] = x
		if size := magnitude(x); size > largest {
			if largest = size; i < p.ready {
				best, pivot = i, size
			}
		}
	}
	if pivot < pivotThreshold*largest {
		return -1
	}
	return best
}

// take makes (i, j), whose column has just been tried, pivot k.
func (p *pivoting[T]) take(i, j, k, w int) {
	n, width := p.size, kernel.PanelWidth/kernel.Parts[T]()
	if i != k {
		swap(n-k, p.data[i*n+k:], p.data[k*n+k:], 1)
		swap(w, p.left[i*width:], p.left[k*width:], 1)
		swap(1, p.column[i:], p.column[k:], 1)
		swap(1, p.square.ids[1][i:], p.square.ids[1][k:], 1)
	}
	if j != k {
		swap(n-k, p.data[k*n+j:], p.data[k*n+k:], n)
		swap(w, p.right[j:], p.right[k:], n)
		swap(1, p.square.ids[0][j:], p.square.ids[0][k:], 1)
	}
	row := p.right[w*n+k : (w+1)*n]
	copy(row, p.data[k*n+k:])
	for l, factor := range p.left[k*width:][:w] {
		for c, x := range p.right[l*n+k:][:len(row)] {
			row[c] -= factor * x
		}
	}
	inverse := 1 / p.column[k]
	p.left[k*width+w] = inverse
	for r := k + 1; r < n; r++ {
		p.left[r*width+w] = p.column[r] * inverse
	}
}

func swap[E any](count int, a, b []E, stride int) {
	for i := 0; i < count*stride; i += stride {
		a[i], b[i] = b[i], a[i]
	}
}

// flush stores the panel of the last w of k pivots, and applies it to the front.
func (p *pivoting[T]) flush(k, w int) {
	parts := kernel.Parts[T]()
	n, width, first := p.size, kernel.PanelWidth/parts, k-w
	upper, lower := &p.result.sides[0], &p.result.sides[1]
	p.panels = append(p.panels, kernel.Panel{Value: parts * len(lower.values), Index: len(lower.rows), First: p.done, Rows: int32(n - k), Width: w})
	for i := first; i < n; i++ {
		count := min(w, i-first+1)
		lower.values = append(lower.values, p.left[i*width:][:count]...)
		for l := range count {
			x := p.left[(first+l)*width+l]
			if first+l < i {
				x *= p.right[l*n+i]
			}
			upper.values = append(upper.values, x)
		}
	}
	for h, ids := range p.square.ids {
		side := &p.result.sides[h]
		side.rows = append(side.rows, ids[k:]...)
		for l, v := range ids[first:k] {
			side.order[p.done+int32(l)], side.position[p.order[v]] = p.order[v], p.done+int32(l)
		}
	}
	p.done += int32(w)
	if k == n {
		return
	}

	rows := kernel.Floats(p.right)
	if parts == 2 {
		p.doubled = p.doubled[:0]
		for l := range w {
			row := rows[2*l*n:][:2*n]
			p.doubled = append(p.doubled, row...)
			for j := range n {
				p.doubled = append(p.doubled, -row[2*j+1], row[2*j])
			}
		}
		rows = p.doubled
	}
	kernel.Gemm(p.pool, false, false, n-k, parts*(n-k), parts*w, -1, kernel.Floats(p.left[k*width:]), kernel.PanelWidth,
		rows[parts*k:], parts*n, 1, kernel.Floats(p.data[k*n+k:]), parts*n)
}
