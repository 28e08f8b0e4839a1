package model

import "gonum.org/v1/gonum/mat"

// stokes2d is slow flow in the unit square with walls, by finite differences on a staggered
// grid of size×size cells. The unknowns are the horizontal velocities, the vertical ones, and the
// pressures but for the last, which is 0:
//
//	v′ = Δv − grad p + B u,  0 = div v.
//
// The input pushes the lower left quarter to the right, and the output is the integral of the
// horizontal velocity over the upper half, but for its left quarter.
func stokes2d(size int, _ parameters) (*Model, error) {
	size = max(size, 2)
	faces, h := size*(size-1), 1/float64(size)
	n := 2*faces + size*size - 1
	// A velocity of either direction lies between the cells (along, across) and (along + 1, across).
	face := func(direction, along, across int) int { return direction*faces + across*(size-1) + along }
	cell := func(direction, along, across int) int {
		if direction == 1 {
			along, across = across, along
		}
		return 2*faces + across*size + along
	}
	a, e, b, c := newRows(n, 6*n), newRows(n, n), make([]float64, n), make([]float64, n)
	link := func(exists bool, column int, v float64) {
		if exists && column < n {
			a.add(column, v)
		}
	}
	for i := range 2 * faces {
		direction, along, across := i/faces, i%faces%(size-1), i%faces/(size-1)
		centre := -4.0
		if across == 0 || across == size-1 {
			centre-- // The wall is half a cell away.
		}
		link(across > 0, face(direction, along, across-1), 1/(h*h))
		link(along > 0, i-1, 1/(h*h))
		link(true, i, centre/(h*h))
		link(along < size-2, i+1, 1/(h*h))
		link(across < size-1, face(direction, along, across+1), 1/(h*h))
		link(true, cell(direction, along, across), 1/h)
		link(true, cell(direction, along+1, across), -1/h)
		e.add(i, 1)
		a.endRow()
		e.endRow()
		if direction == 0 && along < size/2 && across < size/2 {
			b[i] = 1
		} else if direction == 0 && across >= size/2 && along >= size/4 {
			c[i] = h * h
		}
	}
	for k := range size*size - 1 {
		for direction, at := range [2][2]int{{k % size, k / size}, {k / size, k % size}} {
			link(at[0] > 0, face(direction, at[0]-1, at[1]), -1/h)
			link(at[0] < size-1, face(direction, at[0], at[1]), 1/h)
		}
		a.endRow()
		e.endRow()
	}
	return system(a, e, b, c)
}

// membrane is a square of unit size, density and tension with a fixed edge, on a grid of
// size×size inner points. Its damping is d (M + K/400). The input is a pressure on the first
// third of the points, and the output is the mean deflection of the last third.
func membrane(size int, p parameters) (*Model, error) {
	const stiffnessShare = 1.0 / 400 // With d = 5, modes above 160 rad/s do not swing.
	n, area := size*size, 1/float64((size+1)*(size+1))
	var matrices [3]mat.Matrix
	for k, w := range [3][2]float64{{1, 0}, {p["damping"], p["damping"] * stiffnessShare}, {0, 1}} {
		m := newRows(n, 5*n)
		for i := range n {
			if i >= size {
				m.add(i-size, -w[1])
			}
			m.band(i-i%size, i%size, size, -w[1], w[0]*area+4*w[1], -w[1])
			if i+size < n {
				m.add(i+size, -w[1])
			}
			m.endRow()
		}
		stored, err := m.matrix()
		if matrices[k] = stored; err != nil {
			return nil, err
		}
	}
	b, c, third := mat.NewDense(n, 1, nil), mat.NewDense(1, n, nil), (n+2)/3
	for i := range third {
		b.Set(i, 0, area)
		c.Set(0, n-1-i, 1/float64(third))
	}
	return SecondOrder{M: matrices[0], D: matrices[1], K: matrices[2], B: b, C: c}.Model()
}
