package model

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/resources"
)

// Generator describes a family of models that Generate makes.
type Generator struct {
	Name        string
	Description string             // One line, which says what the size and the parameters mean.
	Size        int                // The default size.
	Parameters  map[string]float64 // Each parameter's default.
}

type family struct {
	Generator
	// footprint returns the number of states, and the bytes that each one takes.
	footprint func(size float64, p parameters) (states, bytes float64)
	build     func(size int, p parameters) (*Model, error)
}

type parameters = map[string]float64

var families = []family{
	{
		Generator{"convdiff2d", "convection and diffusion on a size×size grid; convection scales the flow", 100, parameters{"convection": 1}},
		func(size float64, _ parameters) (float64, float64) { return size * size, 84 },
		convdiff2d,
	},
	{
		Generator{"heat3d", "the heat equation on a size×size×size grid", 20, nil},
		func(size float64, _ parameters) (float64, float64) { return size * size * size, 108 },
		heat3d,
	},
	{
		Generator{"fom", "Penzl's model with three lightly damped pairs; 1006 states whatever the size", 1, nil},
		func(float64, parameters) (float64, float64) { return fomStates, 48 },
		func(int, parameters) (*Model, error) { return fomCopies(1, nil) },
	},
	{
		Generator{"fom-copies", "size copies of fom on the diagonal, scaled by factors from 1 to spread", 50, parameters{"spread": 4}},
		func(size float64, _ parameters) (float64, float64) { return size * fomStates, 48 },
		fomCopies,
	},
	{
		Generator{"chain", "a chain of size masses and springs with the given damping, pushed at one end", 10000, parameters{"damping": 0.02}},
		func(size float64, _ parameters) (float64, float64) { return 2 * size, 72 },
		chain,
	},
	{
		Generator{"fem2d", "heat by bilinear finite elements on a size×size grid, with a mass matrix and the given number of inputs", 100, parameters{"inputs": 7}},
		func(size float64, p parameters) (float64, float64) { return size * size, 232 + 16*p["inputs"] },
		fem2d,
	},
	{
		Generator{"graded", "a tridiagonal matrix of the given size whose spectrum spans the given decades", 10000, parameters{"decades": 11}},
		func(size float64, _ parameters) (float64, float64) { return size, 60 },
		graded,
	},
	{
		Generator{"heat2d-discrete", "heat on a size×size grid in discrete time, by Crank–Nicolson with the given time step", 100, parameters{"step": 1e-3}},
		func(size float64, _ parameters) (float64, float64) { return size * size, 152 },
		heat2dDiscrete,
	},
	{
		Generator{"convdiff3d", "convection and diffusion on a size×size×size grid; convection scales the flow", 20, parameters{"convection": 1}},
		func(size float64, _ parameters) (float64, float64) { return size * size * size, 108 },
		convdiff3d,
	},
	{
		Generator{"fem3d", "heat by trilinear finite elements on a size×size×size grid, with a mass matrix and balls that conduct contrast times better", 20, parameters{"contrast": 100}},
		func(size float64, _ parameters) (float64, float64) { return size * size * size, 624 },
		fem3d,
	},
	{
		Generator{"graph", "diffusion on a random graph of size nodes, with the given mean degree", 10000, parameters{"degree": 6}},
		func(size float64, p parameters) (float64, float64) { return size, 60 + 20*p["degree"] },
		graph,
	},
	{
		Generator{"stokes2d", "Stokes flow on a staggered grid of size×size cells: a descriptor system of index 2", 100, nil},
		func(size float64, _ parameters) (float64, float64) { return 3 * size * size, 120 },
		stokes2d,
	},
	{
		Generator{"membrane", "a membrane on a size×size grid with the given damping: a second-order system", 100, parameters{"damping": 5}},
		func(size float64, _ parameters) (float64, float64) { return 2 * size * size, 320 },
		membrane,
	},
}

// bounds holds the values that make sense for each parameter, and that keep
// every entry finite.
var bounds = map[string][2]float64{
	"convection": {-1e100, 1e100},
	"spread":     {1e-100, 1e100},
	"damping":    {0, 1e100},
	"inputs":     {1, math.MaxInt32},
	"decades":    {0, 100},
	"step":       {1e-100, 1e100},
	"contrast":   {1e-100, 1e100},
	"degree":     {2, 1e4},
}

// Generators lists the models that Generate knows.
func Generators() []Generator {
	list := make([]Generator, len(families))
	for k, f := range families {
		list[k] = f.Generator
		list[k].Parameters = maps.Clone(f.Parameters)
	}
	return list
}

// Generate makes one of the models that Generators lists. A size of 0, and any
// parameter that is left out, takes its default. A and E are *sparse.CSR.
func Generate(name string, size int, parameters map[string]float64) (*Model, error) {
	var names []string
	for _, f := range families {
		if strings.EqualFold(f.Name, name) {
			return f.generate(size, parameters)
		}
		names = append(names, f.Name)
	}
	return nil, fault.Errorf(fault.ErrInput, "there is no model %q; choose from %s", name, strings.Join(names, ", "))
}

func (f family) generate(size int, given parameters) (*Model, error) {
	if size < 0 {
		return nil, fault.Errorf(fault.ErrInput, "the size of %s must be positive, not %d", f.Name, size)
	} else if size == 0 {
		size = f.Size
	}
	p := maps.Clone(f.Parameters)
	for _, key := range slices.Sorted(maps.Keys(given)) {
		if _, ok := p[key]; !ok {
			return nil, fault.Errorf(fault.ErrInput, "%s has no parameter %s", f.Name, key)
		}
		if v, b := given[key], bounds[key]; !(v >= b[0] && v <= b[1]) {
			return nil, fault.Errorf(fault.ErrInput, "%s must be from %g to %g, not %g", key, b[0], b[1], v)
		}
		p[key] = given[key]
	}
	states, bytes := f.footprint(float64(size), p)
	if states > math.MaxInt32 {
		return nil, fault.Errorf(fault.ErrInput, "%s of size %d would have %.3g states, and the limit is %d", f.Name, size, states, math.MaxInt32)
	}
	const mb = 1 << 20
	if limit := float64(resources.Memory()); states*bytes > limit {
		return nil, fault.Errorf(fault.ErrMemory, "%s of size %d needs %.0f MB of memory, and only %.0f MB is available", f.Name, size, states*bytes/mb, limit/mb)
	}
	return f.build(size, p)
}
