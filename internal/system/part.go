package system

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
)

// ritzSteps of Arnoldi's method find the edge of a spectrum to about a percent
// of its width.
const ritzSteps = 30

// Part looks for maps that make both pencils of a Sylvester equation stable and
// keep its left side, or negate it if their Negate is set. They exist if a
// vertical line parts the eigenvalues of the left pencil from the negatives of
// the right one's, or in discrete time if a circle about 0 parts them from the
// reciprocals. The answer rests on estimates.
func Part(ctx context.Context, pool *parallel.Pool, sides [2]operator.Pencil, discrete bool) (maps [2]Map, found bool, err error) {
	var outer [2][]complex128
	for i, p := range sides {
		if outer[i], err = arnoldi.Ritz(ctx, pool, p, cmplx.Inf(), ritzSteps); err != nil {
			return maps, false, err
		}
	}
	if discrete {
		return partByCircle(ctx, pool, sides, outer)
	}
	// With sign = 1 the spectra are to move left, and their right edges matter.
	sign, centres := 1.0, 0.0
	for _, values := range outer {
		centres += reach(values, 1) - reach(values, -1)
	}
	if centres > 0 {
		sign = -1
	}
	var edges [2]float64
	for i, p := range sides {
		if edges[i], err = edge(ctx, pool, p, outer[i], sign); err != nil {
			return maps, false, err
		}
	}
	offset := 0.0
	if max(edges[0], edges[1]) >= 0 {
		offset = sign * (edges[0] - edges[1]) / 2
	}
	maps = [2]Map{{Gain: 1, Offset: offset, Negate: sign < 0}, {Gain: 1, Offset: -offset, Negate: sign < 0}}
	return maps, edges[0]+edges[1] < 0, nil
}

// reach returns the largest of sign·Re λ.
func reach(values []complex128, sign float64) float64 {
	most := math.Inf(-1)
	for _, λ := range values {
		most = max(most, sign*real(λ))
	}
	return most
}

// edge refines the reach of a spectrum, by inverting about points ever closer
// beyond it.
func edge(ctx context.Context, pool *parallel.Pool, p operator.Pencil, values []complex128, sign float64) (float64, error) {
	const rounds, closer = 4, 30
	margin := 0.0
	for _, λ := range values {
		margin = max(margin, cmplx.Abs(λ-values[0]))
	}
	for range rounds {
		margin /= closer
		pole := complex(sign*(reach(values, sign)+margin), 0)
		fresh, err := arnoldi.Ritz(ctx, pool, p, -pole, ritzSteps)
		if errors.Is(err, fault.ErrSingular) {
			return sign * real(pole), nil
		}
		if err != nil {
			return 0, err
		}
		// Near the pole the fresh estimates are the better ones; elsewhere the old.
		near := func(λ complex128) bool { return cmplx.Abs(λ-pole) <= 3*margin }
		if fresh = slices.DeleteFunc(fresh, func(λ complex128) bool { return !near(λ) }); len(fresh) == 0 {
			break
		}
		values = append(slices.DeleteFunc(values, near), fresh...)
	}
	return reach(values, sign), nil
}

func partByCircle(ctx context.Context, pool *parallel.Pool, sides [2]operator.Pencil, outer [2][]complex128) (maps [2]Map, found bool, err error) {
	const least = 1e-30 // Stands in for the radius of a nilpotent side.
	radii := [2]float64{least, least}
	for i, values := range outer {
		for _, λ := range values {
			radii[i] = max(radii[i], cmplx.Abs(λ))
		}
	}
	outside := radii[0]*radii[1] >= 1
	for i := 0; outside && i < len(sides); i++ {
		inner, err := arnoldi.Ritz(ctx, pool, sides[i], 0, ritzSteps)
		if errors.Is(err, fault.ErrSingular) {
			return maps, false, nil
		}
		if err != nil {
			return maps, false, err
		}
		for _, λ := range inner {
			radii[i] = min(radii[i], cmplx.Abs(λ))
		}
	}
	gain := math.Sqrt(radii[1] / radii[0])
	maps = [2]Map{{Gain: gain, Cayley: true, Negate: outside}, {Gain: 1 / gain, Cayley: true, Negate: outside}}
	return maps, outside == (radii[0]*radii[1] > 1), nil
}
