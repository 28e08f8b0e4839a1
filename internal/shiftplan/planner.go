// Package shiftplan chooses ADI shifts for the least time rather than the fewest
// steps, by weighing each factorization against the steps that it saves.
//
// It works in rounds. A survey estimates which eigenvalues are left in the
// residual, as modes. The first rounds cover their sizes with a ladder, which is a
// set of real shifts in geometric progression. Later ones forecast the rest of the
// run from the modes, and add the shifts that pay.
//
// Costs come from counts, never from a clock, so that runs repeat to the bit.
package shiftplan

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/operator"
)

// ExpectedSteps is about what an ordinary equation takes.
const ExpectedSteps = 44

// Residual is a residual factor W that is still iterated.
type Residual struct {
	engine.Side
	Sketch *mat.Dense      // Of W.
	Recent []lowrank.Block // The sketches of the latest blocks of the solution.
	// Turns, if set, has for each of them a matrix that leads to the present columns, or nil.
	Turns   []*mat.Dense
	Excess  float64 // The norm of the residual over its goal.
	FedBack bool    // The blocks are those of a closed loop, which is not normal even if the pencil is.
}

// Situation is the state of an iteration at the start of a round.
type Situation struct {
	Residuals []Residual
	Steps     int     // In all.
	Taken     int     // Since the iteration was started or resumed.
	Demand    float64 // The logarithm of the reduction that is still wanted.
	// StepsLeft extrapolates the recent pace.
	StepsLeft func() float64
}

// Planner is what the choice of shifts remembers from round to round.
type Planner struct {
	run *engine.Run
	// isReal says of each pencil that its eigenvalues seem to be real. Symmetry suggests
	// it, but if E is indefinite the iteration may show otherwise.
	isReal []bool
	ladder ladder
	used   []complex128 // The shift of each step, or one of each pair.
	slow   bool         // The run has far to go.

	// What the last survey found, mirrored into the left half-plane.
	sizes, modes []mode
}

// New returns a planner for the pencils of a run.
func New(run *engine.Run) *Planner {
	p := &Planner{run: run}
	for _, traits := range run.Cache.Traits {
		p.isReal = append(p.isReal, traits.Symmetric)
	}
	return p
}

// Record notes a step with σ, or with σ and its conjugate.
func (p *Planner) Record(σ complex128) { p.used = append(p.used, σ) }

// Used reports whether a step has been taken with σ.
func (p *Planner) Used(σ complex128) bool { return slices.Contains(p.used, σ) }

// Slowest returns the least size of a used shift.
func (p *Planner) Slowest() float64 {
	least := math.Inf(1)
	for _, σ := range p.used {
		least = min(least, cmplx.Abs(σ))
	}
	return least
}

// SeemsReal reports whether all eigenvalues seem to be real.
func (p *Planner) SeemsReal() bool { return !slices.Contains(p.isReal, false) }

// Sharpest returns the used shift with the least ratio of its real part to its size, the
// latest among near equals, or −1 if there is none.
func (p *Planner) Sharpest() complex128 {
	const nearlyEqual = 10
	least, sharpest := p.LeastDamping(), complex128(-1)
	for _, σ := range p.used {
		if math.Abs(real(σ)) <= nearlyEqual*least*cmplx.Abs(σ) {
			sharpest = σ
		}
	}
	return sharpest
}

// LeastDamping returns the least such ratio.
func (p *Planner) LeastDamping() float64 {
	damping := 1.0
	for _, σ := range p.used {
		damping = min(damping, math.Abs(real(σ))/cmplx.Abs(σ))
	}
	return damping
}

