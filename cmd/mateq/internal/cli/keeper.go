package cli

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
)

// keeper keeps the work of one solve in a file, so that it can be resumed. That is
// the output, unless unfinished work would replace something better there.
type keeper struct {
	out      *outputs
	equation resultfile.Equation
	tol      float64
	resumed  string // The file that the solve goes on from, if any.

	found map[string]*resultfile.Result // What the files held before this run; see occupant.
	last  string                        // The file that holds this run's work.
}

func (k *keeper) stored(sol *mateq.Solution) resultfile.Result {
	return resultfile.Result{Solution: sol, Equation: k.equation, Tol: k.tol}
}

// attach has the solve hand over its work: when it is interrupted, and at the interval.
func (k *keeper) attach(opt *mateq.Options, interval time.Duration) {
	show := opt.Progress
	opt.Resumable = k.out.path != "" && !k.out.scratch
	opt.Progress = func(p result.Progress) {
		k.out.guard.hasWork.Store(opt.Resumable)
		show(p)
	}
	if interval > 0 {
		opt.CheckpointEvery, opt.Checkpoint = interval, k.checkpoint
	}
}

// checkpoint is not timed as a write, since the solve's time includes it.
func (k *keeper) checkpoint(soFar *mateq.Solution) error {
	return k.out.guard.write(func() error {
		path := k.place(soFar)
		if path == "" {
			return nil
		}
		return k.wrote(path, matfile.Write(path, k.stored(soFar).Variables()))
	})
}

// markStart answers a signal that comes before the first step. The result so far
// is then the one that was resumed, or X = 0. It is written so that a script can
// follow any interrupted solve by --resume, but it replaces no file.
func (k *keeper) markStart(p problem, start *mateq.Solution) {
	// A failure loses no work, and the signal is what the report is about.
	_ = k.out.guard.write(func() error {
		if k.out.scratch || exists(k.out.path) || !holdsSeveral(k.out.path) || p.zero == nil || k.out.guard.hasWork.Load() {
			return nil
		}
		if start == nil {
			start = p.zero
			start.Residual, start.ErrorEstimate, start.Status = 1, 1, result.Interrupted
		}
		k.last = k.out.path
		return matfile.Write(k.out.path, k.stored(start).Variables())
	})
}

// write writes the result. In a format for one matrix each variable is a file, so
// there the state is kept only where work would be lost without it.
func (k *keeper) write(sol *mateq.Solution) error {
	path, variables, r := k.out.path, k.stored(sol).Factors(), k.out.report
	if path == "" || k.out.scratch && sol.Status == result.Interrupted {
		return nil
	}
	if sol.Status == result.Interrupted {
		path = k.place(sol)
	}
	switch {
	case path == "":
		saved := slices.DeleteFunc([]string{k.out.path, partialPath(k.out.path)}, func(path string) bool { return !exists(path) })
		r.Notice("nothing is written, since the work so far may be worse than what is in " + cmp.Or(strings.Join(saved, " and "), k.out.path))
		return nil
	case path != k.out.path:
		r.Notice(k.out.path + " is left as it was, since it may be the better result; the work so far is in " + path)
	}
	if holdsSeveral(path) && !k.out.scratch || sol.Status == result.Interrupted {
		variables, r.advice = k.stored(sol).Variables(), "add --resume "+path
	}
	return k.wrote(path, k.out.writeTo(path, variables))
}

// wrote notes a write. Once the output has the work, the file beside it that this
// run wrote or went on from is out of date.
func (k *keeper) wrote(path string, failure error) error {
	if failure != nil {
		return failure
	}
	if partial := partialPath(k.out.path); path == k.out.path && (k.last == partial || sameFile(k.resumed, partial)) {
		_ = os.Remove(partial) // If it stays, it only takes room.
	}
	k.last = path
	return nil
}

// place returns the file for an unfinished solution: the output, the partial file
// beside it, or none if it is X = 0 or both of those are better.
func (k *keeper) place(sol *mateq.Solution) string {
	if begun := sol.Rank > 0 || sol.Gain != nil && sol.Stats.Steps > 0; k.last != k.out.path && !begun && slices.ContainsFunc(targets(k.out.path, k.out.writes...), exists) {
		return ""
	}
	for _, path := range []string{k.out.path, partialPath(k.out.path)} {
		if path == k.last || k.mayReplace(path, sol) {
			return path
		}
	}
	return ""
}

// mayReplace reports whether an unfinished solution may take the place of a file.
func (k *keeper) mayReplace(path string, sol *mateq.Solution) bool {
	old := k.occupant(path)
	switch {
	case old == nil:
		return true
	case old.Solution == nil:
		return false
	case old.Equation != k.equation, old.State != nil && sol.State != nil && old.State.Fingerprint != sol.State.Fingerprint:
		return true
	case old.Status == result.Interrupted && sameFile(path, k.resumed):
		// The solution contains all the file's steps, even if its residual has risen since.
		return sol.Stats.Steps >= old.Stats.Steps
	}
	return sol.Residual < old.Residual || math.IsNaN(old.Residual)
}

// occupant returns the description of the result in a file, or nil if there is
// nothing in it to lose. Without a Solution, the file does not say what it solves.
func (k *keeper) occupant(path string) *resultfile.Result {
	old, known := k.found[path]
	// Reading a pipe or a device would wait, or take what is meant for others.
	if info, err := os.Stat(path); !known && err == nil && (info.Mode().IsRegular() && info.Size() > 0 || info.IsDir() && hasEntries(path)) {
		description, _ := resultfile.Description(path)
		old = &description
	}
	k.found[path] = old
	return old
}

func hasEntries(folder string) bool {
	entries, _ := os.ReadDir(folder)
	return len(entries) > 0
}

// exists reports whether writing to path would replace a file.
func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// partialPath names the file beside an output for work that may not replace it:
// z.partial.mat for z.mat. It holds several matrices, whatever the output does.
func partialPath(output string) string {
	extension := filepath.Ext(output)
	if !holdsSeveral(output) || strings.EqualFold(extension, ".gz") {
		return strings.TrimRight(output, `/\`) + ".partial.mat"
	}
	return strings.TrimSuffix(output, extension) + ".partial" + extension
}
