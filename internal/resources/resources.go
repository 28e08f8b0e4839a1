// Package resources finds how many threads and how much memory the process may
// use. It reports limits, not what happens to be free, so that a plan made from
// them is the same in every run.
package resources

import (
	"io/fs"
	"math"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
)

// unlimited stands for a limit that is not set, or that cannot be read.
const unlimited = math.MaxInt64

// assumedMemory is the size of a machine that does not tell its own.
const assumedMemory = 8 << 30

var (
	self        = system{root: os.DirFS("/"), getenv: os.Getenv}
	cpuLimit    = sync.OnceValue(func() int64 { return min(int64(runtime.NumCPU()), self.cpus()) })
	memoryLimit = sync.OnceValue(func() int64 { return self.memory(machineMemory()) })
)

// Threads returns the least of GOMAXPROCS, the CPUs in the affinity mask, the
// cgroup's quota (rounded up) and SLURM_CPUS_PER_TASK. It is at least 1.
func Threads() int {
	return int(min(int64(runtime.GOMAXPROCS(0)), cpuLimit()))
}

// Memory returns, in bytes, the least of the cgroup's limit, the Slurm job's
// memory on this node, and the machine's memory. It is positive.
func Memory() int64 { return memoryLimit() }

// system is the view that a process has of its files and environment.
type system struct {
	root   fs.FS
	getenv func(string) string
}

func (s system) cpus() int64 {
	return min(s.cgroupLimit("cpu", s.cpuQuota), positive(s.getenv("SLURM_CPUS_PER_TASK")))
}

// memory takes the size of the machine, or 0 if that is unknown.
func (s system) memory(machine int64) int64 {
	limit := min(s.cgroupLimit("memory", s.memoryQuota), s.slurmMemory())
	switch {
	case machine > 0:
		return min(limit, machine)
	case limit == unlimited:
		return assumedMemory
	}
	return limit
}

// slurmMemory reads Slurm's variables, which count in MiB. A job that asked for
// all of a node's memory sees 0 there.
func (s system) slurmMemory() int64 {
	mib := positive(s.getenv("SLURM_MEM_PER_NODE"))
	if mib == unlimited {
		cpus := positive(s.getenv("SLURM_CPUS_PER_TASK"))
		if cpus == unlimited {
			cpus = positive(s.getenv("SLURM_CPUS_ON_NODE"))
		}
		if cpus == unlimited {
			cpus = 1
		}
		mib = product(positive(s.getenv("SLURM_MEM_PER_CPU")), cpus)
	}
	return product(mib, 1<<20)
}

// positive parses a limit. All the spellings of "none" ("max", -1, 0, nothing)
// give unlimited.
func positive(text string) int64 {
	n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	if err != nil || n <= 0 {
		return unlimited
	}
	return n
}

// product multiplies two positive numbers, and saturates.
func product(a, b int64) int64 {
	if a > unlimited/b {
		return unlimited
	}
	return a * b
}
