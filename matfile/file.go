// Package matfile reads and writes real matrices in the common file formats:
// MAT v4, v5 and v7, Matrix Market, Octave text, NumPy and SciPy arrays, and
// text tables, alone, in gzip or in a folder. It also reads MAT v7.3 and
// Octave's binary format.
//
// A matrix that is read is a *mat.Dense or a *sparse.CSR, as the file stores it.
// One without rows or columns is always a *sparse.CSR, which can hold such a
// size. A file that cannot be read gives a fault.ErrInput, or a fault.ErrMemory
// if it is only too large.
package matfile

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
)

// Variable is a matrix with its name.
type Variable struct {
	Name   string
	Matrix mat.Matrix
}

// File holds the matrices of a file or folder. A variable that is numeric but
// not a real matrix is listed, and fails only when it is asked for. Text, cells
// and objects are left out. A File is safe for concurrent use.
type File struct {
	path    string
	format  string
	entries []entry
	skipped []skipped
	visited *visits
}

// defaultName is the name of a matrix whose file gives it none.
const defaultName = "A"

// An entry is one variable. The fields of a struct are named struct.field.
type entry struct {
	name string // Empty in a format that has no names.
	load func() (mat.Matrix, error)
	// An alias is the whole name of a file in a folder, of which name is a part.
	alias string
	// A doubtful entry is a file in a folder that may be no matrix at all.
	doubtful bool
}

func loaded(name string, m mat.Matrix) entry {
	return entry{name: name, load: func() (mat.Matrix, error) { return m, nil }}
}

func unusable(name, why string) entry {
	subject := name
	if name == "" {
		subject = "the matrix"
	}
	return entry{name: name, load: func() (mat.Matrix, error) { return nil, badf("%s %s", subject, why) }}
}

const (
	isComplex   = "is complex; only real matrices are supported"
	isNotMatrix = "has more than two dimensions; save one slice of it as a matrix"
)

func badf(format string, args ...any) error {
	return fault.Errorf(fault.ErrInput, format, args...)
}

func (e entry) label() string {
	if e.name == "" {
		return defaultName
	}
	return e.name
}

// Format describes the format that was recognized, such as "Matrix Market".
func (f *File) Format() string { return f.format }

// Nameless reports whether the file holds one matrix and no name for it. That
// matrix goes by the name A.
func (f *File) Nameless() bool { return len(f.entries) == 1 && f.entries[0].name == "" }

// Paths returns the files that have been read so far. Those of a folder are
// read when their matrix is asked for.
func (f *File) Paths() []string { return f.visited.copyOf(&f.visited.paths) }

// Notices says how the files read so far were understood, where a table could
// also be meant in a less usual way, and which names Variables has changed.
func (f *File) Notices() []string { return f.visited.copyOf(&f.visited.notices) }

// Names returns the names of the variables, in the file's order. The field A of
// a struct sys is named sys.A.
func (f *File) Names() []string {
	var names []string
	for _, e := range f.entries {
		if e.doubtful {
			if _, err := e.load(); err != nil {
				continue
			}
		}
		names = append(names, e.label())
	}
	return names
}

// Has reports whether a variable has the given name, in any letter case.
func (f *File) Has(name string) bool { return len(f.match(name)) > 0 }

// Spelling returns the name as the file spells it, or "" if it is not there.
func (f *File) Spelling(name string) string {
	if found := f.match(name); len(found) > 0 {
		return found[0].label()
	}
	return ""
}

// match returns the entries with exactly this name, or else those that differ
// from it only in case, or else the one that has been renamed from it.
func (f *File) match(name string) []entry {
	var exact, folded, renamed []entry
	inMATLAB := matlabName(name)
	for _, e := range f.entries {
		if e.label() == name {
			exact = append(exact, e)
		} else if strings.EqualFold(e.label(), name) {
			folded = append(folded, e)
		} else if e.alias != "" && strings.EqualFold(e.alias, name) || e.name == inMATLAB && name == identifier(name) {
			renamed = append(renamed, e)
		}
	}
	if exact != nil {
		return exact
	}
	if folded != nil {
		return folded
	}
	return renamed
}

