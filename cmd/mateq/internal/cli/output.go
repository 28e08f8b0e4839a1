package cli

import (
	"cmp"
	"context"
	"os"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/cmd/mateq/internal/chart"
	"github.com/mateq/mateq/internal/atomicfile"
	"github.com/mateq/mateq/matfile"
)

// outputs writes the result and the plot of a command, and says so in the report.
type outputs struct {
	path, plot string   // Empty if not wanted.
	writes     []string // The variables of the result. Some formats give each a file.
	scratch    bool     // Another program reads the result and removes it.

	report *account
	guard  *guard
}

// flags adds --plot, unless there is nothing to draw, and -o.
func (o *outputs) flags(cmd *cobra.Command, drawn, written string) {
	if drawn != "" {
		cmd.Flags().Var(fileValue(&o.plot, "FILE"), "plot", "draw "+drawn+" (.png, .svg or .pdf)")
		offer(cmd, "plot", cobra.ShellCompDirectiveFilterFileExt, "png", "svg", "pdf")
	}
	cmd.Flags().VarP(fileValue(&o.path, "FILE"), "output", "o", "write "+written+", in the format of the file's extension")
	cmd.Flags().BoolVar(&o.scratch, "scratch", false, "the output is temporary: do not wait for the disk, and leave out what --resume needs")
}

// check makes sure, before any work, that its results can be written.
func (o *outputs) check(inputs []string) error {
	atomicfile.SkipSync.Store(o.scratch)
	err := o.protect(inputs...)
	if err == nil && o.plot != "" {
		err = cmp.Or(chart.CheckName(o.plot), atomicfile.Check(o.plot))
	}
	if err == nil && o.path != "" {
		err = matfile.CheckWritable(o.path)
	}
	return err
}

// protect refuses outputs that would replace any of the inputs, under whatever name.
func (o *outputs) protect(inputs ...string) error {
	for _, output := range append(targets(o.path, o.writes...), o.path, o.plot) {
		for _, input := range inputs {
			if sameFile(input, output) {
				return usagef("%s is an input, and writing the output would replace it; choose another name", output)
			}
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

// targets returns the files that variables of these names take when written to path.
func targets(path string, names ...string) []string {
	variables := make([]matfile.Variable, len(names))
	for i, name := range names {
		variables[i].Name = name
	}
	return matfile.Targets(path, variables)
}

// holdsSeveral reports whether several variables go to path as one file.
func holdsSeveral(path string) bool { return len(targets(path, "A", "B")) == 1 }

// save writes a file, which the report then names under the key.
func (o *outputs) save(key, path string, write func() error) error {
	defer timed(&o.report.seconds.write)()
	err := o.guard.write(write)
	if err == nil {
		o.report.Text(key, path)
	}
	return err
}

// write writes the result, if it is wanted.
func (o *outputs) write(variables []matfile.Variable) error {
	if o.path == "" {
		return nil
	}
	return o.writeTo(o.path, variables)
}

func (o *outputs) writeTo(path string, variables []matfile.Variable) error {
	err := o.save("output", path, func() error { return matfile.Write(path, variables) })
	if err == nil {
		o.report.Notice(matfile.Notices(path, variables)...)
	}
	return err
}

// deliver ends a computation that has a result, though perhaps with an error as
// well. A failure to write the result takes the place of that error.
func (o *outputs) deliver(ctx context.Context, outcome error, variables []matfile.Variable, panels ...chart.Panel) error {
	if err := o.write(variables); err != nil {
		return err
	}
	return o.finish(ctx, outcome, panels...)
}

// finish is the part of deliver that follows the result: the plot, unless a signal
// has cut the computation short, and the end of the report.
func (o *outputs) finish(ctx context.Context, outcome error, panels ...chart.Panel) error {
	if o.plot != "" && (ctx.Err() == nil || outcome == nil) {
		stop := timed(&o.report.seconds.write)
		data, err := chart.Render(o.plot, panels...)
		stop()
		if err == nil {
			err = o.save("plot", o.plot, func() error { return atomicfile.Write(o.plot, data) })
		}
		if err != nil {
			return err
		}
	}
	o.report.close()
	return outcome
}

// column returns values as the variable of the given name.
func column(name string, values ...float64) matfile.Variable {
	m := &mat.Dense{}
	if len(values) > 0 {
		m = mat.NewDense(len(values), 1, values)
	}
	return matfile.Variable{Name: name, Matrix: m}
}
