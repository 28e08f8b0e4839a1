package mateq

import (
	"context"
	"errors"
	"fmt"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/radi"
	"github.com/mateq/mateq/internal/riccati"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/operator"
)

// largeEquation returns the problem with the given left pencil.
func (j *riccatiJob) largeEquation(left operator.Pencil) radi.Equation {
	p := j.p
	return radi.Equation{Pencil: left, B: p.B, U: p.U, R: p.R, Sigma: p.Sigma, N: p.N, Discrete: p.Discrete}
}

// iterate solves by RADI.
func (j *riccatiJob) iterate(ctx context.Context, maxSteps int) (*Solution, error) {
	// A solve has columns for the outputs and the inputs, and needs all its digits.
	const factorizations, solves = 6, 50
	p, m := j.p, j.maps[0]
	work := system.ExactWorkload(factorizations, solves, dense.Width(p.U)+dense.Width(p.B))
	left, err := system.IterationPencil(system.WithSolver(ctx, string(j.opt.LinearSolver), work), j.pool, p.Left, m, j.opt.MaxMemory)
	if err != nil {
		return nil, err
	}
	s := j.settings(ADI, maxSteps)
	if s.Shifts, _, err = j.shiftLists(ctx, ADI, [2]operator.Pencil{}); err != nil {
		return nil, err
	}
	if s.Checkpoint != nil {
		s.Checkpoint = func(sol *Solution) error {
			sol, err := j.deliver(sol)
			if err != nil {
				return err
			}
			return j.opt.Checkpoint(sol)
		}
	}
	eq := j.largeEquation(left)
	if m.Gain < 0 {
		eq.B = operand.Times(-1, eq.B)
	}
	sol, err := radi.Solve(ctx, eq, s, p.gainOnly)
	if errors.Is(err, radi.ErrPole) && m.Gain > 0 { // A discrete equation is the same for −A and −B.
		j.maps[0].Gain, j.maps[1].Gain = -1, -1
		return j.iterate(ctx, maxSteps)
	} else if errors.Is(err, radi.ErrPole) {
		return nil, fmt.Errorf("radi cannot take a discrete system with eigenvalues at both 1 and −1: %w", err)
	}
	if o, ok := errors.AsType[*riccati.Obstacle](err); ok {
		o.Eigenvalue = m.Back(o.Eigenvalue)
	}
	return sol, err
}

// prepareResume checks any solution to go on from, and sets the job to continue it. One that
// cannot be continued is dropped with a notice.
func (j *riccatiJob) prepareResume() error {
	given := j.opt.Resume
	if given == nil {
		return nil
	}
	j.opt.Resume = nil
	if err := j.checkFingerprint(given); err != nil {
		return err
	}
	sol, err := j.p.acceptRiccati(given)
	if err != nil {
		return fmt.Errorf("the solution to resume does not suit this equation: %w", err)
	}
	switch {
	case sol.Stats.Method != radi.Method || sol.State == nil || len(sol.State.Arrays) == 0:
		j.notice("the solution to resume holds no iteration to go on with, so the solve started afresh")
	case j.opt.Method == Dense:
		j.notice("the solution to resume was made by radi and not by the dense method, so the solve started afresh")
	case sol.Z == nil && !j.p.gainOnly:
		j.notice("the solution to resume holds only the gain, so the solve started afresh")
	default:
		j.opt.Resume = sol
		if stored := sol.State.Arrays[mapsArray]; stored != nil {
			return decodeMaps(stored, &j.maps)
		}
	}
	return nil
}
