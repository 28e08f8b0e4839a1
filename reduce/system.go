package reduce

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/resources"
	"github.com/mateq/mateq/internal/system"
)

// plant is a checked system, with the options of the call that works on it.
type plant struct {
	given    mateq.System
	pair     operand.Pair
	b, ct, d operand.Checked

	// Of a descriptor system: the coefficients of s, s² and so on that have been set aside, and
	// the relative error that this has left in B and C.
	improper []*mat.Dense
	doubt    float64

	kept *keptPart // Set if the plant is the stable part of another.

	truncating bool         // No more states are needed than the order asks for.
	thorough   bool         // The first try for the Gramians is as fine as can be of use.
	suspects   []complex128 // Poles to split off even if rounding has made them stable.
	opt        Options
	pool       *parallel.Pool
	sampling   *sampler
}

func newPlant(sys mateq.System, opt *Options) (s *plant, err error) {
	s = &plant{given: sys}
	if opt != nil {
		s.opt = *opt
	}
	solver := &s.opt.Solver
	if solver.Threads < 0 || solver.MaxMemory < 0 {
		return nil, fault.Errorf(fault.ErrInput, "the limits on threads and memory are %d and %d; neither may be negative", solver.Threads, solver.MaxMemory)
	}
	if err := system.CheckSolver(string(solver.LinearSolver)); err != nil {
		return nil, err
	}
	solver.Threads, solver.MaxMemory = cmp.Or(solver.Threads, resources.Threads()), cmp.Or(solver.MaxMemory, resources.Memory())
	s.pool = parallel.New(solver.Threads)
	if s.pair, err = operand.NewPair("A", sys.A, "E", sys.E); err != nil {
		return nil, err
	}
	var errB, errC, errD error
	s.b, errB = s.pair.Tall("B", sys.B)
	s.ct, errC = s.pair.Wide("C", sys.C)
	s.d, errD = operand.Optional("D", sys.D)
	switch err = cmp.Or(errB, errC, errD); {
	case err != nil:
	case s.pair.Dim() == 0 || s.b.Cols == 0 || s.ct.Cols == 0:
		err = fault.Errorf(fault.ErrInput, "the system has %d states, %d inputs and %d outputs; it needs one of each at least",
			s.pair.Dim(), s.b.Cols, s.ct.Cols)
	case s.d.Matrix != nil && s.d.Rows != s.ct.Cols:
		err = s.d.Mismatch(s.ct.T(), "have as many rows as C")
	case s.d.Matrix != nil && s.d.Cols != s.b.Cols:
		err = s.d.Mismatch(s.b, "have as many columns as B")
	}
	return s, err
}

// withSolver returns a context in which the plant's pencils solve as the options say. A full
// matrix, as a reduced model has, is always factored.
func (s *plant) withSolver(ctx context.Context, work system.Workload) context.Context {
	choice := string(s.opt.Solver.LinearSolver)
	if _, full := s.given.A.(*mat.Dense); full {
		choice = system.Direct
	}
	return system.WithSolver(ctx, choice, work)
}

// feedthrough returns a copy of D.
func (s *plant) feedthrough() *mat.Dense {
	if s.d.Matrix == nil {
		return mat.NewDense(s.ct.Cols, s.b.Cols, nil)
	}
	return mat.DenseCopyOf(s.d.Block())
}

// scaled is a system whose matrices have ordinary sizes. With its transfer
// function Ĥ, the original's is 2^gainExp Ĥ(s / 2^timeExp) + D.
type scaled struct {
	pair             operand.Pair
	b, ct            *mat.Dense
	gainExp, timeExp int
}

func (s *plant) scaled() scaled {
	a, e := s.pair.Exponents(s.given.Discrete)
	b, c := s.b.Exponent(), s.ct.Exponent()
	return scaled{s.pair.Divided(a, e), s.b.Divided(b).Block(), s.ct.Divided(c).Block(), b + c - a, a - e}
}

// finite returns an error unless each size is a number.
func finite(what string, sizes ...float64) error {
	for _, size := range sizes {
		if !(size <= math.MaxFloat64) {
			return fault.Errorf(fault.ErrOverflow, "%s would overflow; rescale the system", what)
		}
	}
	return nil
}
