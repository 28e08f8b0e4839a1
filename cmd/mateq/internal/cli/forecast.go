package cli

import (
	"math"
	"slices"
	"time"

	"github.com/mateq/mateq/result"
)

const (
	// A typical iteration takes this many steps for each decade of its residual.
	usualStepsPerDecade = 3.5
	// The usual rate weighs as much as this many decades that have been seen. The
	// first steps gain little, and say little about the later ones.
	usualWeight = 3
	// recentSteps is how many reports the time of a step is taken from.
	recentSteps = 15
)

// forecast estimates which part of its time an iteration has behind it. The residual
// alone cannot tell: on a 3D model, most of the time goes to a few factorizations,
// which come before it falls.
type forecast struct {
	last      result.Progress
	lastAt    time.Duration
	stepTimes []float64 // Seconds for a step, in the recent reports.
	left      float64   // Seconds.
}

// note takes a report of an iteration that brings its residual from 1 to goal.
func (f *forecast) note(p result.Progress, goal float64, at time.Duration) {
	if steps := p.Steps - f.last.Steps; f.lastAt > 0 && steps > 0 {
		f.stepTimes = append(f.stepTimes, (at-f.lastAt).Seconds()/float64(steps))
		f.stepTimes = f.stepTimes[max(0, len(f.stepTimes)-recentSteps):]
	}
	f.last, f.lastAt = p, at
	if len(f.stepTimes) == 0 || math.IsNaN(p.Residual) {
		return
	}
	// The median leaves out the steps that waited for a factorization, unless most do.
	step := slices.Sorted(slices.Values(f.stepTimes))[(len(f.stepTimes)-1)/2]
	factorization := max(0, at.Seconds()-step*float64(p.Steps)) / float64(max(1, p.Factorizations))

	all := -math.Log10(goal)
	done := min(max(0, -math.Log10(p.Residual)), all)
	stepsPerDecade := (float64(p.Steps) + usualWeight*usualStepsPerDecade) / (done + usualWeight)
	// One more factorization is the likelier, the more of the way is left.
	f.left = (all - done) * (stepsPerDecade*step + factorization/all)
}

// fraction is 0 until two reports have shown how long a step takes.
func (f *forecast) fraction(now time.Duration) float64 {
	if len(f.stepTimes) == 0 {
		return 0
	}
	return now.Seconds() / (now.Seconds() + f.left)
}
