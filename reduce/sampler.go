package reduce

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/nearly"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/operator"
)

// sampler evaluates the transfer function of a plant, with refined solves.
type sampler struct {
	plant  *plant
	unit   scaled
	pencil operator.Pencil
	bytes  int64 // The memory that one evaluation takes.
}

// sampler returns the plant's sampler, which is made once.
func (s *plant) sampler(ctx context.Context) (*sampler, error) {
	if s.sampling != nil {
		return s.sampling, nil
	}
	const points = 4 // The choice of solver is the same for any number, but for the time to set it up.
	unit := s.scaled()
	op, err := system.AnyPencil(s.withSolver(ctx, system.ExactWorkload(points, 2*points, min(s.b.Cols, s.ct.Cols))), s.pool, unit.pair, s.opt.Solver.MaxMemory)
	if err != nil {
		return nil, err
	}
	s.sampling = s.samplerOn(op)
	return s.sampling, nil
}

// samplerOn returns a sampler that solves with op, which is the pencil of the scaled plant.
func (s *plant) samplerOn(op operator.Pencil) *sampler {
	// A complex factorization has twice a real one's size, and refinement takes some twenty blocks.
	const blocks = 20
	traits := operator.TraitsOf(op)
	return &sampler{s, s.scaled(), op, 2*(traits.FactorBytes+traits.WorkBytes) + 8*blocks*int64(op.Dim())*int64(min(s.b.Cols, s.ct.Cols))}
}

// typicalPole returns the size of a typical eigenvalue.
func (p *sampler) typicalPole() float64 {
	op, _, _ := engine.Balanced(p.pencil)
	return math.Ldexp(stability.TypicalSize(op), p.unit.timeExp)
}

// ladder returns real points from the fastest rates down to the slowest that float64
// resolves. A response that is not zero is sure to show at one, even through a long delay.
func (p *sampler) ladder() (points []complex128) {
	const rungs, ratio = 5, 1e3
	rate := 1.0
	if !p.plant.given.Discrete {
		rate = p.typicalPole()
	}
	for ; len(points) < rungs; rate /= ratio {
		points = append(points, complex(rate, 0))
	}
	return points
}

// sample returns the values at some points, which are evaluated in parallel. Unless it is nil, it
// calls sampled with the number that are done, one call at a time.
func (p *sampler) sample(ctx context.Context, points []complex128, sampled func(done, all int)) ([]*mat.CDense, error) {
	s := p.plant
	values, errs := make([]*mat.CDense, len(points)), make([]error, len(points))
	var next atomic.Int64
	var counting sync.Mutex
	done := 0
	s.pool.For(int(min(int64(s.pool.Threads()), max(1, s.opt.Solver.MaxMemory/p.bytes))), func(int) {
		for i := next.Add(1) - 1; i < int64(len(errs)); i = next.Add(1) - 1 {
			if values[i], errs[i] = p.at(ctx, points[i]); errs[i] != nil {
				next.Store(int64(len(errs)))
			} else if sampled != nil {
				counting.Lock()
				done++
				sampled(done, len(points))
				counting.Unlock()
			}
		}
	})
	return values, cmp.Or(errs...)
}

// at returns H(z) = D − C (A − zE)⁻¹ B, where z is the point, or in discrete time its
// exponential. The point of a frequency ω is iω.
func (p *sampler) at(ctx context.Context, point complex128) (*mat.CDense, error) {
	s, unit, op := p.plant, p.unit, p.pencil
	if p.bytes > s.opt.Solver.MaxMemory {
		return nil, &fault.MemoryError{Needed: p.bytes, Limit: s.opt.Solver.MaxMemory}
	}
	z := complex(math.Ldexp(real(point), -unit.timeExp), math.Ldexp(imag(point), -unit.timeExp))
	if s.given.Discrete {
		z = cmplx.Exp(point)
	}
	pole := func() error {
		return fault.Errorf(fault.ErrSingular, "the system has a pole at the frequency %g, to working precision", imag(point))
	}
	f, rejection := op.Factor(ctx, -z)
	f, err := nearly.Anyway(f, rejection)
	if errors.Is(err, fault.ErrSingular) {
		return nil, pole()
	}
	if err != nil {
		return nil, err
	}
	defer f.Release()
	// Solve with whichever of B and Cᵀ has fewer columns.
	source, probe, trans := unit.b, unit.ct, s.ct.Cols < s.b.Cols
	if trans {
		source, probe = probe, source
	}
	n, columns := source.Dims()
	parts := [2]*mat.Dense{mat.NewDense(n, columns, nil), mat.NewDense(n, columns, nil)}
	im := parts[1]
	if imag(z) == 0 {
		im = nil
	}
	size := func(x *mat.Dense) float64 { return dense.Of(x).Frobenius() }
	const trusted = 1e-8 // A refinement that gets this far shows a matrix that is not singular.
	if left, err := precise.Solve(op, f, -z, parts[0], im, source, trans, size); err != nil {
		return nil, err
	} else if rejection != nil && !(left <= trusted) {
		return nil, pole()
	}
	for i, x := range parts {
		if trans {
			parts[i] = kernel.Product(nil, x, true, probe, false)
		} else {
			parts[i] = kernel.Product(nil, probe, true, x, false)
		}
	}
	d, h := s.feedthrough(), mat.NewCDense(s.ct.Cols, s.b.Cols, nil)
	for i := range s.ct.Cols {
		for j := range s.b.Cols {
			h.Set(i, j, complex(d.At(i, j)-math.Ldexp(parts[0].At(i, j), unit.gainExp), -math.Ldexp(parts[1].At(i, j), unit.gainExp)))
			if err := finite("the response", cmplx.Abs(h.At(i, j))); err != nil {
				return nil, err
			}
		}
	}
	return h, nil
}
