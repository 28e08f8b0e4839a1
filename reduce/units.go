package reduce

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/result"
)

// inUnits returns the plant with the same transfer function in other units.
func (s *plant) inUnits(u system.Units) *plant {
	if u.Rows == nil {
		return s
	}
	t := *s
	t.pair.A.Matrix, t.pair.E.Matrix = u.Apply(s.pair.A.Matrix), u.Apply(s.pair.E.Matrix)
	t.b.Matrix, t.ct.Matrix = dense.ScaledRows(s.b.Block(), u.Rows, 1), dense.ScaledRows(s.ct.Block(), u.Cols, 1)
	t.pair.Split = s.pair.Split.InUnits(u.Rows, u.Cols)
	t.given.A, t.given.E, t.given.B, t.given.C = t.pair.A.Matrix, t.pair.KnownE(), t.b.Matrix, t.ct.Matrix.T()
	return &t
}

// measureGramians sets the diagonals and the scale. Of EᵀQ E it takes the terms that
// have no sign.
func (s *plant) measureGramians(b *balancing) {
	n := s.pair.Dim()
	for side, z := range []*mat.Dense{b.P.Z, b.Q.Z} {
		b.diagonals[side] = make([]float64, n)
		for i := range n {
			b.diagonals[side][i] = kernel.Dot(z.RawRowView(i), z.RawRowView(i))
		}
	}
	if p, _ := s.pair.Operator(); p != nil {
		floats.Scale(math.Pow(norm.Of(s.pool, n, p.MulE), 2), b.diagonals[1])
	} else if e := operand.Sparse(s.pair.E.Matrix); e != nil {
		q := b.diagonals[1]
		b.diagonals[1] = make([]float64, n)
		e.DoNonZero(func(i, j int, v float64) { b.diagonals[1][j] += v * (v * q[i]) })
	}
	b.scale = math.Sqrt(floats.Sum(b.diagonals[0])) * math.Sqrt(floats.Sum(b.diagonals[1]))
}

// suitedUnits returns the units in which the two Gramians have the same diagonal, if
// that lowers their scale much, and otherwise those that b has.
func (s *plant) suitedUnits(b *balancing) system.Units {
	const (
		worthwhile = 100
		// An entry below this share of the largest may be the square of a rounding error.
		noise = 1e-40
	)
	if p, _ := s.pair.Operator(); p != nil {
		return b.units
	}
	floors := [2]float64{noise * slices.Max(b.diagonals[0]), noise * slices.Max(b.diagonals[1])}
	sizes, scale := make([]float64, s.pair.Dim()), 0.0
	for i := range sizes {
		p, q := math.Sqrt(max(b.diagonals[0][i], floors[0])), math.Sqrt(max(b.diagonals[1][i], floors[1]))
		if sizes[i], scale = math.Sqrt(p/q), scale+p*q; b.units.Cols != nil {
			sizes[i] *= b.units.Cols[i]
		}
	}
	if !(scale > 0 && worthwhile*scale < b.scale) {
		return b.units
	}
	return system.ForStates(s.pair, sizes)
}

// restoreUnits brings the Gramians into the caller's units. Aiming below the caller's
// tolerance is no reason to fail them.
func (s *plant) restoreUnits(b *balancing) {
	tol := cmp.Or(s.opt.Solver.Tol, mateq.DefaultTol)
	restore := func(sol *mateq.Solution, pair operand.Pair, factor operand.Checked, units []float64) {
		if sol.Residual <= tol && sol.ErrorEstimate <= engine.ErrorPerTol*tol {
			sol.Status = result.Converged
		}
		if units == nil {
			return
		}
		p := system.Problem{Form: system.Lyapunov, Discrete: s.given.Discrete, Left: pair, U: factor.Block()}
		sol.Z = dense.ScaledRows(sol.Z, units, 1)
		sol.Residual = p.Products(s.pool).Residual(s.pool, sol)
	}
	restore(b.P, s.pair, s.b, b.units.Cols)
	restore(b.Q, s.pair.T(), s.ct, b.units.Rows)
}
