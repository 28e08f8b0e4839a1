package cli

import (
	"errors"
	"os"

	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/model"
)

// describeModel reports the kind of model in a file, if it holds one. Its error says why a
// model has no index.
func describeModel(t *task, spec string) error {
	path, _ := matfile.Split(spec)
	if info, err := os.Stat(path); err != nil || !info.IsDir() && !info.Mode().IsRegular() {
		return nil // A pipe cannot be read again.
	}
	m, err := model.Source{Path: spec, Ignore: []string{"B", "C", "Cv", "D", "Y", "Sigma"}}.Model()
	if err != nil {
		return nil
	}
	pair, err := operand.NewPair("A", m.A, "E", m.E)
	if err == nil {
		pair, err = system.Separate(t.ctx, parallel.New(t.limits.threads), pair.Divided(pair.Exponents(false)), t.limits.maxMemory)
	}
	kind := "standard"
	switch {
	case m.SecondOrder != nil:
		kind = "second-order"
	case pair.Split != nil || errors.Is(err, descriptor.ErrSingularPencil) || errors.Is(err, descriptor.ErrUnrecognized):
		kind = "descriptor"
	case m.E != nil:
		kind = "generalized"
	}
	t.report.Set("kind", kind)
	t.report.Line("model", "%s, %s", kind, counted(pair.Dim(), "state"))
	switch {
	case err != nil:
		t.report.Set("index", nil)
	case pair.Split == nil:
		t.report.index(0)
	default:
		t.report.Set("index", pair.Split.Index)
		t.report.Set("finite_eigenvalues", pair.Split.Finite)
		t.report.Line("index", "%d, with %s", pair.Split.Index, counted(pair.Split.Finite, "finite eigenvalue"))
	}
	return err
}
