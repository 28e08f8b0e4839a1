package cli

import (
	"fmt"
	"slices"
	"time"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/report"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// The statuses of a report, beside those of a solution.
const (
	statusOK     = "ok" // Of a command that solves nothing.
	statusFailed = "failed"
)

// account is the report that a command is building.
type account struct {
	report.Report
	started         bool   // The command line has been parsed.
	describesResult bool   // The report stands even if an error comes with it.
	advice          string // How to go on with unfinished work.
	threads         int
	seconds         phases
}

// phases is where the time of a command has gone.
type phases struct{ read, solve, write time.Duration }

// timed adds the time until its result is called to a phase.
func timed(phase *time.Duration) func() {
	start := time.Now()
	return func() { *phase += time.Since(start) }
}

// quality and work are the keys that the report of every computation has.
func quality(sol *mateq.Solution) report.Object {
	return report.Object{}.With("residual", sol.Residual).With("rank", sol.Rank)
}

func work(stats result.Stats) report.Object {
	return report.Object{}.With("method", stats.Method).With("steps", stats.Steps).With("factorizations", stats.Factorizations)
}

// expectSolve enters those keys as null, for a computation that ends without them.
func (r *account) expectSolve() {
	for _, field := range slices.Concat(quality(&mateq.Solution{}), work(result.Stats{})) {
		r.Set(field.Key, nil)
	}
}

var severity = map[result.Status]int{result.Converged: 1, result.RoundingLimited: 2, result.NotConverged: 3, result.Interrupted: 4}

// solutions reports one solution, or the worse of two Gramians.
func (r *account) solutions(tol float64, solutions ...*mateq.Solution) {
	var worst mateq.Solution
	stats := &worst.Stats
	for _, sol := range solutions {
		if sol == nil {
			continue
		}
		if severity[sol.Status] > severity[worst.Status] {
			worst.Status, stats.Method = sol.Status, sol.Stats.Method
		}
		worst.Residual, worst.Rank = max(worst.Residual, sol.Residual), max(worst.Rank, sol.Rank)
		stats.Steps, stats.Factorizations = max(stats.Steps, sol.Stats.Steps), max(stats.Factorizations, sol.Stats.Factorizations)
		r.Notice(sol.Notices...)
	}
	r.verdict(&worst, tol)
	r.Merge(work(*stats))
	if stats.Method == string(mateq.Dense) {
		r.Line("method", "%s", stats.Method)
	} else {
		r.Line("method", "%s, %s, %s", stats.Method, counted(stats.Steps, "step"), counted(stats.Factorizations, "factorization"))
	}
}

// verdict reports how good a solution is.
func (r *account) verdict(sol *mateq.Solution, tol float64) {
	r.Merge(quality(sol).With("status", sol.Status).With("tolerance", tol))
	remark := ""
	if sol.Status == result.RoundingLimited {
		remark = " (a success: rounding errors forbid the tolerance)"
	}
	r.Line("status", "%s%s", sol.Status, remark)
	r.Line("residual", "%.3e (tolerance %g)", sol.Residual, tol)
	r.Line("rank", "%d", sol.Rank)
}

func (r *account) sweeps(sweeps int) {
	r.Set("steps", sweeps)
	if sweeps > 0 {
		r.Text("sweeps", sweeps)
	}
}

// close adds the last lines of a computation that has a result.
func (r *account) close() {
	r.Line("seconds", "%.2f to read, %.2f to solve, %.2f to write", r.seconds.read.Seconds(), r.seconds.solve.Seconds(), r.seconds.write.Seconds())
	backend, _ := lapack.Backend()
	r.Line("ran on", "%s, %s backend, %s kernels", counted(r.threads, "thread"), backend, kernel.Name())
	r.describesResult = true
}

// counted returns a number with its noun, as in "1 step" and "2 steps".
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
