package model

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/sparse"
)

// SecondOrder is the system
//
//	M q″ + D q′ + K q = B u,  y = C q + Cv q′,
//
// in which M may be singular. Any matrix but M and K may be nil.
type SecondOrder struct {
	M, D, K mat.Matrix // n×n
	B       *mat.Dense // n×m
	C, Cv   *mat.Dense // p×n
}

// Model returns the system in first order, with the state [q; q′]:
//
//	E = [I 0; 0 M],  A = [0 I; −K −D],  B = [0; B],  C = [C Cv].
//
// The solvers recognize this form, and factor σ²M − σD + K in place of A + σE.
func (s SecondOrder) Model() (*Model, error) {
	mass, outputs := describe("M", s.M), describe("C", cmp.Or(s.C, s.Cv)).rows
	n := mass.rows
	if n == 0 || describe("K", s.K).rows == 0 {
		return nil, fault.Errorf(fault.ErrInput, "a second-order system needs M and K")
	}
	wanted := []shape{{n, n}, {n, n}, {n, n}, {n, free}, {free, n}, {outputs, n}}
	for k, size := range []sized{mass, describe("D", s.D), describe("K", s.K), describe("B", s.B), describe("C", s.C), describe("Cv", s.Cv)} {
		if size.shape != (shape{}) && !wanted[k].admits(size.rows, size.cols) {
			return nil, fault.Errorf(fault.ErrInput, "the sizes do not fit: %v, but must %s", size, wanted[k].demand())
		}
	}
	a, e := newRows(2*n, 0), newRows(2*n, 0)
	for i := range n {
		a.add(n+i, 1)
		e.add(i, 1)
		a.endRow()
		e.endRow()
	}
	stored := func(m mat.Matrix) *sparse.CSR {
		if describe("", m).rows == 0 {
			return nil
		}
		return sparse.FromMatrix(m)
	}
	m, d, k := stored(s.M), stored(s.D), stored(s.K)
	for i := range n {
		a.copyRow(0, -1, k, i)
		a.copyRow(n, -1, d, i)
		e.copyRow(n, 1, m, i)
		a.endRow()
		e.endRow()
	}
	first, err := pencil(a, e)
	if err != nil {
		return nil, err
	}
	if first.SecondOrder = &s; s.B != nil {
		first.B = new(mat.Dense)
		first.B.Stack(mat.NewDense(n, s.B.RawMatrix().Cols, nil), s.B)
	}
	if outputs > 0 {
		zero := mat.NewDense(outputs, n, nil)
		first.C = new(mat.Dense)
		first.C.Augment(cmp.Or(s.C, zero), cmp.Or(s.Cv, zero))
	}
	return first, nil
}

// chooseOrder lets M lead if there are M and K, and no A.
func (l *loader) chooseOrder() {
	given := func(name string) bool { return l.Overrides[name] != "" }
	has := func(name string) bool { return given(name) || l.file != nil && l.file.Has(name) }
	switch {
	case given(modelvar.Leading) && (given("M") || given("K") || given("Cv")):
		l.failf("give either A, or M and K, but not both")
	case given("M") || given("K"):
		l.first = modelvar.Mass
	case has(modelvar.Leading) && given("Cv"):
		l.failf("Cv belongs to a second-order model, and this one has an A")
	case !has(modelvar.Leading) && l.file != nil:
		if part, err := l.file.Scope(modelvar.Mass); err == nil && part.Has("M") && part.Has("K") {
			l.first, l.file = modelvar.Mass, part
		}
	}
}

// secondOrder reads such a system. Of D and E, it leaves the one that is not the damping.
func (l *loader) secondOrder() *Model {
	s := SecondOrder{M: l.leading("M"), K: l.leading("K")}
	mass := describe("M", s.M)
	s.K = l.matrix("K", mass.shape, mass)
	fits := func(name string) bool { return describe(name, l.fetch(name)).shape == mass.shape }
	damping := "D"
	if l.Overrides["E"] != "" || l.Overrides["D"] == "" && fits("E") || l.fetch("D") == nil {
		damping = "E"
	}
	s.B = l.dense("B", shape{mass.rows, free}, mass)
	if s.C = l.dense("C", shape{free, mass.rows}, mass); s.C != nil {
		c := describe("C", s.C)
		s.Cv = l.dense("Cv", c.shape, c)
	} else {
		s.Cv = l.dense("Cv", shape{free, mass.rows}, mass)
	}
	if damping == "E" && fits("D") && l.Overrides["E"] == "" && (describe("B", s.B).cols != mass.rows || describe("C", cmp.Or(s.C, s.Cv)).rows != mass.rows) {
		l.failf("both D and E have the size of M; say which is the damping, as in -D FILE:E")
	}
	if s.D = l.matrix(damping, mass.shape, mass); s.D == nil {
		l.notef("there is no damping: the model has neither a D nor an E")
	}
	l.used = append(l.used, l.found[damping])
	if delete(l.found, damping); slices.Contains(l.Ignore, "D") || fits("D") && l.Overrides["E"] != "" && l.Overrides["D"] == "" {
		delete(l.found, "D")
	}
	if l.err == nil {
		var m *Model
		if m, l.err = s.Model(); l.err == nil {
			return m
		}
	}
	return &Model{}
}

// isDamping reports whether a file with both forms of a model has a D that fits its M, and not
// the feedthrough.
func (l *loader) isDamping(feedthrough shape) bool {
	if _, has := l.found["M"]; !has || l.first == modelvar.Mass || l.Overrides["D"] != "" {
		return false
	}
	d := describe("D", l.fetch("D"))
	if d.rows == 0 || d.shape == feedthrough {
		return false
	}
	m, err := l.file.Matrix("M")
	return err == nil && describe("M", m).shape == d.shape
}
