package cli

import (
	"context"
	"errors"
	"sync"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
	"github.com/mateq/mateq/fault"
)

// solveFlags adds the flags of a command that solves one equation.
func solveFlags(t *task, cmd *cobra.Command, variables string) {
	t.solver.methodFlag(cmd)
	t.solver.iterationFlags(cmd)
	resultFlags(t, cmd, variables)
}

// resultFlags adds the flags that say where a solve starts from, and what it writes.
func resultFlags(t *task, cmd *cobra.Command, variables string) {
	cmd.Flags().Var(fileValue(&t.solver.resume, "RESULT"), "resume", "go on from an earlier result, finished or not")
	t.solver.checkpointFlag(cmd)
	t.out.flags(cmd, "the residual's history and the shifts", variables)
}

// solve is the body of the commands that solve one equation.
func solve(t *task, kind resultfile.Kind) error {
	t.report.expectSolve()
	t.out.writes = kind.Names()
	if t.solver.checkpointEvery > 0 && !holdsSeveral(t.out.path) {
		return usagef("--checkpoint-every needs -o with a file that holds several matrices, such as result.mat or result.npz")
	}
	if t.solver.checkpointEvery > 0 && t.out.scratch {
		return usagef("--checkpoint-every keeps what --scratch leaves out; drop one of them")
	}
	opt, err := t.solver.options(t.limits, &t.progress)
	if err != nil {
		return err
	}
	p, err := readProblem(&t.in, kind)
	if err != nil {
		return err
	}
	equation := resultfile.Equation{Kind: kind, Transpose: t.in.transpose, Discrete: t.in.discrete, Column: int(t.in.column)}
	stepsBefore := 0
	if t.solver.resume != "" {
		if opt.Resume, err = readResume(&t.progress, t.solver.resume, equation); err != nil {
			return err
		}
		stepsBefore = opt.Resume.Stats.Steps
	}
	keep := &keeper{out: &t.out, equation: equation, tol: t.solver.tolerance(), resumed: t.solver.resume, found: map[string]*resultfile.Result{}}
	keep.attach(opt, t.solver.checkpointEvery)
	markStart := sync.OnceFunc(func() { keep.markStart(p, opt.Resume) })
	defer context.AfterFunc(t.ctx, markStart)()

	stop := t.progress.computing("solving")
	sol, outcome := p.solve(t.ctx, opt)
	stop()
	if errors.Is(outcome, context.Canceled) {
		markStart()
		if sol != nil && sol.Stats.Steps < stepsBefore && sameFile(t.solver.resume, t.out.path) {
			return outcome // The file already holds more than this.
		}
	}
	if sol == nil || !hasResult(outcome) {
		return outcome
	}
	t.guard.hasWork.Store(true)
	t.report.solution(sol, keep.tol)
	if t.solver.resume != "" {
		t.report.Set("resumed_steps", stepsBefore)
		t.report.Line("resumed", "from %s, after %s", t.solver.resume, counted(stepsBefore, "step"))
	}
	if t.out.plot != "" && len(sol.Stats.History) == 0 {
		t.report.Notice("the solve took no steps, so the plot shows only its final residual")
	}
	if err := keep.write(sol); err != nil {
		return err
	}
	return t.out.finish(t.ctx, outcome, convergencePanels(sol, keep.tol)...)
}

// hasResult reports whether a result that comes with this error is worth keeping.
func hasResult(err error) bool {
	return err == nil || errors.Is(err, fault.ErrNotConverged) || errors.Is(err, context.Canceled)
}
