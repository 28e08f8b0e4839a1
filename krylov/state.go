package krylov

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/result"
)

// A state holds three arrays for each side, their names ending in _left or _right:
//
//	basis   n×k   Q
//	blocks  1×4   the bounds of the blocks that the next shifts continue from
//	poles   j×3   for each shift or pair: its two parts and the vectors it added,
//	              after a row of zeros that keeps the array from being empty
//
// The shifts of the extended space are implied, and stored as 0.
var sideNames = [2]string{"_left", "_right"}

func (g *galerkin) Layout() map[string]engine.Tall {
	return map[string]engine.Tall{"basis_left": {Side: 0, Kind: engine.Basis}, "basis_right": {Side: 1, Kind: engine.Basis}}
}

func (g *galerkin) State(int, func() *result.Solution) map[string]*mat.Dense {
	arrays := map[string]*mat.Dense{}
	for i, s := range g.sides {
		if s.Len() == 0 {
			continue
		}
		poles := mat.NewDense(1+len(s.poles), 3, nil)
		for j, p := range s.poles {
			if g.Extended {
				p.σ = 0
			}
			poles.SetRow(1+j, []float64{real(p.σ), imag(p.σ), float64(p.vectors)})
		}
		arrays["basis"+sideNames[i]], arrays["poles"+sideNames[i]] = s.Columns(0, s.Len()), poles
		arrays["blocks"+sideNames[i]] = mat.NewDense(1, 4, []float64{
			float64(s.Finite.Lo), float64(s.Finite.Hi), float64(s.Infinite.Lo), float64(s.Infinite.Hi)})
	}
	return arrays
}

// resume restores the spaces of Options.Resume. A solution that has none for
// this method is no error: the solve starts again, and says so.
func (g *galerkin) resume() error {
	from := g.Resume
	if from.State == nil || from.Stats.Method != g.eq.Stats.Method ||
		slices.ContainsFunc(sideNames[:len(g.sides)], func(name string) bool { return from.State.Arrays["basis"+name] == nil }) {
		g.eq.Notices = append(g.eq.Notices, "the earlier result holds no "+g.eq.Stats.Method+" basis, so the solve started again")
		return nil
	}
	from, err := g.Resumed(g.Layout())
	if err != nil {
		return err
	}
	for i, s := range g.sides {
		array := func(name string) *mat.Dense { return from.State.Arrays[name+sideNames[i]] }
		if !s.restore(array("basis"), array("blocks"), array("poles"), g.eq.Rescaled()) {
			return fault.Errorf(fault.ErrInput, "the saved Krylov basis is damaged, or belongs to another equation")
		}
	}
	g.restored = true
	return nil
}

// restore reports whether the arrays are those of a space of this size.
func (s *side) restore(basis, blocks, poles *mat.Dense, rescaled bool) bool {
	if blocks == nil || poles == nil || !(operand.MaxAbs(poles) <= math.MaxFloat64) {
		return false
	}
	n, k := basis.Dims()
	if rows, cols := blocks.Dims(); rows != 1 || cols != 4 || poles.RawMatrix().Cols != 3 || k > n {
		return false
	}
	for i, span := range []*arnoldi.Span{&s.Finite, &s.Infinite} {
		lo, hi := blocks.At(0, 2*i), blocks.At(0, 2*i+1)
		if !(0 <= lo && lo <= hi && hi <= float64(k)) {
			return false
		}
		*span = arnoldi.Span{Lo: int(lo), Hi: int(hi)}
	}
	total := 0.0
	for j := 1; j < poles.RawMatrix().Rows; j++ {
		p := pole{complex(poles.At(j, 0), poles.At(j, 1)), int(poles.At(j, 2))}
		s.poles, s.steps, total = append(s.poles, p), s.steps+arnoldi.Steps(p.σ), total+math.Abs(poles.At(j, 2))
	}
	s.Restore(basis)
	ones := mat.NewDense(k, 1, slices.Repeat([]float64{1}, k))
	intact := mat.EqualApprox(s.Project(s.Lift(ones)), ones, 1e-9)
	if !intact && rescaled {
		// An older file holds a basis that is orthonormal in the caller's units.
		s.Truncate(0)
		intact = s.Add(basis) == k
	}
	return total <= float64(k) && intact
}
