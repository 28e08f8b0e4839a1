package reduce

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/norm"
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
	points := make([]complex128, len(frequencies))
	for i, ω := range frequencies {
		points[i] = complex(0, ω)
		if math.IsNaN(ω) || math.IsInf(ω, 0) {
			return nil, fault.Errorf(fault.ErrInput, "frequency %d is %v; every frequency must be finite", i+1, ω)
		}
	}
	op, err := s.sampler(ctx)
	if err != nil {
		return nil, err
	}
	values, err := op.sample(ctx, points, s.opt.Sampled)
	if err != nil {
		return nil, err
	}
	return &Response{append([]float64{}, frequencies...), values}, nil
}

// Gain returns the largest singular value of H at each frequency.
func (r *Response) Gain() []float64 {
	gain := make([]float64, len(r.Values))
	for k, h := range r.Values {
		gain[k] = gainOf(h)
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
		distance[k] = gainOf(h, other.Values[k])
	}
	return distance
}

// gainOf returns the largest singular value of a value of a response, less some others.
func gainOf(h *mat.CDense, less ...*mat.CDense) float64 {
	rows, cols := h.Dims()
	return norm.Complex(rows, cols, func(i, j int) complex128 {
		z := h.At(i, j)
		for _, other := range less {
			z -= other.At(i, j)
		}
		return z
	})
}

// values returns the plant's transfer function at some points, in the form that a sampler takes.
func (s *plant) values(ctx context.Context, points []complex128) ([]*mat.CDense, error) {
	op, err := s.sampler(ctx)
	if err != nil {
		return nil, err
	}
	return op.sample(ctx, points, nil)
}

// valuesOf is values for another system, within the plant's limits.
func (s *plant) valuesOf(ctx context.Context, sys mateq.System, points []complex128) ([]*mat.CDense, error) {
	other, err := newPlant(sys, &s.opt)
	if err != nil {
		return nil, err
	}
	return other.values(ctx, points)
}
