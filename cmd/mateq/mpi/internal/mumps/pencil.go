//go:build mpi

package mumps

import (
	"context"
	"errors"
	"math/cmplx"
	"slices"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// pencil is an operator.Pencil whose factorizations are MUMPS instances. They share
// one order of elimination, which is most of the work of an analysis.
type pencil struct {
	solver   *Solver
	id       int64
	threads  int
	products *sparse.Pencil // It is never analysed.
	entries  *entries
	places   []int32 // Of each unknown in the order, from 1. Nil leaves the order to MUMPS.
	traits   operator.Traits
	margin   atomic.Int64 // The workspace that the last factorization has needed.
}

// NewPencil returns the analysed pencil (a, e), where a nil e is the identity. No
// rank uses more than the given threads.
func (s *Solver) NewPencil(ctx context.Context, a, e *sparse.CSR, threads int) (operator.Pencil, error) {
	products, err := sparse.NewPencil(a, e, &sparse.Options{Threads: threads})
	if err != nil {
		return nil, err
	}
	p := &pencil{solver: s, id: s.lastID.Add(1), threads: threads, products: products}
	p.margin.Store(usualMargin)
	if err := p.findOrder(ctx, a, e); err != nil {
		return nil, err
	}
	if e == nil {
		e = operand.Identity(p.Dim())
	}
	p.entries = newEntries(a, e, p.traits.Symmetric)
	p.traits.HeldBytes = p.heldBytes(a.NNZ() + e.NNZ())

	id, out, err := p.analyse(ctx, p.entries.at(-1))
	switch {
	case errors.Is(err, fault.ErrSingular): // It is for Factor to say so, with the shift.
		return p, nil
	case err != nil:
		return nil, err
	}
	p.setCosts(out.estimate)
	p.recycle(id, false, keepAnalysed)
	return p, nil
}

// findOrder takes the order and the symmetry from the default solver's analysis. Debian's
// MUMPS has no ordering that is as good on a large mesh.
func (p *pencil) findOrder(ctx context.Context, a, e *sparse.CSR) error {
	analysed, err := sparse.NewPencil(a, e, &sparse.Options{Threads: p.threads})
	if err != nil {
		return err
	}
	reordered, order, err := analysed.Reordered(ctx)
	if err != nil {
		return err
	}
	traits := analysed.Traits()
	p.traits = operator.Traits{Symmetric: traits.Symmetric, IdentityE: traits.IdentityE}
	if reordered == analysed && slices.IsSorted(order) {
		return nil // The default solver has ordered another matrix than this one.
	}
	p.places = make([]int32, len(order))
	for place, unknown := range order {
		p.places[unknown] = int32(place) + 1
	}
	return nil
}

func (p *pencil) Dim() int                           { return p.products.Dim() }
func (p *pencil) MulA(dst, x *mat.Dense, trans bool) { p.products.MulA(dst, x, trans) }
func (p *pencil) MulE(dst, x *mat.Dense, trans bool) { p.products.MulE(dst, x, trans) }
func (p *pencil) Traits() operator.Traits            { return p.traits }

func (p *pencil) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	if cmplx.IsNaN(σ) {
		return nil, fault.Errorf(fault.ErrInput, "the shift is NaN")
	}
	f, err := p.factor(ctx, p.entries.at(σ))
	switch {
	case err == nil:
		return f, nil
	case !errors.Is(err, fault.ErrSingular):
		return nil, err
	case cmplx.IsInf(σ):
		return nil, fault.Errorf(fault.ErrSingular, "E is singular")
	}
	var shift any = σ
	if imag(σ) == 0 {
		shift = real(σ)
	}
	return nil, fault.Errorf(fault.ErrSingular, "A + σE is singular at σ = %g", shift)
}

func (p *pencil) factor(ctx context.Context, m shifted) (f *factorization, err error) {
	f = &factorization{pencil: p, matrix: m, id: p.solver.take(use{p.id, m.parts == 2})}
	if f.id == 0 {
		if f.id, _, err = p.analyse(ctx, m); err != nil {
			return nil, err
		}
	}
	out, err := p.solver.do(ctx, p.order(jobFactor, f.id), p.operands(m.values()))
	if err == nil {
		p.margin.Store(int64(out.margin))
		err = f.probe(ctx)
	}
	if err != nil {
		p.discard(ctx, f.id)
		return nil, err
	}
	return f, nil
}

// analyse starts an instance for matrices like m.
func (p *pencil) analyse(ctx context.Context, m shifted) (id int64, out outcome, err error) {
	if len(m.a) == 0 {
		return 0, out, fault.ErrSingular // MUMPS would call that bad input.
	}
	o, given := p.order(jobAnalyse, p.solver.lastID.Add(1)), p.operands(nil)
	o.kind = kind{complex: m.parts == 2, symmetric: m.symmetric, ordered: p.places != nil}
	if !o.kind.ordered {
		given.values = m.values()
	}
	if out, err = p.solver.do(ctx, o, given); err != nil {
		p.discard(ctx, o.instance)
	}
	return o.instance, out, err
}

func (p *pencil) order(j job, id int64) order {
	return order{job: j, instance: id, margin: int(p.margin.Load()), threads: p.threads}
}

func (p *pencil) operands(values []float64) operands {
	return operands{n: p.Dim(), rows: p.entries.rows, columns: p.entries.columns, places: p.places, values: values}
}

// recycle offers an instance to the next factorization. A matching suits only the
// shift that it was made for.
func (p *pencil) recycle(id int64, complex bool, while time.Duration) {
	if p.places == nil {
		p.solver.end(id)
		return
	}
	p.solver.keep(id, use{p.id, complex}, while)
}

// discard frees an instance that has failed, without waiting for an abandoned order.
func (p *pencil) discard(ctx context.Context, id int64) {
	if ctx.Err() != nil {
		go p.solver.end(id)
		return
	}
	p.solver.end(id)
}
