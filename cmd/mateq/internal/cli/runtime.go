package cli

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/mateq/mateq/internal/resources"
)

// The heap is a few large arrays without pointers, so a collection costs next
// to nothing, and Go's habit of letting the heap double would only waste memory.
const gcPercent = 10

// ballast is never touched, so it takes no real memory. It keeps the collector
// from running all the time while the heap is still small.
var ballast []byte

const ballastBytes = 48 << 20

// limitRuntime fits Go's threads and collector to the allocation. GOGC and
// GOMEMLIMIT in the environment have the last word.
func (s *session) limitRuntime() {
	s.threads = cmp.Or(s.threads, resources.Threads())
	runtime.GOMAXPROCS(min(s.threads, runtime.NumCPU()))

	available := resources.Memory()
	if s.maxMemory > available {
		s.report.Notice(fmt.Sprintf("--max-memory is %s, but only %s is available", formatSize(s.maxMemory), formatSize(available)))
		s.maxMemory = available
	}
	if os.Getenv("GOGC") == "" && ballast == nil {
		ballast = make([]byte, ballastBytes)
		debug.SetGCPercent(gcPercent)
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		// A tenth is left for the program itself and for OpenBLAS's buffers.
		debug.SetMemoryLimit(cmp.Or(s.maxMemory, available)/10*9 + int64(len(ballast)))
	}
}
