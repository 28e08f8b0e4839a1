package kernel

import (
	"math"
	"runtime"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

const (
	// A packed block of B is depthBlock × widthBlock, and fills half of a 1 MB
	// second-level cache.
	depthBlock, widthBlock = 256, 240
	// Packing B pays once this many rows of A use it.
	packRows = 48
	// A task of fewer multiplications than this is not worth handing over.
	taskSize = 1 << 19
	// A long inner dimension is cut in at most this many partial sums.
	maxPartialSums = 64
)

var packBuffers = sync.Pool{New: func() any {
	b := memory.Raw(depthBlock * widthBlock)
	return &b
}}

// Gemm sets C to alpha·op(A)·op(B) + beta·C, where C is m×n and the inner
// dimension is k.
func Gemm(pool *parallel.Pool, transA, transB bool, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	if m == 0 || n == 0 {
		return
	}
	if k == 0 || beta != 0 && beta != 1 {
		scale(m, n, beta, c, ldc)
	}
	if k == 0 {
		return
	}
	g := product{Update{M: m, N: n, K: k, Alpha: alpha, A: a, ARow: lda, ACol: 1, B: b, BRow: ldb, C: c, CRow: ldc, Overwrite: beta == 0}, transB}
	if transA {
		g.ARow, g.ACol = 1, lda
	}
	switch {
	case k >= 8*depthBlock && k >= 16*max(m, n):
		g.splitDepth(pool)
	case pool.Threads() == 1 || m*max(n, 8)*k < 2*taskSize:
		g.blocked()
	default:
		g.splitResult(pool)
	}
}

func scale(m, n int, beta float64, c []float64, ldc int) {
	for i := range m {
		row := c[i*ldc:][:n]
		if beta == 0 {
			clear(row)
			continue
		}
		for j := range row {
			row[j] *= beta
		}
	}
}

// product is an Update of any size, whose B may be transposed.
type product struct {
	Update
	transB bool
}

// part returns the product of m rows from i, n columns from j and k terms from l.
func (g product) part(i, m, j, n, l, k int) product {
	g.M, g.N, g.K = min(m, g.M-i), min(n, g.N-j), min(k, g.K-l)
	g.A, g.C = g.A[i*g.ARow+l*g.ACol:], g.C[i*g.CRow+j:]
	if g.transB {
		l, j = j, l
	}
	g.B = g.B[l*g.BRow+j:]
	return g
}

func (g product) blocked() {
	if g.N == 1 && g.vector() {
		return
	}
	var packed []float64
	if g.transB || g.M >= packRows && g.K*g.BRow > 4096 {
		buffer := packBuffers.Get().(*[]float64)
		defer packBuffers.Put(buffer)
		packed = *buffer
	}
	// The tiles of a thin product would run across the long rows of a transposed A, and wait for each line.
	depth, across := depthBlock, g.ARow == 1 && g.ACol > 64 && g.N <= 24 && 2*g.M > g.ACol && g.K > depthBlock
	if packed == nil && g.BRow > 64 || g.ACol > 16 && g.N <= 24 {
		depth = 32 // The prefetchers follow only so many rows at once.
	}
	depth = evenly(g.K, depth)
	for l := 0; l < g.K; l += depth {
		if across {
			fetch(g.A[l*g.ACol:][:(min(depth, g.K-l)-1)*g.ACol+g.M])
		}
		for j := 0; j < g.N; j += widthBlock {
			u := g.part(0, g.M, j, widthBlock, l, depth).Update
			u.Overwrite = g.Overwrite && l == 0
			if packed != nil {
				Pack(u.K, u.N, packed, u.K*TileWidth(), u.B, u.BRow, g.transB)
				u.B, u.BRow, u.BTile = packed, TileWidth(), u.K*TileWidth()
			}
			u.Run()
		}
	}
}

// vector handles a single column where the operands are contiguous, since the
// tiles would use one lane only.
func (g product) vector() bool {
	switch {
	case g.ACol == 1 && g.K >= 16 && (g.transB || g.BRow == 1):
		for i := range g.M {
			sum := g.Alpha * Dot(g.A[i*g.ARow:][:g.K], g.B)
			if !g.Overwrite {
				sum += g.C[i*g.CRow]
			}
			g.C[i*g.CRow] = sum
		}
	case g.ARow == 1 && g.CRow == 1 && g.M > 1:
		t := g.Update
		t.M, t.N, t.A, t.ACol, t.B, t.BRow = 1, g.M, g.B, g.BRow, g.A, g.ACol
		if g.transB {
			t.ACol = 1
		}
		product{Update: t}.blocked()
	default:
		return false
	}
	return true
}

// splitResult gives each task a block of C.
func (g product) splitResult(pool *parallel.Pool) {
	across := (g.N + widthBlock - 1) / widthBlock
	tasks := min(4*pool.Threads(), g.M*max(g.N, 8)*g.K/taskSize)
	down := max(1, min((tasks+across-1)/across, g.M/(2*packRows)))
	pool.For(down*across, func(t int) {
		i, j := t/across, t%across
		top, bottom := g.M*i/down&^7, g.M*(i+1)/down&^7
		if i == down-1 {
			bottom = g.M
		}
		g.part(top, bottom-top, j*widthBlock, widthBlock, 0, g.K).blocked()
	})
}

// splitDepth sums the products of pieces of a long inner dimension.
func (g product) splitDepth(pool *parallel.Pool) {
	size := g.M * g.N
	count := max(1, min(maxPartialSums, g.K/(4*max(g.M, g.N)), g.K*max(size, 32)/taskSize))
	depth := (g.K + count - 1) / count
	count = (g.K + depth - 1) / depth
	sums := make([]float64, count*size)
	pool.For(count, func(t int) {
		piece := g.part(0, g.M, 0, g.N, t*depth, depth)
		piece.C, piece.CRow, piece.Overwrite = sums[t*size:], g.N, true
		piece.blocked()
	})
	if g.Overwrite {
		scale(g.M, g.N, 0, g.C, g.CRow)
	}
	for t := range count {
		for i := range g.M {
			Axpy(1, sums[t*size+i*g.N:][:g.N], g.C[i*g.CRow:])
		}
	}
}

// Mul sets c to alpha·op(a)·op(b) + beta·c. It panics if the sizes do not fit.
func Mul(pool *parallel.Pool, c *mat.Dense, alpha float64, a *mat.Dense, transA bool, b *mat.Dense, transB bool, beta float64) {
	m, k := dims(a, transA)
	inner, n := dims(b, transB)
	x, y, z := a.RawMatrix(), b.RawMatrix(), c.RawMatrix()
	if inner != k || z.Rows != m || z.Cols != n {
		panic(mat.ErrShape)
	}
	Gemm(pool, transA, transB, m, n, k, alpha, x.Data, x.Stride, y.Data, y.Stride, beta, z.Data, z.Stride)
}

// Product returns op(a)·op(b).
func Product(pool *parallel.Pool, a *mat.Dense, transA bool, b *mat.Dense, transB bool) *mat.Dense {
	m, _ := dims(a, transA)
	_, n := dims(b, transB)
	c := memory.RawDense(m, n)
	Mul(pool, c, 1, a, transA, b, transB, 0)
	return c
}

func dims(a *mat.Dense, trans bool) (rows, cols int) {
	rows, cols = a.Dims()
	if trans {
		return cols, rows
	}
	return rows, cols
}

// fetch brings an array into the cache, in the order that a prefetcher follows best.
func fetch(a []float64) {
	const line = 8
	var bits uint64
	for i := 0; i < len(a); i += line {
		bits |= math.Float64bits(a[i])
	}
	runtime.KeepAlive(bits)
}
