package model

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mateq/mateq/fault"
)

// The factors of these models fill in far more than those of a plane grid.

// convdiff3d is Δu − c (10x ∂u/∂x + 1000y ∂u/∂y + 10 ∂u/∂z).
func convdiff3d(size int, p parameters) (*Model, error) {
	w := float64(size+1) * float64(size+1)
	a := stencil(size, 3, -6*w, func(axis, i int) (float64, float64) {
		steps := [3]float64{10 * float64(i), 1000 * float64(i), 10 * float64(size+1)} // The speed over h.
		flow := p["convection"] * steps[axis] / 2
		return w + flow, w - flow
	})
	return heatedStrip(a, nil, size, 1)
}

// material returns the conductivity and the heat capacity at a point of the unit cube. Both
// vary smoothly, and 27 balls conduct contrast times better than what surrounds them.
func material(at [3]float64, contrast float64) (conductivity, capacity float64) {
	const balls, radius = 3, 0.3 // Along an axis, and as a share of their spacing.
	distance := 0.0
	for _, t := range at {
		_, within := math.Modf(balls * t)
		distance = math.Hypot(distance, within-0.5)
	}
	conductivity = 1 + at[0] + 2*at[1]*at[2]
	if distance < radius {
		conductivity *= contrast
	}
	return conductivity, 2 - at[2]
}

// fem3d is c ∂u/∂t = ∇·(k ∇u) by trilinear elements, in each of which c and k are constant.
func fem3d(size int, p parameters) (*Model, error) {
	n, cells, h := size*size*size, size+1, 1/float64(size+1)
	conductivity, capacity := make([]float64, cells*cells*cells), make([]float64, cells*cells*cells)
	for k := range conductivity {
		centre := [3]float64{h * (float64(k%cells) + 0.5), h * (float64(k/cells%cells) + 0.5), h * (float64(k/cells/cells) + 0.5)}
		conductivity[k], capacity[k] = material(centre, p["contrast"])
	}
	// The entries of an element, for two corners that differ along 0 to 3 axes.
	stiffness, mass := [4]float64{-h / 3, 0, h / 12, h / 12}, [4]float64{8, 4, 2, 1}
	a, e := newRows(n, 21*n), newRows(n, 27*n)
	for k := range n {
		x, y, z := k%size, k/size%size, k/size/size
		for row := max(z-1, 0); row <= min(z+1, size-1); row++ {
			for line := max(y-1, 0); line <= min(y+1, size-1); line++ {
				for point := max(x-1, 0); point <= min(x+1, size-1); point++ {
					// The point i lies between the cells i and i+1.
					var conducts, holds float64
					for cz := max(z, row); cz <= min(z, row)+1; cz++ {
						for cy := max(y, line); cy <= min(y, line)+1; cy++ {
							for cx := max(x, point); cx <= min(x, point)+1; cx++ {
								cell := cx + cells*(cy+cells*cz)
								conducts, holds = conducts+conductivity[cell], holds+capacity[cell]
							}
						}
					}
					apart, column := (x-point)*(x-point)+(y-line)*(y-line)+(z-row)*(z-row), point+size*(line+size*row)
					a.add(column, stiffness[apart]*conducts)
					e.add(column, mass[apart]*h*h*h/216*holds)
				}
			}
		}
		a.endRow()
		e.endRow()
	}
	return heatedStrip(a, e, size, h*h*h)
}

// graph is diffusion on a ring with random chords, which leaks at every hundredth node. The
// input is at the first node, and the output at the one half-way round.
func graph(size int, p parameters) (*Model, error) {
	const leakEvery = 100
	if p["degree"] > float64(max(size, 6)) {
		return nil, fault.Errorf(fault.ErrInput, "degree must be at most the %d nodes, not %g", size, p["degree"])
	}
	neighbours, random := make([][]int32, size), rand.NewPCG(uint64(size), 1)
	for k := range int(float64(size) * p["degree"] / 2) {
		i, j := k, (k+1)%size
		if k >= size {
			i, j = int(random.Uint64()%uint64(size)), int(random.Uint64()%uint64(size))
		}
		neighbours[i], neighbours[j] = append(neighbours[i], int32(j)), append(neighbours[j], int32(i))
	}
	a := newRows(size, size*(1+int(p["degree"])))
	for i, list := range neighbours {
		list = append(list, int32(i))
		slices.Sort(list)
		list = slices.Compact(list)
		for _, j := range list {
			switch {
			case int(j) != i:
				a.add(int(j), 1)
			case i%leakEvery == 0:
				a.add(i, -float64(len(list)))
			default:
				a.add(i, 1-float64(len(list)))
			}
		}
		a.endRow()
	}
	b, c := make([]float64, size), make([]float64, size)
	b[0], c[size/2] = 1, 1
	return system(a, nil, b, c)
}
