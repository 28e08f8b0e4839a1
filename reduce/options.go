package reduce

import (
	"math"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
)

// Options control a reduction. Functions that make no model take a nil pointer
// as the zero value.
type Options struct {
	// Order is the number of states of the reduced model.
	Order int
	// MaxError, in place of Order, asks BalancedTruncation for the smallest model
	// whose error bound is at most this. It is absolute, in the units of H.
	MaxError float64

	// MaxSweeps bounds IRKA's sweeps; zero means a generous default. Sweep is
	// called after each with the relative change of the interpolation points.
	MaxSweeps int
	Sweep     func(sweep int, change float64)

	// Solver controls the solves for the Gramians. Its Threads and MaxMemory hold
	// for all the work.
	Solver mateq.Options

	// KeepUnstable splits off the poles on or beyond the edge of stability, and works on the
	// rest. A reduced model keeps those poles exactly, and its Order counts them.
	KeepUnstable bool
	// MatchDC has BalancedTruncation make the steady-state gain exact, by singular perturbation.
	// The error bound is the same, but D changes.
	MatchDC bool
	// Bases asks for the V and W of a reduced model.
	Bases bool

	// Sampled is called each time that FrequencyResponse has one more of its values.
	Sampled func(done, all int)
}

// checkTarget checks the options that say how small a model is to be.
func (o *Options) checkTarget() error {
	switch {
	case o.Order < 0:
		return fault.Errorf(fault.ErrInput, "the order is %d; it must be positive", o.Order)
	case !(o.MaxError >= 0) || math.IsInf(o.MaxError, 0):
		return fault.Errorf(fault.ErrInput, "the largest error is %g; it must be positive and finite", o.MaxError)
	case o.MaxSweeps < 0:
		return fault.Errorf(fault.ErrInput, "the limit on sweeps is %d; it must not be negative", o.MaxSweeps)
	case (o.Order == 0) == (o.MaxError == 0):
		return fault.Errorf(fault.ErrInput, "give either an order or a largest error for the reduced model")
	}
	return nil
}
