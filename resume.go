package mateq

import (
	"fmt"
	"maps"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/result"
)

// mapsArray names the array of a State that records how the pencils were moved.
const mapsArray = "pencil_maps"

// seal gives sol a State of its own, which names the equation.
func (j *job) seal(sol *Solution) {
	state := &result.State{Fingerprint: j.fingerprint, Arrays: map[string]*mat.Dense{}}
	if sol.State != nil && len(sol.State.Arrays) > 0 {
		maps.Copy(state.Arrays, sol.State.Arrays)
		if j.moved() {
			state.Arrays[mapsArray] = encodeMaps(j.maps)
		}
	}
	sol.State = state
}

// prepareResume checks the solution to go on from, and sets the job to continue
// it. One that cannot be continued is dropped with a notice.
func (j *job) prepareResume() error {
	p, given := j.problems[0], j.opt.Resume
	j.opt.Resume = nil
	if err := j.checkFingerprint(given); err != nil {
		return err
	}
	sol, err := p.accept(given)
	if err != nil {
		return fmt.Errorf("the solution to resume does not suit this equation: %w", err)
	}
	method := Method(sol.Stats.Method)
	switch {
	case method != ADI && method != RationalKrylov && method != ExtendedKrylov || sol.State == nil || len(sol.State.Arrays) == 0:
		j.notice("the solution to resume holds no iteration to go on with, so the solve started afresh")
	case j.opt.Method != "" && j.opt.Method != method:
		j.notice("the solution to resume was made by %s and not by %s, so the solve started afresh", method, j.opt.Method)
	default:
		j.opt.Resume = sol
		if stored := sol.State.Arrays[mapsArray]; stored != nil {
			return decodeMaps(stored, &j.maps)
		}
	}
	return nil
}

func (j *job) checkFingerprint(given *Solution) error {
	if given.State != nil && given.State.Fingerprint != j.fingerprint {
		return badInput("the solution to resume belongs to another equation: its fingerprint is %q, and this one's is %q",
			given.State.Fingerprint, j.fingerprint)
	}
	return nil
}

func encodeMaps(sides [2]system.Map) *mat.Dense {
	stored := mat.NewDense(2, 3, nil)
	for i, m := range sides {
		stored.SetRow(i, []float64{m.Gain, m.Offset, 1})
		if m.Negate {
			stored.Set(i, 2, -1)
		}
	}
	return stored
}

func decodeMaps(stored *mat.Dense, sides *[2]system.Map) error {
	c, err := operand.Required(mapsArray, stored)
	if err != nil || c.Rows != 2 || c.Cols != 3 {
		return badInput("the solution to resume is damaged: its array %s is not a finite 2×3 matrix", mapsArray)
	}
	for i := range sides {
		sides[i].Gain, sides[i].Offset, sides[i].Negate = stored.At(i, 0), stored.At(i, 1), stored.At(i, 2) < 0
	}
	return nil
}
