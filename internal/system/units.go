package system

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/scaling"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// Units are powers of two for the rows and the columns of a pencil. The zero value
// leaves it as it is.
type Units struct{ Rows, Cols []float64 }

// Sparse factorizations do not mind the units, and the choice of shifts copes with
// factors that are this far apart.
const harmlessSpread = 1 << 10

// Balance returns the units in which the entries of a pair are even, as a decomposition
// wants them.
func Balance(pair operand.Pair) Units { return balancePair(nil, pair) }

func balancePair(pool *parallel.Pool, pair operand.Pair) (u Units) {
	if p, _ := pair.Operator(); p != nil {
		return u
	}
	a, e := operand.Sparse(pair.A.Matrix), operand.Sparse(pair.E.Matrix)
	if pair.Split != nil {
		u.Rows, u.Cols = scaling.Descriptor(pair.Dim(), pair.Split.Finite, scaling.Sparse(a.Raw()), scaling.Sparse(e.Raw()), harmlessSpread)
		return u
	}
	return balance(pool, a, e)
}

// BalanceModes returns the units that an iteration wants, under the given map.
//
// Even entries suit the fastest modes. The slow ones, which make up X, may then be all
// but parallel, as those of a stiff structure are, and no Ritz value finds them. So
// where the caller's units are uneven, each state gets the size at which noise reaches it
// as strongly as it shows in the transposed system.
func BalanceModes(ctx context.Context, pool *parallel.Pool, pair operand.Pair, m Map, maxMemory int64) Units {
	even := balancePair(pool, pair)
	if even.Rows == nil || pair.Split != nil {
		return even
	}
	p, err := prepare(ctx, pool, pair, even, m, maxMemory)
	definite := seemsDefinite(pair.E.Matrix)
	if err != nil || p.Traits().Symmetric && definite {
		return even
	}
	noise := dense.Random(pair.Dim(), norm.Probes)
	both, images := responses(ctx, p.inner, !definite, noise, noise)
	if !definite {
		return cmp.Or(fromImages(even, both, images), &even).unlessHarmless()
	}
	e := operand.Sparse(even.Apply(pair.E.Matrix))
	sizes, seen := both[0], both[1]
	if e != nil {
		seen = make([]float64, len(sizes))
		e.DoNonZero(func(i, j int, v float64) { seen[j] = max(seen[j], math.Abs(v)*both[1][i]) })
	}
	for i := range sizes {
		sizes[i] = math.Sqrt(sizes[i] / seen[i])
	}
	if !(slices.Min(sizes) > 0 && slices.Max(sizes) > harmlessSpread*slices.Min(sizes)) {
		return even
	}
	floats.Mul(sizes, even.Cols)
	u := ForStates(pair, sizes)
	return u.unlessHarmless()
}

// fromImages returns the units in which the responses of either side are as large as the
// products of E with those of the other, or nil if some are zero. The sizes of E's entries
// would mislead here: a damping matrix in E all but cancels on a slow mode.
func fromImages(even Units, responses, images [2][]float64) *Units {
	u := &Units{slices.Clone(even.Rows), slices.Clone(even.Cols)}
	for side, factors := range [][]float64{u.Cols, u.Rows} {
		for i := range factors {
			ratio := responses[side][i] / images[1-side][i]
			if !(ratio > 0 && ratio <= math.MaxFloat64) {
				return nil
			}
			factors[i] *= scaling.PowerOfTwo(math.Sqrt(ratio))
		}
	}
	return u
}

func (u *Units) unlessHarmless() Units {
	if u.Rows == nil || max(slices.Max(u.Rows)/slices.Min(u.Rows), slices.Max(u.Cols)/slices.Min(u.Cols)) <= harmlessSpread {
		return Units{}
	}
	return *u
}

// seemsDefinite reports whether the diagonal of E has one sign, as that of a mass matrix
// has. The symmetric form of a second-order system fails this, and has no orthogonal modes.
func seemsDefinite(e mat.Matrix) bool {
	if e == nil {
		return true
	}
	n, _ := e.Dims()
	for i := range n {
		if v := e.At(i, i); v == 0 || math.Signbit(v) != math.Signbit(e.At(0, 0)) {
			return false
		}
	}
	return true
}

func balance(pool *parallel.Pool, a, e *sparse.CSR) (u Units) {
	rowsOf := func(m *sparse.CSR) scaling.Matrix {
		if m == nil {
			return nil
		}
		return scaling.Sparse(m.Raw())
	}
	n, _ := a.Dims()
	u.Rows, u.Cols = scaling.Balance(pool, n, rowsOf(a), rowsOf(e), harmlessSpread)
	return u
}

