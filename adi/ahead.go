package adi

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/kernel"
)

// The coarse levels of one solve by multigrid keep few threads busy. With many, this file
// solves for several steps at once. By partial fractions, the block of the j-th is
//
//	Lⱼ = Σᵢ cⱼᵢ (A + σᵢE)⁻¹ W,    cⱼᵢ = Πₘ₌₀…ⱼ₋₁ (−σᵢ − τₘ) / Πₘ₌₀…ⱼ,ₘ≠ᵢ (σₘ − σᵢ),
//
// with the present W throughout. Its defect is the same sum of the defects of those solves,
// and is measured in its turn like any other.

// lookahead holds the blocks of a side's coming steps.
type lookahead struct {
	steps    []step
	blocks   []*mat.Dense
	next     int     // The number of the first of those steps.
	residual float64 // The task's, when they were solved for.
}

// solveAhead returns the block of a step that is solved for along with others, or else nil.
func (it *iteration) solveAhead(ctx context.Context, s *side, st step) (*mat.Dense, error) {
	// The defects were sized for the residual of their time, and count for more if that has grown.
	const mostGrowth = 4
	a, t := &s.ahead, s.task
	var err error
	if len(a.steps) == 0 || a.steps[0] != st || a.next != it.steps || t.careful || !it.iterates(s) || !(t.norm() <= mostGrowth*a.residual) {
		*a = lookahead{steps: it.batch(s, st), next: it.steps, residual: t.norm()}
		if len(a.steps) < 2 {
			a.steps = nil
			return nil, nil
		}
		a.blocks, err = it.solveBatch(ctx, s, a.steps)
		a.steps = a.steps[:len(a.blocks)]
	}
	block := a.blocks[0]
	a.steps, a.blocks, a.next = a.steps[1:], a.blocks[1:], a.next+1
	return block, err
}

// batch returns the longest run of steps from st on that a side may solve for at once.
func (it *iteration) batch(s *side, st step) (steps []step) {
	const (
		// A solve keeps this many threads busy, or one for so many rows.
		leastBusy, rowsPerThread = 4, 1 << 18
		// The first solves of a longer batch would need too many digits.
		longest = 4
		// Shifts that lie close have large coefficients, which magnify the defects.
		mostMagnified = 8
	)
	count := min(longest, it.Pool.Threads()/max(leastBusy, s.Dim()/rowsPerThread), 1+len(it.coming))
	// The columns of a wider W may turn between steps.
	if count < 2 || !it.iterates(s) || s.task.careful || dense.Width(s.w) != 1 {
		return nil
	}
	// The solves must be able to make up for the magnification.
	f, _ := it.Cache.Get(engine.Key{Source: s.Source, Shift: st.shifts[s.role][0]})
	if _, able := f.(inexact.Factorization); !able {
		return nil
	}
	// Nothing is solved better than rounding allows, so that must leave room to be magnified.
	rounding, typical := 0.0, it.Sizes(s.Side).Typical() // The ledger has measured it.
	for k := range min(count, it.solvesThatFit(s)) {
		if k > 0 {
			st = it.coming[k-1]
		}
		if st.count > 1 {
			break
		}
		rounding = max(rounding, dense.Eps*(1+typical/math.Abs(real(st.shifts[s.role][0]))))
		magnified := 0.0
		for _, c := range partialFractions(append(steps, st), s.role) {
			magnified += math.Abs(c)
		}
		if !(magnified <= mostMagnified && magnified*rounding <= s.tol[0]) {
			break
		}
		steps = append(steps, st)
	}
	return steps
}

// solvesThatFit returns how many solves each side has room for at once. The pencil keeps
// their storage, so half of the memory is left for the solution to grow into.
func (it *iteration) solvesThatFit(s *side) int {
	if it.MaxMemory == 0 {
		return math.MaxInt
	}
	held, output := it.bytes(0)
	each := int64(len(it.tasks)*s.task.Sides()*len(s.task.parts)) * (it.Cache.Traits[s.Source].HeldBytes + 2*8*int64(s.Dim()))
	return 1 + int(max(0, it.MaxMemory/2-held-output)/each)
}

// partialFractions returns the coefficients of a side's block for the last of some single steps.
func partialFractions(steps []step, role int) []float64 {
	c := make([]float64, len(steps))
	for i := range c {
		σ := real(steps[i].shifts[role][0])
		c[i] = 1
		for m, st := range steps {
			if m < len(steps)-1 {
				c[i] *= -σ - real(st.shifts[1-role][0])
			}
			if m != i {
				c[i] /= real(st.shifts[role][0]) - σ
			}
		}
	}
	return c
}

// solveBatch returns the blocks of the steps, up to the first whose solve fails. That one gets
// another try in its turn. The error is that of the first step, which always has a block.
func (it *iteration) solveBatch(ctx context.Context, s *side, steps []step) ([]*mat.Dense, error) {
	blocks, errs := make([]*mat.Dense, len(steps)), make([]error, len(steps))
	c, largest := make([][]float64, len(steps)), make([]float64, len(steps))
	s.restock(it.Pool, len(steps))
	for j := range steps {
		blocks[j], c[j] = s.newBlock(it.Pool), partialFractions(steps[:j+1], s.role)
		for i, v := range c[j] {
			largest[i] = max(largest[i], math.Abs(v))
		}
	}
	solve := func(i int) {
		errs[i] = it.solveEarly(ctx, s, steps[i].shifts[s.role][0], i > 0, s.tol[0]/max(1, largest[i]), blocks[i])
	}
	it.whileRestocking(s, len(steps), func() { it.Pool.For(len(steps), solve) })
	if failed := slices.IndexFunc(errs, func(err error) bool { return err != nil }); failed >= 0 {
		blocks = blocks[:max(1, failed)]
	}
	const stretch = 1 << 13
	it.Pool.Ranges(s.Dim(), stretch, func(lo, hi int) {
		for j := len(blocks) - 1; j > 0; j-- {
			sum := blocks[j].RawMatrix().Data[lo:hi]
			dense.Scale(c[j][j], sum)
			for i := range j {
				kernel.Axpy(c[j][i], blocks[i].RawMatrix().Data[lo:hi], sum)
			}
		}
	})
	return blocks, errs[0]
}

// solveEarly sets x to (A + σE)⁻¹ W. A solve for a later step must not turn to factors, since
// there may be no room for several.
func (it *iteration) solveEarly(ctx context.Context, s *side, σ complex128, later bool, tol float64, x *mat.Dense) error {
	if !later {
		f, _ := it.Cache.Get(engine.Key{Source: s.Source, Shift: σ})
		return inexact.Solve(f, []float64{tol}, x, nil, s.w, s.Trans)
	}
	f, err := s.source.Factor(inexact.ForbidFactors(ctx), σ)
	if err != nil {
		return err
	}
	defer f.Release()
	return inexact.Solve(f, []float64{tol}, x, nil, s.w, s.Trans)
}
