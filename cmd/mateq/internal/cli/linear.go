package cli

import (
	"context"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

const direct = "direct"

// newDirect makes the pencils of the library's own solver.
var newDirect = system.NewSolver

// linearSolver is the way in which a command solves its systems with A + σE.
type linearSolver struct {
	cluster *Cluster // Nil in a program that runs as one process.
	choice  string   // Of --solver; empty if that is not given.

	installed string      // The solver that the choice has come to, once the command runs.
	solves    bool        // The running command is one that solves such systems.
	used      atomic.Bool // It has been asked for a pencil.
}

func (l *linearSolver) flag(cmd *cobra.Command) {
	choices, usual := []string{auto, direct}, auto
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

// install makes the chosen solver the library's.
func (l *linearSolver) install() {
	newPencil := newDirect
	l.installed = direct
	if l.cluster != nil && l.choice != direct {
		l.installed, newPencil = l.cluster.Solver, l.cluster.NewPencil
	}
	system.NewSolver = func(ctx context.Context, a, e *sparse.CSR, threads int) (operator.Pencil, error) {
		l.used.Store(true)
		return newPencil(ctx, a, e, threads)
	}
}

// describe adds the solver and the ranks to a report.
func (l *linearSolver) describe(r *account) {
	used := l.used.Load()
	if used {
		r.Set("solver", l.installed)
	} else if l.solves {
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
