package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
)

func (s *session) stored(sol *mateq.Solution) resultfile.Result {
	return resultfile.Result{Solution: sol, Equation: s.equation, Tol: s.tolerance()}
}

// checkpoint is not timed as a write, since the solve's time includes it.
func (s *session) checkpoint(soFar *mateq.Solution) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	return matfile.Write(s.output, s.stored(soFar).Variables())
}

// markStart answers a signal that comes before the first step. The result so far
// is then the one that was resumed, or X = 0. It is written so that a script can
// follow any interrupted solve by --resume, but it replaces no file.
func (s *session) markStart(p problem, start *mateq.Solution) {
	s.writing.Lock()
	defer s.writing.Unlock()
	if _, err := os.Stat(s.output); !errors.Is(err, fs.ErrNotExist) || !holdsSeveral(s.output) || p.zero == nil || s.hasWork.Load() {
		return
	}
	if start == nil {
		start = p.zero()
		start.Residual, start.Status = 1, result.Interrupted
	}
	// A failure loses no work, and the signal is what the report is about.
	_ = matfile.Write(s.output, s.stored(start).Variables())
}

// zeroFactors returns L Rᵀ = 0 for an X of the given size.
func zeroFactors(rows, cols int) func() *mateq.Solution {
	return func() *mateq.Solution {
		return &mateq.Solution{L: mat.NewDense(rows, 1, nil), R: mat.NewDense(cols, 1, nil)}
	}
}

func (s *session) readResume() (*mateq.Solution, error) {
	file, err := s.readFile(s.resume)
	if err != nil {
		return nil, err
	}
	defer timed(&s.seconds.read)()
	earlier, err := resultfile.Read(file, s.resume, "Z")
	switch {
	case err != nil:
		return nil, err
	case earlier.State == nil && earlier.Status != result.Interrupted:
		return nil, usagef("%s cannot be resumed: it holds only the factors; a result that mateq writes as .mat or .npz holds more", s.resume)
	case earlier.Equation != s.equation:
		return nil, usagef("%s is the result of another equation: of \"mateq %s\", not \"mateq %s\"", s.resume, commandFor(earlier.Equation), commandFor(s.equation))
	}
	return earlier.Solution, nil
}

func commandFor(eq resultfile.Equation) string {
	command := eq.Kind.String()
	if eq.Transpose {
		command += " --transpose"
	}
	if eq.Discrete {
		command += " --discrete"
	}
	if eq.Column > 0 {
		command += fmt.Sprint(" --column ", eq.Column)
	}
	return command
}
