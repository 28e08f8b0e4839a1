package cli

import (
	"bytes"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/shift"
)

// source says where the matrices are: in their flags, or else in MODEL, of which
// only the wanted ones are read. Faults in the others are no concern here.
func (s *session) source(wanted ...string) (model.Source, error) {
	source := model.Source{Overrides: map[string]string{}}
	if len(s.args) > 0 {
		source.Path = s.args[0]
	}
	for _, name := range matrixNames {
		switch {
		case slices.Contains(wanted, name) && s.given(name):
			source.Overrides[name] = *s.sources[name]
		case s.given(name):
			s.report.Notice(flagFor(name) + " is ignored, because this equation has no " + name)
			fallthrough
		case !slices.Contains(wanted, name):
			source.Ignore = append(source.Ignore, name)
		}
	}
	if source.Path == "" && !s.given("A") {
		return source, usagef("there are no matrices: name a MODEL, or give them with -A and the like (see \"%s --help\")", s.cmd.CommandPath())
	}
	return source, nil
}

// given reports whether a matrix has been named by its flag.
func (s *session) given(name string) bool { return s.sources[name] != nil && *s.sources[name] != "" }

func (s *session) readModel(wanted ...string) (*model.Model, error) {
	source, err := s.source(wanted...)
	if err != nil {
		return nil, err
	}
	defer s.reading()()
	m, err := source.Model()
	if err != nil {
		return nil, err
	}
	s.report.Notice(m.Notices...)
	return m, s.protect(m.Paths...)
}

func (s *session) readFile(spec string) (*matfile.File, error) {
	defer s.reading()()
	return matfile.Read(spec)
}

// reading times and shows the reading of files until its result is called.
func (s *session) reading() func() {
	stop := timed(&s.seconds.read)
	s.progress.start("reading")
	return func() {
		s.progress.stop()
		stop()
	}
}

// readSystem reads a model that must have inputs and outputs.
func (s *session) readSystem(wanted ...string) (sys mateq.System, err error) {
	m, err := s.readModel(append(wanted, "A", "E", "B", "C")...)
	switch {
	case err != nil:
		return sys, err
	case m.B == nil:
		return sys, s.missing("B", "")
	case m.C == nil:
		return sys, s.missing("C", "")
	}
	b, err := s.pickColumn(m.B, "B")
	d, _ := s.pickColumn(m.D, "D")
	return mateq.System{A: m.A, E: m.E, B: b, C: m.C, D: d, Discrete: s.discrete}, err
}

func (s *session) missing(name, alternative string) error {
	where := "no file is given for it"
	if len(s.args) > 0 {
		where = s.args[0] + " has none"
	}
	return usagef("the matrix %s is missing: %s; give it with %s%s", name, where, flagFor(name), alternative)
}

// pickColumn applies --column. Of a nil matrix it makes a nil interface.
func (s *session) pickColumn(m *mat.Dense, name string) (mat.Matrix, error) {
	if m == nil || s.column == 0 {
		return optional(m), nil
	}
	rows, cols := m.Dims()
	if s.column > cols {
		return nil, usagef("--column is %d, but %s has only %s", s.column, name, counted(cols, "column"))
	}
	return m.Slice(0, rows, s.column-1, s.column), nil
}

// pickRow applies --column to C, whose rows are the columns of Cᵀ.
func (s *session) pickRow(c *mat.Dense) (mat.Matrix, error) {
	if c == nil || s.column == 0 {
		return optional(c), nil
	}
	rows, cols := c.Dims()
	if s.column > rows {
		return nil, usagef("--column is %d, but C has only %s", s.column, counted(rows, "row"))
	}
	return c.Slice(s.column-1, s.column, 0, cols), nil
}

func optional(m *mat.Dense) mat.Matrix {
	if m == nil {
		return nil
	}
	return m
}

// isStrategy reports whether the value of --shifts is a name rather than a file.
func isStrategy(shifts string) bool { return slices.Contains(strategies, strings.ToLower(shifts)) }

// readShifts reads a text file of shifts, a matrix of them, or a typed list.
func readShifts(spec string) ([]complex128, error) {
	path, variable := matfile.Split(spec)
	if _, err := os.Stat(path); err != nil {
		shifts, err := shift.Read(strings.NewReader(spec))
		if err != nil {
			return nil, usagef("the shifts %q are no file, no list of numbers, and none of %s", spec, listed(strategies, "or"))
		}
		return shifts, nil
	}
	data, err := os.ReadFile(path)
	if isText := !bytes.ContainsRune(data, 0); err == nil && variable == "" && isText && !hasMatrixHeader(data) {
		shifts, err := shift.Read(bytes.NewReader(data))
		if err != nil {
			return nil, usagef("%s: %w", path, err)
		}
		return shifts, nil
	}
	file, err := matfile.Read(spec)
	if err != nil {
		return nil, err
	}
	return resultfile.Shifts(file, spec)
}

// hasMatrixHeader tells Matrix Market and Octave text from a plain list.
func hasMatrixHeader(text []byte) bool {
	return bytes.HasPrefix(text, []byte("%%")) || bytes.Contains(text, []byte("# type:"))
}
