package cli

import (
	"context"
	"io"

	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// Cluster is a linear solver that works on all the processes, or ranks, of a
// parallel job. The command runs on the first of them.
type Cluster struct {
	Solver    string // Its name for --solver, of which it is the default.
	Ranks     int
	NewPencil func(ctx context.Context, a, e *sparse.CSR, threads int) (operator.Pencil, error)
}

// Main is the package's Main with this solver. It starts no other process, since
// that would not belong to the parallel job.
func (cluster *Cluster) Main(stop *Signals, version string, args []string, stdout, stderr io.Writer) int {
	c := newConsole(version, args, stdout, stderr)
	c.cluster = cluster
	return c.run(stop, args)
}
