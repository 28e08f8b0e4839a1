// Package fixedpoint finds interpolation points that a sweep maps to themselves.
// It is the loop of IRKA and of the pseudo-H2 iteration, with Anderson
// acceleration.
package fixedpoint

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// Extrapolation starts once a sweep moves no point by more than this. Before
	// that the map is far from linear, and the plain iteration decides which
	// fixed point is found.
	linearRange = 0.3
	// The number of past sweeps that extrapolation draws on.
	memory = 8
)

// ErrBreakdown is what a sweep returns if its points define no model.
var ErrBreakdown = errors.New("the interpolation points define no reduced model")

// Sweep builds the model that interpolates at some points. It returns the
// model's own points, and whether the model is fit to be a result.
type Sweep[M any] func(ctx context.Context, at []Point) (model M, next []Point, fit bool, err error)

// Settings bound an iteration.
type Settings struct {
	Tol       float64
	MaxSweeps int
	Patience  int                             // Sweeps without a new best before giving up.
	Progress  func(sweep int, change float64) // May be nil.
}

// Result is the best sweep: the one with the least change among those with a
// fit model, or else among all.
type Result[M any] struct {
	Points []Point
	Model  M
	Change float64 // The relative distance from Points to the model's own; +Inf if no sweep ended.
	Fit    bool
	Sweeps int // How many were run in all.
}

// Iterate sweeps from the given points until they change by no more than Tol.
// The result is valid even with an error. A breakdown ends it without one.
func Iterate[M any](ctx context.Context, at []Point, sweep Sweep[M], s Settings) (Result[M], error) {
	best := Result[M]{Points: at, Change: math.Inf(1)}
	var past history
	var plain []Point // Where the plain iteration would be, if at is extrapolated.
	for sinceBest := 0; best.Sweeps < s.MaxSweeps && sinceBest < s.Patience; sinceBest++ {
		if err := ctx.Err(); err != nil {
			return best, err
		}
		model, next, fit, err := sweep(ctx, at)
		if errors.Is(err, ErrBreakdown) {
			if plain == nil {
				break
			}
			at, plain, past = plain, nil, history{}
			continue
		} else if err != nil {
			return best, err
		}
		best.Sweeps++
		change, alike := align(at, next)
		if fit && !best.Fit || fit == best.Fit && change < best.Change {
			best, sinceBest = Result[M]{at, model, change, fit, best.Sweeps}, -1
		}
		if s.Progress != nil {
			s.Progress(best.Sweeps, change)
		}
		if change <= s.Tol {
			break
		}
		from := at
		at, plain = next, nil
		if !alike || change > linearRange {
			past = history{}
			// An iteration that has stopped improving is likely to be circling.
			if alike && sinceBest >= 3 {
				x := encode(from)
				floats.Add(x, encode(next))
				floats.Scale(0.5, x)
				if halfway := decode(x, next); halfway != nil {
					at = halfway
				}
			}
		} else if ahead := decode(past.extrapolate(encode(from), encode(next)), next); ahead != nil {
			at, plain = ahead, next
		} else {
			past = history{}
		}
	}
	return best, nil
}

// history holds the images g(x) and residuals g(x) − x of the last sweeps.
type history struct{ images, residuals [][]float64 }

// extrapolate records a sweep, and returns the affine combination of the images
// whose combined residual is least.
func (h *history) extrapolate(x, image []float64) []float64 {
	residual := floats.SubTo(make([]float64, len(x)), image, x)
	if len(h.images) > min(memory, len(x)) {
		h.images, h.residuals = h.images[1:], h.residuals[1:]
	}
	older := len(h.images)
	h.images, h.residuals = append(h.images, image), append(h.residuals, residual)
	if older == 0 {
		return image
	}
	differences := mat.NewDense(len(x), older, nil)
	differences.Apply(func(i, j int, _ float64) float64 { return residual[i] - h.residuals[j][i] }, differences)
	var svd mat.SVD
	if !svd.Factorize(differences, mat.SVDThin) || svd.Rank(1e-10) == 0 {
		return image
	}
	var weights mat.VecDense
	svd.SolveVecTo(&weights, mat.NewVecDense(len(x), residual), svd.Rank(1e-10))
	ahead := make([]float64, len(x))
	for j := range older {
		floats.AddScaled(ahead, weights.AtVec(j), h.images[j])
		floats.AddScaled(ahead, -weights.AtVec(j), image)
	}
	// A step much longer than the linear range is a guess.
	floats.Scale(min(1, 2*linearRange/floats.Norm(ahead, math.Inf(1))), ahead)
	floats.Add(ahead, image)
	return ahead
}
