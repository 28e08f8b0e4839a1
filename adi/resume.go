package adi

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/result"
)

// The arrays of a result.State. Result files hold them under these names, so the
// names and their meanings must not change.
//
// The residual factors are those of the uncompressed iterate, which is the
// solution plus the rest that compression cut off. Without that rest, the
// residual would have many times the rank, and tightening would cost more than
// starting again.
var (
	// By part and by side. The second part is the negative one.
	residualArrays = [2][2]string{{"adi_w", "adi_t"}, {"adi_w_negative"}}
	// Z or L, R, and D.
	restArrays = [3]string{"adi_rest_left", "adi_rest_right", "adi_rest_core"}
)

func (eq *equation) state(rest *result.Solution) *result.State {
	arrays := map[string]*mat.Dense{}
	keep := func(name string, m *mat.Dense) {
		if m != nil {
			arrays[name] = m
		}
	}
	for k, p := range eq.parts {
		for i, s := range p.sides {
			keep(residualArrays[k][i], s.factors.order.leave(s.whole()))
		}
	}
	if rest != nil {
		for i, m := range factorsOf(rest) {
			keep(restArrays[i], m)
		}
	}
	return &result.State{Arrays: arrays}
}

func factorsOf(sol *result.Solution) [3]*mat.Dense {
	if sol.Z != nil {
		return [3]*mat.Dense{sol.Z, nil, sol.D}
	}
	return [3]*mat.Dense{sol.L, sol.R, nil}
}

// resume replaces the start of the iteration with a stored solution.
func (eq *equation) resume(pool *parallel.Pool, sol *result.Solution) error {
	if sol.State == nil {
		return inputError("the solution to resume has no state")
	}
	arrays := sol.State.Arrays
	for k, p := range eq.parts {
		first := arrays[residualArrays[k][0]]
		for i, s := range p.sides {
			w := arrays[residualArrays[k][i]]
			if (w == nil) != (s.w == nil) || w != nil && w.IsEmpty() {
				return inputError("the solution to resume does not come from ADI on this equation")
			}
			if w != nil {
				if err := checkBlock("the stored residual factor", w, s.pencil.Dim(), width(first)); err != nil {
					return err
				}
			}
			s.reset(pool, s.factors.order.enter(w))
		}
	}
	for i, f := range [][3]*mat.Dense{factorsOf(sol), {arrays[restArrays[0]], arrays[restArrays[1]], arrays[restArrays[2]]}} {
		if i == 1 && f[0] == nil {
			break
		}
		if f[0] == nil || f[0].IsEmpty() || (f[1] == nil) != (eq.Right == nil) || (f[2] == nil) != (eq.Sigma == nil) {
			return inputError("the solution to resume is of another kind of equation")
		}
		rows := [3]int{eq.Left.Dim(), eq.parts[0].sides[len(eq.parts[0].sides)-1].pencil.Dim(), width(f[0])}
		for j, m := range f {
			if m != nil {
				if err := checkBlock("a stored factor", m, rows[j], width(f[0])); err != nil {
					return err
				}
			}
		}
		f[0], f[1] = numbering(eq.Orders[0]).enter(f[0]), numbering(eq.Orders[1]).enter(f[1])
		eq.x.Terms = append(eq.x.Terms, lowrank.Term{Weight: 1, Left: lowrank.Block{V: f[0]}, Right: lowrank.Block{V: f[1]}, Core: f[2]})
	}
	old := sol.Stats
	eq.stats.Steps, eq.stats.Factorizations = old.Steps, old.Factorizations
	eq.stats.Shifts, eq.stats.RightShifts, eq.stats.History = slices.Clone(old.Shifts), slices.Clone(old.RightShifts), slices.Clone(old.History)
	return nil
}
