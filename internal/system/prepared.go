package system

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/nearly"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// prepared is a mapped pair of stored matrices as a pencil in the caller's units. It
// is held and factored in balanced ones, as diag(rows) (A, E) diag(cols).
type prepared struct {
	inner      operator.Pencil
	rows, cols []float64 // Nil if the caller's units will do.
	// diagonal is that of the inner E, if E is so well conditioned that it can stand for it.
	diagonal []float64
	damping  float64
	plainE   bool
	split    *descriptor.Split

	// The balanced matrices before the map, and their transposes, in the caller's order.
	// Row i of inner is their row order[i].
	stored  [2]func() [2]*sparse.CSR
	weights weights
	order   []int32
	pool    *parallel.Pool
}

func (p *prepared) Dim() int                { return p.inner.Dim() }
func (p *prepared) Traits() operator.Traits { return operator.TraitsOf(p.inner) }

func (p *prepared) Split() *descriptor.Split { return p.split }

func (p *prepared) PlainE() bool { return p.plainE }

// Balanced returns the pencil in balanced units, with the factors that lead there.
func (p *prepared) Balanced() (q operator.Pencil, rows, cols []float64) {
	same := *p
	same.rows, same.cols, same.split = nil, nil, descriptor.Of(p.inner)
	return &same, p.rows, p.cols
}

// DiagonalOfE returns a diagonal matrix that is close to the balanced E, or nil.
func (p *prepared) DiagonalOfE() []float64 { return p.diagonal }

// LeastDamping returns what the entries suggest for the least ratio of an eigenvalue's
// real part to its size.
func (p *prepared) LeastDamping() float64 { return p.damping }

func (p *prepared) Reorder(ctx context.Context) (operator.Pencil, []int32, error) {
	inner, order, err := operator.Reorder(ctx, p.inner)
	if slices.IsSorted(order) || p.order != nil {
		return p, nil, err
	}
	q := *p
	q.inner, q.order, q.split = inner, order, p.split.Reordered(order)
	for _, list := range []*[]float64{&q.rows, &q.cols, &q.diagonal} {
		if old := *list; old != nil {
			*list = make([]float64, len(old))
			kernel.Gather(order, 1, *list, 1, old, 1)
		}
	}
	return &q, order, nil
}

// factors returns those of the equations and of the states of the pencil or its transpose.
func (p *prepared) factors(trans bool) (rows, cols []float64) {
	if trans {
		return p.cols, p.rows
	}
	return p.rows, p.cols
}

func (p *prepared) MulA(dst, x *mat.Dense, trans bool) { p.multiply(p.inner.MulA, dst, x, trans) }
func (p *prepared) MulE(dst, x *mat.Dense, trans bool) { p.multiply(p.inner.MulE, dst, x, trans) }

func (p *prepared) multiply(by func(dst, x *mat.Dense, trans bool), dst, x *mat.Dense, trans bool) {
	rows, cols := p.factors(trans)
	by(dst, dense.ScaledRows(x, cols, -1), trans)
	dense.Of(dst).ScaleRows(rows, -1)
}

// Products multiplies with the matrices as they were before the map has rounded them.
func (p *prepared) Products(x *mat.Dense, trans bool) (ax, ex precise.Matrix) {
	rows, cols := p.factors(trans)
	stored, inOrder := p.stored[0], dense.ScaledRows(x, cols, -1)
	if trans {
		stored = p.stored[1]
	}
	if p.order != nil {
		reordered := inOrder
		inOrder = memory.RawDense(x.Dims())
		for i, row := range p.order {
			copy(inOrder.RawRowView(int(row)), reordered.RawRowView(i))
		}
	}
	var images [2]precise.Matrix
	for i, m := range stored() {
		images[i] = precise.Product(p.pool, m, precise.Of(inOrder))
	}
	ax, ex = p.weights.apply(images[0], images[1], x)
	return ax.Rows(p.order, rows), ex.Rows(p.order, rows)
}

func (p *prepared) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	f, err := p.inner.Factor(ctx, σ)
	if p.rows == nil {
		return f, err
	}
	if e, ok := errors.AsType[*nearly.Singular](err); ok {
		return nil, &nearly.Singular{Err: e.Err, Factorization: inUnits{e.Factorization, p}}
	} else if err != nil {
		return nil, err
	}
	return inUnits{f, p}, nil
}

type inUnits struct {
	operator.Factorization
	p *prepared
}

func (f inUnits) Solve(re, im, b *mat.Dense, trans bool) error {
	rows, cols := f.p.factors(trans)
	err := f.Factorization.Solve(re, im, dense.ScaledRows(b, rows, 1), trans)
	dense.Of(re).ScaleRows(cols, 1)
	if im != nil {
		dense.Of(im).ScaleRows(cols, 1)
	}
	return err
}
