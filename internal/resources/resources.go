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

// limits is what the process has been given.
type limits struct {
	threads, memory int64
	addressLimited  bool
}

var own = sync.OnceValue(func() limits {
	self := system{root: os.DirFS("/"), getenv: os.Getenv}
	room := self.addressRoom(mappedHeap())
	threads, memory := divide(room, min(int64(runtime.NumCPU()), self.cpus()), BLASBuffer)
	return limits{threads, min(memory, self.memory(machineMemory())), room != unlimited}
})

// Threads returns the least of GOMAXPROCS, the CPUs in the affinity mask, the
// cgroup's quota (rounded up), the Slurm task's CPUs, and the threads that a limit
// on the address space has room for. It is at least 1.
func Threads() int { return int(min(int64(runtime.GOMAXPROCS(0)), own().threads)) }

// Memory returns, in bytes, the least of the cgroup's limit, the Slurm job's
// memory on this node, the machine's memory, and what a limit on the address
// space leaves for the heap. It is positive.
func Memory() int64 { return own().memory }

// AddressLimited reports whether ulimit -v or ulimit -d is set. Beyond those a
// mapping fails, which neither Go nor OpenBLAS survives.
func AddressLimited() bool { return own().addressLimited }

// system is the view that a process has of its files and environment.
type system struct {
	root   fs.FS
	getenv func(string) string
}

func (s system) cpus() int64 {
	return min(s.cgroupLimit("cpu", s.cpuQuota), s.slurmCPUs())
}

// memory takes the size of the machine, or 0 if that is unknown.
func (s system) memory(machine int64) int64 {
	cgroup := s.cgroupLimit("memory", s.memoryQuota)
	limit := min(cgroup, s.slurmMemory(cgroup))
	switch {
	case machine > 0:
		return min(limit, machine)
	case limit == unlimited:
		return assumedMemory
	}
	return limit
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
