package shift

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq/operator"
)

// Penzl returns shifts by Penzl's heuristic. It takes Ritz values of E⁻¹A and of
// its inverse, from 50 and 25 Arnoldi steps (more for a large count), and picks
// among them greedily to make
//
//	max over λ of ∏ |λ − σ̄| / |λ + σ|
//
// small. It returns fewer shifts than asked for only if they cover every Ritz
// value. A pencil with no stable Ritz value gives a *fault.UnstableError.
func Penzl(ctx context.Context, p operator.Pencil, opt *Options) ([]complex128, error) {
	o, err := opt.resolve()
	if err != nil {
		return nil, err
	}
	if o.Count == 0 {
		o.Count = 16
	}
	ritz, err := spectrum(ctx, p, max(50, o.Count), max(25, o.Count/2), o.Threads)
	if err != nil {
		return nil, err
	}
	return pickGreedily(ritz, o.Count), nil
}

func pickGreedily(ritz []complex128, count int) []complex128 {
	var σ complex128
	least := math.Inf(1)
	for _, candidate := range ritz {
		if worst := slices.Max(damping(ritz, appendPair(nil, candidate))); worst < least {
			σ, least = candidate, worst
		}
	}
	var shifts []complex128
	for {
		if imag(σ) != 0 && len(shifts) == count-1 {
			σ = complex(-cmplx.Abs(σ), 0) // The best real shift for that pair.
		}
		shifts = appendPair(shifts, σ)
		left := damping(ritz, shifts)
		worst := slices.Max(left)
		if len(shifts) == count || math.IsInf(worst, -1) {
			return shifts
		}
		σ = ritz[slices.Index(left, worst)]
	}
}

// damping returns the logarithm of the factor by which ADI with these shifts
// reduces the residual at each eigenvalue.
func damping(eigenvalues, shifts []complex128) []float64 {
	logs := make([]float64, len(eigenvalues))
	for i, λ := range eigenvalues {
		for _, σ := range shifts {
			logs[i] += math.Log(cmplx.Abs(λ-cmplx.Conj(σ)) / cmplx.Abs(λ+σ))
		}
	}
	return logs
}
