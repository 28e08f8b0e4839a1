package cli

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/internal/textfile"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/shift"
)

const auto = "auto"

var (
	methods    = []string{auto, string(mateq.ADI), string(mateq.RationalKrylov), string(mateq.ExtendedKrylov), string(mateq.Dense)}
	strategies = []string{auto, string(mateq.Penzl), string(mateq.Wachspress), string(mateq.Projection), string(mateq.PseudoH2), string(mateq.IRKA)}
)

// solverFlags says how to solve. Zero means not given.
type solverFlags struct {
	method              string
	shifts, rightShifts string
	count, maxSteps     int
	tol                 float64
	resume              string
	checkpointEvery     time.Duration
	linear              linearSolver
}

func (f *solverFlags) methodFlag(cmd *cobra.Command) {
	choiceFlag(cmd, &f.method, "method", listed(methods), methods...)
}

// accuracyFlags adds the flags that say how good the shifts and the result must be.
func (f *solverFlags) accuracyFlags(cmd *cobra.Command) {
	cmd.Flags().Var(countValue(&f.count, "R", maxCount), "count", "number of shifts (default: as the tolerance needs)")
	f.tolFlag(cmd)
}

func (f *solverFlags) tolFlag(cmd *cobra.Command) {
	cmd.Flags().Var(positiveValue(&f.tol, "TOL", 1), "tol", "relative residual to reach (default 1e-10)")
}

// iterationFlags adds the flags that steer an iterative method.
func (f *solverFlags) iterationFlags(cmd *cobra.Command) {
	cmd.Flags().Var(fileValue(&f.shifts, "NAME|FILE"), "shifts", listed(strategies)+"; or a file or list of shifts")
	offer(cmd, "shifts", cobra.ShellCompDirectiveDefault, strategies...)
	f.accuracyFlags(cmd)
	f.stepFlags(cmd)
}

// stepFlags adds the flags that say how many steps to take, and how to solve in them.
func (f *solverFlags) stepFlags(cmd *cobra.Command) {
	cmd.Flags().Var(countValue(&f.maxSteps, "N", maxCount), "max-steps", "stop after N steps")
	f.linear.solveWith(cmd)
}

func (f *solverFlags) checkpointFlag(cmd *cobra.Command) {
	cmd.Flags().Var(value[time.Duration]{&f.checkpointEvery, "TIME", parseDuration}, "checkpoint-every", "write the result so far at this interval, such as 10m")
}

func (f *solverFlags) tolerance() float64 { return cmp.Or(f.tol, mateq.DefaultTol) }

// options turns the flags into the options of a solve that shows its progress.
func (f *solverFlags) options(l limits, shown *progress) (*mateq.Options, error) {
	opt := &mateq.Options{
		Method: mateq.Method(f.method), Tol: f.tol, MaxSteps: f.maxSteps, ShiftCount: f.count,
		Threads: l.threads, MaxMemory: l.maxMemory, LinearSolver: f.linear.option(),
		Progress: func(p result.Progress) {
			text := fmt.Sprintf("step %d, residual %.2e, %s", p.Steps, p.Residual, counted(p.Factorizations, "factorization"))
			shown.approach(text, p, f.tolerance())
		},
	}
	var err error
	if isStrategy(f.shifts) {
		opt.Strategy = mateq.Strategy(strings.ToLower(f.shifts))
	} else if f.shifts != "" {
		opt.Shifts, err = readShifts(f.shifts)
	}
	if f.rightShifts != "" && err == nil {
		opt.RightShifts, err = readShifts(f.rightShifts)
	}
	return opt, err
}

// isStrategy reports whether the value of --shifts is a name rather than a file.
func isStrategy(shifts string) bool { return slices.Contains(strategies, strings.ToLower(shifts)) }

// readShifts reads a text file of shifts, a matrix of them, or a typed list.
func readShifts(spec string) ([]complex128, error) {
	path, variable := matfile.Split(spec)
	if _, err := os.Stat(path); err != nil {
		shifts, err := shift.Read(strings.NewReader(spec))
		if err != nil {
			return nil, usagef("the shifts %q are no file, no list of numbers, and none of %s", spec, listed(strategies))
		}
		return shifts, nil
	}
	data, err := os.ReadFile(path)
	text, _ := textfile.Decode(data, func(int) error { return nil })
	hasMatrixHeader := bytes.HasPrefix(text, []byte("%%")) || bytes.Contains(text, []byte("# type:")) // Matrix Market or Octave.
	var notAList error
	if err == nil && variable == "" && !bytes.ContainsRune(text, 0) && !hasMatrixHeader {
		shifts, err := shift.Read(bytes.NewReader(text))
		if err == nil {
			return shifts, nil
		}
		notAList = usagef("%s: %w", path, err)
		if !bytes.ContainsRune(data, 0) { // In UTF-16 it may still be a spreadsheet's table.
			return nil, notAList
		}
	}
	file, err := matfile.Read(spec)
	if err != nil {
		return nil, cmp.Or(notAList, err)
	}
	return resultfile.Shifts(file, spec)
}
