package cli

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/cmd/mateq/internal/report"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/resources"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/sparse"
)

func infoCommand(t *task) *cobra.Command {
	return &cobra.Command{
		Use:   "info [MODEL]",
		Short: "Describe a model or a result, or this installation",
		Long: `Show the matrices that a file or a folder holds: their sizes, nonzeros and
symmetry, and the kind and the index of the model that they make. Without MODEL,
show the version, the backend, the kernels, and the threads and memory that a
solve would use.`,
		Example: `  mateq info
  mateq info model.mat
  mateq info z.mat --json`,
		Args: arguments("[MODEL]"),
		RunE: t.action(info),
	}
}

func describeInstallation(t *task) {
	t.report.Text("version", t.console.version)
	t.report.Text("platform", fmt.Sprintf("%s/%s, %s", runtime.GOOS, runtime.GOARCH, runtime.Version()))
	backend, core := lapack.Backend()
	if core != "" {
		t.report.Set("backend_core", core)
		backend += " (" + core + ")"
	}
	t.report.Line("backend", "%s", backend)
	t.report.Line("kernels", "%s", kernel.Name())
	t.report.Line("threads", "%d", t.limits.threads)
	if cluster := t.console.cluster; cluster != nil {
		t.report.Line("ranks", "%d", cluster.Ranks)
	}
	memory := cmp.Or(t.limits.maxMemory, resources.Memory())
	t.report.Set("memory", memory)
	t.report.Line("memory", "%s", formatSize(memory))
}

func info(t *task) error {
	if len(t.in.args) == 0 {
		describeInstallation(t)
		return nil
	}
	spec := t.in.args[0]
	file, err := t.in.readFile(spec)
	if err != nil {
		return err
	}
	defer t.progress.reading()()
	t.report.Text("input", spec)
	t.report.Text("format", file.Format())

	var variables []matfile.Variable
	var faults []error
	isResult := resultfile.Describes(file)
	for _, name := range file.Names() {
		if m, err := file.Matrix(name); err != nil {
			faults = append(faults, err)
		} else if !isResult || !strings.HasPrefix(name, resultfile.Prefix) {
			variables = append(variables, matfile.Variable{Name: name, Matrix: m})
		}
	}
	if len(variables) == 0 {
		_, why := file.Variables()
		return cmp.Or(append(faults, why, usagef("%s holds no matrix", spec))...)
	}
	if isResult {
		faults = append(faults, describeResult(&t.report, file, spec))
	} else {
		faults = append(faults, describeModel(t, spec))
	}
	t.report.Notice(file.Notices()...)
	for _, err := range faults {
		if err != nil {
			t.report.Notice(err.Error())
		}
	}
	reportMatrices(&t.report, variables)
	return nil
}

func describeResult(a *account, file *matfile.File, spec string) error {
	r, err := resultfile.Read(file, spec, "")
	if err != nil {
		return err
	}
	a.Set("result", report.Object{}.With("command", r.Equation.String()).With("status", r.Status).With("residual", r.Residual).
		With("rank", r.Rank).With("method", r.Stats.Method).With("steps", r.Stats.Steps).With("resumable", r.State != nil))
	a.Line("result", "of %s: %s, residual %.3e, rank %d (%s, %s)", r.Equation, r.Status, r.Residual, r.Rank, r.Stats.Method, counted(r.Stats.Steps, "step"))
	return nil
}

// reportMatrices adds a table of the variables to the report.
func reportMatrices(r *account, variables []matfile.Variable) {
	table := [][]string{{"matrix", "size", "storage", "nonzeros", "symmetry"}}
	var objects []report.Object
	for _, v := range variables {
		rows, cols := v.Matrix.Dims()
		nonzeros, finite := 0, true
		eachNonzero(v.Matrix, func(i, j int, x float64) {
			nonzeros++
			if finite && (math.IsNaN(x) || math.IsInf(x, 0)) {
				finite = false
				r.Notice(fmt.Sprintf("%s(%d, %d) is %v", v.Name, i+1, j+1, x))
			}
		})
		storage, symmetric := "dense", false
		if m, ok := v.Matrix.(*sparse.CSR); ok {
			storage, symmetric = "sparse", m.IsSymmetric()
		} else {
			symmetric = mat.Equal(v.Matrix, v.Matrix.T())
		}
		symmetry := ""
		if rows == cols {
			symmetry = map[bool]string{true: "symmetric", false: "nonsymmetric"}[symmetric]
		}
		table = append(table, []string{v.Name, fmt.Sprintf("%d×%d", rows, cols), storage, fmt.Sprint(nonzeros), symmetry})
		objects = append(objects, report.Object{}.With("name", v.Name).With("rows", rows).With("columns", cols).
			With("storage", storage).With("nonzeros", nonzeros).With("symmetric", symmetric))
	}
	r.Set("matrices", objects)
	r.Body = report.Table(table)
}

func eachNonzero(m mat.Matrix, visit func(i, j int, x float64)) {
	if m, ok := m.(mat.NonZeroDoer); ok {
		m.DoNonZero(visit)
		return
	}
	rows, cols := m.Dims()
	for i := range rows {
		for j := range cols {
			if x := m.At(i, j); x != 0 {
				visit(i, j, x)
			}
		}
	}
}