// ForStates returns the units in which states of the given sizes are near 1, and so
// are the rows of E. A size of zero counts as the least of the others.
func ForStates(pair operand.Pair, sizes []float64) (u Units) {
	const widestSpread = 0x1p200 // Products of several such factors stay in range.
	largest := slices.Max(sizes)
	if !(largest > 0 && largest <= math.MaxFloat64) {
		return u
	}
	least := largest
	for _, size := range sizes {
		if size > 0 {
			least = min(least, max(size, largest/widestSpread))
		}
	}
	u.Rows, u.Cols = make([]float64, len(sizes)), make([]float64, len(sizes))
	for i, size := range sizes {
		u.Cols[i] = scaling.PowerOfTwo(max(size, least) / math.Sqrt(largest) / math.Sqrt(least))
	}
	e := cmp.Or(operand.Sparse(pair.E.Matrix), operand.Identity(len(sizes)))
	e.DoNonZero(func(i, j int, v float64) { u.Rows[i] = max(u.Rows[i], math.Abs(v)*u.Cols[j]) })
	if pair.Split != nil {
		fillAlgebraic(pair, u)
	}
	for i, size := range u.Rows {
		u.Rows[i] = 1 / scaling.PowerOfTwo(cmp.Or(size, 1))
	}
	return u
}

// fillAlgebraic takes the sizes of the rows of E, and gives an empty one the size of its row
// of A, over the typical ratio of the two.
func fillAlgebraic(pair operand.Pair, sizes Units) {
	ofA := make([]float64, len(sizes.Rows))
	operand.Sparse(pair.A.Matrix).DoNonZero(func(i, j int, v float64) { ofA[i] = max(ofA[i], math.Abs(v)*sizes.Cols[j]) })
	rate := scaling.TypicalRatio(ofA, sizes.Rows)
	for i, size := range sizes.Rows {
		sizes.Rows[i] = cmp.Or(size, ofA[i]/rate)
	}
}

// Apply returns an A or an E in these units. Nil stays nil.
func (u Units) Apply(m mat.Matrix) mat.Matrix {
	if m == nil || u.Rows == nil {
		return m
	}
	start, index, value := operand.Sparse(m).Raw()
	scaled, _ := sparse.NewCSR(len(u.Rows), len(u.Rows), start, index, scaling.Apply(u.Rows, u.Cols, start, index, value))
	return scaled
}

// T returns the units of the transposed pencil.
func (u Units) T() Units { return Units{u.Cols, u.Rows} }

// StateSizes estimates the square roots of the diagonal of the Gramian of (p, b). Solves
// do not mind the units, so neither does this.
func StateSizes(ctx context.Context, p operator.Pencil, b *mat.Dense) []float64 {
	sizes, _ := responses(ctx, p, false, b)
	return sizes[0]
}

// responses takes those estimates from the responses at a few real points. A second
// block is for the transposed pencil. If asked, it does the same for their products with E.
func responses(ctx context.Context, p operator.Pencil, timesE bool, blocks ...*mat.Dense) (sizes, images [2][]float64) {
	const (
		// Some point lies within a factor 30 of any rate that float64 resolves beside a typical one.
		points, ratio = 6, 1e3
		// Below the slowest rate, a response falls by the root of that ratio from point to point.
		fallen = 0.05
	)
	inner := p
	if q, ok := p.(*prepared); ok {
		inner = q.inner
	}
	for side := range blocks {
		sizes[side], images[side] = make([]float64, p.Dim()), make([]float64, p.Dim())
	}
	for k, rate, rising := 0, stability.TypicalSize(inner), true; k < points && rising; k, rate = k+1, rate/ratio {
		f, err := p.Factor(ctx, complex(-rate, 0))
		if err != nil {
			continue
		}
		rising = k == 0
		for side, b := range blocks {
			response, err := arnoldi.Solve(f, 0, b, side == 1)
			for i := 0; i < p.Dim() && err == nil; i++ {
				size := math.Sqrt(rate) * dense.Length(response.RawRowView(i))
				sizes[side][i], rising = max(sizes[side][i], size), rising || size > fallen*sizes[side][i]
			}
			if timesE && err == nil {
				image := dense.Apply(p.MulE, response, side == 1)
				for i, size := range images[side] {
					images[side][i] = max(size, math.Sqrt(rate)*dense.Length(image.RawRowView(i)))
				}
			}
		}
		f.Release()
	}
	return sizes, images
}
