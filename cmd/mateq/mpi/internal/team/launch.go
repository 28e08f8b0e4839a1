//go:build mpi

package team

import (
	"os"
	"slices"
)

// launcherVariables are set by mpirun, by srun, and by the others that speak PMI.
var launcherVariables = []string{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_STEP_ID"}

// prepareEnvironment gives MPI its defaults, before it starts.
func prepareEnvironment() {
	// The PSM libraries would take over signals that Go's runtime needs.
	setDefault("IPATH_NO_BACKTRACE", "1")
	setDefault("HFI_NO_BACKTRACE", "1")
	if slices.ContainsFunc(launcherVariables, func(name string) bool { return os.Getenv(name) != "" }) {
		return
	}
	// A process on its own needs neither Open MPI's daemon nor a network.
	setDefault("OMPI_MCA_ess_singleton_isolated", "1")
	setDefault("OMPI_MCA_pml", "ob1")
	setDefault("OMPI_MCA_btl", "self")
}

func setDefault(name, value string) {
	if _, set := os.LookupEnv(name); !set {
		os.Setenv(name, value)
	}
}
