package krylov

import (
	"cmp"
	"context"
	"errors"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/balanced"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/densepencil"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/krylov/internal/fixedpoint"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// IRKA reduces the stable system H(s) = C (sE − A)⁻¹ B, where ct is Cᵀ, by the
// iterative rational Krylov algorithm. At convergence the reduced model
// Hᵣ(s) = Σ cᵢ bᵢᵀ / (s − λᵢ) meets the first-order conditions for the least H2
// error: at each s = −λᵢ,
//
//	H bᵢ = Hᵣ bᵢ,   cᵢᵀ H = cᵢᵀ Hᵣ,   cᵢᵀ H′ bᵢ = cᵢᵀ Hᵣ′ bᵢ.
//
// The optimum is a local one, near balanced truncation unless Start says
// otherwise. An iteration that does not converge returns its best result along
// with a fault.ErrNotConverged, and so does a cancelled one, with the context's
// error, once it has a start.
func IRKA(ctx context.Context, p operator.Pencil, b, ct *mat.Dense, opt *H2Options) (*H2Result, error) {
	o, err := opt.resolve()
	if err == nil && o.Count == 0 {
		err = fault.Errorf(fault.ErrInput, "IRKA needs the number of shifts, which is the order of its model")
	}
	if err = cmp.Or(err, checkSystem(p, map[string]*mat.Dense{"B": b, "Cᵀ": ct})); err != nil {
		return nil, err
	}
	pool, res := parallel.New(o.Threads), &H2Result{}
	full := &twoSided{engine.NewCache(pool, o.MaxMemory, p), b, ct}
	start := o.Start
	if start == nil {
		start, err = full.truncated(ctx, &o)
	} else {
		err = start.check(b, ct)
	}
	if err != nil {
		return nil, err
	}
	available := start.A.RawMatrix().Rows
	res.Model = start.leading(min(o.Count, available, p.Dim()))
	points, _, err := res.Model.points()
	if err != nil {
		return nil, err
	}
	if available > o.Count && worthStandingIn(available, p) {
		small, basis := densepencil.Hessenberg(start.A)
		surrogate := &twoSided{engine.NewCache(nil, 0, small),
			kernel.Product(nil, basis, true, start.B, false), kernel.Product(nil, basis, true, start.C, true)}
		// Trouble here is the surrogate's, and the full model gets its own chance.
		if r, _ := fixedpoint.Iterate(ctx, points, surrogate.sweep, o.onSurrogate()); r.Fit {
			points, res.Model = r.Points, r.Model.Model
		}
	}
	r, err := fixedpoint.Iterate(ctx, points, full.sweep, o.onFull())
	if r.Sweeps > 0 {
		res.Model, res.V, res.W = r.Model.Model, r.Model.v, r.Model.w
	}
	res.Factorizations = full.Made
	return report(ctx, "IRKA", &o, res, r, err)
}

func (m *Model) check(b, ct *mat.Dense) error {
	order := dense.Width(m.A)
	return cmp.Or(operand.CheckBlock("the starting model's A", m.A, order, order),
		operand.CheckBlock("the starting model's B", m.B, order, dense.Width(b)),
		operand.CheckBlock("the starting model's C", m.C, dense.Width(ct), order))
}

// leading returns a copy of the first states of the model.
func (m *Model) leading(order int) (first Model) {
	first.A, first.B, first.C = (&balanced.System{A: m.A, B: m.B, C: m.C}).Leading(order)
	return first
}

// points returns the poles of the model with the directions of their residues,
// and whether it is stable.
func (m *Model) points() ([]fixedpoint.Point, bool, error) {
	poles, left, right, err := lapack.Eigen(m.A, nil, &lapack.Options{Threads: 1})
	if err != nil {
		return nil, false, err
	}
	points, places, stable := pointsOf(poles)
	for i, j := range places {
		input := timesColumn(m.B.T(), left, j)
		for k, v := range input {
			input[k] = cmplx.Conj(v)
		}
		points[i].Directions = [][]complex128{fixedpoint.Unit(input), fixedpoint.Unit(timesColumn(m.C, right, j))}
	}
	return points, stable, nil
}

// twoSided is a system that IRKA sweeps over.
type twoSided struct {
	*engine.Cache
	b, ct *mat.Dense
}

// withBases is a model with its bases.
type withBases struct {
	Model
	v, w *mat.Dense
}

func (s *twoSided) sweep(ctx context.Context, at []fixedpoint.Point) (withBases, []fixedpoint.Point, bool, error) {
	v, w := arnoldi.BasisFor(s.Pool, s.Pencils[0]), arnoldi.BasisFor(s.Pool, operator.Transpose(s.Pencils[0]))
	if err := interpolate(ctx, s.Cache, at, target{v, s.b, false, 0}, target{w, s.ct, true, 1}); err != nil {
		return withBases{}, nil, false, err
	}
	model := withBases{v: v.Columns(0, v.Len()), w: w.Columns(0, w.Len())}
	var err error
	if model.Model, err = s.project(model.v, model.w); err != nil {
		return withBases{}, nil, false, err
	}
	next, stable, err := model.points()
	return model, next, stable, err
}

// project returns the Petrov–Galerkin projection on V along W, in standard form.
func (s *twoSided) project(v, w *mat.Dense) (Model, error) {
	p := s.Pencils[0]
	test := func(x *mat.Dense) *mat.Dense { return kernel.Product(s.Pool, w, true, x, false) }
	e := test(dense.Apply(p.MulE, v, false))
	a, errA := dense.Solve(s.Pool, e, test(dense.Apply(p.MulA, v, false)))
	b, errB := dense.Solve(s.Pool, e, test(s.b))
	if errors.Join(errA, errB) != nil {
		return Model{}, fixedpoint.ErrBreakdown
	}
	return Model{a, b, kernel.Product(s.Pool, s.ct, true, v, false)}, nil
}

// truncated returns a balanced truncation with enough states to stand in for the
// system at the order o.Count.
func (s *twoSided) truncated(ctx context.Context, o *H2Options) (*Model, error) {
	p := s.Pencils[0]
	var factor [2]*mat.Dense
	for i, side := range []struct {
		p operator.Pencil
		b *mat.Dense
	}{{p, s.b}, {operator.Transpose(p), s.ct}} {
		g, err := o.gramian(ctx, side.p, side.b, o.Count)
		if err != nil {
			return nil, err
		}
		var sol result.Solution
		if err := g.liftLyapunov(g.best, &sol); err != nil {
			return nil, err
		}
		factor[i], s.Made = sol.Z, s.Made+g.Cache.Made
	}
	test := func(x *mat.Dense) *mat.Dense { return kernel.Product(s.Pool, factor[1], true, x, false) }
	whole, err := balanced.New(s.Pool, test(dense.Apply(p.MulA, factor[0], false)), test(dense.Apply(p.MulE, factor[0], false)),
		test(s.b), kernel.Product(s.Pool, s.ct, true, factor[0], false))
	if err != nil {
		return nil, err
	}
	if whole.Order() == 0 {
		return nil, fault.Errorf(fault.ErrInput, "the transfer function is zero, so no shifts are optimal")
	}
	var model Model
	model.A, model.B, model.C = whole.Leading(min(whole.Order(), balanced.StandInOrder(o.Count)))
	return &model, nil
}

// timesColumn returns m times column j of x.
func timesColumn(m mat.Matrix, x *mat.CDense, j int) []complex128 {
	rows, cols := m.Dims()
	product := make([]complex128, rows)
	for i := range rows {
		for k := range cols {
			product[i] += complex(m.At(i, k), 0) * x.At(k, j)
		}
	}
	return product
}