// Survey looks at the residuals, for Next. It returns the Ritz values of each that
// hold it above its goal and may be unstable eigenvalues.
func (p *Planner) Survey(s Situation) (suspects [][]complex128) {
	views, window := make([]view, len(s.Residuals)), p.window(s)
	p.run.Pool.For(len(views), func(i int) { views[i] = s.Residuals[i].look(p.run.Pool, window) })
	p.sizes, p.modes, suspects = nil, nil, make([][]complex128, len(views))
	for i, v := range views {
		for _, m := range v.ritz {
			if m.excess > 1 && stability.Suspect(m.θ, m.spread) {
				suspects[i] = append(suspects[i], m.θ)
			}
		}
		isReal := &p.isReal[s.Residuals[i].Source]
		*isReal = *isReal && !p.slow && !v.skewed && !slices.ContainsFunc(v.ritz, mode.surelyComplex)
		found := slices.DeleteFunc(v.sizes, mode.useless)
		if p.sizes = append(p.sizes, found...); *isReal {
			p.modes = append(p.modes, p.spreadOut(found)...)
			continue
		}
		for _, m := range slices.DeleteFunc(v.ritz, mode.useless) {
			m.θ = complex(-math.Abs(real(m.θ)), imag(m.θ))
			p.modes = append(p.modes, m)
		}
	}
	return suspects
}

// Next returns the shifts of a round, one of each conjugate pair. With once, each
// gets all its steps in a row, and its factorization need not be kept afterwards.
func (p *Planner) Next(s Situation) (shifts []complex128, once bool) {
	const (
		// A factorization that costs fewer steps than this is as soon made again as kept.
		cheapFactor = 3
		// What fresh pages cost at worst, as in a virtual machine whose host has to find them.
		secondsPerFreshByte = 2.5e-9
	)
	if p.iterates() && !p.slow {
		return p.greedy(s), true
	}
	c, isReal := p.costs(s), p.SeemsReal()
	neverKept := p.run.Cache.Tight || isReal && c.factor[0] < cheapFactor*c.step[0]
	// A large factorization can cost as much to keep as to make. Then the ladder uses
	// each just once, and only a long run keeps more than a round needs.
	large := slices.ContainsFunc(p.run.Cache.Traits, func(t operator.Traits) bool {
		return t.FactorBytes > engine.LargeFactor && t.FactorCost < float64(t.FactorBytes)*secondsPerFreshByte
	})
	if p.ladder.empty() || len(p.modes) == 0 {
		shifts = p.ladder.begin(p.typicalSize(s.Residuals), c, max(1, s.Demand), neverKept || large)
	} else if !p.run.Projection {
		shifts = p.ladder.extend(p.sizes, c, isReal, neverKept || large)
	}
	if len(shifts) > 0 {
		return shifts, neverKept || large
	}
	f := newForecast(p.modes, c, p.factored(s))
	if shifts = f.aimed(); len(shifts) == 0 {
		f.addProfitable(p.roundLength(s))
		shifts = f.sequence(p.roundLength(s), neverKept)
	}
	p.ladder.adopt(shifts)
	return shifts, neverKept || large && s.Steps < longRun
}

// A run of more steps than this is no ordinary one.
const longRun = 2 * usualWindow

// roundLength returns how many steps may rest on one survey: enough to make its cost
// small, and few enough that the next survey still sees most of the same blocks.
func (p *Planner) roundLength(s Situation) int {
	const least, perRun, perWindow = 6, 6, 3
	return max(least, min(s.Taken/perRun, p.window(s)/perWindow))
}

// window returns how many blocks a survey looks back. A run that has far to go
// looks at them all: isolated modes that it resolves then take one step each.
func (p *Planner) window(s Situation) int {
	if len(p.run.Shifts) > 0 {
		return minWindow // Only instability is looked for.
	}
	p.slow = p.slow || s.Taken > longRun && s.StepsLeft() > float64(min(2*s.Taken, MaxWindow))
	if p.slow {
		return MaxWindow
	}
	return min(max(minWindow, s.Taken/2), usualWindow)
}

// factored returns the shifts that every side has a factorization for.
func (p *Planner) factored(s Situation) (shifts []complex128) {
	cache := p.run.Cache
	if p.run.Projection {
		cache.Release()
	}
	for _, key := range cache.Keys() {
		lacks := func(r Residual) bool { return !cache.Has(engine.Key{Source: r.Source, Shift: key.Shift}) }
		if !slices.Contains(shifts, key.Shift) && !slices.ContainsFunc(s.Residuals, lacks) {
			shifts = append(shifts, key.Shift)
		}
	}
	return shifts
}

// typicalSize returns the largest size of a typical eigenvalue.
func (p *Planner) typicalSize(residuals []Residual) (largest float64) {
	for _, r := range residuals {
		largest = max(largest, p.run.Sizes(r.Side).Typical())
	}
	return largest
}
