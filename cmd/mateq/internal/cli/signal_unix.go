//go:build unix

package cli

import "syscall"

// SIGUSR1 is the usual warning from Slurm before a job's time limit.
var stopSignals = map[syscall.Signal]string{syscall.SIGINT: "SIGINT", syscall.SIGTERM: "SIGTERM", syscall.SIGUSR1: "SIGUSR1"}
