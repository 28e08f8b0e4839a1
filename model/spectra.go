package model

import (
	"math"
	"slices"
)

// The models of this file are hard for an iteration because of their spectra.

const fomStates = 1006

// fraction runs from 0 to 1 as k runs from 0 to count−1.
func fraction(k, count int) float64 { return float64(k) / float64(max(count-1, 1)) }

// fomCopies repeats Penzl's model: blocks [−1 w; −w −1] for w = 100, 200, 400,
// then −diag(1..1000), with B = Cᵀ six tens and then ones. The factors that
// scale the copies of A are evenly spaced.
func fomCopies(copies int, p parameters) (*Model, error) {
	n := copies * fomStates
	a, b := newRows(n, n+6*copies), make([]float64, 0, n)
	for k := range copies {
		t := fraction(k, copies)
		scale := 1 - t + t*p["spread"]
		for _, w := range []float64{100, 200, 400} {
			for i := range 2 {
				a.band(len(b), i, 2, -w*scale, -scale, w*scale)
				a.endRow()
			}
			b = append(b, 10, 10)
		}
		for rate := 1.0; rate <= 1000; rate++ {
			a.add(len(b), -rate*scale)
			a.endRow()
			b = append(b, 1)
		}
	}
	return system(a, nil, b, slices.Clone(b))
}

// chain has A = [0 I; −K −d(I+K)] with K = tridiag(−1, 2, −1). The input is a
// force on the first mass, and the output is its position.
func chain(masses int, p parameters) (*Model, error) {
	n, d := 2*masses, p["damping"]
	a := newRows(n, 7*masses)
	for i := range masses {
		a.add(masses+i, 1)
		a.endRow()
	}
	for i := range masses {
		a.band(0, i, masses, 1, -2, 1)
		a.band(masses, i, masses, d, -3*d, d)
		a.endRow()
	}
	b, c := make([]float64, n), make([]float64, n)
	b[masses], c[0] = 1, 1
	return system(a, nil, b, c)
}

// graded has A = −S T S with T = tridiag(−¼, 1, −¼), whose eigenvalues lie in
// (½, 1½), and a diagonal S whose squares rise geometrically from 1 to
// 10^decades. B = Cᵀ is all ones.
func graded(n int, p parameters) (*Model, error) {
	s := make([]float64, n+2) // S, with a zero at each end.
	for i := range n {
		s[i+1] = math.Pow(10, p["decades"]*fraction(i, n)/2)
	}
	a := newRows(n, 3*n)
	for i := range n {
		a.band(0, i, n, s[i]*s[i+1]/4, -s[i+1]*s[i+1], s[i+1]*s[i+2]/4)
		a.endRow()
	}
	ones := slices.Repeat([]float64{1}, n)
	return system(a, nil, ones, slices.Clone(ones))
}
