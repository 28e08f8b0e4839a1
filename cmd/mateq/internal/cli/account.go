package cli

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/report"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/reduce"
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
	return report.Object{}.With("residual", sol.Residual).With("error_estimate", sol.ErrorEstimate).With("rank", sol.Rank)
}

func work(stats result.Stats) report.Object {
	var schur any
	if stats.Schur != "" {
		schur = stats.Schur
	}
	return report.Object{}.With("method", stats.Method).With("steps", stats.Steps).With("factorizations", stats.Factorizations).With("schur", schur)
}

// index reports that of a descriptor system. It is 0 for any other.
func (r *account) index(index int) {
	if r.Set("index", index); index > 0 {
		r.Line("index", "%d (E is singular)", index)
	}
}

// expectSolve enters those keys as null, for a computation that ends without them.
func (r *account) expectSolve() {
	for _, field := range slices.Concat(quality(&mateq.Solution{}), work(result.Stats{})) {
		r.Set(field.Key, nil)
	}
}

// solution reports how good a solution is, and the work behind it.
func (r *account) solution(sol *mateq.Solution, tol float64) {
	stats := sol.Stats
	r.Notice(sol.Notices...)
	r.verdict(sol, tol)
	r.Merge(work(stats))
	r.index(stats.Index)
	if stats.Method == string(mateq.Dense) {
		r.Line("method", "%s", stats.Method)
		if stats.Schur != "" {
			r.Line("schur", "%s", stats.Schur)
		}
	} else {
		r.Line("method", "%s, %s, %s", stats.Method, counted(stats.Steps, "step"), counted(stats.Factorizations, "factorization"))
	}
}

// gramians reports the worse figures of the two, with the status and the error of the
// values that come from them.
func (r *account) gramians(h *reduce.Hankel, tol float64) {
	p, q := h.P, h.Q
	worst := &mateq.Solution{Status: h.Status, Residual: max(p.Residual, q.Residual), Rank: max(p.Rank, q.Rank), Stats: p.Stats}
	worst.Stats.Steps, worst.Stats.Factorizations = max(p.Stats.Steps, q.Stats.Steps), max(p.Stats.Factorizations, q.Stats.Factorizations)
	if h.Accuracy > 0 || h.H2Accuracy > 0 {
		worst.ErrorEstimate = max(h.Accuracy/h.Values[0], h.H2Accuracy/h.H2Norm)
	}
	r.solution(worst, tol)
	if worst.Residual > tol && h.Status != result.NotConverged {
		r.Notice("the status judges the Hankel singular values and the H2 norm by their own errors; the residual is that of the Gramians, and depends on the units of the states")
	}
}

// verdict reports how good a solution is.
func (r *account) verdict(sol *mateq.Solution, tol float64) {
	r.Merge(quality(sol).With("status", sol.Status).With("tolerance", tol))
	remark := ""
	if sol.Status == result.RoundingLimited {
		remark = " (a success: float64 allows no better)"
	}
	r.Line("status", "%s%s", sol.Status, remark)
	if sol.Gain == nil || !math.IsNaN(sol.Residual) {
		r.Line("residual", "%.3e (tolerance %g)", sol.Residual, tol)
	}
	if !math.IsNaN(sol.ErrorEstimate) {
		r.Line("error estimate", "%.1e", sol.ErrorEstimate)
	}
	if sol.Gain == nil || sol.Z != nil || sol.X != nil {
		r.Line("rank", "%d", sol.Rank)
	} else {
		r.Set("rank", nil)
	}
	if sol.Gain != nil {
		size := dense.Of(sol.Gain).Frobenius()
		r.Set("gain_norm", size)
		r.Line("gain", "Frobenius norm %.7g", size)
	}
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
