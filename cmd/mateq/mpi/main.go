//go:build mpi

// Mateq-mpi is mateq with its sparse factorizations spread over the ranks of an MPI
// job. Start it with mpirun or srun; "make build-mpi" builds it.
package main

import (
	"os"

	"github.com/mateq/mateq/cmd/mateq/internal/cli"
	"github.com/mateq/mateq/cmd/mateq/mpi/internal/mumps"
)

// version is set for a release with -ldflags "-X main.version=…".
var version string

func main() {
	signals := cli.WatchSignals()
	os.Exit(mumps.Run(signals, func(solver *mumps.Solver) int {
		cluster := cli.Cluster{Solver: "mumps", Ranks: solver.Ranks(), NewPencil: solver.NewPencil}
		return cluster.Main(signals, version, os.Args[1:], os.Stdout, os.Stderr)
	}))
}
