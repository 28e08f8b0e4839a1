package radi

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/precise"
)

// solved holds the closed loop's solution for [W P] as u·mix, where u is the open loop's for the
// whole state. For a complex shift, each has its imaginary part to the right of its real part.
type solved struct {
	u, mix, bu *mat.Dense // bu is Bᵀ u.
}

// carried is what a step leaves to a next one with the same real shift. L changes by the change
// of W times Σ Vᵀ B R, and so does its solution, which therefore needs no solve.
type carried struct {
	σ              complex128 // Zero if nothing is carried.
	u, toL         *mat.Dense
	room, image, v []float64 // Storage for u, and for a step's G v and v.
}

// work returns a matrix in storage that is used again in every step.
func work(storage *[]float64, cols, rows int) *mat.Dense {
	if len(*storage) < rows*cols {
		*storage = memory.Raw(rows * cols)
	}
	return mat.NewDense(rows, cols, (*storage)[:rows*cols])
}

func (it *iteration) carry(st step) {
	const mild = 30 // A larger factor would cost the solution for L digits.
	if bv := dense.Columns(st.bv, 0, it.width()); imag(st.σ) == 0 && !it.careful && length(bv) <= mild {
		it.carried.σ, it.carried.u = st.σ, st.u
		it.carried.toL = dense.ScaledRows(transposed(dense.ScaledRows(bv, it.weight, 1)), it.signs, 1)
	}
}

// solve solves with the closed loop at a shift that has been prepared, by the formula of
// Sherman, Morrison and Woodbury.
func (it *iteration) solve(σ complex128) (s solved, err error) {
	if s.u, err = it.solveOpen(σ); err != nil {
		return s, err
	}
	all, m, parts := dense.Width(it.state), len(it.weight), arnoldi.Steps(σ)
	q := all - m
	s.bu = kernel.Product(it.Pool, it.b, true, s.u, false)
	// A complex matrix stands here as the real one [re −im; im re].
	embed := func(from, to int) *mat.Dense {
		re := dense.Columns(s.bu, from, to)
		if parts == 1 {
			return mat.DenseCopyOf(re)
		}
		var both mat.Dense
		im := dense.Columns(s.bu, all+from, all+to)
		both.Stack(dense.Join(re, im), dense.Join(im, re))
		top := dense.Columns(rows(&both, 0, m), to-from, 2*(to-from))
		top.Scale(-1, top)
		return &both
	}
	loop := identity(parts * m)
	loop.Sub(loop, embed(q, all))
	y, err := dense.Solve(nil, loop, embed(0, q))
	if err != nil {
		return s, err
	}
	s.mix = mat.NewDense(parts*all, parts*q, nil)
	for i := range parts {
		for j := range parts {
			piece := s.mix.Slice(i*all, (i+1)*all, j*q, (j+1)*q).(*mat.Dense)
			rows(piece, q, all).Copy(y.Slice(j*m, (j+1)*m, i*q, (i+1)*q))
			if i == j {
				rows(piece, 0, q).Copy(identity(q))
			}
		}
	}
	return s, nil
}

// solveOpen returns (F + σG)⁻¹ times the state.
func (it *iteration) solveOpen(σ complex128) (*mat.Dense, error) {
	f, err := it.Cache.Get(engine.Key{Source: it.side.Source, Shift: σ})
	if err != nil {
		return nil, err
	}
	c, all := &it.carried, dense.Width(it.state)
	if c.σ == σ {
		c.σ = 0
		q := all - len(it.weight)
		uw, _, ul := it.parts(c.u)
		kernel.Mul(it.Pool, ul, -1, uw, false, c.toL, false, 1)
		err = f.Solve(dense.Columns(c.u, 0, q), nil, dense.Columns(it.state, 0, q), it.side.Trans)
		kernel.Mul(it.Pool, ul, 1, uw, false, c.toL, false, 1)
		return c.u, err
	}
	c.σ = 0
	u := work(&c.room, arnoldi.Steps(σ)*all, it.side.Dim())
	re, im := dense.Columns(u, 0, all), (*mat.Dense)(nil)
	if imag(σ) != 0 {
		im = dense.Columns(u, all, 2*all)
	}
	if !it.careful {
		return u, f.Solve(re, im, it.state, it.side.Trans)
	}
	// A solve with this relative error after refinement spoils the residual factor for good.
	const hopeless = 0.1
	it.leftover, err = precise.Solve(it.Cache.Pencils[it.side.Source], f, σ, re, im, it.state, it.side.Trans, it.side.StateNorm)
	if err == nil && !(it.leftover < hopeless) {
		err = fault.ErrSingular
	}
	return u, err
}
