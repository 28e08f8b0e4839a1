package main

import (
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/mateq/mateq/internal/dense"
)

//go:embed drivers/slicot.c drivers/scipy_dense.py
var drivers embed.FS

const (
	own    = "mateq"
	ownGo  = "mateq-go" // With our own Schur form at every size.
	scipy  = "scipy"
	slicot = "slicot"

	// A result is wrong if LAPACK's measure of its backward error exceeds this.
	maxBackwardError = 30
	// Below this order a peer may be faster on one thread, so it is tried on one too.
	smallOrder = 1000
)

// tasks lists what each solver can do.
var tasks = map[string][]string{
	own:    {schur, lyapunov, factor, sylvester},
	ownGo:  {schur, lyapunov, factor, sylvester},
	scipy:  {schur, lyapunov, sylvester},
	slicot: {lyapunov, factor, sylvester},
}

// timing is the outcome of one task, for one solver and size.
type timing struct {
	N       int     `json:"n"`
	Task    string  `json:"task"`
	Solver  string  `json:"solver"`
	Schur   string  `json:"schur,omitempty"` // The source of mateq's Schur form.
	Seconds float64 `json:"seconds"`
	// The peak of the whole process in its first run, inputs included.
	PeakBytes     int64   `json:"peak_bytes,omitempty"`
	BackwardError float64 `json:"backward_error,omitempty"`
}

// bench is a working folder, and the command that starts each solver in it.
type bench struct {
	settings
	dir      string
	commands map[string][]string
}

// prepare sets up the driver of a solver.
func (b *bench) prepare(solver string) error {
	switch solver {
	case own, ownGo:
		self, err := os.Executable()
		b.commands[solver] = []string{self, "-driver"}
		return err
	case scipy:
		b.commands[scipy] = []string{b.python, "drivers/scipy_dense.py"}
		return nil
	case slicot:
		// OpenBLAS is linked first, so that its routines are the ones SLICOT calls.
		program := filepath.Join(b.dir, slicot)
		compile := exec.Command("cc", "-O2", "-o", program, filepath.Join(b.dir, "drivers", "slicot.c"),
			"-Wl,--no-as-needed", "-lopenblas", "-lslicot")
		if out, err := compile.CombinedOutput(); err != nil {
			return fmt.Errorf("building the SLICOT driver, which needs libslicot-dev: %w\n%s", err, out)
		}
		b.commands[slicot] = []string{program}
		return nil
	}
	return fmt.Errorf("unknown solver %q", solver)
}

// measure returns a solver's best time for a task.
func (b *bench) measure(p problem, solver, task string) (timing, error) {
	threads := runtime.GOMAXPROCS(0)
	best, err := b.runDriver(p, solver, task, threads)
	if err != nil || solver == own || solver == ownGo || threads == 1 || best.N >= smallOrder {
		return best, err
	}
	single, err := b.runDriver(p, solver, task, 1)
	if single.Seconds < best.Seconds {
		best = single
	}
	return best, err
}

// runDriver runs a driver in a process of its own, and checks its result.
//
// A driver takes the arguments TASK N INPUTS RUNS SECONDS, and reads the files A,
// B, U and Y, which hold raw row-major float64s. It solves at least RUNS times
// and for SECONDS, writes the solution to X, and prints its best time in seconds
// and its peak memory in kilobytes. Ours adds the source of its Schur form.
func (b *bench) runDriver(p problem, solver, task string, threads int) (timing, error) {
	t := timing{N: p.a.Rows, Task: task, Solver: solver}
	command := b.commands[solver]
	cmd := exec.Command(command[0], command[1:]...)
	for _, arg := range []any{task, t.N, p.u.Cols, b.runs, b.budget.Seconds()} {
		cmd.Args = append(cmd.Args, fmt.Sprint(arg))
	}
	cmd.Dir, cmd.Stderr = b.dir, os.Stderr
	cmd.Env = append(os.Environ(), fmt.Sprint("OPENBLAS_NUM_THREADS=", threads), "MATEQ_KERNELS="+fairKernels())
	if solver == ownGo {
		cmd.Env = append(cmd.Env, "MATEQ_DENSE=go")
	}
	out, err := cmd.Output()
	if err != nil {
		return t, err
	}
	if _, err := fmt.Sscan(string(out), &t.Seconds, &t.PeakBytes); err != nil {
		return t, fmt.Errorf("reading the output %q: %w", out, err)
	}
	t.PeakBytes *= 1024
	if words := strings.Fields(string(out)); len(words) > 2 {
		t.Schur = words[2]
	}
	if task == schur {
		return t, nil
	}
	path := filepath.Join(b.dir, "X")
	x, err := readMatrix(path, t.N, t.N)
	if err != nil {
		return t, err
	}
	allowed := float64(maxBackwardError)
	if isRiccati(task) && (solver == scipy || solver == slicot) {
		allowed = peerResidual / dense.Eps
	}
	if t.BackwardError = p.backwardError(task, x); !(t.BackwardError < allowed) {
		return t, fmt.Errorf("the backward error is %.3g ε", t.BackwardError)
	}
	return t, os.Remove(path)
}
