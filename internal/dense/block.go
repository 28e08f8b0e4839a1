package dense

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// passLength is the number of entries in one task of a pass over a block.
const passLength = 1 << 15

// Width returns the number of columns of m, or 0 for nil.
func Width(m *mat.Dense) int {
	if m == nil {
		return 0
	}
	return m.RawMatrix().Cols
}

// Columns returns a view of the columns from..to−1 of m.
func Columns(m *mat.Dense, from, to int) *mat.Dense {
	return m.Slice(0, m.RawMatrix().Rows, from, to).(*mat.Dense)
}

// Join returns the blocks side by side, in a new matrix.
func Join(blocks ...*mat.Dense) *mat.Dense { return JoinOn(nil, blocks...) }

// JoinOn is Join on the threads of a pool.
func JoinOn(pool *parallel.Pool, blocks ...*mat.Dense) *mat.Dense {
	total := 0
	for _, b := range blocks {
		total += Width(b)
	}
	out := memory.RawDense(blocks[0].RawMatrix().Rows, total)
	pool.Ranges(out.RawMatrix().Rows, 1+passLength/total, func(lo, hi int) {
		at := lo * total
		for _, b := range blocks {
			from := b.RawMatrix()
			kernel.Copy(hi-lo, from.Cols, out.RawMatrix().Data[at:], total, from.Data[lo*from.Stride:], from.Stride)
			at += from.Cols
		}
	})
	return out
}

// ScaledColumns returns m with column j multiplied by factors[j]^power, or by 0
// if that factor is 0.
func ScaledColumns(m *mat.Dense, factors []float64, power float64) *mat.Dense {
	out, powers := memory.RawDense(m.Dims()), make([]float64, len(factors))
	for j, f := range factors {
		if f != 0 {
			powers[j] = math.Pow(f, power)
		}
	}
	for i := range out.RawMatrix().Rows {
		to, from := out.RawRowView(i), m.RawRowView(i)
		for j, p := range powers {
			to[j] = p * from[j]
		}
	}
	return out
}

// AddScaled adds alpha·x to y.
func AddScaled(pool *parallel.Pool, y *mat.Dense, alpha float64, x *mat.Dense) {
	if x.RawMatrix().Stride != Width(x) || y.RawMatrix().Stride != Width(y) {
		Of(y).Add(alpha, Of(x))
		return
	}
	from, to := x.RawMatrix().Data[:x.RawMatrix().Rows*Width(x)], y.RawMatrix().Data
	pool.Ranges(len(from), passLength, func(lo, hi int) { kernel.Axpy(alpha, from[lo:hi], to[lo:hi]) })
}

// Inner returns the sum of the products of the entries of two contiguous matrices.
func Inner(pool *parallel.Pool, x, y *mat.Dense) float64 {
	a, b := x.RawMatrix().Data, y.RawMatrix().Data
	return floats.Sum(parallel.Collect(pool, x.RawMatrix().Rows*Width(x), passLength, func(lo, hi int) float64 { return kernel.Dot(a[lo:hi], b[lo:]) }))
}

// Apply returns the result of a pencil's MulA or MulE in a new matrix.
func Apply(multiply func(dst, x *mat.Dense, trans bool), x *mat.Dense, trans bool) *mat.Dense {
	dst := memory.RawDense(x.Dims())
	multiply(dst, x, trans)
	return dst
}

// Random returns a normally distributed matrix that depends only on its size.
func Random(rows, cols int) *mat.Dense {
	source, m := rand.New(rand.NewPCG(uint64(rows), uint64(cols))), memory.Raw(rows*cols)
	for i := range m {
		m[i] = source.NormFloat64()
	}
	return mat.NewDense(rows, cols, m)
}

// Cholesky returns a square L with L Lᵀ = g, each of whose columns takes the largest
// part that is left, and the number of columns whose pivots are above least. The
// others are zero. It overwrites g.
func Cholesky(g *mat.Dense, least float64) (l *mat.Dense, rank int) {
	raw := g.RawMatrix()
	order := make([]int, raw.Rows)
	rank, _ = gonum.Implementation{}.Dpstrf(blas.Upper, raw.Rows, raw.Data, raw.Stride, order, least, make([]float64, 2*raw.Rows))
	l = memory.Dense(raw.Rows, raw.Rows)
	for j := range rank {
		for i, v := range g.RawRowView(j)[j:] {
			l.Set(order[j+i], j, v)
		}
	}
	return l, rank
}

// ColumnNorms returns the length of each column.
func ColumnNorms(y *mat.Dense) []float64 {
	rows, cols := y.Dims()
	norms := make([]float64, cols)
	for i := range rows {
		for j, v := range y.RawRowView(i) {
			norms[j] += v * v
		}
	}
	for j, v := range norms {
		norms[j] = math.Sqrt(v)
	}
	return norms
}

// ScaleRows multiplies row i by factors[i]^power, for a power of 1 or −1. Nil factors are ones.
func (v View) ScaleRows(factors []float64, power int) {
	for i := 0; i < len(factors) && i < v.Rows; i++ {
		if power < 0 {
			Scale(1/factors[i], v.Row(i))
		} else {
			Scale(factors[i], v.Row(i))
		}
	}
}

// ScaledRows is ScaleRows on a copy. It returns m itself if m or the factors are nil.
func ScaledRows(m *mat.Dense, factors []float64, power int) *mat.Dense {
	if m == nil || factors == nil {
		return m
	}
	m = Join(m)
	Of(m).ScaleRows(factors, power)
	return m
}

// Noise returns a fixed column of uniform deviates, which is cheaper than a Random one.
func Noise(n int) *mat.Dense { return NoiseOn(nil, n) }

// NoiseOn is Noise on the threads of a pool.
func NoiseOn(pool *parallel.Pool, n int) *mat.Dense {
	x := memory.Raw(n)
	pool.Ranges(n, passLength, func(lo, hi int) {
		source := rand.New(rand.NewPCG(1, uint64(1+lo)))
		for i := range x[lo:hi] {
			x[lo+i] = source.Float64() - 0.5
		}
	})
	return mat.NewDense(n, 1, x)
}

// BlockDiagonal returns a new matrix with a above and to the left of b. Either may be nil.
func BlockDiagonal(a, b *mat.Dense) *mat.Dense {
	var first, second View
	if a != nil {
		first = Of(a)
	}
	if b != nil {
		second = Of(b)
	}
	both := New(first.Rows+second.Rows, first.Cols+second.Cols)
	both.Sub(0, first.Rows, 0, first.Cols).Copy(first)
	both.Sub(first.Rows, both.Rows, first.Cols, both.Cols).Copy(second)
	return both.Dense()
}
