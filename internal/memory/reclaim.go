package memory

import (
	"runtime"
	"runtime/metrics"
)

// markedPerFreshByte is how much memory with pointers a collection marks in a small
// part of the time that a fresh byte takes.
const markedPerFreshByte = 0.25

// Reclaim collects garbage now, so that about the given number of bytes that are no
// longer used can be allocated again in place of fresh pages. It does nothing in a
// host program, or where the heap would make that the slower way.
func Reclaim(bytes int64) {
	if !owned.Load() {
		return
	}
	scan := []metrics.Sample{{Name: "/gc/scan/total:bytes"}}
	metrics.Read(scan)
	if scan[0].Value.Kind() == metrics.KindUint64 && float64(scan[0].Value.Uint64()) < markedPerFreshByte*float64(bytes) {
		runtime.GC()
	}
}
