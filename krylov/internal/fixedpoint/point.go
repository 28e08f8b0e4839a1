package fixedpoint

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
)

// Point is a real shift, or the upper one of a conjugate pair, with a negative
// real part. Its tangential directions, if any, are unit vectors.
type Point struct {
	Shift      complex128
	Directions [][]complex128
}

// Eigenvalues are known only to within rounding of the largest, so the change of
// a shift below this fraction of the largest counts relative to that fraction.
const smallShift = 1e-7

// align reorders next so that each point stands at the place of its forerunner in
// at, with directions of the same phase, and returns the largest relative change.
// If they differ in their numbers of real and complex points, the change is 1.
func align(at, next []Point) (change float64, alike bool) {
	oldReal, oldComplex := split(at)
	newReal, newComplex := split(next)
	if len(oldReal) != len(newReal) || len(oldComplex) != len(newComplex) {
		return 1, false
	}
	source := slices.Clone(next)
	for k, i := range oldReal {
		next[i] = source[newReal[k]]
	}
	type pair struct {
		old, new int
		distance float64
	}
	var pairs []pair
	for _, i := range oldComplex {
		for _, j := range newComplex {
			pairs = append(pairs, pair{i, j, cmplx.Abs(at[i].Shift-source[j].Shift) / (cmplx.Abs(at[i].Shift) + cmplx.Abs(source[j].Shift))})
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(a.distance, b.distance) })
	oldTaken, newTaken := make([]bool, len(at)), make([]bool, len(at))
	for _, p := range pairs {
		if !oldTaken[p.old] && !newTaken[p.new] {
			next[p.old], oldTaken[p.old], newTaken[p.new] = source[p.new], true, true
		}
	}
	floor := 0.0
	for _, p := range at {
		floor = max(floor, smallShift*cmplx.Abs(p.Shift))
	}
	for i, p := range next {
		old := at[i]
		change = max(change, cmplx.Abs(p.Shift-old.Shift)/max(cmplx.Abs(old.Shift), floor))
		for k, d := range p.Directions {
			if overlap := cmplxs.Dot(d, old.Directions[k]); overlap != 0 {
				cmplxs.Scale(overlap/complex(cmplx.Abs(overlap), 0), d)
			}
			change = max(change, cmplxs.Distance(d, old.Directions[k], 2))
		}
	}
	return change, true
}

// split returns the places of the real points, in order of size, and of the
// complex ones.
func split(points []Point) (reals, pairs []int) {
	for i, p := range points {
		if imag(p.Shift) == 0 {
			reals = append(reals, i)
		} else {
			pairs = append(pairs, i)
		}
	}
	slices.SortStableFunc(reals, func(i, j int) int { return cmp.Compare(real(points[i].Shift), real(points[j].Shift)) })
	return reals, pairs
}

// encode lays the points out as a vector. Shifts span decades, so they enter by
// their logarithms.
func encode(points []Point) (x []float64) {
	for _, p := range points {
		z := cmplx.Log(-p.Shift)
		x = append(x, real(z), imag(z))
		for _, v := range slices.Concat(p.Directions...) {
			x = append(x, real(v), imag(v))
		}
	}
	return x
}

// decode undoes encode for points of the same kinds as like. It returns nil if a
// shift has left its quadrant.
func decode(x []float64, like []Point) []Point {
	take := func() complex128 {
		z := complex(x[0], x[1])
		x = x[2:]
		return z
	}
	points := make([]Point, len(like))
	for i, p := range like {
		σ := -cmplx.Exp(take())
		if imag(p.Shift) == 0 {
			σ = complex(real(σ), 0)
		} else if !(imag(σ) > 0) {
			return nil
		}
		if !(real(σ) < 0) || cmplx.IsInf(σ) {
			return nil
		}
		points[i].Shift = σ
		for _, d := range p.Directions {
			direction := make([]complex128, len(d))
			for j := range direction {
				direction[j] = take()
			}
			points[i].Directions = append(points[i].Directions, Unit(direction))
		}
	}
	return points
}

// Unit scales v to length 1 and returns it. A zero vector becomes the first
// coordinate vector.
func Unit(v []complex128) []complex128 {
	if length := cmplxs.Norm(v, 2); length > 0 && !math.IsInf(1/length, 0) {
		cmplxs.ScaleReal(1/length, v)
	} else {
		v[0] = 1
	}
	return v
}
