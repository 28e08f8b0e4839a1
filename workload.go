package mateq

import (
	"context"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/system"
)

// withSolver returns a context in which the job's pencils solve as its options say.
func (j *job) withSolver(ctx context.Context) context.Context {
	return system.WithSolver(ctx, string(j.opt.LinearSolver), j.workload().Times(len(j.problems)))
}

// workload returns about what the job's method asks of a pencil for one equation. The counts are those of
// ordinary models at the default tolerance.
func (j *job) workload() system.Workload {
	p, o, columns := j.problems[0], &j.opt, 0
	for _, q := range j.problems {
		columns = max(columns, dense.Width(q.U))
	}
	method := o.Method
	if o.Resume != nil && method == "" {
		method = Method(o.Resume.Stats.Method)
	}
	switch _, small := p.bySize(); {
	case method == "" && p.lopsided() && (p.Y != nil || small.Dim() <= typicalFactorizations):
		return system.ExactWorkload(small.Dim(), 2*small.Dim(), 1)
	case method == ExtendedKrylov:
		return system.ExactWorkload(1, 80, columns)
	case method == RationalKrylov:
		return system.ExactWorkload(5, 40, columns)
	case o.Strategy == IRKA || o.Strategy == PseudoH2:
		return system.ExactWorkload(100, 200, columns)
	case o.Strategy == Penzl || o.Strategy == Wachspress:
		return system.ExactWorkload(max(o.ShiftCount, 10), 60, columns)
	case o.listsShifts():
		return system.ExactWorkload(min(max(1, len(o.Shifts)), 40), 40, columns)
	}
	return system.ADIWorkload(columns)
}
