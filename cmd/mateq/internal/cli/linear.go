package cli

import (
	"context"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

const direct, iterative = string(mateq.Direct), string(mateq.Iterative)

// newDirect makes the pencils of the library's own solver.
var newDirect = system.NewSolver

// linearSolver is the way in which a command solves its systems with A + σE.
type linearSolver struct {
	cluster *Cluster // Nil in a program that runs as one process.
	choice  string   // Of --solver; empty if that is not given.

	installed string      // The solver that the choice has come to, once the command runs.
	solves    bool        // The running command is one that solves such systems.
	used      atomic.Bool // It has been asked for a pencil.
	usage     system.Usage
}

func (l *linearSolver) flag(cmd *cobra.Command) {
	choices, usual := []string{auto, direct, iterative}, auto
	if l.cluster != nil {
		choices, usual = append(choices, l.cluster.Solver), l.cluster.Solver
	}
	choiceFlag(cmd, &l.choice, "solver", "how to solve with A + σE: "+listed(choices)+" (default "+usual+")", choices...)
}

// solveWith adds the flag to a command that solves such systems itself.
func (l *linearSolver) solveWith(cmd *cobra.Command) {
	l.flag(cmd)
	cmd.PreRun = func(*cobra.Command, []string) { l.solves = true }
}

// install makes the chosen solver the library's, and returns a context that records its use.
func (l *linearSolver) install(ctx context.Context) context.Context {
	newPencil := newDirect
	l.installed = direct
	if l.cluster != nil && l.choice != direct && l.choice != iterative {
		l.installed, newPencil = l.cluster.Solver, l.cluster.NewPencil
	}
	system.NewSolver = func(ctx context.Context, a, e *sparse.CSR, threads int) (operator.Pencil, error) {
		l.used.Store(true)
		return newPencil(ctx, a, e, threads)
	}
	return system.Observe(ctx, &l.usage)
}

// option returns the choice as the library takes it. To that, a cluster is the direct solver.
func (l *linearSolver) option() mateq.LinearSolver {
	if l.installed != direct {
		return mateq.Direct
	}
	return mateq.LinearSolver(l.choice)
}

// describe adds the solver and the ranks to a report.
func (l *linearSolver) describe(r *account) {
	used := l.used.Load()
	switch {
	case l.usage.Switched.Load():
		r.Set("solver", direct)
		r.Notice("the iterative solver converged too slowly, so the solve went on with factors")
	case l.usage.Iterated():
		r.Set("solver", iterative)
		if r.describesResult {
			r.Line("solver", "%s", iterative)
		}
		if l.usage.FellBack.Load() {
			r.Notice("the iterative solver converged too slowly at some shifts, so those were factored")
		}
	case used:
		r.Set("solver", l.installed)
	case l.solves:
		r.Set("solver", nil)
	}
	if l.cluster == nil {
		return
	}
	switch {
	case used && l.installed != direct:
		r.Line("solver", "%s, on %s", l.installed, counted(l.cluster.Ranks, "rank"))
	case l.solves && l.cluster.Ranks > 1 && r.describesResult:
		r.Notice("only rank 0 had work, as " + l.cluster.Solver + " was not used")
	}
}
