package reduce

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/balanced"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/result"
)

// balancing holds the values with the balanced model that they belong to.
type balancing struct {
	*Hankel
	model *balanced.System
}

// firstAim returns the residual to aim for if the caller has set no tolerance.
// The values lose a few digits against it, so it is lower where that is cheap.
func (s *plant) firstAim() float64 {
	const cheapEntries = 1 << 16 // In B and C together.
	if s.pair.Dim()*(s.b.Cols+s.ct.Cols) <= cheapEntries {
		return mateq.DefaultTol / 1000
	}
	return mateq.DefaultTol
}

// gramians solves for both Gramians. Without a tolerance from the caller it aims
// for the given residual, but is content with the default.
func (s *plant) gramians(ctx context.Context, aim float64) (p, q *mateq.Solution, err error) {
	// Compression would cost more than it saves here, and drop directions that are
	// small in one Gramian but large in the other.
	solver := s.opt.Solver
	solver.Uncompressed, solver.Tol = true, cmp.Or(solver.Tol, aim)
	p, q, err = mateq.Gramians(ctx, s.given, &solver)
	if p == nil || !usable(err) || s.opt.Solver.Tol != 0 {
		return p, q, err
	}
	for _, gramian := range []*mateq.Solution{p, q} {
		if gramian.Residual <= mateq.DefaultTol {
			gramian.Status = result.Converged
		}
	}
	if p.Status != result.NotConverged && q.Status != result.NotConverged {
		err = nil
	}
	return p, q, err
}

func (s *plant) balance(ctx context.Context, aim float64) (*balancing, error) {
	p, q, unconverged := s.gramians(ctx, aim)
	if !usable(unconverged) || p == nil {
		return nil, unconverged
	}
	output := s.output(p.Z)
	h := &Hankel{P: p, Q: q, H2Norm: s.h2Norm(output), Notices: slices.Clone(p.Notices)}
	for _, text := range q.Notices {
		if !slices.Contains(h.Notices, text) {
			h.Notices = append(h.Notices, text)
		}
	}
	if !s.given.Discrete && s.d.Matrix != nil && s.d.Max != 0 {
		h.Notices = append(h.Notices, "D is not zero, which makes the H2 norm infinite; the norm given is that of the system without D")
	}
	b := &balancing{Hankel: h}
	if err := s.project(b, output); err != nil {
		return nil, err
	}
	if b.model.Order() == 0 {
		return b, unconverged
	}
	if err := s.estimateAccuracy(ctx, b); err != nil {
		return nil, err
	}
	h.Reliable = b.model.CountAbove(h.Accuracy)
	return b, unconverged
}

// project sets the values and the balanced model. The output is C Z_P.
func (s *plant) project(b *balancing, output *mat.Dense) (err error) {
	zp, zq := b.P.Z, b.Q.Z
	cross := operand.Project(s.pool, zq, s.pair.E.Matrix, zp)
	if err := finite("the Hankel singular values", operand.MaxAbs(cross), b.H2Norm); err != nil {
		return err
	}
	b.model, err = balanced.New(s.pool, operand.Project(s.pool, zq, s.pair.A.Matrix, zp), cross, kernel.Product(s.pool, zq, true, s.b.Block(), false), output)
	if err != nil {
		return err
	}
	b.Values = b.model.Values[:min(len(b.model.Values), s.pair.Dim())]
	if b.model.Order() == 0 {
		return nil
	}
	return finite("the balanced model", operand.MaxAbs(b.model.A), operand.MaxAbs(b.model.B), operand.MaxAbs(b.model.C))
}
