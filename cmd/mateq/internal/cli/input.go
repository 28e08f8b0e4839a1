package cli

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/modelvar"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/model"
)

// inputs reads the matrices that the command line names. It asks for them by
// their roles in package modelvar.
type inputs struct {
	command             string             // As in "mateq hsv".
	args                []string           // MODEL, or whatever else is read, comes first.
	sources             map[string]*string // FILE or FILE:VARIABLE, by the matrix's name.
	transpose, discrete bool
	column              columnChoice
	factored            bool    // A full right-hand side in MODEL is passed over.
	gainOnly            bool    // Of a Riccati equation, X is not wanted.
	sampleTime          float64 // The Ts of a model that is taken in discrete time.

	report   *account
	progress *progress
	protect  func(paths ...string) error // Refuses outputs that would replace these.
}

// matrixFlags adds a flag for each matrix of the given roles.
func (in *inputs) matrixFlags(cmd *cobra.Command, roles ...[]string) {
	names := slices.Concat(roles...)
	if slices.Contains(names, modelvar.Mass) && !slices.Contains(names, modelvar.Damping) {
		names = append(names, modelvar.Damping)
	}
	for _, name := range names {
		source, usage := fileValue(in.sources[name], "FILE[:VAR]"), "read "+name+" from here rather than from MODEL"
		if long, isLong := strings.CutPrefix(flagFor(name), "--"); isLong {
			cmd.Flags().Var(source, long, usage)
		} else {
			cmd.Flags().VarP(source, name, name, usage)
		}
	}
}

// flagFor returns how the flag of a matrix is spelled: -A for A, --sigma for Sigma.
func flagFor(name string) string {
	if len(name) > 1 {
		return "--" + strings.ToLower(name)
	}
	return "-" + name
}

func (in *inputs) transposeFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&in.transpose, "transpose", false, "take the transposed equation, with C in place of B")
}

// equationFlags adds --discrete and --column.
func (in *inputs) equationFlags(cmd *cobra.Command, columnOf string) {
	cmd.Flags().BoolVar(&in.discrete, "discrete", false, "take the equation in discrete time")
	in.columnFlag(cmd, columnOf)
}

func (in *inputs) columnFlag(cmd *cobra.Command, of string) {
	cmd.Flags().Var(countValue((*int)(&in.column), "K", maxCount), "column", "use only column K, counted from 1, of "+of)
}

// given reports whether any of the matrices has been named by its flag.
func (in *inputs) given(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return *in.sources[name] != "" })
}

// source says where the matrices are: in their flags, or else in MODEL, of which
// only the wanted ones are read. Faults in the others are no concern here.
func (in *inputs) source(roles ...[]string) (model.Source, error) {
	source, wanted := model.Source{Path: cmp.Or(in.args...), Overrides: map[string]string{}}, slices.Concat(roles...)
	for _, name := range modelvar.All {
		switch {
		case slices.Contains(wanted, name) && in.given(name):
			source.Overrides[name] = *in.sources[name]
		case name == modelvar.Damping && in.given(name) && slices.Contains(wanted, modelvar.Mass) && !in.given(modelvar.Leading):
			source.Overrides[name] = *in.sources[name]
		case in.given(name):
			in.report.Notice(flagFor(name) + " is ignored, because this equation has no " + name)
			fallthrough
		case !slices.Contains(wanted, name):
			source.Ignore = append(source.Ignore, name)
		}
	}
	if source.Path == "" && !in.given(modelvar.Leading, modelvar.Mass) {
		return source, usagef("there are no matrices: name a MODEL, or give them with -A and the like (see \"%s --help\")", in.command)
	}
	return source, nil
}

// readModel reads a model's dynamics, and its matrices of the given roles.
func (in *inputs) readModel(roles ...[]string) (*model.Model, error) {
	source, err := in.source(append(roles, modelvar.Dynamics)...)
	if err != nil {
		return nil, err
	}
	defer in.progress.reading()()
	m, err := source.Model()
	if err != nil {
		return nil, err
	}
	return m, in.adopt(m)
}

// adopt reports what there is to say of a model that has been read, and protects its files.
func (in *inputs) adopt(m *model.Model) error {
	in.report.Notice(m.Notices...)
	if in.discrete {
		in.sampleTime = m.Ts
	} else if m.Ts != 0 {
		in.report.Notice(fmt.Sprintf("the model has the sample time Ts = %g, but is taken in continuous time; for discrete time, add --discrete", m.Ts))
	}
	return in.protect(m.Paths...)
}

// readSystem reads a model that must have inputs and outputs.
func (in *inputs) readSystem(roles ...[]string) (sys mateq.System, err error) {
	m, err := in.readModel(append(roles, modelvar.Input, modelvar.Output)...)
	switch {
	case err != nil:
		return sys, err
	case m.B == nil:
		return sys, in.missing("B", "")
	case m.C == nil:
		return sys, in.missing("C", "")
	}
	b, _, err := in.column.of(m.B, "B", byColumn)
	d, _, _ := in.column.of(m.D, "D", byColumn)
	return mateq.System{A: m.A, E: m.E, B: b, C: m.C, D: d, Discrete: in.discrete}, err
}

func (in *inputs) readFile(spec string) (*matfile.File, error) {
	defer in.progress.reading()()
	return matfile.Read(spec)
}

func (in *inputs) missing(name, alternative string) error {
	where := "no file is given for it"
	if len(in.args) > 0 {
		where = in.args[0] + " has none"
	}
	return usagef("the matrix %s is missing: %s; give it with %s%s", name, where, flagFor(name), alternative)
}

// fullSide returns what to give -Y in a message: MODEL's Q, as lyap(A, Q) calls
// the right-hand side, if it has one.
func (in *inputs) fullSide() string {
	spec := cmp.Or(in.args...)
	path, owner := matfile.Split(spec)
	if info, err := os.Stat(path); err != nil || !info.IsDir() && !info.Mode().IsRegular() {
		return "" // A pipe cannot be read again.
	}
	file, err := matfile.Read(spec)
	if err == nil {
		file, err = file.Scope(modelvar.Leading)
	}
	switch {
	case err != nil || !file.Has("Q"):
		return ""
	case owner != "":
		return " " + spec + "." + file.Spelling("Q")
	}
	return " " + spec + ":" + file.Spelling("Q")
}
