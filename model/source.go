package model

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/sparse"
)

// Source says where the matrices are.
//
// In Path, names may be in either case, and the matrices may be the fields of a
// struct. An empty matrix counts as absent. A matrix that fits only when
// transposed is transposed, with a notice.
type Source struct {
	Path      string            // A file, a folder or FILE:STRUCT. It may be empty.
	Overrides map[string]string // FILE or FILE:VARIABLE by matrix name. Empty values are skipped.
	Ignore    []string          // The matrices not to take from Path.
}

// Model reads A, and any of E, B, C, D, Y, Sigma and Ts. Where there are M and K and no A, it
// reads a SecondOrder system, whose damping is D or E.
func (s Source) Model() (*Model, error) { return s.open(modelvar.Model).model() }

func (l *loader) model() (*Model, error) {
	m := &Model{}
	if l.first == modelvar.Mass {
		m = l.secondOrder()
	} else {
		m.A = l.leading("A")
		a := describe("A", m.A)
		m.E = l.matrix("E", a.shape, a)
		m.B = l.dense("B", shape{a.rows, free}, a)
		m.C = l.dense("C", shape{free, a.rows}, a)
	}
	a, b, c := describe("A", m.A), describe("B", m.B), describe("C", m.C)
	n := a.rows
	switch {
	case l.isDamping(shape{c.rows, b.cols}):
		l.notef("D has the size of M, so it is taken for the damping that A holds already, and not for a feedthrough")
	case m.B != nil && m.C != nil:
		m.D = l.dense("D", shape{c.rows, b.cols}, b, c)
	default:
		m.D = l.dense("D", shape{free, free})
	}
	m.Y = l.dense("Y", shape{n, n}, a)
	if sigma := describe("Sigma", l.fetch("Sigma")); m.C != nil && (m.B == nil || sigma.rows == c.rows && sigma.cols == c.rows) {
		m.Sigma = l.dense("Sigma", shape{c.rows, c.rows}, c)
	} else if m.B != nil {
		m.Sigma = l.dense("Sigma", shape{b.cols, b.cols}, b)
	}
	if l.err != nil {
		return nil, l.err
	}
	m.Ts = l.sampleTime()
	m.Notices, m.Paths = append(l.gather((*matfile.File).Notices), l.notices...), l.gather((*matfile.File).Paths)
	return m, nil
}

// Sylvester reads A and B, and any of E, F, U, V and Y.
func (s Source) Sylvester() (*Sylvester, error) {
	l := s.open(modelvar.Sylvester)
	eq := &Sylvester{A: l.leading("A"), B: l.leading("B")}
	a, b := describe("A", eq.A), describe("B", eq.B)
	eq.E = l.matrix("E", a.shape, a)
	eq.F = l.matrix("F", b.shape, b)
	if eq.U = l.dense("U", shape{a.rows, free}, a); eq.U != nil {
		u := describe("U", eq.U)
		eq.V = l.dense("V", shape{b.rows, u.cols}, b, u)
	} else {
		eq.V = l.dense("V", shape{b.rows, free}, b)
	}
	eq.Y = l.dense("Y", shape{a.rows, b.rows}, a, b)
	if l.err != nil {
		return nil, l.err
	}
	eq.Notices, eq.Paths = append(l.gather((*matfile.File).Notices), l.notices...), l.gather((*matfile.File).Paths)
	return eq, nil
}

// A loader fetches matrices one by one. After its first error it returns nil.
type loader struct {
	Source
	first   string // The matrix that leads the model: A, or M.
	file    *matfile.File
	found   map[string]origin
	used    []origin // No longer among those found.
	notices []string
	err     error
}

// An origin is a variable in a file.
type origin struct {
	file *matfile.File
	name string
	// A stray variable is spelled in another case than A, so it may be something
	// else that was saved along, such as a signal y.
	stray bool
}

func (s Source) open(names []string) *loader {
	l := &loader{Source: s, first: modelvar.Leading, found: map[string]origin{}}
	for name, spec := range s.Overrides {
		if spec != "" && !slices.Contains(names, name) {
			l.failf("this equation has no matrix %s", name)
		}
	}
	if s.Path != "" && l.err == nil {
		if l.file, l.err = matfile.Read(s.Path); l.err == nil {
			l.file, l.err = l.file.Scope(modelvar.Leading)
		}
	}
	if slices.Contains(names, modelvar.Mass) && l.err == nil {
		l.chooseOrder()
	}
	for _, name := range names {
		if spec := s.Overrides[name]; l.err != nil {
			break
		} else if spec != "" {
			from := origin{name: name}
			from.file, l.err = matfile.Select(spec, name)
			l.found[name] = from
		} else if l.file != nil && l.file.Has(name) && (!slices.Contains(s.Ignore, name) || name == modelvar.Damping && l.first == modelvar.Mass) {
			spelling := l.file.Spelling(name)
			l.found[name] = origin{l.file, spelling, spelling != name && l.file.Spelling(l.first) == l.first && name != "B" && name != "C"}
		}
	}
	return l
}

func (l *loader) failf(format string, args ...any) {
	if l.err == nil {
		l.err = fault.Errorf(fault.ErrInput, format, args...)
	}
}

func (l *loader) notef(format string, args ...any) {
	l.notices = append(l.notices, fmt.Sprintf(format, args...))
}

