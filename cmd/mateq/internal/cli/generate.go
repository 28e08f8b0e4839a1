package cli

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq/model"
)

func generateCommand(t *task) *cobra.Command {
	var size int
	var settings, names []string
	var list strings.Builder
	for _, g := range model.Generators() {
		names = append(names, g.Name)
		fmt.Fprintf(&list, "\n  %s (--size %d", g.Name, g.Size)
		for _, name := range slices.Sorted(maps.Keys(g.Parameters)) {
			fmt.Fprintf(&list, " --set %s=%g", name, g.Parameters[name])
		}
		fmt.Fprintf(&list, ")\n      %s", g.Description)
	}
	cmd := &cobra.Command{
		Use:   "generate NAME",
		Short: "Generate a test model",
		Long:  "Generate a test model. These are the models, each with its defaults:\n" + list.String(),
		Example: `  mateq generate convdiff2d --size 400 -o convdiff.mat
  mateq generate chain --size 1000 --set damping=0.05 -o chain.npz`,
		Args:      arguments("NAME"),
		ValidArgs: names,
	}
	body := t.action(func(t *task) error { return generate(t, cmd.Flags().Arg(0), size, settings) })
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return body(cmd, nil) } // NAME is no file.
	cmd.Flags().Var(countValue(&size, "N", maxCount), "size", "size of the model, such as the points along each axis")
	cmd.Flags().StringSliceVar(&settings, "set", nil, "set a parameter of the model, as `NAME=VALUE`")
	t.out.flags(cmd, "", "the model")
	return cmd
}

func generate(t *task, name string, size int, settings []string) error {
	parameters := map[string]float64{}
	for _, setting := range settings {
		key, text, _ := strings.Cut(setting, "=")
		var err error
		if parameters[key], err = strconv.ParseFloat(text, 64); err != nil {
			return usagef("--set %s is not of the form NAME=NUMBER", setting)
		}
	}
	stop := t.progress.computing("generating")
	m, err := model.Generate(name, size, parameters)
	stop()
	if err != nil {
		return err
	}
	states, _ := m.A.Dims()
	t.report.Text("model", name)
	t.report.Set("n", states)
	t.report.Set("discrete", m.Discrete)
	if m.Discrete {
		t.report.Notice("this model is in discrete time: solve it with --discrete")
	}
	if t.out.path == "" {
		t.report.Notice("nothing is written without -o")
	}
	reportMatrices(&t.report, m.Variables())
	return t.out.write(m.Variables())
}
