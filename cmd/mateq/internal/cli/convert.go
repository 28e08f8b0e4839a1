package cli

import "github.com/spf13/cobra"

func (s *session) convertCommand() *cobra.Command {
	body := s.action(s.convert)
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
			if s.output = args[1]; s.output == "" {
				return usagef("the name of OUT is empty")
			}
			return body(cmd, args[:1])
		},
	}
}

func (s *session) convert() error {
	file, err := s.readFile(s.args[0])
	if err != nil {
		return err
	}
	stop := s.reading()
	variables, err := file.Variables()
	stop()
	if err != nil {
		return err
	}
	for _, v := range variables {
		s.writes = append(s.writes, v.Name)
	}
	if err := s.protect(file.Paths()...); err != nil {
		return err
	}
	s.report.Text("input", s.args[0])
	s.report.Text("format", file.Format())
	s.report.Notice(file.Notices()...)
	s.reportMatrices(variables)
	return s.writeVariables(variables)
}
