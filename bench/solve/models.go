package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/sparse"
)

var (
	mainModels  = []string{"rail_79841", "anemometer", "convdiff2d:400", "heat3d:40"}
	largeModels = []string{"convdiff2d:400", "convdiff2d:1265", "heat3d:100"}
	fillModels  = []string{"heat3d:40", "graph:40000", "convdiff3d:80", "fem3d:80", "heat3d:100"}
	hardModels  = []string{
		"iss", "CDplayer", "build", "beam", "fom-copies:50", "chain:10000:damping=0.02", "chain:10000:damping=0.002",
		"convdiff2d:400:convection=10", "fem2d:200:inputs=50", "graded:10000:decades=11", "heat-disc", "heat2d-discrete:400",
	}

	// A file does not say that its model is in discrete time.
	discreteFiles = []string{"heat-disc"}
)

// problem is a model that has been written where the drivers can read it.
type problem struct {
	name, path string
	states     int
	discrete   bool
	riccati    bool    // The equation is Riccati's.
	attainable float64 // A residual above the tolerance that rounding forces on every solver.
}

// problems prepares the named models, but for the public ones that are not at hand.
func (b *bench) problems(names ...string) (found []problem, err error) {
	for _, name := range names {
		m, err := load(name)
		if errors.Is(err, errNoData) {
			log.Printf("%s: skipped: %v", name, err)
			continue
		} else if err != nil {
			return nil, err
		}
		if m.B == nil {
			return nil, fmt.Errorf("%s has no B", name)
		}
		m.SecondOrder = nil // The drivers take the first-order form.
		variables, err := sorted(m.Variables())
		if err != nil {
			return nil, err
		}
		p, err := b.store(name, variables)
		if err != nil {
			return nil, err
		}
		p.discrete = m.Discrete || slices.Contains(discreteFiles, name)
		found = append(found, p)
	}
	return found, nil
}

// chosen prepares the models of the command line, or else the section's own.
func (b *bench) chosen(own []string) ([]problem, error) {
	if len(b.models) > 0 {
		own = b.models
	}
	return b.problems(own...)
}

// store takes variables that start with A.
func (b *bench) store(name string, variables []matfile.Variable) (problem, error) {
	p := problem{name: name, path: filepath.Join(b.work, strings.NewReplacer("*", "x", ":", "-", "/", "-").Replace(name)+".mat")}
	p.states, _ = variables[0].Matrix.Dims()
	return p, matfile.Write(p.path, variables)
}

var errNoData = errors.New("the public models are missing: set MATEQ_DATA")

func load(name string) (*model.Model, error) {
	if plain, text, shifted := strings.Cut(name, "@"); shifted {
		m, err := load(plain)
		shift, shiftErr := strconv.ParseFloat(text, 64)
		if err = errors.Join(err, shiftErr); err == nil {
			m.A = operand.Sum(1, operand.Sparse(m.A), -shift, operand.Sparse(m.E))
		}
		return m, err
	}
	if plain, text, weighted := strings.Cut(name, "*"); weighted { // C times a number.
		m, err := load(plain)
		weight, weightErr := strconv.ParseFloat(text, 64)
		if err = errors.Join(err, weightErr); err == nil && m.C != nil {
			m.C.Scale(weight, m.C)
		}
		return m, err
	}
	fields := strings.Split(name, ":")
	if len(fields) == 1 {
		if filepath.Ext(name) != "" {
			return model.Load(name)
		}
		if _, err := os.Stat(fixture.Dir()); err != nil {
			return nil, errNoData
		}
		return model.Load(filepath.Join(fixture.Dir(), "models", name+".mat"))
	}
	size, err := strconv.Atoi(fields[1])
	parameters := map[string]float64{}
	for _, field := range fields[2:] {
		key, text, _ := strings.Cut(field, "=")
		value, valueErr := strconv.ParseFloat(text, 64)
		parameters[key], err = value, errors.Join(err, valueErr)
	}
	if err != nil {
		return nil, fmt.Errorf("model %s: %w", name, err)
	}
	return model.Generate(fields[0], size, parameters)
}

// sylvesterProblem is A₁ X + X A₂ᵀ + B₁ B₂ᵀ = 0 for two models without E.
func (b *bench) sylvesterProblem(left, right string) (problem, error) {
	l, leftErr := load(left)
	r, rightErr := load(right)
	if err := errors.Join(leftErr, rightErr); err != nil {
		return problem{}, err
	}
	return b.store(left+" and "+right, []matfile.Variable{
		{Name: "A", Matrix: l.A}, {Name: "B", Matrix: sparse.FromMatrix(r.A.T())},
		{Name: "U", Matrix: l.B}, {Name: "V", Matrix: r.B},
	})
}
