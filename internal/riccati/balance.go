package riccati

import (
	"math"
	"slices"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/scaling"
)

// units are powers of two for the rows and the columns of A and E. In them, the solution
// is diag(rows)⁻¹ X diag(rows)⁻¹ and the gain is K diag(cols).
type units struct{ rows, cols []float64 }

// scaled returns diag(rows) m diag(cols). Nil factors are ones.
func scaled(m matrix, rows, cols []float64) matrix {
	if m.Empty() {
		return m
	}
	m = m.Clone()
	m.ScaleRows(rows, 1)
	for i := range m.Rows {
		row := m.Row(i)
		for j, factor := range cols {
			row[j] *= factor
		}
	}
	return m
}

func reciprocals(factors []float64) []float64 {
	out := make([]float64, len(factors))
	for i, factor := range factors {
		out[i] = 1 / factor
	}
	return out
}

// in returns the equation in other units.
func (eq *Equation) in(u units) *Equation {
	out := *eq
	out.A, out.E, out.B = scaled(eq.A, u.rows, u.cols), scaled(eq.E, u.rows, u.cols), scaled(eq.B, u.rows, nil)
	out.Q, out.N, out.U = scaled(eq.Q, u.cols, u.cols), scaled(eq.N, u.cols, nil), scaled(eq.U, u.cols, nil)
	return &out
}

// blocks returns the matrix with the given rows of blocks, of which empty ones are zero.
func blocks(heights, widths []int, parts ...matrix) matrix {
	var rows, cols int
	for _, height := range heights {
		rows += height
	}
	for _, width := range widths {
		cols += width
	}
	whole, top := dense.New(rows, cols), 0
	for i, height := range heights {
		left := 0
		for j, width := range widths {
			if part := parts[i*len(widths)+j]; !part.Empty() {
				whole.Sub(top, top+height, left, left+width).Copy(part)
			}
			left += width
		}
		top += height
	}
	return whole
}

// square returns the matrix [a b; c d] of four blocks of order n.
func square(n int, a, b, c, d matrix) matrix { return blocks([]int{n, n}, []int{n, n}, a, b, c, d) }

func times(α float64, m matrix) matrix {
	out := dense.New(m.Rows, m.Cols)
	if !m.Empty() {
		out.Add(α, m)
	}
	return out
}

// balance returns the units in which the Hamiltonian pencil has even entries, and still
// its structure. The inputs are taken to be in units that make R about the identity.
func (eq *Equation) balance() units {
	const harmlessSpread = 4
	n := eq.A.Rows
	g, q := eq.mult(eq.B, eq.B), eq.Q
	if !eq.N.Empty() {
		q = eq.mult(eq.N, eq.N)
		for i := range n {
			for j, v := range eq.Q.Row(i) {
				q.Set(i, j, math.Abs(v)+math.Abs(q.At(i, j)))
			}
		}
	}
	var e matrix
	if !eq.E.Empty() {
		e = square(n, eq.E, matrix{}, matrix{}, eq.E.Transposed())
	}
	u := units{slices.Repeat([]float64{1}, n), slices.Repeat([]float64{1}, n)}
	rows, cols := scaling.Balance(nil, 2*n, scaling.Dense(square(n, eq.A, g, q, eq.A.Transposed())), scaling.Dense(e), harmlessSpread)
	for i := 0; i < n && rows != nil; i++ {
		u.rows[i], u.cols[i] = math.Sqrt(rows[i])*math.Sqrt(cols[n+i]), math.Sqrt(cols[i])*math.Sqrt(rows[n+i])
	}
	// One common factor is left, which sets the size of X. It makes the two terms beside A
	// equally large, or a lone one as large as A.
	a, sizeG, sizeQ := scaled(eq.A, u.rows, u.cols).MaxAbs(), scaled(g, u.rows, u.rows).MaxAbs(), scaled(q, u.cols, u.cols).MaxAbs()
	common := 1.0
	switch {
	case sizeG > 0 && sizeQ > 0:
		common = math.Sqrt(math.Sqrt(sizeQ) / math.Sqrt(sizeG))
	case sizeG > 0 && a > 0:
		common = math.Sqrt(a / sizeG)
	case sizeQ > 0 && a > 0:
		common = math.Sqrt(sizeQ / a)
	}
	for i := range n {
		u.rows[i], u.cols[i] = scaling.PowerOfTwo(u.rows[i]*common), scaling.PowerOfTwo(u.cols[i]/common)
		if eq.E.Empty() {
			u.cols[i] = 1 / u.rows[i]
		}
	}
	return u
}

// unitsFor returns the units in which x has a diagonal near 1, and E columns of that size.
// An invariant subspace gives X best in those.
func (eq *Equation) unitsFor(x matrix) units {
	const noise = dense.Eps * dense.Eps
	n, e := x.Rows, eq.fullE()
	u := units{make([]float64, n), make([]float64, n)}
	least := max(noise*x.MaxAbs(), math.SmallestNonzeroFloat64/noise)
	for i := range n {
		u.rows[i] = scaling.PowerOfTwo(math.Sqrt(max(least, math.Abs(x.At(i, i)))))
		for j, v := range e.Row(i) {
			u.cols[j] = max(u.cols[j], u.rows[i]*math.Abs(v))
		}
	}
	for j, largest := range u.cols {
		u.cols[j] = 1 / scaling.PowerOfTwo(largest)
	}
	return u
}
