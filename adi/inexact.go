package adi

import (
	"math"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/parallel"
)

// A solve by iteration leaves a defect: (A + σE) L = W − D. The step then leaves a gap
// between the true residual and W Tᵀ, of
//
//	(σ + τ) D (Fᵀ R)ᵀ = D (T − T₊)ᵀ,
//
// and the like for the other side. So the solves may get rougher as the residual falls, as
// Kürschner and Freitag observed. No later step closes a gap. This file shares out what
// the gaps may come to, measures them, and bounds the error that they cause.

// gapShare is the part of a goal that all gaps together may take. Defects are noise, which
// adds up in squares.
const gapShare = 0.25

// iterates reports whether a side's solves may be inexact.
func (it *iteration) iterates(s *side) bool { return it.Cache.Traits[s.Source].Iterative }

// loosen sets the tolerances of the next solves of a part.
func (it *iteration) loosen(p *part, st step) {
	const (
		// The gaps are planned for this many more steps, or for as many as have been taken.
		stepsAhead = 16
		// Once rounding has used up the share, a step still gets this much of it.
		leastShare = 0.05
		// A rougher solve would no longer do what its shift is chosen for.
		roughest = 0.01
	)
	t := p.sides[0].task
	goal := p.goal
	if t.gain > 0 {
		goal = min(goal, t.ErrorGoal*t.size/t.gain)
	}
	allowed := gapShare * goal
	allowed = max(math.Sqrt(max(0, allowed*allowed-t.gap*t.gap)), leastShare*allowed)
	allowed /= math.Sqrt(float64(max(stepsAhead, it.steps-it.resumed) * dense.Width(p.sides[0].w)))
	for i, s := range p.sides {
		// The second of two real shifts solves for the outcome of the first.
		if s.tol = []float64{0}; !it.iterates(s) || st.count == 2 && !isComplex(st.shifts[s.role][0]) {
			continue
		}
		s.tol = make([]float64, dense.Width(s.w))
		other := p.sides[len(p.sides)-1-i]
		for j := range s.tol {
			// A step changes a column of T by at most twice its length.
			s.tol[j] = min(roughest, allowed/(2*math.Sqrt(s.gram.At(j, j)*other.gram.At(j, j))+math.SmallestNonzeroFloat64))
		}
	}
}

// measureDefects replaces the sketches of A times the new blocks, which assume exact solves,
// with true ones. It notes the norms of the differences.
func (s *side) measureDefects(pool *parallel.Pool) {
	for i, b := range s.fresh {
		image := s.work(b.V)
		s.MulA(image, b.V, false)
		truth := s.sketcher.Apply(pool, image)
		dense.AddScaled(nil, b.A, -1, truth)
		s.defects = append(s.defects[:i], dense.ColumnNorms(b.A))
		b.A.Copy(truth)
	}
}

// enterGap books the gap that a step of a part has left.
func (p *part) enterGap(st step) {
	weights, _ := st.coefficients(0)
	square := 0.0
	for i, s := range p.sides {
		for k, defects := range s.defects {
			square += weights[k] * weights[k] * productSquared(defects, p.sides[len(p.sides)-1-i].fresh[k])
		}
	}
	t := p.sides[0].task
	last := &t.marks[len(t.marks)-1]
	t.gap, last.gap = math.Hypot(t.gap, math.Sqrt(square)), last.gap+math.Sqrt(square)
}

// productSquared returns about ‖D (E V)ᵀ‖², given the lengths of the columns of D.
func productSquared(defects []float64, b lowrank.Block) (square float64) {
	for j, length := range dense.ColumnNorms(b.E) {
		square += math.Pow(defects[j]*length, 2)
	}
	return square
}

// gapError returns the error that the gaps cause. A gap D (T − T₊)ᵀ adds to X at most the
// geometric mean of what D Dᵀ and (T − T₊)(T − T₊)ᵀ would. The first is bounded by the gain,
// and the second by what X still lacked at that step.
func (t *task) gapError() (sum float64) {
	for _, m := range t.marks {
		if m.gap > 0 {
			lacking := t.size - m.size + t.gain*t.norm()
			sum += 2 * m.gap * math.Sqrt(unseenGain*t.gain) * math.Sqrt(lacking/m.residual)
		}
	}
	return sum
}