// Matrix returns the variable with the given name. If none is spelled exactly
// so, one in another letter case will do.
func (f *File) Matrix(name string) (mat.Matrix, error) {
	found := f.match(name)
	switch len(found) {
	case 0:
		return nil, f.absent(name)
	case 1:
		m, err := found[0].load()
		return m, at(f.path, err)
	}
	return nil, badf("%s holds %d variables named %s; keep one of them", f.path, len(found), name)
}

// Dense is like Matrix, but fills in a sparse matrix. An empty matrix gives an
// empty *mat.Dense, which is 0×0.
func (f *File) Dense(name string) (*mat.Dense, error) {
	m, err := f.Matrix(name)
	if err != nil {
		return nil, err
	}
	d, err := densify(m, newBudget())
	return d, at(f.path+": "+name, err)
}

// Scope returns the part of the file that has a variable of the given name at
// its top level: the fields of the one struct that holds it, or else f itself.
func (f *File) Scope(name string) (*File, error) {
	if f.Has(name) {
		return f, nil
	}
	var owners []string
	for _, e := range f.entries {
		if owner, field := splitField(e.name); owner != "" && strings.EqualFold(field, name) && !slices.Contains(owners, owner) {
			owners = append(owners, owner)
		}
	}
	switch len(owners) {
	case 0:
		return f, nil
	case 1:
		return f.fields(owners[0]), nil
	}
	return nil, badf("%s: several structs have a field %s (%s); choose one, as in %s:%s", f.path, name, list(owners), f.path, owners[0])
}

// fields returns the variables inside a struct. They include those of its field
// aux, where the SuiteSparse collection keeps every matrix but A.
func (f *File) fields(owner string) *File {
	part := *f
	part.entries, part.skipped = nil, nil
	for _, s := range f.skipped {
		if field, ok := strings.CutPrefix(s.name, owner+"."); ok {
			s.name = field
			part.skipped = append(part.skipped, s)
		}
	}
	for _, e := range f.entries {
		if field, ok := strings.CutPrefix(e.name, owner+"."); ok {
			e.name = field
			if inner, ok := strings.CutPrefix(field, "aux."); ok && !f.Has(owner+"."+inner) {
				e.name = inner
			}
			part.entries = append(part.entries, e)
		}
	}
	return &part
}

func splitField(name string) (owner, field string) {
	dot := strings.LastIndexByte(name, '.')
	return name[:max(dot, 0)], name[dot+1:]
}

// Variables returns every matrix, under a name that Write accepts. A struct's
// field has its own name where that is unique, and struct_field otherwise. Any
// other change of a name is added to Notices. It fails if any variable is not a real matrix.
func (f *File) Variables() ([]Variable, error) {
	uses := map[string]int{}
	for _, e := range f.entries {
		_, field := splitField(e.label())
		uses[field]++
	}
	var variables []Variable
	for _, e := range f.entries {
		m, err := e.load()
		if err != nil && e.doubtful {
			continue
		} else if err != nil {
			return nil, at(f.path, err)
		}
		name := e.label()
		if _, field := splitField(name); uses[field] == 1 {
			name = field
		}
		variables = append(variables, Variable{strings.ReplaceAll(name, ".", "_"), m})
	}
	if variables == nil {
		return nil, badf("%s should hold matrices, but holds %s", f.path, f.inventory())
	}
	f.visited.note(f.path, rename(variables, identifier))
	return variables, nil
}

// at puts the place in front of an error's message, unless it is there already.
func at(place string, err error) error {
	if err == nil || strings.HasPrefix(err.Error(), place) {
		return err
	}
	return fmt.Errorf("%s: %w", place, err)
}

// list joins names for a message, and keeps it short.
func list(names []string) string {
	const most = 12
	switch {
	case len(names) == 0:
		return "none"
	case len(names) > most:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
