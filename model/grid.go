package model

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
)

// The models of this file live on the unit square or cube, with zero boundary
// values. Their grid points are at ih for i = 1..size, where h = 1/(size+1), and
// x runs fastest.

// stencil returns the central differences of a grid. Along each axis, weights
// gives the factors of the neighbours before and after the point i, from 1.
func stencil(size, axes int, centre float64, weights func(axis, i int) (before, after float64)) *rows {
	strides := []int{1, size, size * size, size * size * size}
	n := strides[axes]
	a := newRows(n, (2*axes+1)*n)
	var at [3]int
	var after [3]float64
	for k := range n {
		for axis := axes - 1; axis >= 0; axis-- {
			var before float64
			if before, after[axis] = weights(axis, at[axis]+1); at[axis] > 0 {
				a.add(k-strides[axis], before)
			}
		}
		a.add(k, centre)
		for axis := range axes {
			if at[axis] < size-1 {
				a.add(k+strides[axis], after[axis])
			}
		}
		a.endRow()
		for axis := range axes {
			if at[axis]++; at[axis] < size {
				break
			}
			at[axis] = 0
		}
	}
	return a
}

// heat returns shift·I + scale·Δ.
func heat(size, axes int, shift, scale float64) *rows {
	w := scale * float64(size+1) * float64(size+1)
	return stencil(size, axes, shift-2*float64(axes)*w, func(int, int) (float64, float64) { return w, w })
}

// strip returns the n grid values that are v where from < 10x ≤ to, and 0
// elsewhere. It compares integers, as a grid point may lie exactly on an edge.
func strip(size, n, from, to int, v float64) []float64 {
	values := make([]float64, n)
	for k := range values {
		if i := k%size + 1; 10*i > from*(size+1) && 10*i <= to*(size+1) {
			values[k] = v
		}
	}
	return values
}

// heatedStrip adds an input on 0.1 < x ≤ 0.3 and an output on 0.7 < x ≤ 0.9.
func heatedStrip(a, e *rows, size int, gain float64) (*Model, error) {
	n := len(a.start) - 1
	return system(a, e, strip(size, n, 1, 3, gain), strip(size, n, 7, 9, 1))
}

// convdiff2d is Δu − c (10x ∂u/∂x + 1000y ∂u/∂y).
func convdiff2d(size int, p parameters) (*Model, error) {
	w := float64(size+1) * float64(size+1)
	speed := [2]float64{10 * p["convection"], 1000 * p["convection"]}
	a := stencil(size, 2, -4*w, func(axis, i int) (float64, float64) {
		flow := speed[axis] * float64(i) / 2 // speed·ih/(2h)
		return w + flow, w - flow
	})
	return heatedStrip(a, nil, size, 1)
}

func heat3d(size int, _ parameters) (*Model, error) {
	return heatedStrip(heat(size, 3, 0, 1), nil, size, 1)
}

// heat2dDiscrete is (I − τΔ/2) x₊ = (I + τΔ/2) x + τ b u.
func heat2dDiscrete(size int, p parameters) (*Model, error) {
	step := p["step"]
	m, err := heatedStrip(heat(size, 2, 1, step/2), heat(size, 2, 1, -step/2), size, step)
	if err == nil {
		m.Discrete = true
	}
	return m, err
}

// fem2d has A = −(K⊗M + M⊗K) and E = M⊗M, where K = tridiag(−1, 2, −1)/h and
// M = tridiag(1, 4, 1)h/6. The grid is cut into one patch for each input, which
// heats it evenly; C = Bᵀ.
func fem2d(size int, p parameters) (*Model, error) {
	n, inputs := size*size, int(p["inputs"])
	if float64(inputs) != p["inputs"] || inputs > n {
		return nil, fault.Errorf(fault.ErrInput, "inputs must be a whole number, at most the %d states, not %g", n, p["inputs"])
	}
	area := 1 / (float64(size+1) * float64(size+1))
	a, e := newRows(n, 9*n), newRows(n, 9*n)
	for k := range n {
		x, y := k%size, k/size
		for row := max(y-1, 0); row <= min(y+1, size-1); row++ {
			centre, mass := 1.0/3, area/36
			if row == y {
				centre, mass = -8.0/3, area/9
			}
			a.band(row*size, x, size, 1.0/3, centre, 1.0/3)
			e.band(row*size, x, size, mass, 4*mass, mass)
		}
		a.endRow()
		e.endRow()
	}
	m, err := pencil(a, e)
	if err != nil {
		return nil, err
	}
	m.B, m.C = mat.NewDense(n, inputs, nil), mat.NewDense(inputs, n, nil)
	// Numbering the points across bands of this height, and cutting that sequence
	// into equal runs, gives nearly square patches for any number of inputs.
	height := int(math.Ceil(float64(size) / math.Sqrt(float64(inputs))))
	for k := range n {
		x, y := k%size, k/size
		top := y - y%height
		patch := (top*size + x*min(height, size-top) + y - top) * inputs / n
		m.B.Set(k, patch, area)
		m.C.Set(patch, k, area)
	}
	return m, nil
}
