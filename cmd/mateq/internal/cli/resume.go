package cli

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
)

// keeper keeps the work of one solve in its output, so that it can be resumed.
type keeper struct {
	out      *outputs
	equation resultfile.Equation
	tol      float64
}

func (k keeper) stored(sol *mateq.Solution) resultfile.Result {
	return resultfile.Result{Solution: sol, Equation: k.equation, Tol: k.tol}
}

// attach has the solve hand over its work: when it is interrupted, and at the interval.
func (k keeper) attach(opt *mateq.Options, interval time.Duration) {
	show := opt.Progress
	opt.Resumable = k.out.path != ""
	opt.Progress = func(p result.Progress) {
		k.out.guard.hasWork.Store(opt.Resumable)
		show(p)
	}
	if interval > 0 {
		opt.CheckpointEvery, opt.Checkpoint = interval, k.checkpoint
	}
}

// checkpoint is not timed as a write, since the solve's time includes it.
func (k keeper) checkpoint(soFar *mateq.Solution) error {
	return k.out.guard.write(func() error { return matfile.Write(k.out.path, k.stored(soFar).Variables()) })
}

// markStart answers a signal that comes before the first step. The result so far
// is then the one that was resumed, or X = 0. It is written so that a script can
// follow any interrupted solve by --resume, but it replaces no file.
func (k keeper) markStart(p problem, start *mateq.Solution) {
	// A failure loses no work, and the signal is what the report is about.
	_ = k.out.guard.write(func() error {
		if _, err := os.Stat(k.out.path); !errors.Is(err, fs.ErrNotExist) || !holdsSeveral(k.out.path) || p.zero == nil || k.out.guard.hasWork.Load() {
			return nil
		}
		if start == nil {
			start = p.zero
			start.Residual, start.Status = 1, result.Interrupted
		}
		return matfile.Write(k.out.path, k.stored(start).Variables())
	})
}

// write writes the result. In a format for one matrix each variable is a file, so
// there the state is kept only where work would be lost without it.
func (k keeper) write(sol *mateq.Solution) error {
	if k.out.path == "" || !holdsSeveral(k.out.path) && sol.Status != result.Interrupted {
		return k.out.write(k.stored(sol).Factors())
	}
	k.out.report.advice = "add --resume " + k.out.path
	return k.out.write(k.stored(sol).Variables())
}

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
