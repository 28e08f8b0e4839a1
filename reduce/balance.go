package reduce

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/balanced"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/result"
)

// balancing holds the values with the balanced model that they belong to.
type balancing struct {
	*Hankel
	model *balanced.System

	units   system.Units // Those that the Gramians were solved for in.
	aim     float64      // The residual that they were solved for.
	precise bool         // The products with A and E had twice the digits.
	hasty   bool         // A dense solve may have gone without refinement.
	// The diagonals of P and of EᵀQ E, and the geometric mean of their sums. Errors that
	// are small beside the Gramians are small beside that, not beside the values.
	diagonals [2][]float64
	scale     float64
	// failure is the error that the solve for the Gramians has ended with.
	failure error

	poles       []complex128 // Of the reliable states.
	stableOrder *int         // What standInOrder returns, once it is known.

	missing    float64 // Estimates how much the sum of all values falls short.
	leastBound float64 // The error that rounding may cause in a model of any order.
	// The full model's values at some points, in the form that its sampler takes.
	points  []complex128
	checked []*mat.CDense
	silent  bool // These are all D, and the values are all zero.
}

// firstAim returns the residual to aim for. The values lose a few digits against it,
// so unless the caller has set it, it is lower where that is cheap.
func (s *plant) firstAim() float64 {
	const cheapEntries = 1 << 16 // In B and C together.
	if s.opt.Solver.Tol == 0 && s.thorough {
		return finestUseful
	}
	if s.opt.Solver.Tol == 0 && s.pair.Dim()*(s.b.Cols+s.ct.Cols) <= cheapEntries {
		return mateq.DefaultTol / 1000
	}
	return cmp.Or(s.opt.Solver.Tol, mateq.DefaultTol)
}

// target returns the relative accuracy that the values and the H2 norm are to have.
func (s *plant) target() float64 {
	// With coarser values, the estimates of their error cannot be trusted either.
	const coarsest = 1e-3
	return min(engine.ErrorPerTol*cmp.Or(s.opt.Solver.Tol, mateq.DefaultTol), coarsest)
}

// finestUseful is the residual below which rounding hides further values.
const finestUseful = 1e-14

// improvable reports whether another try could show further values.
func (b *balancing) improvable() bool {
	if b.P.Stats.Method == string(mateq.Dense) {
		return b.hasty && max(b.P.ErrorEstimate, b.Q.ErrorEstimate) > engine.ErrorPerTol*finestUseful
	}
	return b.aim > finestUseful
}

