package system

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/operator"
)

// Of returns a pencil under the map, with its split and its precise products.
func (m Map) Of(p operator.Pencil) operator.Pencil {
	return wrap(&combined{p, m.weights(), operator.TraitsOf(p).IdentityE}, descriptor.Of(p), m)
}

// wrap gives a combination the abilities that the library's own pencils have and a caller's lack.
func wrap(c *combined, split *descriptor.Split, m Map) operator.Pencil {
	var mapped operator.Pencil = c
	if split != nil {
		mapped = &finite{c, split, m.weights(), m.Cayley}
	}
	if _, able := c.Pencil.(precise.Pencil); !able {
		return mapped
	}
	return &wrapped{mapped, c, m}
}

// wrapped is a combination of a pencil that multiplies precisely.
type wrapped struct {
	operator.Pencil
	combination *combined
	m           Map
}

func (p *wrapped) Traits() operator.Traits  { return operator.TraitsOf(p.Pencil) }
func (p *wrapped) Split() *descriptor.Split { return descriptor.Of(p.Pencil) }

func (p *wrapped) Reorder(ctx context.Context) (operator.Pencil, []int32, error) {
	q, order, err := p.combination.Reorder(ctx)
	if order == nil {
		return p, nil, err
	}
	return wrap(q.(*combined), p.Split().Reordered(order), p.m), order, nil
}

func (p *wrapped) Products(x *mat.Dense, trans bool) (ax, ex precise.Matrix) {
	ax, ex = p.combination.Pencil.(precise.Pencil).Products(x, trans)
	return p.combination.weights.apply(ax, ex, x)
}

// apply returns the precise products of the combinations with x, given those of A and E.
func (w weights) apply(ax, ex precise.Matrix, x *mat.Dense) (precise.Matrix, precise.Matrix) {
	mapped := [2]precise.Matrix{ax, ex}
	for i := 0; i < 2 && w != For(false).weights(); i++ {
		mapped[i] = precise.Zero(x.Dims())
		mapped[i].Add(w[i][0], ax)
		mapped[i].Add(w[i][1], ex)
	}
	return mapped[0], mapped[1]
}
