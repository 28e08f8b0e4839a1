package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/result"
)

// problem is an equation with its matrices, ready to be solved or checked.
type problem struct {
	formula string
	size    string // Such as "n = 120, 2 columns".
	states  int
	// zero returns the factors of X = 0. It is nil if the solution is a full X.
	zero  func() *mateq.Solution
	solve func(context.Context, *mateq.Options) (*mateq.Solution, error)
	check func(*mateq.Solution, *mateq.Options) (float64, result.Status, error)
}

func (s *session) readProblem(kind resultfile.Kind) (p problem, err error) {
	switch kind {
	case resultfile.Lyapunov:
		p, err = s.readLyapunov()
	case resultfile.Sylvester:
		p, err = s.readSylvester()
	default:
		p, err = s.readCrossGramian()
	}
	s.report.Text("equation", p.formula)
	s.report.Line("size", "%s", p.size)
	s.report.Set("n", p.states)
	return p, err
}

// solverOptions turns the flags into options.
func (s *session) solverOptions() (*mateq.Options, error) {
	opt := &mateq.Options{
		Method: mateq.Method(s.method), Tol: s.tol, MaxSteps: s.maxSteps, ShiftCount: s.count,
		Threads: s.threads, MaxMemory: s.maxMemory,
		Progress: func(p result.Progress) {
			s.hasWork.Store(s.keepsWork)
			text := fmt.Sprintf("step %d, residual %.2e, %s", p.Steps, p.Residual, counted(p.Factorizations, "factorization"))
			s.progress.approach(text, p.Residual, s.tolerance())
		},
	}
	var err error
	if isStrategy(s.shifts) {
		opt.Strategy = mateq.Strategy(strings.ToLower(s.shifts))
	} else if s.shifts != "" {
		opt.Shifts, err = readShifts(s.shifts)
	}
	if s.rightShifts != "" && err == nil {
		opt.RightShifts, err = readShifts(s.rightShifts)
	}
	return opt, err
}

func (s *session) tolerance() float64 { return cmp.Or(s.tol, mateq.DefaultTol) }

// computing times and shows a computation until its result is called.
func (s *session) computing(what string) func() {
	s.progress.start(what)
	stop := timed(&s.seconds.solve)
	return func() {
		stop()
		s.progress.stop()
	}
}

// solve is the body of the commands that solve one equation.
func (s *session) solve(kind resultfile.Kind) error {
	s.expectSolve()
	s.writes = []string{"Z", "D", "L", "R", "X"}
	if s.checkpointEvery > 0 && !holdsSeveral(s.output) {
		return usagef("--checkpoint-every needs -o with a file that holds several matrices, such as result.mat or result.npz")
	}
	opt, err := s.solverOptions()
	if err != nil {
		return err
	}
	p, err := s.readProblem(kind)
	if err != nil {
		return err
	}
	s.equation = resultfile.Equation{Kind: kind, Transpose: s.transpose, Discrete: s.discrete, Column: s.column}
	stepsBefore := 0
	if s.resume != "" {
		if opt.Resume, err = s.readResume(); err != nil {
			return err
		}
		stepsBefore = opt.Resume.Stats.Steps
	}
	s.keepsWork = s.output != ""
	opt.Resumable = s.keepsWork
	if opt.CheckpointEvery = s.checkpointEvery; opt.CheckpointEvery > 0 {
		opt.Checkpoint = s.checkpoint
	}
	markStart := sync.OnceFunc(func() { s.markStart(p, opt.Resume) })
	defer context.AfterFunc(s.ctx, markStart)()

	stop := s.computing("solving")
	sol, err := p.solve(s.ctx, opt)
	stop()
	if errors.Is(err, context.Canceled) {
		markStart()
		if sol != nil && sol.Stats.Steps < stepsBefore && sameFile(s.resume, s.output) {
			return err // The file already holds more than this.
		}
	}
	if sol == nil || !hasResult(err) {
		return err
	}
	s.hasWork.Store(true)
	s.reportSolutions(sol)
	if s.resume != "" {
		s.report.Set("resumed_steps", stepsBefore)
		s.report.Line("resumed", "from %s, after %s", s.resume, counted(stepsBefore, "step"))
	}
	return s.deliverSolution(sol, err)
}

func (s *session) deliverSolution(sol *mateq.Solution, outcome error) error {
	// In a format for one matrix each variable is a file, so the state is kept
	// only where work would be lost without it.
	variables := s.stored(sol).Factors()
	if s.output != "" && (holdsSeveral(s.output) || sol.Status == result.Interrupted) {
		variables, s.advice = s.stored(sol).Variables(), "add --resume "+s.output
	}
	if s.plot != "" && len(sol.Stats.History) == 0 {
		s.report.Notice("the solve took no steps, so the plot shows only its final residual")
	}
	return s.deliver(outcome, variables, convergencePanels(sol, s.tolerance())...)
}

// hasResult reports whether a result that comes with this error is worth keeping.
func hasResult(err error) bool {
	return err == nil || errors.Is(err, fault.ErrNotConverged) || errors.Is(err, context.Canceled)
}

// reportSolutions reports one solution, or the worse of two Gramians.
func (s *session) reportSolutions(solutions ...*mateq.Solution) {
	var worst mateq.Solution
	for _, sol := range solutions {
		if sol == nil {
			continue
		}
		if severity[sol.Status] > severity[worst.Status] {
			worst.Status, worst.Stats.Method = sol.Status, sol.Stats.Method
		}
		worst.Residual, worst.Rank = max(worst.Residual, sol.Residual), max(worst.Rank, sol.Rank)
		worst.Stats.Steps = max(worst.Stats.Steps, sol.Stats.Steps)
		worst.Stats.Factorizations = max(worst.Stats.Factorizations, sol.Stats.Factorizations)
		s.report.Notice(sol.Notices...)
	}
	s.reportResidual(worst.Status, worst.Residual, worst.Rank)
	s.report.Set("method", worst.Stats.Method)
	s.report.Set("steps", worst.Stats.Steps)
	s.report.Set("factorizations", worst.Stats.Factorizations)
	if worst.Stats.Method == string(mateq.Dense) {
		s.report.Line("method", "%s", worst.Stats.Method)
	} else {
		s.report.Line("method", "%s, %s, %s", worst.Stats.Method, counted(worst.Stats.Steps, "step"), counted(worst.Stats.Factorizations, "factorization"))
	}
}

var severity = map[result.Status]int{result.Converged: 1, result.RoundingLimited: 2, result.NotConverged: 3, result.Interrupted: 4}

func (s *session) reportResidual(status result.Status, residual float64, rank int) {
	s.report.Set("status", status)
	s.report.Set("residual", residual)
	s.report.Set("tolerance", s.tolerance())
	s.report.Set("rank", rank)
	remark := ""
	if status == result.RoundingLimited {
		remark = " (a success: rounding errors forbid the tolerance)"
	}
	s.report.Line("status", "%s%s", status, remark)
	s.report.Line("residual", "%.3e (tolerance %g)", residual, s.tolerance())
	s.report.Line("rank", "%d", rank)
}
