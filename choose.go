package mateq

import (
	"cmp"
	"context"
	"errors"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
)

// The work of a dense solve is counted in units of n³ for a Schur form of order
// n. A core does some 10⁹ of them a second.
const (
	// qzWork is how many times longer the form takes with an E.
	qzWork = 4

	// Below trivialWork, nothing is gained by trying an iteration first.
	// For a matrix that is full, the same holds up to filledWork.
	trivialWork = 3e7
	filledWork  = 1e8
	// Up to affordableWork, a dense solve stands in for an iteration that fails.
	affordableWork = 1.3e11

	// A sparse factorization costs about as much as a full one once A has this
	// share of nonzeros.
	denseShare = 0.1
	// With more than one column of B to this many states, ADI's factor is square
	// before it has converged.
	statesPerColumn = 16

	// Beyond this many steps, an iteration is the better judge of its prospects.
	maxPatience = 500

	// An iteration takes about this many factorizations. A side with no more
	// states than that is better solved for, one factorization for each.
	typicalFactorizations = 8
	// The small side of a lopsided equation has at most this many states, and at
	// most one to lopsidedRatio of the large side's.
	maxSmallSide  = 500
	lopsidedRatio = 8
)

// automatic takes the method that promises the least time, and another if that
// one fails.
func (j *job) automatic(ctx context.Context) ([]*Solution, error) {
	p := j.problems[0]
	affordable := p.denseWork() <= affordableWork && j.denseBytes() <= j.opt.MaxMemory
	trivial := affordable && p.denseWork() <= trivialWork
	method, done := ADI, 0
	switch {
	case j.opt.Resume != nil:
		method, done = Method(j.opt.Resume.Stats.Method), j.opt.Resume.Stats.Steps
	case !trivial && p.lopsided() && (p.Y != nil || min(p.Left.Dim(), p.Right.Dim()) <= typicalFactorizations):
		return j.sparseDense(ctx)
	case p.Y != nil:
		return j.direct(ctx)
	case (trivial || affordable && p.favoursDense()) && j.opt.LinearSolver != Iterative:
		return j.denseFirst(ctx)
	}
	maxSteps := j.opt.MaxSteps
	if maxSteps == 0 && affordable && j.patience() <= maxPatience {
		maxSteps = done + j.patience()
	}
	solutions, err := j.iterateParted(ctx, method, maxSteps)
	other, name := j.direct, "the dense method was used instead"
	if p.lopsided() {
		other, name = j.sparseDense, "the equation was solved column by column instead"
	} else if !affordable {
		return solutions, err
	}
	if !j.hasAlternatives(ctx, err) {
		return solutions, err
	}
	second, failure := other(ctx)
	switch {
	case ctx.Err() != nil && second == nil:
		return interrupted(solutions), ctx.Err()
	case !replaces(second, failure, solutions):
		return solutions, err
	}
	j.noteFailure(method, solutions, name)
	return second, failure
}

// denseFirst takes the dense method, and ADI if float64 has too few digits for that. A
// factorization keeps the small entries of a matrix, which a Schur form does not.
func (j *job) denseFirst(ctx context.Context) ([]*Solution, error) {
	solutions, err := j.direct(ctx)
	if !errors.Is(err, fault.ErrNotConverged) {
		return solutions, err
	}
	second, failure := j.iterateParted(ctx, ADI, j.opt.MaxSteps)
	if !replaces(second, failure, solutions) {
		return solutions, cmp.Or(ctx.Err(), err)
	}
	j.notice("the dense method lacks the precision for this equation, so adi was used instead")
	return second, failure
}

// replaces reports whether the outcome of a second method is to be returned in place of
// the solutions of the first, which has failed: it is better, or shows that there is none.
func replaces(second []*Solution, failure error, first []*Solution) bool {
	worst := func(solutions []*Solution) (sol *Solution) {
		for _, other := range solutions {
			if other == nil {
				return nil
			} else if sol == nil || isBetter(sol, other) {
				sol = other
			}
		}
		return sol
	}
	if worst(first) == nil || errors.Is(failure, fault.ErrUnstable) || errors.Is(failure, fault.ErrSingular) {
		return true
	}
	return worst(second) != nil && isBetter(worst(second), worst(first))
}

// hasAlternatives reports whether an iteration failed in a way that another
// method might not. Running into the caller's limit on steps is no such failure.
func (j *job) hasAlternatives(ctx context.Context, err error) bool {
	switch {
	case ctx.Err() != nil, errors.Is(err, system.ErrDescriptor):
		return false
	case errors.Is(err, fault.ErrNotConverged):
		return j.opt.MaxSteps == 0 || !errors.Is(err, engine.ErrStepLimit)
	}
	return j.problems[0].Form == system.Sylvester && errors.Is(err, fault.ErrUnstable) ||
		errors.Is(err, fault.ErrSingular) || errors.Is(err, fault.ErrOverflow)
}

func (j *job) noteFailure(method Method, solutions []*Solution, remedy string) {
	if solutions == nil || solutions[0] == nil || solutions[0].Stats.Steps == 0 {
		j.notice("%s does not suit these eigenvalues, so %s", method, remedy)
		return
	}
	j.notice("%s had not converged after %d steps, so %s", method, solutions[0].Stats.Steps, remedy)
}

// patience returns the steps after which the full factorizations, or else the
// compression of so wide a factor, would cost as much as a dense solve.
func (j *job) patience() int {
	const least = 100
	p := j.problems[0]
	if p.filled() {
		return least
	}
	return max(least, max(p.Left.Dim(), p.Right.Dim())/(2*p.U.RawMatrix().Cols))
}

func (p *problem) denseWork() (work float64) {
	for _, side := range p.Pairs() {
		n := float64(side.Dim())
		if side.E.Matrix != nil {
			work += qzWork * n * n * n
		} else {
			work += n * n * n
		}
	}
	return work
}

// bySize returns the side with more states and the one with fewer.
func (p *problem) bySize() (large, small operand.Pair) {
	if p.Right.Dim() > p.Left.Dim() {
		return p.Right, p.Left
	}
	return p.Left, p.Right
}

// filled reports whether the large side is dense in all but name.
func (p *problem) filled() bool {
	large, _ := p.bySize()
	n := float64(large.Dim())
	return float64(max(operand.NonZeros(large.A.Matrix), operand.NonZeros(large.E.Matrix))) > denseShare*n*n
}

// favoursDense reports whether an iteration would save no time, because of its
// full factorizations or of a wide right-hand side.
func (p *problem) favoursDense() bool {
	large, _ := p.bySize()
	return p.U.RawMatrix().Cols*statesPerColumn > large.Dim() || p.denseWork() <= filledWork && p.filled()
}

// lopsided reports whether a factorization for each state of the small side
// costs less than the Schur form of the large one.
func (p *problem) lopsided() bool {
	large, small := p.bySize()
	return small.Dim() <= min(maxSmallSide, large.Dim()/lopsidedRatio) && (small.Dim() <= typicalFactorizations || !p.filled())
}
