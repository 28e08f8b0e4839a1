package krylov

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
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
	if err = cmp.Or(err, checkBlock(p, b, "B"), checkBlock(p, ct, "Cᵀ")); err != nil {
		return nil, err
	}
	pool, res := parallel.New(o.Threads), &H2Result{}
	full := &twoSided{newFactors(pool, o.MaxMemory, p), b, ct}
	start := o.Start
	if start == nil {
		start, err = full.balanced(ctx, &o)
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
		small, basis := hessenberg(start.A)
		surrogate := &twoSided{newFactors(nil, 0, small),
			kernel.Product(nil, basis, true, start.B, false), kernel.Product(nil, basis, true, start.C, true)}
		// Trouble here is the surrogate's, and the full model gets its own chance.
		if r, _ := fixedpoint.Iterate(ctx, points, surrogate.sweep, o.onSurrogate()); r.Fit {
			points, res.Model = r.Points, r.Model
		}
	}
	r, err := fixedpoint.Iterate(ctx, points, full.sweep, o.onFull())
	if r.Sweeps > 0 {
		res.Model = r.Model
	}
	res.Factorizations = full.made
	return report(ctx, "IRKA", &o, res, r, err)
}

func (m *Model) check(b, ct *mat.Dense) error {
	order := m.A.RawMatrix().Rows
	if m.B == nil || m.C == nil || m.B.RawMatrix().Rows != order || m.C.RawMatrix().Cols != order ||
		m.B.RawMatrix().Cols != b.RawMatrix().Cols || m.C.RawMatrix().Rows != ct.RawMatrix().Cols {
		return fault.Errorf(fault.ErrInput, "the starting model needs a B and a C with the inputs and outputs of the system")
	}
	return cmp.Or(checkFinite(m.A, "the starting A"), checkFinite(m.B, "the starting B"), checkFinite(m.C, "the starting C"))
}

// leading returns a copy of the first states of the model.
func (m *Model) leading(order int) Model {
	return Model{
		A: mat.DenseCopyOf(m.A.Slice(0, order, 0, order)),
		B: mat.DenseCopyOf(m.B.Slice(0, order, 0, m.B.RawMatrix().Cols)),
		C: mat.DenseCopyOf(m.C.Slice(0, m.C.RawMatrix().Rows, 0, order)),
	}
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
	*factors
	b, ct *mat.Dense
}

func (s *twoSided) sweep(ctx context.Context, at []fixedpoint.Point) (Model, []fixedpoint.Point, bool, error) {
	n := s.pencils[0].Dim()
	v, w := arnoldi.NewBasis(s.pool, n), arnoldi.NewBasis(s.pool, n)
	if err := interpolate(ctx, s.factors, at, target{v, s.b, false, 0}, target{w, s.ct, true, 1}); err != nil {
		return Model{}, nil, false, err
	}
	model, err := s.project(v.Columns(0, v.Len()), w.Columns(0, w.Len()))
	if err != nil {
		return Model{}, nil, false, err
	}
	next, stable, err := model.points()
	return model, next, stable, err
}

// project returns the Petrov–Galerkin projection on V along W, in standard form.
func (s *twoSided) project(v, w *mat.Dense) (Model, error) {
	p := s.pencils[0]
	test := func(x *mat.Dense) *mat.Dense { return kernel.Product(s.pool, w, true, x, false) }
	e := test(arnoldi.Apply(p.MulE, v, false))
	a, errA := dense.Solve(s.pool, e, test(arnoldi.Apply(p.MulA, v, false)))
	b, errB := dense.Solve(s.pool, e, test(s.b))
	if errors.Join(errA, errB) != nil || checkFinite(a, "") != nil || checkFinite(b, "") != nil {
		return Model{}, fixedpoint.ErrBreakdown
	}
	return Model{a, b, kernel.Product(s.pool, s.ct, true, v, false)}, nil
}

// Hankel singular values below this fraction of the largest are lost in the
// error of the Gramians.
const negligibleHankel = 1e-13

// balanced returns a balanced truncation with enough states to stand in for the
// system at the order o.Count.
func (s *twoSided) balanced(ctx context.Context, o *H2Options) (*Model, error) {
	p := s.pencils[0]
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
		if err := g.liftLyapunov(&sol); err != nil {
			return nil, err
		}
		factor[i], s.made = sol.Z, s.made+g.factors.made
	}
	hankel := kernel.Product(s.pool, factor[1], true, arnoldi.Apply(p.MulE, factor[0], false), false)
	u, values, v, err := lapack.SVD(hankel, true, &lapack.Options{Threads: o.Threads})
	if err != nil {
		return nil, err
	}
	order := 0
	for order < min(len(values), 3*o.Count+40) && values[order] > negligibleHankel*values[0] {
		order++
	}
	if order == 0 {
		return nil, fault.Errorf(fault.ErrInput, "the transfer function is zero, so no shifts are optimal")
	}
	for i, vectors := range []*mat.Dense{v, u} {
		leading := vectors.Slice(0, vectors.RawMatrix().Rows, 0, order).(*mat.Dense)
		leading.Apply(func(_, j int, x float64) float64 { return x / math.Sqrt(values[j]) }, leading)
		factor[i] = kernel.Product(s.pool, factor[i], false, leading, false)
	}
	model, err := s.project(factor[0], factor[1])
	if err != nil {
		return nil, fault.Errorf(fault.ErrNotConverged, "the Gramians are too inaccurate to give IRKA a start")
	}
	return &model, nil
}
