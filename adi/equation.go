package adi

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// A sketch has room for this many blocks of the right-hand side's width, which
// is what most equations come to. Beyond that, compression sketches afresh.
const expectedBlocks = 44

// equation is one equation under way.
type equation struct {
	lowrank.Equation
	parts   []*part
	x       lowrank.Sum
	rhsNorm float64
	stats   result.Stats
}

// start splits the right-hand side into parts, whose sides use the given caches.
func (eq *equation) start(pool *parallel.Pool, templates []side) error {
	factors := [][]*mat.Dense{{eq.U}}
	switch {
	case eq.Right != nil:
		factors = [][]*mat.Dense{{eq.U, eq.V}}
	case eq.Sigma != nil:
		positive, negative, err := splitBySign(pool, eq.U, eq.Sigma)
		if err != nil {
			return err
		}
		factors = [][]*mat.Dense{{positive}, {negative}}
	}
	for i := range templates {
		eq.x.Sketchers[i] = lowrank.NewSketcher(templates[i].pencil.Dim(), expectedBlocks*width(eq.U))
		templates[i].sketcher = eq.x.Sketchers[i]
	}
	for k, ws := range factors {
		p := &part{sign: float64(1 - 2*k)}
		for i, w := range ws {
			s := templates[i]
			s.reset(pool, w)
			p.sides = append(p.sides, &s)
		}
		p.measure(pool)
		eq.parts, eq.rhsNorm = append(eq.parts, p), max(eq.rhsNorm, p.active)
	}
	if math.IsNaN(eq.rhsNorm) || math.IsInf(eq.rhsNorm, 0) {
		return inputError("the right-hand side is too large to square; scale it")
	}
	return nil
}

// splitBySign returns P and N with B Σ Bᵀ = P Pᵀ − N Nᵀ and PᵀN = 0. Either may be nil.
func splitBySign(pool *parallel.Pool, b, sigma *mat.Dense) (positive, negative *mat.Dense, err error) {
	q, r := dense.QR(pool, b)
	values, vectors, err := lapack.SymEigen(kernel.Product(nil, product(r, sigma), false, r, true), true, nil)
	if err != nil {
		return nil, nil, err
	}
	vectors.Apply(func(_, j int, v float64) float64 { return v * math.Sqrt(math.Abs(values[j])) }, vectors)
	split, _ := slices.BinarySearch(values, 0)
	if split > 0 {
		negative = kernel.Product(pool, q, false, columns(vectors, 0, split), false)
	}
	if split < len(values) {
		positive = kernel.Product(pool, q, false, columns(vectors, split, len(values)), false)
	}
	return positive, negative, nil
}

func (eq *equation) done() bool {
	return !slices.ContainsFunc(eq.parts, func(p *part) bool { return !p.done() })
}

// residual returns the iteration's own estimate of the relative residual.
func (eq *equation) residual() float64 {
	norm := 0.0
	for _, p := range eq.parts {
		norm = max(norm, p.norm())
	}
	if norm == 0 {
		return 0
	}
	return norm / eq.rhsNorm
}

// record adds a part's new blocks, side by side, to the solution.
func (eq *equation) record(st step, p *part, blocks [][]lowrank.Block) {
	weights, _ := st.coefficients(0)
	for i, left := range blocks[0] {
		term := lowrank.Term{Weight: p.sign * weights[i], Left: left}
		if len(blocks) == 2 {
			term.Right = blocks[1][i]
		}
		eq.x.Terms = append(eq.x.Terms, term)
	}
}

// solution returns the solution so far.
func (eq *equation) solution(pool *parallel.Pool, tol float64, compress, resumable bool) *result.Solution {
	sol := &result.Solution{Stats: eq.stats}
	sol.Stats.Shifts, sol.Stats.RightShifts = slices.Clone(eq.stats.Shifts), slices.Clone(eq.stats.RightShifts)
	sol.Stats.History = slices.Clone(eq.stats.History)
	var rest *result.Solution
	if compress {
		if cut := eq.Compress(pool, eq.x, sol, tol); resumable {
			rest = cut()
		}
	} else {
		eq.Join(pool, eq.x, sol)
		eq.Assess(pool, sol, tol)
	}
	if resumable {
		sol.State = eq.state(rest)
	}
	return sol
}
