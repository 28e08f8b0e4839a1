//go:build unix

package cli

import "syscall"

// SIGUSR1 is the usual warning from Slurm before a job's time limit, and SIGHUP
// tells that the terminal has gone.
var stopSignals = map[syscall.Signal]string{
	syscall.SIGHUP: "SIGHUP", syscall.SIGINT: "SIGINT", syscall.SIGTERM: "SIGTERM", syscall.SIGUSR1: "SIGUSR1",
}
