package reduce

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// balancing holds the values, and the balanced model of the states whose values
// stand out of rounding. Its leading blocks are the truncated models. It has no
// matrices if all values are zero.
type balancing struct {
	*Hankel
	a, b, c *mat.Dense
}

// leading returns a copy of the balanced model's first states.
func (b *balancing) leading(order int) krylov.Model {
	return krylov.Model{
		A: mat.DenseCopyOf(b.a.Slice(0, order, 0, order)),
		B: mat.DenseCopyOf(b.b.Slice(0, order, 0, b.b.RawMatrix().Cols)),
		C: mat.DenseCopyOf(b.c.Slice(0, b.c.RawMatrix().Rows, 0, order)),
	}
}

// firstAim returns the residual to aim for if the caller has set no tolerance.
// The values lose a few digits against it, so it is lower where that is cheap.
func (s *system) firstAim() float64 {
	const cheapEntries = 1 << 16 // In B and C together.
	if s.pair.Dim()*(s.b.Cols+s.ct.Cols) <= cheapEntries {
		return mateq.DefaultTol / 1000
	}
	return mateq.DefaultTol
}

// gramians solves for both Gramians. Without a tolerance from the caller it aims
// for the given residual, but is content with the default.
func (s *system) gramians(ctx context.Context, aim float64) (p, q *mateq.Solution, err error) {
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

func (s *system) balance(ctx context.Context, aim float64) (*balancing, error) {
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
	if b.a == nil {
		return b, unconverged
	}
	if err := s.estimateAccuracy(ctx, b); err != nil {
		return nil, err
	}
	h.Reliable = h.countAbove(h.Accuracy)
	return b, unconverged
}

// project sets the values from the SVD Z_Qᵀ E Z_P = U Σ Vᵀ, and the balanced model
// to (Wᵀ A T, Wᵀ B, C T), where T = Z_P V Σ^−½ and W = Z_Q U Σ^−½, so that Wᵀ E T = I.
// The output is C Z_P.
func (s *system) project(b *balancing, output *mat.Dense) error {
	zp, zq := b.P.Z, b.Q.Z
	cross := operand.Project(s.pool, zq, s.pair.E.Matrix, zp)
	if err := finite("the Hankel singular values", operand.MaxAbs(cross), b.H2Norm); err != nil {
		return err
	}
	u, values, v, err := lapack.SVD(cross, true, &lapack.Options{Threads: s.pool.Threads()})
	if err != nil {
		return err
	}
	b.Values = values[:min(len(values), s.pair.Dim())]
	order := b.countAbove(rounding * values[0])
	if order == 0 {
		return nil
	}
	weighted := func(vectors *mat.Dense) *mat.Dense {
		out := mat.NewDense(vectors.RawMatrix().Rows, order, nil)
		out.Apply(func(i, j int, _ float64) float64 { return vectors.At(i, j) / math.Sqrt(values[j]) }, out)
		return out
	}
	// T and W are as tall as the system, and are never formed.
	u, v = weighted(u), weighted(v)
	b.a = kernel.Product(s.pool, u, true, operand.Mul(s.pool, operand.Project(s.pool, zq, s.pair.A.Matrix, zp), v), false)
	b.b = kernel.Product(s.pool, u, true, kernel.Product(s.pool, zq, true, s.b.Block(), false), false)
	b.c = kernel.Product(s.pool, output, false, v, false)
	return finite("the balanced model", operand.MaxAbs(b.a), operand.MaxAbs(b.b), operand.MaxAbs(b.c))
}
