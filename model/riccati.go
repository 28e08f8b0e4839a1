package model

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/modelvar"
)

// Riccati is a model with the weights of a Riccati equation, each nil where there is none.
// For a filter, inputs and outputs change places in their sizes.
type Riccati struct {
	Model *Model
	Q     *mat.Dense // n×n, or p×p as a weight of the outputs.
	R     *mat.Dense // m×m
	N     *mat.Dense // n×m
}

// Riccati reads a model, and any of Q, R and N for its regulator or its filter.
//
// The public collections use those names for other things. Such matrices in Path are passed
// over with a notice: an R or N of the size of A, and the weights beside a plant that states
// its cost by C1 and D12.
func (s Source) Riccati(filter bool) (*Riccati, error) {
	l := s.open(slices.Concat(modelvar.Model, modelvar.Costs))
	m, err := l.model()
	if err != nil {
		return nil, err
	}
	a, inputs, outputs := describe("A", m.A), describe("B", m.B), describe("C", m.C)
	n, inputCount, outputCount := a.rows, inputs.cols, outputs.rows
	if filter {
		inputs, outputs, inputCount, outputCount = outputs, inputs, outputCount, inputCount
	}
	eq := &Riccati{Model: m}
	if inputCount == 0 {
		return eq, nil
	}
	l.passOverNamesakes(n, inputCount)
	if q := describe("Q", l.fetch("Q")); outputCount > 0 && q.shape == (shape{outputCount, outputCount}) {
		eq.Q = l.dense("Q", q.shape, outputs)
	} else {
		eq.Q = l.dense("Q", a.shape, a)
	}
	eq.R = l.dense("R", shape{inputCount, inputCount}, inputs)
	eq.N = l.dense("N", shape{n, inputCount}, inputs)
	if l.err != nil {
		return nil, l.err
	}
	for _, notice := range l.notices {
		if !slices.Contains(m.Notices, notice) {
			m.Notices = append(m.Notices, notice)
		}
	}
	return eq, nil
}

// passOverNamesakes forgets the variables of Path that only share a weight's name.
func (l *loader) passOverNamesakes(states, inputs int) {
	for _, name := range modelvar.Costs {
		from, found := l.found[name]
		if !found || l.Overrides[name] != "" {
			continue
		}
		size, has := describe(name, l.fetch(name)), l.file.Has
		square := size.shape == shape{states, states}
		switch {
		case size.rows == 0:
			continue
		case name == "R" && square && (states != inputs || has("S") && has("hsv")):
			l.notef("%v, like a Gramian's factor, so it is not taken for the weight R", size)
		case name == "N" && (square && states != inputs || size.shape == shape{1, 1} && (states*inputs > 1 || from.stray)):
			l.notef("%s is %d×%d, so it is not taken for the cross term N", from.name, size.rows, size.cols)
		case has("C1") && has("D12"):
			l.notef("the model states its cost by C1 and D12, as COMPleib's do, so its %[1]s is not taken for a weight; to use it, name it as %[2]s:%[1]s", from.name, l.Path)
		default:
			continue
		}
		delete(l.found, name)
	}
}