// balance solves for the Gramians until the values and the H2 norm meet the target, and
// enough says so too. Each new try has a lower residual, and units that suit the
// Gramians of the last.
func (s *plant) balance(ctx context.Context, enough func(*balancing) bool) (*balancing, error) {
	const (
		maxTries = 6
		// A try lowers the residual by what is lacking and a margin, within these factors.
		margin, leastStep, mostStep = 10, 1e-3, 1e-12
	)
	best, err := s.try(ctx, system.BalanceModes(s.withSolver(ctx, system.ExactWorkload(6, 12, norm.Probes)), s.pool, s.pair, system.For(s.given.Discrete), s.opt.Solver.MaxMemory), s.firstAim(), s.thorough)
	if best == nil {
		return nil, err
	}
	for last, tries := best, 1; tries < maxTries && !last.silent && !errors.Is(last.failure, engine.ErrStepLimit); tries++ {
		lacking := best.relativeAccuracy() / s.target()
		aim := last.aim * min(max(1/(margin*lacking), mostStep), leastStep)
		if lacking <= 1 {
			if enough(best) || !last.improvable() {
				break
			}
			aim = finestUseful
		}
		next, err := s.beside(best, last).try(ctx, s.suitedUnits(last), aim, true)
		if short := new(fault.MemoryError); errors.As(err, &short) && lacking > 1 {
			limit := s.opt.Solver.MaxMemory
			return nil, &fault.MemoryError{Needed: limit + short.Needed - short.Limit, Limit: limit}
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if next == nil {
			break
		}
		gained := next.Accuracy < best.Accuracy/2 || next.relativeAccuracy() < best.relativeAccuracy()/2
		if last = next; gained || next.relativeAccuracy() <= max(best.relativeAccuracy(), s.target()) {
			best = next
		}
		// Until the two Gramians meet, the values say nothing, and neither does a lack of gain.
		if !gained && (best.relativeAccuracy() < 1 || next.failure != nil) {
			break
		}
	}
	if best = s.retryByIteration(ctx, best); ctx.Err() != nil {
		return nil, ctx.Err()
	}
	err = s.judge(best)
	s.restoreUnits(best)
	return best, err
}

// retryByIteration returns the better of b and a balancing by ADI, if b is from dense solves that have
// missed the target. A dense Gramian is factored after it has been rounded, which loses directions that
// are small in it but large in the other. ADI builds the factors themselves.
func (s *plant) retryByIteration(ctx context.Context, b *balancing) *balancing {
	const cheapEntries = 1 << 16 // Of A, which ADI may factor some hundred times.
	chosen := s.opt.Solver.Method == mateq.Dense
	if op, _ := s.pair.Operator(); op != nil || chosen || b.silent || b.P.Stats.Method != string(mateq.Dense) ||
		!(b.relativeAccuracy() > s.target()) || operand.NonZeros(s.pair.A.Matrix) > cheapEntries {
		return b
	}
	iterative := s.beside(b)
	iterative.opt.Solver.Method = mateq.ADI
	if next, _ := iterative.try(ctx, b.units, s.firstAim(), true); next != nil && next.relativeAccuracy() <= s.target() {
		return next
	}
	return b
}

// beside returns the plant with the memory that the Gramians of earlier tries leave.
func (s *plant) beside(tries ...*balancing) *plant {
	rest := *s
	for _, b := range slices.Compact(tries) {
		held := 8 * int64(s.pair.Dim()) * int64(dense.Width(b.P.Z)+dense.Width(b.Q.Z))
		rest.opt.Solver.MaxMemory = max(1, rest.opt.Solver.MaxMemory-held)
	}
	return &rest
}

// relativeAccuracy returns the worse of the relative errors of the values and the H2 norm.
func (b *balancing) relativeAccuracy() (worst float64) {
	for _, pair := range [][2]float64{{b.Accuracy, b.Values[0]}, {b.H2Accuracy, b.H2Norm}} {
		if pair[0] != 0 {
			worst = max(worst, pair[0]/pair[1])
		}
	}
	return worst
}

// judge sets the status, and returns the error that goes with it.
func (s *plant) judge(b *balancing) error {
	accuracy, stopped := b.relativeAccuracy(), b.failure != nil && !errors.Is(b.failure, engine.ErrPrecision)
	callerLimits := s.opt.Solver.Tol != 0 || s.opt.Solver.MaxSteps != 0
	switch {
	case stopped && callerLimits && max(b.P.Residual, b.Q.Residual) > cmp.Or(s.opt.Solver.Tol, mateq.DefaultTol):
		b.Status = result.NotConverged
		return b.failure
	case accuracy <= s.target():
		b.Status = result.Converged
	case accuracy <= engine.UsefulError && !stopped:
		b.Status = result.RoundingLimited
	case (b.silent || b.Values[0]+b.Accuracy <= balanced.Rounding*b.scale) && b.failure == nil:
		b.Status = result.RoundingLimited
		b.Notices = append(b.Notices, "the inputs do not reach the outputs, to working precision")
	default:
		b.Status = result.NotConverged
		return fault.Errorf(fault.ErrNotConverged, "the estimated error of the Hankel singular values or the H2 norm is %.2g of their size, above the %.2g allowed: %w",
			accuracy, s.target(), cmp.Or(b.failure, engine.ErrPrecision))
	}
	return nil
}

// try solves for both Gramians in the given units, and balances the system.
func (s *plant) try(ctx context.Context, units system.Units, aim float64, precisely bool) (*balancing, error) {
	// Compression would cost more than it saves here, and drop directions that are
	// small in one Gramian but large in the other.
	solver, scaled := s.opt.Solver, s.inUnits(units)
	solver.Uncompressed, solver.Tol = true, aim
	solving := ctx
	if !precisely {
		solving = engine.JudgedLater(ctx)
	}
	p, q, err := mateq.Gramians(solving, scaled.given, &solver)
	if !usable(err) || p == nil {
		return nil, err
	}
	b := &balancing{Hankel: &Hankel{P: p, Q: q, Notices: slices.Clone(p.Notices)}, units: units, aim: aim, precise: precisely, hasty: !precisely, failure: err}
	for _, text := range q.Notices {
		if !slices.Contains(b.Notices, text) {
			b.Notices = append(b.Notices, text)
		}
	}
	switch {
	case s.pair.Split != nil && (len(s.improper) > 0 || !s.given.Discrete && s.d.Matrix != nil && s.d.Max != 0):
		b.Notices = append(b.Notices, "the response has a polynomial part, which the Hankel singular values and the H2 norm leave out")
	case !s.given.Discrete && s.d.Matrix != nil && s.d.Max != 0:
		b.Notices = append(b.Notices, "D is not zero, which makes the H2 norm infinite; the norm given is that of the system without D")
	}
	small, err := scaled.project(b)
	if err != nil {
		return nil, err
	}
	scaled.measureGramians(b)
	scaled.estimateH2Accuracy(b, small)
	if err := s.estimateAccuracy(ctx, b); err != nil {
		return nil, err
	}
	b.Accuracy, b.H2Accuracy, b.missing = b.Accuracy+s.doubt*b.Values[0], b.H2Accuracy+s.doubt*b.H2Norm, b.missing+s.doubt*b.Values[0]
	return b, nil
}

// projection is the system between the factors of its Gramians: Z_Qᵀ A Z_P, Z_Qᵀ E Z_P,
// Z_Qᵀ B and C Z_P.
type projection struct{ a, e, b, c *mat.Dense }

// project sets the H2 norm, the values and the balanced model.
func (s *plant) project(b *balancing) (small projection, err error) {
	const cheapWork = 1e8 // Precise multiplications that take a tenth of a second.
	zp, zq := b.P.Z, b.Q.Z
	pair := s.pair
	if op, _ := pair.Operator(); op != nil && s.kept != nil {
		pair = s.kept.pair // The factors have none of the modes in which the two pencils differ.
	}
	op, _ := pair.Operator()
	b.precise = op == nil && (b.precise || float64(operand.NonZeros(pair.A.Matrix))*float64(dense.Width(zp)) <= cheapWork)
	between := func(m mat.Matrix) *mat.Dense {
		if !b.precise || m == nil {
			return operand.Project(s.pool, zq, m, zp)
		}
		return kernel.Product(s.pool, zq, true, precise.Product(s.pool, operand.Sparse(m), precise.Of(zp)).Rounded(), false)
	}
	small = projection{between(pair.A.Matrix), between(pair.E.Matrix), kernel.Product(s.pool, zq, true, s.b.Block(), false), s.output(zp)}
	b.H2Norm = s.h2Norm(small.c)
	if err := finite("the Hankel singular values", operand.MaxAbs(small.e), b.H2Norm); err != nil {
		return small, err
	}
	if b.model, err = balanced.New(s.pool, small.a, small.e, small.b, small.c); err != nil {
		return small, err
	}
	b.Values = b.model.Values[:min(len(b.model.Values), s.pair.Dim())]
	if b.model.Order() == 0 {
		return small, nil
	}
	return small, finite("the balanced model", operand.MaxAbs(b.model.A), operand.MaxAbs(b.model.B), operand.MaxAbs(b.model.C))
}
