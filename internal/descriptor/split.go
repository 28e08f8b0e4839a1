// Package descriptor separates the finite eigenvalues of a pencil with a singular E from
// the infinite ones, whatever the order and the units of its rows and columns.
//
// All follows from the expansion at infinity,
//
//	(sE − A)⁻¹ = … + s M₁ + M₀ + E⁻/s + …
//
// The M make the polynomial part of a transfer function. E⁻ inverts E on the finite part and
// is zero on the rest, so the spectral projectors are Pₗ = E E⁻ and Pᵣ = E⁻ E. None of these
// is formed: a product with one takes a few sparse solves.
package descriptor

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/sparse"
)

// Split is an analysed pencil. It is safe for concurrent use.
type Split struct {
	// Index is 1 more than the degree of the polynomial part of (sE − A)⁻¹.
	Index int
	// Finite counts the finite eigenvalues.
	Finite int
	// Defect is the relative error that rank decisions have left in the projectors, as measured on
	// random vectors.
	Defect float64

	*expansion
	view
	e    *sparse.CSR // That of the unknowns which the split shows.
	twin *expansion  // That of the shaken data, if ranks were decided.
}

// otherRounding is a factor that makes a computation round differently.
const otherRounding = math.Phi

// newSplit takes an expansion, and if ranks were decided that of the shaken data.
func newSplit(x, twin *expansion) (*Split, error) {
	// Beyond these, no answer would have the digits that a success promises.
	const uselessMisfit, uselessMove = 1e-4, 1e-3
	s := &Split{Finite: x.finite, expansion: x, twin: twin, e: x.e}
	n := len(x.down)
	noise := dense.Random(n, 2)
	b, ct := dense.ScaledRows(dense.Columns(noise, 0, 1), x.left, -1), dense.ScaledRows(dense.Columns(noise, 1, 2), x.right, -1)
	right := x.expand(b, false, -1, 0)
	if v := right[-1]; s.Hidden() && x.finite > 0 && v != nil {
		// At a high index, subspaces that nearly fit can still be far off.
		misfit, moved := s.misfit(v), max(s.moved(x.left), s.T().moved(x.right))
		if !(misfit <= uselessMisfit && moved <= uselessMove) {
			return nil, errInseparable
		}
		s.Defect = max(misfit, moved)
	}
	s.Index = max(len(s.agreed(right, b, ct)), min(1, n-x.finite))
	return s, nil
}

// moved returns how far other rounding errors in the data move Pₗ, in the given units. The change
// often has one direction, which a single random vector can all but miss.
func (s *Split) moved(units []float64) (largest float64) {
	const vectors = 3
	b := dense.ScaledRows(dense.Random(len(units), vectors), units, -1)
	shaken, plain := s.shaken().Equations(b), s.Equations(b)
	for j := range vectors {
		largest = max(largest, gap(dense.Columns(shaken, j, j+1), dense.Columns(plain, j, j+1), units)/shaking)
	}
	return largest
}

// shaken returns the split that data with other rounding errors would have.
func (s *Split) shaken() *Split {
	t := *s
	t.expansion = cmp.Or(s.twin, s.expansion)
	return &t
}

// misfit returns how far A and E are from taking v, which is in the finite subspace, to the
// range of Pₗ.
func (s *Split) misfit(v *mat.Dense) (largest float64) {
	for _, m := range []*sparse.CSR{s.e, s.a} {
		image := dense.Apply(m.Mul, v, false)
		largest = max(largest, gap(s.Equations(image), image, s.left))
	}
	return largest
}

// gap returns the relative distance of x from y, in the given units.
func gap(x, y *mat.Dense, units []float64) float64 {
	dense.AddScaled(nil, x, -1, y)
	if distance := dense.Of(dense.ScaledRows(x, units, 1)).Frobenius(); distance != 0 {
		return distance / dense.Of(dense.ScaledRows(y, units, 1)).Frobenius()
	}
	return 0
}

// Leading returns the split of what is left of the pencil when its last unknowns, which must be
// algebraic, are eliminated by its last equations. The given E is the leading part of the pencil's.
func (s *Split) Leading(e *sparse.CSR) *Split {
	t := *s
	t.e = e
	return &t
}

// expand is that of the expansion, for the unknowns which the split shows.
func (s *Split) expand(b *mat.Dense, trans bool, lowest int, jitter float64) series {
	n, columns := b.Dims()
	if n == len(s.down) {
		return s.expansion.expand(b, trans, lowest, jitter)
	}
	padded := memory.Dense(len(s.down), columns)
	padded.Copy(b)
	terms := s.expansion.expand(padded, trans, lowest, jitter)
	for power, m := range terms {
		terms[power] = m.Slice(0, n, 0, columns).(*mat.Dense)
	}
	return terms
}

// Hidden reports whether values had to cancel for the structure to show. Rounding then makes the
// infinite eigenvalues finite, and those of index k only about ε^(−1/k) times as large as the rest.
func (s *Split) Hidden() bool { return len(s.steps) > 1 }

