package triangular

import (
	"context"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
)

const (
	// Blocks up to this order are solved by substitution. It is one more than a
	// multiple of the vector length because a split may move by a row.
	leaf = 17
	// From this order on, independent blocks are worth a thread each.
	parallelOrder = 64
)

// Equation is, with (S, T) on the left and (S′, T′) on the right,
//
//	w₀·S X T′ᵀ + w₁·T X S′ᵀ = C, or if discrete, w₀·S X S′ᵀ + w₁·T X T′ᵀ = C.
//
// Its solvers stop early, with X unfinished, if their context is cancelled.
type Equation struct {
	Left, Right Pencil
	Weights     [2]float64
	Discrete    bool
}

// term is weight·left·X·rightᵀ. Either matrix may stand for the identity.
type term struct {
	weight      float64
	left, right dense.View
}

// span is the indices lo..hi−1.
type span struct{ lo, hi int }

func (s span) size() int { return s.hi - s.lo }

// halves splits s between two diagonal blocks of p.
func (s span) halves(p Pencil) (first, second span) {
	mid := s.lo + p.block(s.lo, s.hi).split()
	return span{s.lo, mid}, span{mid, s.hi}
}

func part(m dense.View, rows, cols span) dense.View { return m.Sub(rows.lo, rows.hi, cols.lo, cols.hi) }

// solver turns x from the right-hand side into the solution, block by block.
type solver struct {
	ctx         context.Context
	pool        *parallel.Pool
	left, right Pencil
	terms       [2]term
	x           dense.View
}

func (eq Equation) solver(ctx context.Context, pool *parallel.Pool, x dense.View) *solver {
	first, second := eq.Right.T, eq.Right.S
	if eq.Discrete {
		first, second = second, first
	}
	return &solver{ctx, pool, eq.Left, eq.Right, [2]term{{eq.Weights[0], eq.Left.S, first}, {eq.Weights[1], eq.Left.T, second}}, x}
}

// Solve overwrites C with X.
func (eq Equation) Solve(ctx context.Context, pool *parallel.Pool, c dense.View) {
	eq.solver(ctx, pool, c).solve(span{0, c.Rows}, span{0, c.Cols})
}

// SolveSymmetric is Solve, in half the time, for equal pencils and a symmetric C.
func (eq Equation) SolveSymmetric(ctx context.Context, pool *parallel.Pool, c dense.View) {
	eq.solver(ctx, pool, c).solveSymmetric(span{0, c.Rows})
}

// SolveDiagonal is Solve for pencils that both have a diagonal S and no T.
func (eq Equation) SolveDiagonal(c dense.View) {
	right := make([]float64, c.Cols)
	for j := range right {
		right[j] = eq.Right.S.At(j, j)
	}
	for i := range c.Rows {
		constant, slope := eq.Weights[0]*eq.Left.S.At(i, i), eq.Weights[1]
		if eq.Discrete {
			constant, slope = slope, constant
		}
		row := c.Row(i)
		for j, r := range right {
			row[j] /= constant + slope*r
		}
	}
}

// solve solves for a block that nothing outside it has any more effect on.
func (s *solver) solve(rows, cols span) {
	m, n := rows.size(), cols.size()
	switch {
	case m <= leaf && n <= leaf:
		s.substitute(rows, cols)
	case min(m, n) >= parallelOrder && max(m, n) < 2*min(m, n):
		s.solveQuarters(rows, cols)
	case m >= n:
		top, bottom := rows.halves(s.left)
		s.solve(bottom, cols)
		s.eliminateRows(top, bottom, cols, cols.hi)
		s.solve(top, cols)
	default:
		first, second := cols.halves(s.right)
		s.solve(rows, second)
		s.eliminateColumns(rows, first, second)
		s.solve(rows, first)
	}
}

// solveQuarters splits both ways, which leaves two quarters independent.
func (s *solver) solveQuarters(rows, cols span) {
	if s.ctx.Err() != nil {
		return
	}
	top, bottom := rows.halves(s.left)
	first, second := cols.halves(s.right)
	s.solve(bottom, second)
	s.pool.Do(func() {
		s.eliminateRows(top, bottom, second, cols.hi)
		s.solve(top, second)
	}, func() {
		s.eliminateColumns(bottom, first, second)
		s.solve(bottom, first)
	})
	s.eliminateRows(top, bottom, first, cols.hi)
	s.eliminateColumns(top, first, second)
	s.solve(top, first)
}

// eliminateRows takes the effect of X[bottom, cols.lo:end] out of C[top, cols].
func (s *solver) eliminateRows(top, bottom, cols span, end int) {
	store := dense.Borrow()
	defer store.Release()
	for _, t := range s.terms {
		if isIdentity(t.left) {
			continue
		}
		w := part(s.x, bottom, cols)
		if known := (span{cols.lo, end}); !isIdentity(t.right) {
			w = store.Matrix(w.Rows, w.Cols)
			timesUpperT(s.pool, w, part(s.x, bottom, known), part(t.right, cols, known), 0)
		}
		dense.Mul(s.pool, part(s.x, top, cols), -t.weight, part(t.left, top, bottom), false, w, false, 1)
	}
}

// eliminateColumns takes the effect of X[rows, second] out of C[rows, first].
func (s *solver) eliminateColumns(rows, first, second span) {
	store := dense.Borrow()
	defer store.Release()
	for _, t := range s.terms {
		if isIdentity(t.right) {
			continue
		}
		w := part(s.x, rows, second)
		if !isIdentity(t.left) {
			w = store.Matrix(w.Rows, w.Cols)
			upperTimes(s.pool, w, part(t.left, rows, rows), part(s.x, rows, second), 0)
		}
		dense.Mul(s.pool, part(s.x, rows, first), -t.weight, w, false, part(t.right, first, second), true, 1)
	}
}

// solveSymmetric solves for a diagonal block of a symmetric X.
func (s *solver) solveSymmetric(all span) {
	if all.size() <= leaf {
		s.substitute(all, all)
		part(s.x, all, all).Pairs(0.5, 0.5)
		return
	}
	first, second := all.halves(s.left)
	s.solveSymmetric(second)
	if s.ctx.Err() != nil {
		return
	}
	s.eliminateRows(first, second, second, all.hi)
	s.solve(first, second)
	part(s.x, second, first).CopyTransposed(part(s.x, first, second))
	s.eliminateCorner(first, second)
	s.solveSymmetric(first)
}

// eliminateCorner takes the effect of X₁₂, X₂₁ and X₂₂ out of C₁₁. It is H + Hᵀ,
// where H is the sum over the terms of weight·(L₁₁X₁₂ + ½L₁₂X₂₂)R₁₂ᵀ.
func (s *solver) eliminateCorner(first, second span) {
	store := dense.Borrow()
	defer store.Release()
	corner := part(s.x, first, first)
	for _, t := range s.terms {
		if isIdentity(t.right) {
			continue
		}
		w := part(s.x, first, second)
		if !isIdentity(t.left) {
			w = store.Matrix(w.Rows, w.Cols)
			upperTimes(s.pool, w, part(t.left, first, first), part(s.x, first, second), 0)
			dense.Mul(s.pool, w, 0.5, part(t.left, first, second), false, part(s.x, second, second), false, 1)
		}
		dense.Mul(s.pool, corner, -2*t.weight, w, false, part(t.right, first, second), true, 1)
	}
	corner.Pairs(0.5, 0.5)
}
