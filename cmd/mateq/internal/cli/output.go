package cli

import (
	"os"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/cmd/mateq/internal/chart"
	"github.com/mateq/mateq/internal/atomicfile"
	"github.com/mateq/mateq/matfile"
)

// inputs returns the files and folders that the command line names for reading,
// apart from a result to resume.
func (s *session) inputs() []string {
	specs := append([]string{s.rightShifts}, s.args...)
	if !isStrategy(s.shifts) {
		specs = append(specs, s.shifts)
	}
	for _, name := range matrixNames {
		if s.given(name) {
			specs = append(specs, *s.sources[name])
		}
	}
	var paths []string
	for _, spec := range specs {
		if path, _ := matfile.Split(spec); path != "" {
			paths = append(paths, path)
		}
	}
	return paths
}

// checkOutputs makes sure, before any work, that its results can be written.
func (s *session) checkOutputs() error {
	if err := s.protect(s.inputs()...); err != nil {
		return err
	}
	if s.plot != "" {
		if err := chart.CheckName(s.plot); err != nil {
			return err
		}
		if err := atomicfile.Check(s.plot); err != nil {
			return err
		}
	}
	if s.output != "" {
		return matfile.CheckWritable(s.output)
	}
	return nil
}

// protect refuses outputs that would replace any of the inputs, under whatever name.
func (s *session) protect(inputs ...string) error {
	for _, output := range append(targets(s.output, s.writes...), s.output, s.plot) {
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

// save writes a file while the process is kept from giving up on it.
func (s *session) save(write func() error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	defer timed(&s.seconds.write)()
	return write()
}

// writeVariables writes the output, if there is one, and says so in the report.
func (s *session) writeVariables(variables []matfile.Variable) error {
	if s.output == "" {
		return nil
	}
	if err := s.save(func() error { return matfile.Write(s.output, variables) }); err != nil {
		return err
	}
	s.report.Text("output", s.output)
	s.report.Notice(matfile.Notices(s.output, variables)...)
	return nil
}

func (s *session) writeBytes(path string, data []byte) error {
	return s.save(func() error {
		return atomicfile.Write(path, data)
	})
}

// writePlot draws the plot, if one is wanted.
func (s *session) writePlot(panels ...chart.Panel) error {
	if s.plot == "" {
		return nil
	}
	stop := timed(&s.seconds.write)
	data, err := chart.Render(s.plot, panels...)
	stop()
	if err == nil {
		err = s.writeBytes(s.plot, data)
	}
	if err == nil {
		s.report.Text("plot", s.plot)
	}
	return err
}

// deliver ends a computation that has a result, though perhaps with an error as
// well. A failure to write the result takes the place of that error.
func (s *session) deliver(outcome error, variables []matfile.Variable, panels ...chart.Panel) error {
	if err := s.writeVariables(variables); err != nil {
		return err
	}
	if s.ctx.Err() == nil || outcome == nil {
		if err := s.writePlot(panels...); err != nil {
			return err
		}
	}
	s.reportTimes()
	s.reported = true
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
