package krylov

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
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

func (g *galerkin) state() *result.State {
	arrays := map[string]*mat.Dense{}
	for i, s := range g.sides {
		if s.Len() == 0 {
			continue
		}
		poles := mat.NewDense(1+len(s.poles), 3, nil)
		for j, p := range s.poles {
			if g.opt.Extended {
				p.σ = 0
			}
			poles.SetRow(1+j, []float64{real(p.σ), imag(p.σ), float64(p.vectors)})
		}
		arrays["basis"+sideNames[i]], arrays["poles"+sideNames[i]] = s.Columns(0, s.Len()), poles
		arrays["blocks"+sideNames[i]] = mat.NewDense(1, 4, []float64{
			float64(s.Finite.Lo), float64(s.Finite.Hi), float64(s.Infinite.Lo), float64(s.Infinite.Hi)})
	}
	return &result.State{Arrays: arrays}
}

// resume restores the spaces of Options.Resume. A solution that has none for
// this method is no error: the solve starts again, and says so.
func (g *galerkin) resume() error {
	from := g.opt.Resume
	if from == nil {
		return nil
	}
	if from.State == nil || from.Stats.Method != g.method() ||
		slices.ContainsFunc(sideNames[:len(g.sides)], func(name string) bool { return from.State.Arrays["basis"+name] == nil }) {
		g.notices = append(g.notices, "the earlier result holds no "+g.method()+" basis, so the solve started again")
		return nil
	}
	for i, s := range g.sides {
		array := func(name string) *mat.Dense { return from.State.Arrays[name+sideNames[i]] }
		if !s.restore(array("basis"), array("blocks"), array("poles")) {
			return fault.Errorf(fault.ErrInput, "the saved Krylov basis is damaged, or belongs to another equation")
		}
	}
	g.factors.made, g.history = from.Stats.Factorizations, slices.Clone(from.Stats.History)
	return nil
}

// restore reports whether the arrays are those of a space of this size.
func (s *side) restore(basis, blocks, poles *mat.Dense) bool {
	if blocks == nil || poles == nil || checkBlock(s.Pencil, basis, "") != nil || checkFinite(poles, "") != nil {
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
	return total <= float64(k) && mat.EqualApprox(s.Project(s.Lift(ones)), ones, 1e-9)
}

// checkpointError is an error from the caller's Checkpoint.
type checkpointError struct{ error }

func (e checkpointError) Unwrap() error { return e.error }

func (g *galerkin) checkpoint() error {
	if g.opt.Checkpoint == nil || g.opt.CheckpointEvery <= 0 || time.Since(g.saved) < g.opt.CheckpointEvery {
		return nil
	}
	sol, err := g.conclude(true)
	if err != nil {
		return err
	}
	sol.Status = result.Interrupted
	if err := g.opt.Checkpoint(sol); err != nil {
		return checkpointError{err}
	}
	g.saved = time.Now()
	return nil
}
