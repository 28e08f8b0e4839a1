package reduce

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/operator"
)

// Response is a transfer function, sampled at some frequencies.
type Response struct {
	Frequencies []float64
	// Values holds the outputs×inputs matrix H(iω) for each frequency ω, or
	// H(exp(iω)) for a discrete system.
	Values []*mat.CDense
}

// FrequencyResponse samples the transfer function at frequencies in radians per
// unit of time, or per step for a discrete system. They are solved in parallel
// on one sparse analysis. The system need not be stable, but a frequency at one
// of its poles is a fault.ErrSingular.
func FrequencyResponse(ctx context.Context, sys mateq.System, frequencies []float64, opt *Options) (*Response, error) {
	s, err := newPlant(sys, opt)
	if err != nil {
		return nil, err
	}
	for i, ω := range frequencies {
		if math.IsNaN(ω) || math.IsInf(ω, 0) {
			return nil, fault.Errorf(fault.ErrInput, "frequency %d is %v; every frequency must be finite", i+1, ω)
		}
	}
	unit := s.scaled()
	op, err := system.Pencil(ctx, s.pool, unit.pair, system.For(false), s.opt.Solver.MaxMemory)
	if err != nil {
		return nil, err
	}
	// Each worker holds a complex factorization, of twice a real one's size.
	traits := operator.TraitsOf(op)
	each := 2*(traits.FactorBytes+traits.WorkBytes) + 16*int64(op.Dim())*int64(min(s.b.Cols, s.ct.Cols))
	if each > s.opt.Solver.MaxMemory {
		return nil, &fault.MemoryError{Needed: each, Limit: s.opt.Solver.MaxMemory}
	}
	r := &Response{append([]float64{}, frequencies...), make([]*mat.CDense, len(frequencies))}
	errs := make([]error, len(frequencies))
	var next atomic.Int64
	s.pool.For(int(min(int64(s.pool.Threads()), s.opt.Solver.MaxMemory/each)), func(int) {
		for i := next.Add(1) - 1; i < int64(len(errs)); i = next.Add(1) - 1 {
			if r.Values[i], errs[i] = s.sample(ctx, unit, op, frequencies[i]); errs[i] != nil {
				next.Store(int64(len(errs)))
			}
		}
	})
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	return r, nil
}

// sample returns H(z) = D − C (A − zE)⁻¹ B at the point z of the frequency ω.
func (s *plant) sample(ctx context.Context, unit scaled, op operator.Pencil, ω float64) (*mat.CDense, error) {
	z := complex(0, math.Ldexp(ω, -unit.timeExp))
	if s.given.Discrete {
		z = cmplx.Rect(1, ω)
	}
	f, err := op.Factor(ctx, -z)
	if errors.Is(err, fault.ErrSingular) {
		return nil, fault.Errorf(fault.ErrSingular, "the system has a pole at the frequency %g", ω)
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
	if err := f.Solve(parts[0], im, source, trans); err != nil {
		return nil, err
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

// Gain returns the largest singular value of H at each frequency.
func (r *Response) Gain() []float64 {
	gain := make([]float64, len(r.Values))
	for k, h := range r.Values {
		rows, cols := h.Dims()
		gain[k] = complexNorm(rows, cols, h.At)
	}
	return gain
}

// Distance returns the largest singular value of the difference from other at
// each frequency. Like gonum's operations, it panics if the two differ in their
// sizes, and it does so too if they differ in their frequencies.
func (r *Response) Distance(other *Response) []float64 {
	if !slices.Equal(r.Frequencies, other.Frequencies) {
		panic(mat.ErrShape)
	}
	distance := make([]float64, len(r.Values))
	for k, h := range r.Values {
		rows, cols := h.Dims()
		if otherRows, otherCols := other.Values[k].Dims(); rows != otherRows || cols != otherCols {
			panic(mat.ErrShape)
		}
		distance[k] = complexNorm(rows, cols, func(i, j int) complex128 { return h.At(i, j) - other.Values[k].At(i, j) })
	}
	return distance
}

// complexNorm returns the 2-norm of X + iY, which is that of [X −Y; Y X].
func complexNorm(rows, cols int, at func(i, j int) complex128) float64 {
	both := mat.NewDense(2*rows, 2*cols, nil)
	for i := range rows {
		for j := range cols {
			z := at(i, j)
			both.Set(i, j, real(z))
			both.Set(i, cols+j, -imag(z))
			both.Set(rows+i, j, imag(z))
			both.Set(rows+i, cols+j, real(z))
		}
	}
	if _, values, _, err := lapack.SVD(both, false, &lapack.Options{Threads: 1}); err == nil {
		return values[0]
	}
	return norm.Dense(both)
}
