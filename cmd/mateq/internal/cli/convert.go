package cli

import "github.com/spf13/cobra"

func convertCommand(t *task) *cobra.Command {
	return &cobra.Command{
		Use:   "convert IN OUT",
		Short: "Convert matrices from one file format to another",
		Long: `Convert matrices from one file format to another, exactly to the bit.

IN is a file, a folder or FILE:VARIABLE, and is recognized by its content. The
extension of OUT gives its format: .mat, .mat4, .oct, .npz, .mtx, .npy, .csv,
.tsv or .txt, with .gz after any of them. A path that ends in a slash is a folder
of Matrix Market files. Variables keep their names; a nameless matrix is A.`,
		Example: `  mateq convert model.mat model.npz
  mateq convert rail_1357_mtx/ rail.mat
  mateq convert result.mat:Z z.csv`,
		Args: arguments("IN", "OUT"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if t.out.path = args[1]; t.out.path == "" {
				return usagef("the name of OUT is empty")
			}
			return t.action(convert)(cmd, args[:1])
		},
	}
}

func convert(t *task) error {
	file, err := t.in.readFile(t.in.args[0])
	if err != nil {
		return err
	}
	stop := t.progress.reading()
	variables, err := file.Variables()
	stop()
	if err != nil {
		return err
	}
	for _, v := range variables {
		t.out.writes = append(t.out.writes, v.Name)
	}
	if err := t.out.protect(file.Paths()...); err != nil {
		return err
	}
	t.report.Text("input", t.in.args[0])
	t.report.Text("format", file.Format())
	t.report.Notice(file.Notices()...)
	reportMatrices(&t.report, variables)
	return t.out.write(variables)
}
