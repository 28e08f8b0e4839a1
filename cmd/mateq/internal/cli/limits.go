package cli

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/spf13/pflag"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/resources"
)

// The heap is a few large arrays without pointers, so a collection costs next
// to nothing, and Go's habit of letting the heap double would only waste memory.
const gcPercent = 10

// ballast is never touched, so it takes no real memory. It keeps the collector
// from running all the time while the heap is still small.
var ballast []byte

const ballastBytes = 48 << 20

const maxThreads = 1 << 14

var errAddressSpace = fault.Errorf(fault.ErrMemory, "not enough memory within the limit on the address space; raise ulimit -v or ulimit -d")

// limits is the part of the machine that a command may use. Zero means not given.
type limits struct {
	threads   int
	maxMemory int64
}

func (l *limits) flags(flags *pflag.FlagSet) {
	flags.Var(countValue(&l.threads, "N", maxThreads), "threads", "threads to use (default: the allocation's)")
	flags.Var(value[int64]{&l.maxMemory, "SIZE", parseSize}, "max-memory", "memory to use, such as 500M or 20GB (default: the allocation's)")
}

// apply fits Go's threads and collector to the allocation. GOGC and
// GOMEMLIMIT in the environment have the last word.
func (l *limits) apply() (notices []string, err error) {
	memory.Own()
	l.threads = cmp.Or(l.threads, resources.Threads())
	if resources.AddressLimited() {
		if most := resources.Threads(); l.threads > most {
			notices = append(notices, fmt.Sprintf("--threads is %d, but under ulimit -v or ulimit -d there is room for %d", l.threads, most))
			l.threads = most
		}
		err = reserveBLAS(l.threads)
	}
	runtime.GOMAXPROCS(min(l.threads, runtime.NumCPU()))

	available := resources.Memory()
	if l.maxMemory > available {
		notices = append(notices, fmt.Sprintf("--max-memory is %s, but only %s is available", formatSize(l.maxMemory), formatSize(available)))
		l.maxMemory = available
	}
	if os.Getenv("GOGC") == "" && ballast == nil {
		if !resources.AddressLimited() {
			ballast = make([]byte, ballastBytes)
		}
		debug.SetGCPercent(gcPercent)
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		// A tenth is left for the program itself and for OpenBLAS's buffers.
		debug.SetMemoryLimit(cmp.Or(l.maxMemory, available)/10*9 + int64(len(ballast)))
	}
	return notices, err
}
