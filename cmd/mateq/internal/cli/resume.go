package cli

import (
	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
)

// readResume reads the result that a solve of the equation is to go on from.
func readResume(shown *progress, spec string, equation resultfile.Equation) (*mateq.Solution, error) {
	defer shown.reading()()
	file, err := matfile.Read(spec)
	if err != nil {
		return nil, err
	}
	earlier, err := resultfile.Read(file, spec, "Z")
	switch {
	case err != nil:
		return nil, err
	case earlier.State == nil && earlier.Status != result.Interrupted:
		return nil, usagef("%s cannot be resumed: it holds only the factors; a result that mateq writes as .mat or .npz holds more", spec)
	case earlier.Equation != equation:
		return nil, usagef("%s is the result of another equation: of \"mateq %s\", not \"mateq %s\"", spec, earlier.Equation, equation)
	}
	return earlier.Solution, nil
}
