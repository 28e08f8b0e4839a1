package radi

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/result"
)

// The arrays of a result.State. Result files hold them under these names, so the names and their
// meanings must not change. As for ADI, the residual factor is that of the solution plus the rest
// that compression has cut off.
const (
	residualArray = "radi_w"
	signsArray    = "radi_signs"    // A row, with one for each column of W.
	feedbackArray = "radi_feedback" // L, in the iteration's inputs.
	turnArray     = "radi_turn"     // What defines those.
	probeArray    = "radi_probe"
	restArray     = "radi_rest"
	restCoreArray = "radi_rest_core"
	samplesArray  = "radi_samples" // Only where X is not kept.
	// ledgerArray is a row: the rounding error, the two gains and that of the probe, the two sums of
	// sizes, and 1 if the closed loop has been found stable, or 2 if by the probe.
	ledgerArray = "radi_errors"
)

func (it *iteration) Layout() map[string]engine.Tall {
	return map[string]engine.Tall{
		residualArray: {Kind: engine.Equations}, feedbackArray: {Kind: engine.Equations}, probeArray: {Kind: engine.Equations},
		restArray: {Kind: engine.States}, samplesArray: {Kind: engine.States},
	}
}

func (it *iteration) State(_ int, rest func() *result.Solution) map[string]*mat.Dense {
	signs := it.wholeSigns()
	_, probe, l := it.parts(it.state)
	found := map[[2]bool]float64{{true, false}: 1, {true, true}: 2}[[2]bool{it.stable && !slices.Contains(it.task.Notices, Unproven), it.probed}]
	arrays := map[string]*mat.Dense{
		residualArray: it.whole(), signsArray: mat.NewDense(1, len(signs), signs), feedbackArray: dense.Join(l), turnArray: it.turn,
		ledgerArray: mat.NewDense(1, 7, []float64{it.roundingError(), it.sizeGain, it.movedGain, it.probeGain, it.size, it.moved, found}),
	}
	if it.gainOnly {
		arrays[samplesArray] = dense.Join(it.samples)
	}
	if probe != nil {
		arrays[probeArray] = dense.Join(probe)
	}
	if cut := rest(); cut != nil {
		arrays[restArray], arrays[restCoreArray] = cut.Z, cut.D
	}
	maps.DeleteFunc(arrays, func(_ string, m *mat.Dense) bool { return m == nil })
	return arrays
}

// resume replaces the start with the stored solution.
func (it *iteration) resume() error {
	sol, err := it.Resumed(it.Layout())
	if err != nil {
		return err
	}
	arrays, m := sol.State.Arrays, len(it.weight)
	w, l, rest := arrays[residualArray], arrays[feedbackArray], arrays[restArray]
	if w == nil || dense.Width(l) != m {
		return fault.Errorf(fault.ErrInput, "the solution to resume does not come from RADI on this equation")
	}
	err = cmp.Or(operand.CheckBlock(signsArray, arrays[signsArray], 1, dense.Width(w)), operand.CheckBlock(ledgerArray, arrays[ledgerArray], 1, 7),
		operand.CheckBlock(turnArray, arrays[turnArray], m, m), it.addStored(sol.Z, sol.D), it.addStored(rest, arrays[restCoreArray]))
	if err != nil {
		return err
	}
	if samples := arrays[samplesArray]; it.gainOnly && sol.Z == nil {
		if err := operand.CheckBlock(samplesArray, samples, it.side.Dim(), dense.Width(it.tests)); err != nil {
			return err
		}
		it.samples.Copy(samples)
	}
	// Another processor may have chosen other inputs.
	change, err := dense.Solve(nil, it.turn, arrays[turnArray])
	if err != nil {
		return err
	}
	it.steps, it.resumed, it.signs = sol.Stats.Steps, sol.Stats.Steps, signsOf(arrays[signsArray].RawRowView(0))
	it.setState(w, arrays[probeArray], mult(l, change))
	stored := arrays[ledgerArray].RawRowView(0)
	it.rounding, it.sizeGain, it.movedGain, it.probeGain, it.size, it.moved = stored[0], stored[1], stored[2], stored[3], stored[4], stored[5]
	it.stable, it.probed, it.marks = stored[6] > 0, stored[6] > 1, []mark{{residual: it.first}}
	it.openWatch()
	return nil
}

func signsOf(values []float64) (signs []float64) {
	for _, v := range values {
		signs = append(signs, math.Copysign(1, v))
	}
	return signs
}

// addStored adds Z D Zᵀ to X, for a D of signs. Either may be nil.
func (it *iteration) addStored(z, d *mat.Dense) error {
	if z == nil {
		return nil
	}
	signs := slices.Repeat([]float64{1}, dense.Width(z))
	if d != nil {
		if err := operand.CheckBlock("the stored D", d, len(signs), len(signs)); err != nil {
			return err
		}
		for j := range signs {
			signs[j] = math.Copysign(1, d.At(j, j))
		}
	}
	it.add(term{z: z, signs: signs})
	return nil
}
