package adi

import (
	"cmp"
	"maps"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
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
var residualArrays = [2][2]string{{"adi_w", "adi_t"}, {"adi_w_negative"}} // By part and by side.

const restLeft, restRight, restCore = "adi_rest_left", "adi_rest_right", "adi_rest_core"

// ledgerArray holds the rounding error of the solution over its size, and its gain
// over that of the solution itself. Older files lack it.
const ledgerArray = "adi_errors"

// gapArray holds the relative residual that inexact solves have left, if there were any.
const gapArray = "adi_gap"

func (it *iteration) Layout() map[string]engine.Tall {
	return map[string]engine.Tall{
		residualArrays[0][0]: {Side: 0, Kind: engine.Equations},
		residualArrays[0][1]: {Side: 1, Kind: engine.Equations},
		residualArrays[1][0]: {Side: 0, Kind: engine.Equations},
		restLeft:             {Side: 0, Kind: engine.States},
		restRight:            {Side: 1, Kind: engine.States},
	}
}

func (it *iteration) State(task int, rest func() *result.Solution) map[string]*mat.Dense {
	t, arrays := it.tasks[task], map[string]*mat.Dense{}
	if errs := []float64{(t.roundingError() + t.gapError()) / t.size, t.gain * t.RightSideSize / t.size}; dense.MaxAbs(errs) <= math.MaxFloat64 {
		arrays[ledgerArray] = mat.NewDense(1, 2, errs)
	}
	if t.gap > 0 {
		arrays[gapArray] = mat.NewDense(1, 1, []float64{t.gap / t.RightSideSize})
	}
	for k, p := range t.parts {
		for i, s := range p.sides {
			arrays[residualArrays[k][i]] = s.whole()
		}
	}
	if cut := rest(); cut != nil {
		arrays[restLeft], arrays[restRight], arrays[restCore] = cmp.Or(cut.Z, cut.L), cut.R, cut.D
	}
	maps.DeleteFunc(arrays, func(_ string, m *mat.Dense) bool { return m == nil })
	return arrays
}

// resume replaces the start of a task with the stored solution.
func (it *iteration) resume(t *task) error {
	if it.Resume.State == nil {
		return inputError("the solution to resume has no state")
	}
	sol, err := it.Resumed(it.Layout())
	if err != nil {
		return err
	}
	it.steps, it.resumed = sol.Stats.Steps, sol.Stats.Steps
	arrays := sol.State.Arrays
	if gap := arrays[gapArray]; gap != nil {
		if err := operand.CheckBlock(gapArray, gap, 1, 1); err != nil {
			return err
		}
		if math.Abs(gap.At(0, 0)) > (1-iterationShare)*it.Tol {
			t.Notices = append(t.Notices, "the iterative solver left the solution to resume too rough for this tolerance, so the solve started afresh")
			return nil
		}
		t.gap = math.Abs(gap.At(0, 0)) * t.RightSideSize
	}
	for k, p := range t.parts {
		for i, s := range p.sides {
			w := arrays[residualArrays[k][i]]
			if (w == nil) != (s.w == nil) || dense.Width(w) != dense.Width(arrays[residualArrays[k][0]]) {
				return inputError("the solution to resume does not come from ADI on this equation")
			}
			s.reset(it.Pool, w)
		}
	}
	err = t.add(cmp.Or(sol.Z, sol.L), sol.R, sol.D)
	if err == nil && arrays[restLeft] != nil {
		err = t.add(arrays[restLeft], arrays[restRight], arrays[restCore])
	}
	if err != nil {
		return err
	}
	return t.reopen(it.Pool, equation.Factored(sol), arrays[ledgerArray])
}

// reopen sets the ledger for a stored solution x. Without a stored one, it assumes solves
// that were not refined, and measures what the stored terms have lost.
func (t *task) reopen(pool *parallel.Pool, x equation.Product, stored *mat.Dense) error {
	t.size, t.ownSize = t.InCallerUnits(x).RoughNorm(pool), x.RoughNorm(pool)
	t.gain, t.marks = t.size/t.RightSideSize, []mark{{residual: t.RightSideSize}}
	if stored == nil {
		t.rounding = dense.Eps*t.operator*t.ownSize/t.RightSideSize*t.size + t.gain*t.drift(pool)
		return nil
	}
	if err := operand.CheckBlock(ledgerArray, stored, 1, 2); err != nil {
		return err
	}
	t.rounding, t.gain = math.Abs(stored.At(0, 0))*t.size, max(1, stored.At(0, 1))*t.gain
	return nil
}

// add adds stored factors to the solution.
func (t *task) add(left, right, core *mat.Dense) error {
	rank := dense.Width(left)
	if left == nil || (right == nil) != t.Lyapunov || (core == nil) != (t.Sigma == nil) || right != nil && dense.Width(right) != rank {
		return inputError("the solution to resume is of another kind of equation")
	}
	t.x.Terms = append(t.x.Terms, lowrank.TermOf(equation.Product{Factors: [2]*mat.Dense{left, right}, Core: core}))
	if core == nil {
		return nil
	}
	return operand.CheckBlock("the stored D", core, rank, rank)
}

// drift returns the norm of the difference between the residual of the terms of X, and
// the one that the residual factors stand for.
func (t *task) drift(pool *parallel.Pool) float64 {
	var whole result.Solution
	lowrank.Join(pool, t.Equation, t.x, &whole, 0)
	r := equation.Sampled{Equation: t.Equation, Pool: pool, X: equation.Factored(&whole)}
	return norm.New(pool, func(x *mat.Dense, trans bool) *mat.Dense {
		y := r.Apply(x, trans)
		in, out := equation.Ends(trans)
		for _, p := range t.parts {
			if from, to := p.sides[in%len(p.sides)].w, p.sides[out%len(p.sides)].w; from != nil {
				kernel.Mul(pool, y, -p.sign, to, false, kernel.Product(pool, from, true, x, false), false, 1)
			}
		}
		return y
	}, t.Pencils[1].Dim()).Run(norm.Rough)
}