// Bytes returns the storage that the split holds.
func (s *Split) Bytes() int64 {
	if s.twin != nil {
		return s.bytes + s.twin.bytes
	}
	return s.bytes
}

// inverse returns E⁻b for the analysed pencil, or its transpose.
func (s *Split) inverse(b *mat.Dense) *mat.Dense {
	if x := s.expand(b, s.trans, -1, 0)[-1]; x != nil && s.Finite > 0 {
		return x
	}
	return memory.Dense(b.Dims())
}

// Inverse returns E⁻b.
func (s *Split) Inverse(b *mat.Dense) *mat.Dense {
	x := s.leave(s.inverse(s.enter(b, s.rows, -1)), s.cols, -1)
	dense.Of(x).Ldexp(-s.eExp)
	return x
}

// Equations returns Pₗb, the part of a right-hand side that drives the finite modes. Without
// a split, that is b itself.
func (s *Split) Equations(b *mat.Dense) *mat.Dense {
	if s == nil {
		return b
	}
	return s.leave(dense.Apply(s.e.Mul, s.inverse(s.enter(b, s.rows, -1)), s.trans), s.rows, 1)
}

// States returns Pᵣx, the part of some states that lies in the finite modes. Without a
// split, that is x itself.
func (s *Split) States(x *mat.Dense) *mat.Dense {
	if s == nil {
		return x
	}
	return s.leave(s.inverse(dense.Apply(s.e.Mul, s.enter(x, s.cols, 1), s.trans)), s.cols, -1)
}

// Stray returns about the share of a factor of X that lies outside the finite modes.
func (s *Split) Stray(z *mat.Dense) float64 {
	x := kernel.Product(s.pool, z, false, dense.Random(dense.Width(z), 2), false)
	return gap(s.States(x), x, nil)
}

// Inputs is Equations for a block whose columns may lie wholly in the infinite part. What
// rounding leaves of such a column is set to zero. It also returns the relative error of the
// result, which is large where much has cancelled.
func (s *Split) Inputs(b *mat.Dense) (part *mat.Dense, doubt float64) {
	const allNoise = 0.01
	columns := dense.Width(b)
	twice := dense.Join(b, b)
	dense.Columns(twice, columns, 2*columns).Scale(otherRounding, b)
	twice = s.Equations(twice)
	part, errs := dense.Join(dense.Columns(twice, 0, columns)), dense.Join(dense.Columns(twice, columns, 2*columns))
	dense.AddScaled(nil, errs, -otherRounding, part)
	keep, sizes := dense.ColumnNorms(errs), dense.ColumnNorms(part)
	for j, err := range keep {
		if keep[j] = 0; err < allNoise*sizes[j] {
			keep[j], doubt = 1, math.Hypot(doubt, err)
		}
	}
	if part = dense.ScaledColumns(part, keep, 1); doubt > 0 {
		doubt /= dense.Of(part).Frobenius()
	}
	return part, doubt
}

// Polynomial returns the coefficients of 1, s, s² and so on in C (sE − A)⁻¹ B, given Cᵀ, up to
// the last that is not zero.
func (s *Split) Polynomial(b, ct *mat.Dense) []*mat.Dense {
	b, ct = s.enter(b, s.rows, -1), s.enter(ct, s.cols, -1)
	coefficients := s.agreed(s.expand(b, s.trans, 0, 0), b, ct)
	for power, m := range coefficients {
		dense.Of(m).Ldexp(power*s.eExp - (power+1)*s.aExp)
	}
	return coefficients
}

// agreed forms each coefficient from the given expansion of B, and again from a disturbed one of
// Cᵀ. An entry in which the two differ is what rounding has left of a zero.
func (s *Split) agreed(right series, b, ct *mat.Dense) (coefficients []*mat.Dense) {
	const agreement, jitter = 0.01, 1e-14
	left := s.shaken().expand(ct, !s.trans, 0, jitter)
	magnitudes := func(m *mat.Dense) *mat.Dense {
		var sizes mat.Dense
		sizes.Apply(func(_, _ int, v float64) float64 { return math.Abs(v) }, m)
		return &sizes
	}
	degree := -1
	for power := 0; power <= s.raised; power++ {
		m := mat.NewDense(dense.Width(ct), dense.Width(b), nil)
		if coefficients = append(coefficients, m); right[power] == nil || left[power] == nil {
			continue
		}
		other, terms := kernel.Product(s.pool, left[power], true, b, false), kernel.Product(s.pool, magnitudes(ct), true, magnitudes(right[power]), false)
		m.Apply(func(i, j int, v float64) float64 {
			if math.Abs(v-other.At(i, j)) >= agreement*math.Abs(v) || math.Abs(v) <= shaking*dense.Eps*terms.At(i, j) {
				return 0
			}
			degree = power
			return v
		}, kernel.Product(s.pool, ct, true, right[power], false))
	}
	return coefficients[:degree+1]
}