// gather merges a list over all the files that were opened.
func (l *loader) gather(list func(*matfile.File) []string) []string {
	var all []string
	if l.file != nil {
		all = list(l.file)
	}
	for _, from := range slices.AppendSeq(l.used, maps.Values(l.found)) {
		if from.file != nil {
			all = append(all, list(from.file)...)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// fetch returns a matrix as it is stored, or nil if it is absent or empty.
func (l *loader) fetch(name string) mat.Matrix {
	from, ok := l.found[name]
	if !ok || l.err != nil {
		return nil
	}
	m, err := from.file.Matrix(from.name)
	if err != nil && from.stray {
		l.notef("%s is not taken for %s: %v", from.name, name, err)
		delete(l.found, name)
		return nil
	} else if l.err = err; err != nil {
		return nil
	}
	if rows, cols := m.Dims(); rows == 0 || cols == 0 {
		if l.Overrides[name] != "" {
			l.failf("%s is empty (%d×%d) in %s", name, rows, cols, l.Overrides[name])
		}
		return nil
	}
	return m
}

// leading returns a square matrix that must be there.
func (l *loader) leading(name string) mat.Matrix {
	m := l.fetch(name)
	_, listed := l.found[name]
	switch size := describe(name, m); {
	case l.err != nil:
	case m == nil && listed:
		l.failf("%s is empty in %s", name, l.Path)
	case m == nil && l.file != nil && !l.file.Has(name):
		_, l.err = l.file.Matrix(name)
	case m == nil:
		l.failf("the matrix %s is missing: give a model, or a file for %s", name, name)
	case size.rows != size.cols:
		l.failf("%v, but it must be square", size)
	default:
		l.checkFinite(name, m)
	}
	return m
}

// sampleTime returns the model's Ts. A variable of that name that is no finite
// scalar is something else, such as a list of times, and gives 0.
func (l *loader) sampleTime() float64 {
	if l.file == nil || !l.file.Has(modelvar.SampleTime) || slices.Contains(l.Ignore, modelvar.SampleTime) {
		return 0
	}
	m, err := l.file.Matrix(modelvar.SampleTime)
	if err != nil || describe(modelvar.SampleTime, m).shape != (shape{1, 1}) {
		return 0
	}
	if ts := m.At(0, 0); !math.IsNaN(ts) && !math.IsInf(ts, 0) {
		return ts
	}
	return 0
}

// free stands for a size that may be anything.
const free = -1

type shape struct{ rows, cols int }

func (want shape) admits(rows, cols int) bool {
	return (want.rows == free || want.rows == rows) && (want.cols == free || want.cols == cols)
}

func (want shape) demand() string {
	switch {
	case want.cols == free:
		return fmt.Sprintf("have %d rows", want.rows)
	case want.rows == free:
		return fmt.Sprintf("have %d columns", want.cols)
	}
	return fmt.Sprintf("be %d×%d", want.rows, want.cols)
}

type sized struct {
	name string
	shape
}

func describe(name string, m mat.Matrix) sized {
	if m == nil || m == (*mat.Dense)(nil) {
		return sized{name: name}
	}
	rows, cols := m.Dims()
	return sized{name, shape{rows, cols}}
}

func (s sized) String() string { return fmt.Sprintf("%s is %d×%d", s.name, s.rows, s.cols) }

// matrix returns an optional matrix that has the wanted shape, or whose
// transpose has it. That shape follows from the other matrices given.
func (l *loader) matrix(name string, want shape, others ...sized) mat.Matrix {
	m := l.fetch(name)
	if m == nil {
		return nil
	}
	size, from := describe(name, m), l.found[name]
	switch {
	case want.admits(size.rows, size.cols):
	case want.admits(size.cols, size.rows):
		l.notef("%v, which fits only as its transpose; using that", size)
	case name == "D" && size.shape == shape{1, 1} && m.At(0, 0) == 0:
		return nil // MATLAB's way to write a zero D of any size.
	case from.stray:
		l.notef("%s is not taken for %s: it is %d×%d and would have to %s", from.name, name, size.rows, size.cols, want.demand())
		return nil
	default:
		reason := others[0].String()
		if len(others) > 1 {
			reason += " and " + others[1].String()
		}
		l.failf("the sizes do not fit: %v, but %s, so %s must %s", size, reason, name, want.demand())
		return nil
	}
	if from.stray {
		l.notef("%s is taken for %s", from.name, name)
	}
	l.checkFinite(name, m)
	return m
}

// dense is like matrix, but gives a dense matrix, turned the way that fits.
func (l *loader) dense(name string, want shape, others ...sized) *mat.Dense {
	if l.matrix(name, want, others...) == nil || l.err != nil {
		return nil
	}
	from := l.found[name]
	var d *mat.Dense
	if d, l.err = from.file.Dense(from.name); l.err == nil && !want.admits(d.Dims()) {
		return mat.DenseCopyOf(d.T())
	}
	return d
}

func (l *loader) checkFinite(name string, m mat.Matrix) {
	check := func(i, j int, v float64) {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			l.failf("%s(%d, %d) is %v; every entry must be finite", name, i+1, j+1, v)
		}
	}
	switch m := m.(type) {
	case *sparse.CSR:
		m.DoNonZero(check)
	case *mat.Dense:
		for i := range m.RawMatrix().Rows {
			for j, v := range m.RawRowView(i) {
				check(i, j, v)
			}
		}
	}
}
